"""One quantity across the cases of a sweep."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike, NDArray

from femcilia.geometry import SPHERE
from femcilia.model import Case
from femcilia.plots.canvas import COLOUR_MAP, COLOURS, WIDE, axes_or_new, draw_line, next_colour

# Longer tick labels squeeze the axes. Species differ at their starts and files at their ends: both stay.
_LONGEST_NAME = 24
_ROOM_FOR_NAMES = 36  # characters that fit side by side under a panel
_LETTER_WIDTH, _LINE_HEIGHT = 0.016, 0.036  # of a name beside a point, as shares of the panel
_NAME_STEPS = (0.3, -1.4, 1.4, -2.5)  # where it may stand, in lines above the point, the best first
_MARKERS = "os^Dv<>"
STEADY_LABEL = "Sherwood number Sh"


def is_sherwood_number(case: Case) -> bool:
    """Whether J is steady, and is 1 in still fluid: the free sphere that absorbs all that reaches it."""
    is_free_sphere = case.geometry == SPHERE and case.mesh.file is None
    absorbs_all = (
        case._only_absorbs and not any(case.surface._stated().values()) and case.surface.damkohler is None
    )
    return case.time is None and is_free_sphere and absorbs_all and case.background.level == 1


def plot_sweep(
    x: Sequence[float] | Sequence[str],
    y: ArrayLike,
    ax: Axes | None = None,
    *,
    curves: Sequence[str],
    converged: Sequence[bool],
    xlabel: str,
    ylabel: str,
    logarithmic: bool | None = None,
    marked: bool = True,
    joined: bool = True,
    names: Sequence[str] = (),
    **style: Any,
) -> Axes:
    """Draw an entry for each point: `curves` labels the line it lies on, and a NaN in `y` leaves a gap.

    Points that miss their tolerance are crossed. Of many lines, the legend names a spread. Axes are
    `logarithmic` if that is asked for and they can be, and by default if their values span a wide range.
    `names` are written beside the points.
    """
    ax = axes_or_new(ax)
    y = np.asarray(y, float)
    named = isinstance(x[0], str)
    position = _place_names(ax, x) if named else np.asarray(x, float)
    members = defaultdict(list)
    for index in np.lexsort([position]):
        members[curves[index]].append(index)
    labels = [label for label in dict.fromkeys(curves) if np.isfinite(y[members[label]]).any()]
    shades = colormaps[COLOUR_MAP](np.linspace(0, 0.9, len(labels)))
    lines = []
    for label, shade, marker in zip(labels, shades, cycle(_MARKERS)):
        mode = re.search(r"\bmode (\d+)", label)
        colour = next_colour(ax, mode and int(mode[1])) if len(labels) <= len(COLOURS) else shade
        look = {
            "marker": marker if marked else "",
            "markersize": 4,
            "linestyle": "-" if joined and not named else "",
        }
        lines.append(draw_line(ax, position[members[label]], y[members[label]], style, color=colour, **look))
    spread = np.unique(np.linspace(0, len(labels) - 1, min(len(labels), len(COLOURS))).round().astype(int))
    legend = {lines[n]: labels[n] for n in spread if labels[n]}
    missed = ~np.asarray(converged) & np.isfinite(y)
    if missed.any():
        legend[ax.plot(position[missed], y[missed], "x", ms=9, color="black")[0]] = "not converged"
    if legend:
        ax.legend(legend, legend.values(), fontsize="small", frameon=False)
    wide = {True: 1.0, None: WIDE, False: np.inf}[logarithmic]
    ax.set(xlabel=xlabel, ylabel=ylabel, yscale=_scale(y, wide))
    ax.grid(color="0.92")
    if ax.get_yscale() == "linear":
        ax.ticklabel_format(axis="y", useOffset=False)
    elif np.nanmax(y) < WIDE * np.nanmin(y):
        # Less than two decades would have one tick or none.
        narrow = np.nanmax(y) < 3 * np.nanmin(y)
        ax.yaxis.set_major_locator(MaxNLocator(5) if narrow else LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    if not named:
        ax.set_xscale(_scale(position, wide))
        if ax.get_xscale() == "linear" and (position == position.round()).all():
            ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    if names:
        _write_names(ax, names, position, y)
    return ax


def _shortened(name: str) -> str:
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME or "$" in name else f"{name[:half]}…{name[-half:]}"


def _write_names(ax: Axes, names: Sequence[str], x: NDArray, y: NDArray) -> None:
    """Each once, by its highest point, towards the middle of the panel and clear of the others."""
    ax.margins(0.08, 0.12)
    ax.autoscale_view()
    to_shares = ax.transScale + ax.transLimits
    written: dict[str, Bbox] = {}
    for index in np.argsort(-y):
        name, place = _shortened(names[index]), (x[index], y[index])
        if name in written or not np.isfinite(place).all():
            continue
        across, up = to_shares.transform(place)
        width = _LETTER_WIDTH * len(name)
        left = across if across < 0.5 else across - width
        boxes = [
            Bbox.from_bounds(left, up + step * _LINE_HEIGHT, width, _LINE_HEIGHT) for step in _NAME_STEPS
        ]
        written[name] = min(boxes, key=lambda box: box.count_overlaps(list(written.values())))
        side = "left" if across < 0.5 else "right"
        ax.text(across, written[name].y0, name, transform=ax.transAxes, ha=side, va="bottom", size="x-small")


def _place_names(ax: Axes, names: Sequence) -> NDArray:
    place = {name: number for number, name in enumerate(dict.fromkeys(names))}
    short = list(map(_shortened, place))
    turned: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor", "size": "x-small"}
    ax.set_xticks(range(len(place)), short, **(turned if sum(map(len, short)) > _ROOM_FOR_NAMES else {}))
    ax.margins(x=0.15)
    return np.array([place[name] for name in names], float)


def _scale(values: NDArray, wide: float) -> str:
    values = values[np.isfinite(values)]
    return "log" if len(values) and values.min() > 0 and wide * values.min() <= values.max() else "linear"
