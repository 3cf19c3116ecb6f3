"""What every picture of a plane has: its frame, the cell, and the streamlines."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch, PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray

from femcilia.plots.canvas import COLOURS
from femcilia.plots.view import View
from femcilia.result.motion import cartesian_velocity

if TYPE_CHECKING:
    from femcilia.model.velocity import Velocity

_CELL_COLOUR = "0.85"
_STREAMLINES = 7  # on each side of the axis, for each sense of the flow
_STREAM_GRID = 200
_LINE_WIDTH = 0.6
# In a plane that the flow only crosses, what is left of the velocity is rounding error.
_NO_FLOW = 1e-9


def draw_frame(ax: Axes, view: View) -> None:
    ax.set(xlim=(view.low[0], view.high[0]), ylim=(view.low[1], view.high[1]), aspect="equal")
    ax.set(xlabel=view.plane.labels[0], ylabel=view.plane.labels[1])


def draw_cell(ax: Axes, view: View, cap: float | None = None) -> None:
    """The cell where the plane cuts it, with an absorbing cap (in degrees) marked on its rim."""
    squared = 1 - view.plane.origin @ view.plane.origin
    if squared <= 0:
        return
    ax.add_patch(
        Circle((0, 0), np.sqrt(squared), facecolor=_CELL_COLOUR, edgecolor="black", lw=0.8, zorder=4)
    )
    if cap is not None:
        turn = np.linspace(-np.pi, np.pi, 721)
        h, v = np.sqrt(squared) * np.sin(turn), np.sqrt(squared) * np.cos(turn)
        absorbs = view.plane.origin[2] + v * view.plane.up[2] >= np.cos(np.radians(cap))
        ax.plot(np.where(absorbs, h, np.nan), v, color=COLOURS[1], lw=2, solid_capstyle="butt", zorder=5)


def draw_streamlines(ax: Axes, view: View, velocity: Velocity, colour: str) -> None:
    """Streamlines with arrows. In a plane that misses the axis they follow the velocity's part in the plane."""
    h, v = view.lines(_STREAM_GRID)
    x, y, z = points = view.fluid_points(_STREAM_GRID)
    if not view.plane.holds_axis:
        whole = cartesian_velocity(velocity, points)
        right, up = np.tensordot([view.plane.right, view.plane.up], whole, 1)
        if np.hypot(right, up).max() > _NO_FLOW * np.abs(whole).max():
            inside = np.linalg.norm(view.plane.points(h, v), axis=0) < 1
            right = np.ma.masked_where(inside, right)
            ax.streamplot(h, v, right, up, color=colour, linewidth=_LINE_WIDTH, density=0.7, arrowsize=0.7)
        return
    psi = velocity.stream_function(
        np.maximum(np.linalg.norm(points, axis=0), 1), np.arctan2(np.hypot(x, y), z)
    )
    # Lines at equal steps of √ψ are evenly spaced in a uniform stream.
    root = np.broadcast_to(np.sign(psi) * np.sqrt(np.abs(psi)), z.shape)
    if not root.any():
        return
    levels = (np.arange(-_STREAMLINES, _STREAMLINES) + 0.5) / _STREAMLINES * np.abs(root).max()
    contours = contour_generator(h, v, root, line_type="Separate")
    for line in (np.asarray(each) for level in levels for each in contours.lines(level)):
        ax.add_artist(PathPatch(Path(line), fill=False, edgecolor=colour, lw=_LINE_WIDTH, zorder=2))
        _draw_arrow(ax, view, velocity, line, colour)


def _draw_arrow(ax: Axes, view: View, velocity: Velocity, line: NDArray, colour: str) -> None:
    if len(line) < _STREAM_GRID // 10:
        return
    tail, head = line[len(line) // 2 - 1], line[len(line) // 2 + 1]
    basis = np.array([view.plane.right, view.plane.up])
    if (head - tail) @ basis @ cartesian_velocity(velocity, tail @ basis) < 0:
        tail, head = head, tail
    arrow = FancyArrowPatch(
        tuple(tail), tuple(head), arrowstyle="-|>", mutation_scale=8, shrinkA=0, shrinkB=0
    )
    arrow.set(color=colour, linewidth=0, zorder=2, in_layout=False)
    ax.add_artist(arrow)
