"""Curves over time."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.meshing.user.regions import resolve_regions
from femcilia.plots.canvas import COLOURS, axes_or_new, literal, show_at_least
from femcilia.result import Result
from femcilia.result.measure import scales
from femcilia.result.result import require_result

_LABELS = {
    "J": "uptake $J$",
    "Q": "cumulative uptake $Q$",
    "J_h": "uptake from a uniform start, $J_h$",
    "J_tilde": r"uptake from a unit gradient, $\tilde{J}$",
    "probes": "concentration $c$",
}
# Values that span a larger ratio than this get a logarithmic axis.
_WIDE = 30
# With fewer times than this, lines between them are only a guide, and the times themselves are marked.
_SPARSE = 25
# An axis spans this share of what errors are measured against, so that an exact zero is drawn flat.
_LEAST_SHARE = 1e-3


def plot_uptake(
    result: Result, ax: Axes | None = None, *, quantity: str = "J", label: str | None = None
) -> Axes:
    """Draw "J", "Q", "J_h", "J_tilde" or "probes" over time.

    Results drawn on the same axes get their own colours. With [physical], seconds and amounts are on
    the opposite axes. Dotted lines mark a schedule's switches.
    """
    require_result(result)
    if result.t is None:
        raise InputError(f"a steady result has no curve, only J = {result.J[0]:.6g}. Add [time] to the case.")
    if quantity not in drawable(result):
        raise InputError(
            f'this result has no "{quantity}" to draw. Choose from {", ".join(drawable(result))}.'
        )
    ax, t, values = axes_or_new(ax), result.t, getattr(result, quantity)
    earlier = [line for line in ax.lines if line.get_gid() != "switch"]
    curves: Mapping[str | None, NDArray] = {label and literal(label): values}
    if quantity == "probes":
        names = (f"at ({x:g}, {y:g}, {z:g})" for x, y, z in result.case.probes)
        curves = dict(zip(names, values.T, strict=True))
    colours = cycle(np.roll(COLOURS, -len(earlier)).tolist())
    for name, curve in curves.items():
        ax.plot(
            t, curve, marker="o" if len(t) < _SPARSE else "", markersize=3.5, color=next(colours), label=name
        )
    for leg in result.case.flow.legs:
        if t[0] < leg.until < t[-1]:
            ax.axvline(leg.until, color="0.5", linestyle=":", linewidth=1, gid="switch")
    span = _LEAST_SHARE * float(scales(resolve_regions(result.case), quantity, values, result.J_h).min())
    if not earlier:
        _label_axes(ax, result, quantity, t, negligible=np.abs(values).max() < span)
    if ax.get_yscale() == "linear":
        show_at_least(ax, values, span)
    if any(curves) and len(curves) <= len(COLOURS):
        ax.legend(frameon=False, fontsize="small")
    return ax


def drawable(result: Result) -> list[str]:
    return [name for name in _LABELS if (values := getattr(result, name)) is not None and values.size]


def _label_axes(ax: Axes, result: Result, quantity: str, t: NDArray, negligible: bool) -> None:
    values = getattr(result, quantity)
    # A background makes J fall as t^-1/2 at first. A patch alone makes a pulse, best seen on linear axes.
    power_laws = result.case.background.level != 0 or quantity == "J_h"
    if power_laws and t[-1] > _WIDE * t[0]:
        ax.set_xscale("log")
        if quantity != "probes" and not negligible and 0 < _WIDE * values.min() < values.max():
            ax.set_yscale("log")
    ax.set(xlabel=r"time $t\,U/a$", ylabel=_LABELS[quantity])
    ax.grid(color="0.92")
    units = result.case.physical
    if units is None:
        return
    ax.secondary_xaxis("top", functions=_scaling(units.time)).set_xlabel("time (s)")
    if quantity in ("J", "Q"):
        factor, unit = (
            (units.rate, f"{units.amount_unit}/s") if quantity == "J" else (units.amount, units.amount_unit)
        )
        # Matplotlib would put the power of ten where the seconds are.
        power = math.floor(math.log10(factor * (np.abs(values).max() or 1)))
        axis = ax.secondary_yaxis("right", functions=_scaling(factor / 10.0**power))
        axis.set_ylabel(f"${quantity}$ ($10^{{{power}}}$ {unit})")


def _scaling(factor: float) -> tuple[Callable, Callable]:
    return partial(np.multiply, factor), partial(np.multiply, 1 / factor)
