"""Two answers to one case, and their differences. A steady case has `t` None and one value for each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from femcilia.plots.canvas import COLOURS, axes_or_new, literal

_SYMBOLS = {"J": "$J$", "Q": "$Q$", "J_h": "$J_h$", "J_tilde": r"$\tilde{J}$"}
# Values that span a larger ratio than this get a logarithmic axis.
_WIDE = 30
# With fewer times than this, the times themselves are marked.
_SPARSE = 25
# The axis ends this far below what is allowed, since a difference that changes sign plunges without limit.
_DEPTH = 1e-4
_HEADROOM = 8  # for the legend


def plot_pair(
    t: NDArray | None,
    curves: tuple[NDArray, NDArray],
    ax: Axes | None = None,
    *,
    names: tuple[str, str],
    quantity: str,
) -> Axes:
    """Draw the first curve as a full line and the second over it, dashed."""
    ax = axes_or_new(ax)
    labels = list(map(literal, names))
    if t is None:
        bars = ax.bar([0, 1], np.concatenate(curves), 0.5, color=COLOURS[:2], tick_label=labels)
        ax.bar_label(bars, fmt="%.8g")
        ax.margins(y=0.1)
    else:
        sparse = len(t) < _SPARSE
        lines = ax.plot(t, curves[0], "o-" if sparse else "-", color=COLOURS[0], linewidth=2, ms=5)
        lines += ax.plot(t, curves[1], "x--" if sparse else "--", color=COLOURS[1], ms=8)
        ax.legend(lines, labels, frameon=False, fontsize="small")
        _time_axis(ax, t)
        if 0 < _WIDE * np.min(curves) < np.max(curves) < _WIDE**3 * np.min(curves):
            ax.set_yscale("log")
    ax.set_ylabel(_SYMBOLS[quantity])
    return ax


def plot_differences(
    t: NDArray | None, differences: Mapping[str, NDArray], ax: Axes | None = None, *, allowed: float
) -> Axes:
    """Draw each quantity's relative difference under or over the line of what is allowed."""
    ax = axes_or_new(ax)
    largest = max(each[np.isfinite(each)].max(initial=0) for each in differences.values())
    marks = [mark for mark in (allowed, largest) if 0 < mark < np.inf] or [1]
    lowest = _DEPTH * min(marks)
    ax.set(ylabel="relative difference", yscale="log", ylim=(lowest, _HEADROOM * max(marks)))
    for number, ((name, difference), colour) in enumerate(zip(differences.items(), COLOURS, strict=False)):
        look: dict[str, Any] = {"ms": 4, "color": colour, "label": _SYMBOLS[name]}
        if t is None:
            ax.plot(number, max(difference[0], lowest), "o", clip_on=False, **look)
        else:
            ax.plot(t, np.maximum(difference, lowest / 2), "o-" if len(t) < _SPARSE else "-", **look)
    if np.isfinite(allowed):
        ax.axhline(allowed, color="black", linestyle=":", label="allowed")
    if t is None:
        ax.set_xticks(range(len(differences)), [_SYMBOLS[name] for name in differences])
        ax.margins(x=0.3)
    else:
        _time_axis(ax, t)
    ax.legend(frameon=False, fontsize="small", loc="upper center", ncols=5, columnspacing=1, handlelength=1.4)
    return ax


def _time_axis(ax: Axes, t: NDArray) -> None:
    ax.set(xlabel=r"time $t\,U/a$", xscale="log" if t[-1] > _WIDE * t[0] else "linear")
    ax.grid(color="0.92")
