"""A closed triangle surface: which side is inside, and which points are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.faces import distinct, unpaired
from femcilia.quadrature.bodies import (
    Body,
    is_oriented,
    may_overlap,
    separate_bodies,
    sheets,
    sides,
    signed_volumes,
)
from femcilia.quadrature.gauss import pairs, ragged
from femcilia.quadrature.segments import length
from femcilia.quadrature.union import united

_SKEW = np.linalg.qr(np.sqrt([[2, 3, 5], [13, 7, 11], [17, 43, 19]]) - 3)[0]
"""A frame with no simple relation to the axes, so that rays from points on a grid miss all edges."""

_WELD = 1e-6
"""Relative to the body's size. Files with six digits can spell one vertex in ways that differ this much."""

_NUDGE = 1e-5
"""How far off a triangle, in its own heights, to look for the inside."""

_PROBES = 20_000
"""Spread over the triangles to find their outer side, and to notice bodies that overlap."""

_SAME_VOLUME = 1e-9
"""Relative. Bodies whose volumes add up to the whole, to rounding, do not overlap."""

_REPAIR = "Repair it, or unite the bodies, in the program that made the file."


class _Closed(NamedTuple):
    points: NDArray
    listed: NDArray
    """The triangles in the file's order and orientation."""
    single: NDArray
    """Without the pairs that coincide, such as a wall between two bodies."""


@dataclass(frozen=True, eq=False)
class ClosedSurface:
    """`corners` is (corner, coordinate, triangle), anticlockwise seen from outside."""

    corners: NDArray

    @classmethod
    def from_triangles(cls, points: NDArray, triangles: NDArray) -> "ClosedSurface":
        """From the triangles of any number of bodies, in any orientation.

        Bodies that overlap unite. One inside another is a cavity, unless it touches that one's surface
        without facing the opposite way.
        """
        closed = _closed(points, triangles)
        bodies = separate_bodies(closed.points, closed.listed)
        if bodies and may_overlap(bodies) and (union := united(bodies, cavities=True)) is not None:
            return cls(union)
        surface = cls._by_parity(closed)
        if bodies is None and is_oriented(closed.listed):
            # The normals as listed count each body once, so their volume shows any overlap.
            as_listed = cls(closed.points[closed.listed].transpose(1, 2, 0))
            if not math.isclose(surface.volume, abs(as_listed.volume), rel_tol=_SAME_VOLUME):
                raise InputError(f"its bodies overlap and share edges, and cannot be told apart. {_REPAIR}")
        return surface

    @classmethod
    def from_boundary(cls, points: NDArray, triangles: NDArray) -> "ClosedSurface":
        """From the boundary of a volume mesh, whose inner surfaces all bound cavities."""
        try:
            return cls._by_parity(_closed(points, triangles))
        except InputError:
            return cls.from_triangles(points, triangles)

    @classmethod
    def union(cls, surfaces: Sequence["ClosedSurface"]) -> "ClosedSurface":
        """All that lies in any of them."""
        if len(surfaces) == 1:
            return surfaces[0]
        if (union := united([Body(each.corners) for each in surfaces], cavities=False)) is not None:
            return cls(union)
        # Bodies that only touch need no Boolean operation, and this refuses any others.
        points = np.concatenate([each.corners for each in surfaces], axis=2).transpose(2, 0, 1).reshape(-1, 3)
        return cls.from_triangles(points, np.arange(len(points)).reshape(-1, 3))

    @classmethod
    def _by_parity(cls, closed: _Closed) -> "ClosedSurface":
        """The surface round all that lies inside an odd number of times. No sheets may cross."""
        sheet, flipped = sheets(closed.single)
        triangles = np.where(flipped[:, None], closed.single[:, ::-1], closed.single)
        corners = closed.points[triangles].transpose(1, 2, 0)
        side, crossing = cls(corners)._outer_sides(sheet)
        if crossing is not None:
            raise InputError(f"the surface passes through itself near {_place(crossing)}. {_REPAIR}")
        if not side.any():
            raise InputError("the surface is flat and encloses no volume. Give the whole surface of a body.")
        return cls(np.where(side > 0, corners, corners[::-1])[..., side != 0])

    @property
    def volume(self) -> float:
        return float(signed_volumes(self.corners).sum())

    @cached_property
    def normals(self) -> NDArray:
        """Twice as long as the triangles' areas."""
        a, b, c = self.corners
        return np.cross(b - a, c - a, axis=0)

    def contains(self, points: NDArray) -> NDArray:
        """Whether a ray from each of the (3, n) points crosses the surface an odd number of times."""
        low, high = self.corners.min(axis=(0, 2))[:, None], self.corners.max(axis=(0, 2))[:, None]
        inside = ((points >= low) & (points <= high)).all(axis=0)
        if inside.any():
            inside[inside] = _crossings(_SKEW @ (self.corners - low), _SKEW @ (points[:, inside] - low)) % 2
        return inside

    def _outer_sides(self, sheet: NDArray) -> tuple[NDArray, NDArray | None]:
        """1 where the normals point out, −1 where in, and 0 on a shared wall; and a point of any overlap."""
        areas, generator = length(self.normals), np.random.default_rng(0)
        if not areas.any():
            return np.zeros(len(sheet)), None
        largest = np.argsort(-areas)
        largest = largest[np.unique(sheet[largest], return_index=True)[1]]
        probed = np.append(largest.repeat(3), generator.choice(len(sheet), _PROBES, p=areas / areas.sum()))
        corners, normals = self.corners[..., probed], self.normals[:, probed]
        points = (corners * generator.dirichlet(np.ones(3), len(probed)).T[:, None]).sum(axis=0)
        nudge = _NUDGE * normals / length((corners - corners[[1, 2, 0]]).swapaxes(0, 1)).max(axis=0)
        votes = self.contains(points - nudge).astype(int) - self.contains(points + nudge)
        side = np.sign(np.bincount(sheet[probed], votes))[sheet]
        (against,) = ((votes != 0) & (votes != side[probed])).nonzero()
        # A single probe can be fooled by landing next to a sharp edge.
        return side, points[:, against[0]] if len(against) > 1 else None


def _closed(points: NDArray, triangles: NDArray) -> _Closed:
    """The surface with its duplicate vertices merged, and with no more repair than closes it."""
    points, merged = np.unique(points, axis=0, return_inverse=True)
    triangles = merged.ravel()[triangles]
    for weld in (False, True):
        faces = _welded(points)[triangles] if weld else triangles
        faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
        # A triangle that is listed twice belongs to two bodies, or else is a mere repetition.
        for listed in (faces, distinct(faces)):
            single = unpaired(listed)
            rim = unpaired(sides(single))
            if len(single) and not len(rim):
                return _Closed(points, listed, single)
    if not len(rim):
        raise InputError("no triangle has three different corners. Export the surface again.")
    start, end = points[rim[0]]
    raise InputError(
        f"the surface is not closed: {len(rim)} edges have a triangle on one side only, such as the edge "
        f"from {_place(start)} to {_place(end)}. Fill the hole, or export the body as a solid."
    )


def _welded(points: NDArray) -> NDArray:
    """For each point, the first that is all but the same."""
    from scipy.spatial import KDTree

    neighbours = KDTree(points).query_ball_point(points, _WELD * np.ptp(points, axis=0).max())
    return np.array([min(each) for each in neighbours])


def _crossings(corners: NDArray, points: NDArray) -> NDArray:
    """How many triangles lie above each point."""
    order, triangle, first, last = _candidates(corners, points)
    crossings = np.zeros(points.shape[1], int)
    for row, rank in pairs(first, last):
        point = order[rank]
        x, y, z = (corners.take(triangle[row], axis=2) - points.take(point, axis=1)).swapaxes(0, 1)
        shares = x[[1, 2, 0]] * y[[2, 0, 1]] - x[[2, 0, 1]] * y[[1, 2, 0]]
        height = (shares * z).sum(axis=0)
        above = ((shares > 0).all(axis=0) & (height > 0)) | ((shares < 0).all(axis=0) & (height < 0))
        crossings += np.bincount(point[above], minlength=len(crossings))
    return crossings


def _candidates(corners: NDArray, points: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """Sort the points into strips of y, and by x in each. A triangle may cover order[first:last]."""
    count = points.shape[1]
    levels = np.append(np.sort(points[1])[:: int(np.sqrt(count)) + 1], np.inf)
    by_x = np.sort(points[0])
    keys = (np.searchsorted(levels, points[1], side="right") - 1) * (count + 1) + np.searchsorted(
        by_x, points[0]
    )
    order = np.argsort(keys)
    lowest = np.maximum(np.searchsorted(levels, corners[:, 1].min(axis=0), side="right") - 1, 0)
    triangle, index = ragged(np.searchsorted(levels, corners[:, 1].max(axis=0)) - lowest)
    strip = lowest[triangle] + index
    x, y = corners[:, 0, triangle], corners[:, 1, triangle]
    rise, run = y[[1, 2, 0]] - y, x[[1, 2, 0]] - x
    with np.errstate(divide="ignore", invalid="ignore"):
        along = np.sort([(levels[strip] - y) / rise, (levels[strip + 1] - y) / rise], axis=0)
    reach = np.where((along[0] <= 1) & (along[1] >= 0), x + np.clip(along, 0, 1) * run, np.nan).reshape(6, -1)
    left, right = np.searchsorted(by_x, [np.fmin.reduce(reach), np.fmax.reduce(reach)]) + strip * (count + 1)
    return order, triangle, np.searchsorted(keys[order], left), np.searchsorted(keys[order], right)


def _place(point: NDArray) -> str:
    return "({:g}, {:g}, {:g})".format(*point)
