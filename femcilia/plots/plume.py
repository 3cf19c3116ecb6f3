"""The difference of c from its level: its logarithmic colour scale, its thresholds, and a view of it all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.image import AxesImage
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import NDArray

from femcilia.model import Case
from femcilia.plots.canvas import WIDE, colour_bar, literal
from femcilia.plots.labels import over_concentration
from femcilia.plots.marks import add_to_legend
from femcilia.plots.view import Plane, View
from femcilia.result import Result
from femcilia.result.measure import strength
from femcilia.result.wording import concentration_unit

if TYPE_CHECKING:
    from femcilia.plots.field import Slice

_FAINTEST_SHARE = 1e-3  # of the largest value: the default tolerance leaves no digit below it
_LEAST_RATIO = 10  # of the ends of the colour scale
_BELOW_THRESHOLD = 5  # the scale goes on by this factor, so that the last contour stands out from its end
_END_MARGIN = 0.05  # of the plume's length
_SIDE_MARGIN = 1.0  # of its width: room for the labels, and the plume still looks long
_SLENDER = 3  # a plume that is so many times longer than wide, or wider than long, gets unequal scales
_LABEL_INSET = 0.08  # of the picture: a label nearer to its edge would be cut off
_LABEL_WIDTH = 0.15  # of the picture, about
_HATCH, _HATCH_COLOUR = "...", "0.75"


def shows_plume(case: Case) -> bool:
    """Whether pictures show |c − level|, on a logarithmic scale, in place of c."""
    if case.output.plume:
        return True
    surface, background = case.surface, case.background
    is_held_above = surface.value is not None and surface.value > background.level
    adds_solute = is_held_above or case._adds_solute
    # A gradient differs from the level everywhere, and would drown what is added.
    return adds_solute and not background.gradient


def plume_norm(slices: Sequence[Slice]) -> LogNorm:
    """One scale for these slices. It takes in the thresholds, or else ends above the fields' error."""
    case = slices[0].case
    top = max(float(np.abs(cut.excess).max()) for cut in slices) or strength(case) or 1.0
    if case.output.plume:
        bottom = min(case.output.plume) / _BELOW_THRESHOLD
    else:
        least = min(float(np.abs(cut.excess).min()) for cut in slices)
        bottom = max(least, _FAINTEST_SHARE * top, *(cut.error for cut in slices))
    return LogNorm(min(bottom, top / _LEAST_RATIO), top)


def plume_bar(ax: Axes, image: AxesImage, case: Case) -> None:
    """The colour bar of |c − level|, with a line at each threshold."""
    label = "difference from the level, $|c - c_0|$" if case.background.level else "concentration $|c|$"
    bar = colour_bar(ax, image, label + over_concentration(case))
    bottom, top = image.get_clim()
    if top < WIDE * bottom:
        # So short a scale may hold a single power of ten.
        bar.set_ticks(LogLocator(subs=(1, 2, 5)))
        bar.ax.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    for threshold in case.output.plume:
        if threshold < top:
            bar.ax.axhline(threshold, color="white", linewidth=0.9)


def mark_depletion(ax: Axes, cut: Slice, faintest: float) -> None:
    """The colours have no sign. The legend tells if c is below the level, and dots if only in a part."""
    least_seen = max(faintest, cut.error)
    if cut.excess.min() > -least_seen:
        return
    if cut.excess.max() < least_seen:
        add_to_legend(ax, Patch(visible=False), "all below the level")
        return
    h, v = cut.view.lines(len(cut.values))
    dots = ax.contourf(h, v, cut.excess, [-np.inf, -least_seen], colors="none", hatches=[_HATCH], zorder=1)
    dots.set(edgecolor=_HATCH_COLOUR, linewidth=0, gid="depletion")
    add_to_legend(ax, Patch(facecolor="0.3", edgecolor=_HATCH_COLOUR, hatch=_HATCH), "below the level")


def draw_thresholds(ax: Axes, cut: Slice) -> None:
    """The contours of `output.plume` that are in view, each with its value."""
    size, (h, v) = np.abs(cut.excess), cut.view.lines(len(cut.values))
    in_view = sorted({each for each in cut.case.output.plume if size.min() < each < size.max()})
    for number, threshold in enumerate(in_view):
        contour = ax.contour(h, v, size, [threshold], colors="white", linewidths=0.9, zorder=2.5)
        contour.set_gid("threshold")
        points = np.vstack([path.vertices for path in contour.get_paths()])
        # Each label has its own height and they change sides, as contours crowd round the cell.
        place = _label_place(cut.view, points, (number + 1) / (len(in_view) + 1), side=(-1) ** number)
        if place is not None:
            _write_label(ax, cut.view, place, _threshold_text(cut.case, threshold))


def _write_label(ax: Axes, view: View, place: tuple[float, float], text: str) -> None:
    """Outside its contour a label hides none of it, but at the picture's edge it must turn inwards."""
    h, v = place
    across = (h - view.low[0]) / (view.high[0] - view.low[0])
    runs_right = across < _LABEL_WIDTH or (h > 0 and across < 1 - _LABEL_WIDTH)
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none"}
    ax.text(
        h, v, text, fontsize="x-small", ha="left" if runs_right else "right", va="center", bbox=box, zorder=6
    )


def _label_place(view: View, points: NDArray, height: float, side: int) -> tuple[float, float] | None:
    """The point of a contour (n, 2), on one side of the axis, that is nearest to this share of its height."""
    in_space = view.plane.origin + points @ [view.plane.right, view.plane.up]
    is_inside = np.linalg.norm(in_space, axis=1) <= view.geometry.radius
    points = points[view.geometry.in_fluid(in_space.T) & is_inside]
    if not len(points):
        return None
    inset = _LABEL_INSET * (view.high - view.low)
    is_clear = ((view.low + inset < points) & (points < view.high - inset)).all(axis=1)
    is_preferred = is_clear & (side * points[:, 0] > 0)
    h, v = (points[is_preferred] if is_preferred.any() else points).T
    nearest = np.abs(v - (v.min() + height * np.ptp(v))).argmin()
    return h[nearest], v[nearest]


def _threshold_text(case: Case, threshold: float) -> str:
    if case.physical is None:
        return f"{threshold:.4g}"
    return literal(concentration_unit(case.physical, threshold).spell(threshold))


def whole_plume(result: Result, close_up: View) -> View | None:
    """A view along the axis that holds the plume and the cell. None if the close-up does so already."""
    regions = [region for region in result.plume or () if region["volume"]]
    if not regions:
        return None
    geometry = close_up.geometry
    _, cell_radius = geometry.shifted(-geometry.centre).cell_radii
    bottom = min(geometry.centre - cell_radius, *(region["z_min"] or 0.0 for region in regions))
    top = max(geometry.centre + cell_radius, *(region["z_max"] or 0.0 for region in regions))
    width = max(cell_radius, *(region["rho_max"] or 0.0 for region in regions))
    low, high = np.array([-width, bottom]), np.array([width, top])
    if close_up.plane.holds_axis and (close_up.low <= low).all() and (high <= close_up.high).all():
        return None

    sides = high - low
    margins = _END_MARGIN * sides
    is_slender = bool(sides.max() > _SLENDER * sides.min())
    if is_slender:
        margins[sides.argmin()] = _SIDE_MARGIN * sides.min()
    else:
        margins += (sides.max() - sides) / 2
    # The margins stop at the field's reach. A plume that passes it is still shown, with the usual notice.
    centre, reach = np.array([0, geometry.centre]), result.field().reach
    if np.abs([low - centre, high - centre]).max() > reach:
        reach = np.inf
    low = np.maximum(low - margins, centre - reach)
    high = np.minimum(high + margins, centre + reach)
    low[1] = max(low[1], -geometry.wall - _END_MARGIN * sides[1])
    return replace(close_up, plane=Plane.meridional(0), low=low, high=high, equal_scales=not is_slender)
