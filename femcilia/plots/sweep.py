"""One quantity across the cases of a sweep."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from femcilia.plots.canvas import COLOUR_MAP, COLOURS, axes_or_new, literal

# Values that span this factor are drawn on a log axis.
_WIDE = 30
# Longer tick labels squeeze the axes. File names differ at their ends, so the end is kept.
_LONGEST_NAME = 18


def plot_sweep(
    x: Sequence[float] | Sequence[str],
    y: ArrayLike,
    ax: Axes | None = None,
    *,
    curves: Sequence[str],
    converged: Sequence[bool],
    xlabel: str,
    ylabel: str,
) -> Axes:
    """Draw an entry for each case: `curves` labels the line it lies on, and a NaN in `y` leaves a gap.

    Cases that miss their tolerance are crossed. Of many lines, the legend names a spread.
    """
    ax = axes_or_new(ax)
    y = np.asarray(y, float)
    named = isinstance(x[0], str)
    position = _place_names(ax, x) if named else np.asarray(x, float)
    members = defaultdict(list)
    for index in np.lexsort([position]):
        members[curves[index]].append(index)
    labels = [label for label in dict.fromkeys(curves) if np.isfinite(y[members[label]]).any()]
    few = len(labels) <= len(COLOURS)
    colours = COLOURS if few else colormaps[COLOUR_MAP](np.linspace(0, 0.9, len(labels)))
    lines = [
        ax.plot(position[members[label]], y[members[label]], "o" if named else "o-", ms=4, color=colour)[0]
        for label, colour in zip(labels, colours, strict=False)
    ]
    spread = np.unique(np.linspace(0, len(labels) - 1, min(len(labels), len(COLOURS))).round().astype(int))
    legend = {lines[n]: literal(labels[n]) for n in spread if labels[n]}
    missed = ~np.asarray(converged) & np.isfinite(y)
    if missed.any():
        legend[ax.plot(position[missed], y[missed], "x", ms=9, color="black")[0]] = "not converged"
    if legend:
        ax.legend(legend, legend.values(), fontsize="small", frameon=False)
    ax.set(xlabel=literal(xlabel), ylabel=literal(ylabel), yscale=_scale(y))
    if ax.get_yscale() == "linear":
        ax.ticklabel_format(axis="y", useOffset=False)
    if not named:
        ax.set_xscale(_scale(position))
        if ax.get_xscale() == "linear" and (position == position.round()).all():
            ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    return ax


def _place_names(ax: Axes, names: Sequence) -> NDArray:
    place = {name: number for number, name in enumerate(dict.fromkeys(names))}
    short = [name if len(name) <= _LONGEST_NAME else "…" + name[-_LONGEST_NAME:] for name in place]
    ax.set_xticks(
        range(len(place)), list(map(literal, short)), rotation=30, ha="right", rotation_mode="anchor"
    )
    return np.array([place[name] for name in names], float)


def _scale(values: NDArray) -> str:
    values = values[np.isfinite(values)]
    return "log" if len(values) and 0 < _WIDE * values.min() <= values.max() else "linear"
