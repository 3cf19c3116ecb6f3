"""What every picture of a plane has: its frame, the cell, and the streamlines."""

from functools import partial
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch, PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from femcilia.model import Case
from femcilia.model.flows.velocity import Velocity
from femcilia.plots.marks import mark_capture, mark_surface
from femcilia.plots.view import View

_CELL_COLOUR = "0.85"
_MOST_MICROMETRES = 3000  # a wider picture reads in mm, as its ticks would have no room
_STREAMLINES = 5  # on each side of the axis, for each sense of the flow
_STREAM_GRID = 200
_LINE_WIDTH = 0.6
_SHORT_LINE = 0.1  # of the picture's width: no room for an arrow
# In a plane that the flow only crosses, what is left of the velocity is rounding error.
_NO_FLOW = 1e-9


def draw_frame(ax: Axes, view: View) -> None:
    ax.set(xlim=(view.low[0], view.high[0]), ylim=(view.low[1], view.high[1]))
    ax.set_aspect("equal" if view.equal_scales else "auto")
    for axis, label in zip((ax.xaxis, ax.yaxis), view.plane.labels, strict=True):
        if view.unit is None:
            axis.set_label_text(rf"{label}$\,/\,a$")
            continue
        is_wide = view.unit * (view.high - view.low).max() > _MOST_MICROMETRES
        name, unit = ("mm", view.unit / 1000) if is_wide else ("µm", view.unit)
        axis.set_label_text(f"{label} ({name})")
        axis.set_major_locator(_RoundIn(unit))
        axis.set_major_formatter(partial(_tick_label, unit))


def _tick_label(unit: float, x: float, _: int) -> str:
    return f"{round(x * unit, 9) + 0:g}".replace("-", "−")


class _RoundIn(MaxNLocator):
    """Ticks that are round numbers of a unit, on axes whose data stay in cell radii."""

    def __init__(self, unit: float) -> None:
        super().__init__(5, steps=[1, 2, 5, 10])
        self._unit = unit

    def tick_values(self, vmin: float, vmax: float) -> Any:
        return np.divide(super().tick_values(vmin * self._unit, vmax * self._unit), self._unit)


def _draw_domain(ax: Axes, view: View) -> None:
    """Cover what lies below a wall, or beyond an outer sphere."""
    geometry, plane, size = view.geometry, view.plane, 2 * np.abs([view.low, view.high]).max()
    frame = size * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
    look: dict[str, Any] = {"edgecolor": "black", "lw": 0.8, "zorder": 3}
    if np.isfinite(geometry.wall):
        depth = -geometry.wall - plane.origin[2]
        level = depth / plane.up[2] if plane.up[2] else np.copysign(size, depth - 1e-12)
        if level > -size:
            ax.add_artist(Polygon(np.minimum(frame, [size, level]), facecolor="0.7", hatch="///", **look))
    if geometry.radius < size + np.linalg.norm(plane.origin):
        turn = np.linspace(0, -2 * np.pi, 361)
        circle = np.sqrt(max(geometry.radius**2 - plane.origin @ plane.origin, 0)) * np.array(
            [np.cos(turn), np.sin(turn)]
        )
        outside = Path.make_compound_path(Path(2 * frame, closed=True), Path(circle.T, closed=True))
        ax.add_artist(PathPatch(outside, facecolor="white", linestyle="--", **look))


def draw_cell(ax: Axes, view: View, case: Case | None = None, time: float = 0.0) -> None:
    """The cell and the domain's end where the plane cuts them, with the marks of a case at this time."""
    _draw_domain(ax, view)
    mark_capture(ax, view)
    for curve in view.section(view.cell_geometry):
        ax.add_patch(Polygon(curve.T, facecolor=_CELL_COLOUR, edgecolor="black", lw=0.8, zorder=4))
    if case is not None:
        mark_surface(ax, view, case, time)


def draw_reach(ax: Axes, view: View, reach: float) -> None:
    """A dotted circle, outside which the field may be wrong."""
    corner = np.maximum(view.centre - view.low, view.high - view.centre)
    if view.depth < reach < min(np.hypot(np.hypot(*corner), view.depth), view.geometry.radius):
        radius = np.sqrt(reach**2 - view.depth**2)
        ax.add_artist(Circle(tuple(view.centre), radius, fill=False, color="0.6", ls=":", lw=1, zorder=3))


def draw_streamlines(ax: Axes, view: View, velocity: Velocity, colour: str) -> None:
    """Streamlines with arrows. Where the plane misses the axis, they follow the flow's part in the plane."""
    if not view.plane.holds_axis:
        _draw_projected(ax, view, velocity, colour)
        return
    for line in _contours_of_stream_function(view, velocity):
        for side in (line, line * [-1, 1]):
            ax.add_artist(PathPatch(Path(side), fill=False, edgecolor=colour, lw=_LINE_WIDTH, zorder=2))
            _draw_arrow(ax, view, velocity, side, colour)


def _contours_of_stream_function(view: View, velocity: Velocity) -> list[NDArray]:
    """Lines (n, 2) in (ρ, z), traced on the geometry's grid so that they stay smooth near the cell."""
    corner = np.maximum(view.centre - view.low, view.high - view.centre)
    xi, eta = view.geometry.covering(float(np.hypot(*corner)), _STREAM_GRID)
    r, theta = view.geometry.to_space(xi[:, None], eta)
    rho, z = r * np.sin(theta), r * np.cos(theta)
    psi = np.broadcast_to(velocity.stream_function(r, theta), z.shape)
    largest = np.abs(psi[(rho <= corner[0]) & (view.low[1] <= z) & (z <= view.high[1])]).max()
    if largest == 0:
        return []
    # Lines at equal steps of √ψ are evenly spaced in a uniform stream.
    roots = (np.arange(-_STREAMLINES, _STREAMLINES) + 0.5) / _STREAMLINES
    contours = contour_generator(rho, z, psi, line_type="Separate")
    return [np.asarray(line) for root in roots for line in contours.lines(root * abs(root) * largest)]


def _draw_arrow(ax: Axes, view: View, velocity: Velocity, line: NDArray, colour: str) -> None:
    """An arrowhead halfway along the part of the line that is in view."""
    seen = np.flatnonzero(((view.low < line) & (line < view.high))[:-1].all(axis=1))
    lengths = np.cumsum(np.linalg.norm(line[seen + 1] - line[seen], axis=1))
    if len(seen) == 0 or lengths[-1] < _SHORT_LINE * (view.high - view.low)[0]:
        return
    tip = line[seen[np.searchsorted(lengths, lengths[-1] / 2)]]
    basis = np.array([view.plane.right, view.plane.up])
    heading = basis @ velocity.cartesian(view.geometry.into_fluid((tip @ basis)[:, None]))[:, 0]
    tail = tip - heading * (view.high - view.low)[0] / (_STREAM_GRID * np.linalg.norm(heading))
    arrow = FancyArrowPatch(
        tuple(tail), tuple(tip), arrowstyle="-|>", mutation_scale=10, shrinkA=0, shrinkB=0
    )
    arrow.set(color=colour, linewidth=0, zorder=2, in_layout=False)
    ax.add_artist(arrow)


def _draw_projected(ax: Axes, view: View, velocity: Velocity, colour: str) -> None:
    h, v = view.lines(_STREAM_GRID)
    whole = velocity.cartesian(view.fluid_points(_STREAM_GRID))
    right, up = np.tensordot([view.plane.right, view.plane.up], whole, 1)
    if np.hypot(right, up).max() > _NO_FLOW * np.abs(whole).max():
        right = np.ma.masked_where(~view.geometry.in_fluid(view.plane.points(h, v)), right)
        ax.streamplot(h, v, right, up, color=colour, linewidth=_LINE_WIDTH, density=0.7, arrowsize=0.7)
