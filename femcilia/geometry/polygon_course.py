"""The course that an outline's polygon shows between its points, which a fit to few of them may leave.

Whoever traces a cell sets points where it bends. So each edge bulges as its corners suggest, and a long edge
no more than a usual one. All points are z + iρ.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry.outline import Outline

_FAR_SIDE = 0.25  # of the points: with fewer beyond the axis, the outline is a half
_TWIN = 0.25  # of the usual edge: a shorter one has no direction to speak of
_WIDEST_TURN = np.radians(60)  # at a sharper corner the outline is pointed, and its edges bulge no further
_STEPS = 4  # along a usual edge


class Course(NamedTuple):
    loop: NDArray
    """Round both sides, of which a half outline's second is its mirror image."""
    is_half: bool
    gap: complex
    """The middle of the edge that the fitted curve leaves farthest."""

    @property
    def side(self) -> NDArray:
        """That with ρ ≥ 0, from the top pole to the bottom one."""
        # The last edge crosses the axis at the top.
        from_top = np.roll(self.loop, -1 - np.flatnonzero(self.loop.imag < 0)[-1])
        return from_top[from_top.imag >= 0]

    @property
    def volume(self) -> float:
        """The mean of those that its two sides sweep out."""
        following = np.roll(self.loop, -1)
        rho = (self.loop + following).imag / 2
        return float(np.pi / 2 * (rho * np.abs(rho)) @ (self.loop - following).real)


def course_of(points: NDArray, fitted: Outline) -> Course:
    """The points may be in any order, since the fitted outline gives theirs."""
    is_half = bool(np.mean(points.imag < 0) < _FAR_SIDE)
    corners = _corners(np.append(points, points.conj()) if is_half else points, fitted)
    edges = np.roll(corners, -1) - corners
    usual = np.median(np.abs(edges))
    # An arc that turns by a small angle bulges by an eighth of that angle times its length.
    bulges = np.minimum(np.abs(edges), usual) * _turns_along(edges) / 8
    arcs = []
    for start, edge, bulge in zip(corners, edges, bulges, strict=True):
        shares = np.linspace(0, 1, int(np.ceil(_STEPS * abs(edge) / usual)), endpoint=False)
        outwards = -1j * edge / abs(edge)
        arcs.append(start + shares * edge + 4 * shares * (1 - shares) * bulge * outwards)
    middles = corners + edges / 2
    if is_half:
        middles = middles[middles.imag >= 0]
    gap = complex(middles[np.abs(fitted.height(middles)).argmax()])
    return Course(np.concatenate(arcs), is_half, gap)


def _corners(points: NDArray, fitted: Outline) -> NDArray:
    """In order round both sides, and without twins, such as a pole and its mirror image."""
    v = fitted.unfold(points).imag
    loop = points[np.argsort(np.where(points.imag < 0, 2 * np.pi - v, v))]
    lengths = np.abs(np.roll(loop, -1) - loop)
    return loop[lengths > _TWIN * np.median(lengths)]


def _turns_along(edges: NDArray) -> NDArray:
    """The lesser of the turns at each edge's two ends, or 0 if they are opposed."""
    at_start = np.angle(edges / np.roll(edges, 1)).clip(-_WIDEST_TURN, _WIDEST_TURN)
    at_end = np.roll(at_start, -1)
    lesser = np.where(np.abs(at_start) < np.abs(at_end), at_start, at_end)
    return np.where(at_start * at_end > 0, lesser, 0)
