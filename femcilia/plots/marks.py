"""The parts of a case that a picture points out: surfaces that are active or capture, cilia, and sources."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.patheffects import Normal, Stroke

from femcilia.geometry.base import spherical
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.plots.canvas import COLOURS
from femcilia.plots.view import View

ACTIVE_LOOK: dict[str, Any] = {"color": COLOURS[1], "lw": 2, "solid_capstyle": "butt", "zorder": 5}
# Short, wide dashes under the cell stick out of it like a comb. On a white strip they show on any colour.
_STRIP = Stroke(foreground="white", dashes={"dash_offset": 0, "dash_list": None})
CILIA_LOOK: dict[str, Any] = {
    "color": "black",
    "lw": 8,
    "linestyle": (0, (0.1, 0.2)),
    "path_effects": [_STRIP, Normal()],
    "zorder": 3.5,
}
_CAPTURE: dict[str, Any] = {"color": COLOURS[1], "lw": 1.2, "linestyle": "--", "zorder": 5}
_SOURCE_COLOUR, _SOURCE_WIDTH = "#ff2d55", 1.0  # no part of the colour map is red
_SOURCE_GRID = 300
_SMALLEST_CELL = 0.02  # of the picture's height: marks would hide a smaller cell


def mark_capture(ax: Axes, view: View) -> None:
    """The surface of capture, if the prey have a size."""
    if not view.geometry.outline.is_offset:
        return
    lines = []
    for curve in view.section(view.geometry):
        # No prey's centre lies between this surface and the cell, so that layer is blank.
        ax.add_patch(Polygon(curve.T, facecolor="white", edgecolor="none", zorder=3.2))
        if not _is_cell_tiny(view):
            lines += ax.plot(*curve, gid="surface of capture", **_CAPTURE)
    if lines:
        add_to_legend(ax, lines[0], "surface of capture")


def _is_cell_tiny(view: View) -> bool:
    return bool(2 * view.geometry.outline.size < _SMALLEST_CELL * (view.high - view.low).max())


def mark_surface(ax: Axes, view: View, case: Case, time: float = 0.0) -> None:
    """Mark the active part, unless that is all of the cell, and the band of cilia that beats at this time."""
    if _is_cell_tiny(view):
        return
    if case.surface._edges:
        _mark_rim(ax, view, case.surface._active, "active surface", ACTIVE_LOOK)
    if band := band_at(case, time):
        first, last = np.radians(band)
        _mark_rim(ax, view, (first, last), "cilia", CILIA_LOOK)


def band_at(case: Case, time: float) -> tuple[float, float] | None:
    strokes = case.flow.schedule or [case.flow]
    return next(stroke.band for stroke, leg in zip(strokes, case.flow.legs, strict=True) if time <= leg.until)


def _mark_rim(ax: Axes, view: View, angles: tuple[float, float], label: str, look: dict[str, Any]) -> None:
    """Where the plane cuts the cell between two θ."""
    geometry, plane = view.cell_geometry, view.plane
    axes = np.array([plane.right, plane.up])
    first, last = geometry.eta_at(np.array(angles))
    lines = []
    for curve in view.section(geometry):
        r, theta, _ = spherical(plane.origin[:, None] + axes.T @ curve)
        _, eta = geometry.to_plane(r, theta)
        is_marked = (first <= eta) & (eta <= last)
        if is_marked.any():
            lines += ax.plot(*np.where(is_marked, curve, np.nan), gid=label, **look)
    if lines:
        add_to_legend(ax, lines[0], label)


def outline_sources(ax: Axes, view: View, case: Case) -> None:
    """A dashed line where each source has half of its greatest strength."""
    h, v = view.lines(_SOURCE_GRID)
    is_any_seen = False
    for source in resolve_regions(case).sources:
        if not source._has_values:
            continue
        strength, half = np.abs(source.values(*view.plane.points(h, v))), source._peak / 2
        if strength.min() < half < strength.max():
            look: dict[str, Any] = {"colors": _SOURCE_COLOUR, "linewidths": _SOURCE_WIDTH, "linestyles": "--"}
            ax.contour(h, v, strength, [half], zorder=2.6, **look).set_gid("source")
            is_any_seen = True
    if is_any_seen:
        add_to_legend(ax, Line2D([], [], color=_SOURCE_COLOUR, lw=_SOURCE_WIDTH, linestyle="--"), "source")


def add_to_legend(ax: Axes, handle: Artist, label: str) -> None:
    """Explain a mark in the picture's corner. The axes' own legend stays free for the caller."""
    handles, labels = [handle], [label]
    for earlier in [artist for artist in ax.artists if isinstance(artist, Legend)]:
        handles = [*filter(None, earlier.legend_handles), *handles]
        labels = [*(text.get_text() for text in earlier.get_texts()), *labels]
        earlier.remove()
    legend = Legend(
        ax, handles, labels, loc="lower left", fontsize="x-small", handlelength=1.5, framealpha=0.9
    )
    legend.set_zorder(7)
    ax.add_artist(legend)
