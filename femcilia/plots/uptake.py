"""Curves over time."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case, Physical
from femcilia.plots.canvas import (
    COLOURS,
    SPARSE,
    WIDE,
    axes_or_new,
    draw_line,
    literal,
    next_colour,
    show_at_least,
)
from femcilia.plots.labels import over_concentration
from femcilia.result import Result
from femcilia.result.measure import scales
from femcilia.result.result import require_result
from femcilia.result.wording import releases

LABELS = {
    "J": "uptake $J$",
    "Q": "cumulative uptake $Q$",
    "J_h": "uptake from a uniform start, $J_h$",
    "J_tilde": r"uptake from a unit gradient, $\tilde{J}$",
    "surface_concentration": "mean $c$ on the active surface",
    "enhancement": "enhancement over still fluid",
    "probes": "concentration $c$",
}
_RELEASE_LABELS = {"J": "release $-J$", "Q": "cumulative release $-Q$"}
_NET_LABELS = {"J": "net uptake $J$", "Q": "cumulative net uptake $Q$"}
_CONCENTRATIONS = ("surface_concentration", "probes")
# An axis spans this share of what errors are measured against, so that an exact zero is drawn flat.
_LEAST_SHARE = 1e-3
_UNITS_OF: WeakKeyDictionary[Axes, Physical | None] = WeakKeyDictionary()
_SHOWS_RELEASE: WeakKeyDictionary[Axes, bool] = WeakKeyDictionary()


def plot_uptake(
    result: Result, ax: Axes | None = None, *, quantity: str = "J", label: str | None = None, **style: Any
) -> Axes:
    """Draw a result's uptake, or another of its curves, over time.

    Results drawn on the same axes get their own colours. With [physical] the axes read in seconds and
    amounts, and the opposite ones in the case's own units. Dotted lines mark a schedule's switches.
    If the first result on the axes is of a cell that releases, they show the release, −J or −Q.

    Parameters
    ----------
    result : Result
        Of a case with [time].
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.
    quantity : {"J", "Q", "J_h", "J_tilde", "surface_concentration", "enhancement", "probes"}
        What to draw.
    label : str, optional
        The curve's name in the legend. Probes are named by their points.
    **style
        Passed to matplotlib's `plot`, such as `color`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If `result` or `ax` is of another type, or the result is steady or lacks the quantity.
    """
    require_result(result)
    if result.t is None:
        raise InputError(f"a steady result has no curve, only J = {result.J[0]:.6g}. Add [time] to the case.")
    if quantity not in drawable(result):
        raise InputError(
            f'this result has no "{quantity}" to draw. Choose from {", ".join(drawable(result))}.'
        )
    return draw_uptake(result, axes_or_new(ax), quantity, label and literal(label), **style)


def draw_uptake(result: Result, ax: Axes, quantity: str, label: str | None, **style: Any) -> Axes:
    assert result.t is not None
    earlier = [line for line in ax.lines if line.get_gid() != "switch"]
    stretch, gain = _onto_earlier(ax, result, quantity)
    shows_release = _SHOWS_RELEASE.setdefault(ax, releases(result) and quantity in _RELEASE_LABELS)
    sign = -1 if shows_release else 1
    t, values = stretch * result.t, sign * gain * getattr(result, quantity)
    curves: Mapping[str | None, NDArray] = {label: values}
    if quantity == "probes":
        names = (f"at ({x:g}, {y:g}, {z:g})" for x, y, z in result.case.probes)
        curves = dict(zip(names, values.T, strict=True))
    marker = "o" if len(t) < SPARSE else ""
    for name, curve in curves.items():
        colour = next_colour(ax, None if quantity == "probes" else result.case.flow.mode)
        draw_line(ax, t, curve, style, marker=marker, markersize=3.5, color=colour, label=name)
    for leg in result.case.flow.legs:
        if t[0] < stretch * leg.until < t[-1]:
            ax.axvline(stretch * leg.until, color="0.5", linestyle=":", linewidth=1, gid="switch")
    span = _LEAST_SHARE * float(scales(resolve_regions(result.case), quantity, values, result.J_h).min())
    known = values[np.isfinite(values)]  # an enhancement may have gaps
    if not earlier:
        _choose_scales(ax, result.case, quantity, t, known, span)
        _label_axes(ax, result, quantity, shows_release)
    elif releases(result) != shows_release and quantity in _RELEASE_LABELS:
        ax.set_yscale("linear")  # uptake and release have opposite signs
    if ax.get_yscale() == "linear":
        show_at_least(ax, known, span)
    if any(curves) and len(curves) <= len(COLOURS):
        ax.legend(frameon=False, fontsize="small")
    return ax


def _onto_earlier(ax: Axes, result: Result, quantity: str) -> tuple[float, float]:
    """The factors that put a result's times and values on axes that read in another's seconds and amounts."""
    own, first = result.case.physical, _UNITS_OF.setdefault(ax, result.case.physical)
    if first is None or own == first:
        return 1.0, 1.0
    if own is None or own.amount_unit != first.amount_unit:
        for child in ax.child_axes:
            child.set_visible(False)
        _place_own_axes(ax, opposite=False)
        if quantity in _CONCENTRATIONS:
            ax.set_ylabel(LABELS[quantity])
        return 1.0, 1.0
    ax.xaxis.set_visible(False)
    ax.yaxis.set_visible(quantity not in ("J", "Q"))
    gains = {"J": own.rate / first.rate, "Q": own.amount / first.amount}
    gains |= dict.fromkeys(_CONCENTRATIONS, own._per_volume / first._per_volume)
    return own.time / first.time, gains.get(quantity, 1.0)


def _place_own_axes(ax: Axes, opposite: bool, vertical: bool = True) -> None:
    edge, side = ("top", "right") if opposite else ("bottom", "left")
    ax.xaxis.set(ticks_position=edge, label_position=edge)
    if vertical:
        ax.yaxis.set(ticks_position=side, label_position=side)


def drawable(result: Result) -> list[str]:
    curves = {name: getattr(result, name) for name in LABELS}
    return [name for name, values in curves.items() if values is not None and not np.isnan(values).all()]


def curve_label(quantity: str, cases: Sequence[Case], shows_release: bool) -> str:
    """That of an axis with these cases' curves. With `shows_release`, J and Q have the opposite sign."""
    if shows_release:
        return _RELEASE_LABELS[quantity]
    if quantity in _NET_LABELS and any(case.surface._can_release for case in cases):
        return _NET_LABELS[quantity]
    return LABELS[quantity]


def _choose_scales(ax: Axes, case: Case, quantity: str, t: NDArray, values: NDArray, span: float) -> None:
    # A background or a surface that starts at t = 0 gives powers of t at first.
    # A patch alone makes a pulse, best seen on linear axes.
    power_laws = case.background.level != 0 or case.surface._can_release or quantity == "J_h"
    if power_laws and t[-1] > WIDE * t[0]:
        ax.set_xscale("log")
        negligible = np.abs(values).max() < span
        if quantity != "probes" and not negligible and 0 < WIDE * values.min() < values.max():
            ax.set_yscale("log")


def _label_axes(ax: Axes, result: Result, quantity: str, shows_release: bool) -> None:
    values, label = getattr(result, quantity), curve_label(quantity, [result.case], shows_release)
    if quantity in _CONCENTRATIONS:
        label += over_concentration(result.case)
    ax.set(xlabel=r"time $t\,U/a$", ylabel=label)
    ax.grid(color="0.92")
    units = result.case.physical
    if units is None:
        return
    _place_own_axes(ax, opposite=True, vertical=quantity in ("J", "Q"))
    ax.secondary_xaxis("bottom", functions=_scaling(units.time)).set_xlabel("time (s)")
    if quantity in ("J", "Q"):
        factor, unit = (
            (units.rate, f"{units.amount_unit}/s") if quantity == "J" else (units.amount, units.amount_unit)
        )
        # Matplotlib would put the power of ten where the seconds are.
        power = math.floor(math.log10(factor * (np.abs(values).max() or 1)))
        axis = ax.secondary_yaxis("left", functions=_scaling(factor / 10.0**power))
        axis.set_ylabel(f"{label} ($10^{{{power}}}$ {unit})")


def _scaling(factor: float) -> tuple[Callable, Callable]:
    return partial(np.multiply, factor), partial(np.multiply, 1 / factor)
