"""Errors against a parameter of the discretisation."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from femcilia.plots.canvas import COLOURS, axes_or_new

_LABELS = {"J": "$J$", "L2": "$c$ in $L^2$", "H1": "$c$ in $H^1$"}
_MARKERS = "os^"
# A guide lies this factor below its curve, where the curve does not hide it.
_GUIDE_OFFSET = 0.5
# Errors outside this range are rounding or an overflow, and would squeeze the rest.
_SHOWN = (1e-16, 1e3)


def plot_convergence(
    values: NDArray,
    errors: Mapping[str, NDArray],
    ax: Axes | None = None,
    *,
    orders: Mapping[str, float | None],
    on_floor: Mapping[str, NDArray],
    xlabel: str,
) -> Axes:
    """Draw errors from the coarsest run to the finest, with dashed guides at the expected `orders`.

    Runs that are `on_floor` get hollow markers. If no error follows a power, the parameter's axis is linear,
    so that an exponential is a straight line.
    """
    ax = axes_or_new(ax)
    for (name, error), colour, marker in zip(errors.items(), COLOURS, _MARKERS, strict=False):
        shown, order, floor = np.clip(error, *_SHOWN), orders[name], on_floor[name]
        label = _LABELS[name] + ("" if order is None else f" (expected: {order:g})")
        ax.plot(values, shown, marker=marker, ms=5, color=colour, label=label)
        ax.plot(values[floor], shown[floor], marker, ms=5, color=colour, markerfacecolor="white")
        if order is not None and not floor.all():
            last = np.flatnonzero(~floor)[-1]
            slope = order * np.sign(values[0] - values[-1])
            guide = _GUIDE_OFFSET * shown[last] * (values / values[last]) ** slope
            ax.plot(values, guide, "--", linewidth=1, color=colour)
    ax.set(xlabel=xlabel, ylabel="relative error", yscale="log")
    if any(orders.values()):
        ax.set_xscale("log")
    if any(orders.values()) or values.dtype.kind == "i":
        ax.set_xticks(values, [f"{value:.3g}" if value < 100 else f"{value:.0f}" for value in values])
        ax.xaxis.set_minor_locator(NullLocator())
    ax.grid(color="0.92")
    ax.legend(frameon=False, fontsize="small")
    return ax
