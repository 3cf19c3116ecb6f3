"""Errors against a parameter of the discretisation."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from femcilia.plots.canvas import COLOURS, axes_or_new

_MARKERS = "s^o"
# A guide lies this factor below its curve, where the curve does not hide it.
_GUIDE_OFFSET = 0.5
# Errors outside this range are rounding or an overflow, and would squeeze the rest.
_SHOWN = (1e-16, 1e3)
_LEGEND_COLUMNS, _LEGEND_ROW = 4, 0.2  # and the inches that each of its rows takes


class ErrorCurve(NamedTuple):
    """Errors from the coarsest run to the finest. `colour` and `marker` count through the palettes."""

    x: NDArray
    errors: NDArray
    on_floor: NDArray
    label: str
    colour: int
    marker: int
    order: float | None = None
    broken: bool = False


class Labels(NamedTuple):
    """Unless errors follow a power of x, its axis is linear, so that an exponential is a straight line."""

    x: str
    y: str
    title: str
    is_power: bool


def plot_convergence(
    curves: Sequence[ErrorCurve], labels: Labels, ax: Axes | None = None, **style: Any
) -> Axes:
    """Draw the curves, with dotted guides at their expected orders and hollow markers for runs `on_floor`."""
    ax = axes_or_new(ax)
    for curve in curves:
        x, shown, floor = curve.x, np.clip(curve.errors, *_SHOWN), curve.on_floor
        look: dict[str, Any] = {
            "color": COLOURS[curve.colour % len(COLOURS)],
            "marker": _MARKERS[curve.marker],
            "markersize": 5,
            "linestyle": "--" if curve.broken else "-",
            "label": curve.label,
        } | normalize_kwargs(style, Line2D)
        ax.plot(x, shown, **look)
        hollow: dict[str, Any] = {"linestyle": "", "markerfacecolor": "white", "label": None}
        ax.plot(x[floor], shown[floor], **look | hollow)
        if curve.order is not None and not floor.all():
            last = np.flatnonzero(~floor)[-1]
            guide = _GUIDE_OFFSET * shown[last] * (x / x[last]) ** (curve.order * np.sign(x[0] - x[-1]))
            ax.plot(x, guide, ":", linewidth=1, color=look["color"])
    ax.set(xlabel=labels.x, ylabel=labels.y, yscale="log", xscale="log" if labels.is_power else "linear")
    x = curves[0].x
    if all(np.array_equal(curve.x, x) for curve in curves):
        ax.set_xticks(x, [f"{value:.3g}" if value < 100 else f"{value:.0f}" for value in x])
        ax.xaxis.set_minor_locator(NullLocator())
    ax.set_title(labels.title, fontsize="medium")
    ax.grid(color="0.92")
    ax.legend(frameon=False, fontsize="small")
    return ax


def share_legend(figure: Figure) -> None:
    """One legend below panels that all have the same."""
    handles, names = figure.axes[0].get_legend_handles_labels()
    for ax in figure.axes:
        if legend := ax.get_legend():
            legend.remove()
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW * -(-len(names) // _LEGEND_COLUMNS))
    figure.legend(
        handles,
        names,
        loc="outside lower center",
        ncols=_LEGEND_COLUMNS,
        frameon=False,
        handlelength=3,
        fontsize="small",
    )
