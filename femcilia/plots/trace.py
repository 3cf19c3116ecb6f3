"""The user's points over the cell that was fitted to them, in the coordinates of their file."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from femcilia.model import Case
from femcilia.model.tracing.traced_cell import TracedCell
from femcilia.plots.canvas import COLOURS, literal
from femcilia.plots.marks import ACTIVE_LOOK, CILIA_LOOK, band_at

_STEPS = 200  # along a stretch of the meridian
_AXIS_OVERHANG = 0.15  # of the cell's size, beyond each pole
_WALL_WIDTH = 1.2  # of the cell's
_MANY_POINTS = 150  # more are drawn small


def draw_trace(ax: Axes, case: Case, traced: TracedCell) -> None:
    """With the axis, the top, the active surface, the band of cilia and the wall."""
    frame, outline = traced.frame, traced.outline

    def draw(points: NDArray, **look: Any) -> None:
        ax.plot(*frame.to_file(points), **look)

    def side(first: float, last: float) -> NDArray:
        return outline.curve(outline.at_share(np.linspace(first, last, _STEPS)))[0]

    def both_sides(first: float, last: float) -> NDArray:
        return np.concatenate([side(first, last), [np.nan], side(first, last).conj()])

    meridian = side(0, np.pi)
    body = frame.to_file(np.append(meridian, meridian[::-1].conj()))
    ax.fill(*body, facecolor="0.85", edgecolor="black", lw=0.8, zorder=4, label="fitted cell")
    size = 2 if len(traced.points) > _MANY_POINTS else 4
    draw(traced.points, ls="", marker="o", ms=size, mew=0, color=COLOURS[0], zorder=6, label="your points")
    if case.surface._edges:
        draw(both_sides(*case.surface._active), **ACTIVE_LOOK | {"lw": 3}, label="active surface")
    if band := band_at(case, 0.0):
        draw(both_sides(*np.radians(band)), **CILIA_LOOK | {"lw": 12}, label="cilia")

    overhang = _AXIS_OVERHANG * outline.size
    ends = np.array([meridian.real.min() - overhang, meridian.real.max() + 2 * overhang])
    draw(ends, color="black", lw=0.8, ls="-.", zorder=5, label="axis")
    box = {"facecolor": "white", "edgecolor": "black", "lw": 0.6, "boxstyle": "round"}
    x, y = frame.to_file(ends[1])
    ax.text(float(x), float(y), "top", ha="center", va="center", bbox=box, zorder=7)
    if case.domain.wall is not None and case.domain.wall + meridian.real.min() < 2 * outline.size:
        half_width = _WALL_WIDTH * meridian.imag.max()
        draw(-case.domain.wall + 1j * half_width * np.array([-1, 1]), color="0.5", lw=3, label="wall")

    ax.set(xlabel=literal(frame.names[0]), ylabel=literal(frame.names[1]))
    ax.margins(0.08)
    ax.set_aspect(frame.factors[1] / frame.factors[0], adjustable="datalim")
    if frame.is_picture or case.cell.up == "-y":
        ax.invert_yaxis()
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, fontsize="x-small", frameon=False)
