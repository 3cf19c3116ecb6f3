"""A rule in the azimuth for a convex body of tetrahedra, and which faces each of its half-planes cuts."""

import math

import numpy as np
from numpy.typing import NDArray

from femcilia.quadrature.faces import Faces
from femcilia.quadrature.gauss import gauss, order_for, quantiles, ranges, split_evenly
from femcilia.quadrature.rule import Resolution
from femcilia.quadrature.segments import length
from femcilia.quadrature.slices import Triangles, azimuth_ranges
from femcilia.quadrature.surface import ClosedSurface

_SECTORS_AT_5_POINTS, _MOST_SECTORS = 3, 48
"""Each gets the nodes of a polynomial of degree `points`. Where kinks cross the cell the error falls only as
a power of the nodes, so the sectors double with each point. A comparison of two values then shows it."""

_FEW_POINTS = 12
"""Times `points`: up to so many, the rule is cut at every point, and the integrand is smooth in between."""

_CUTS = 0.8
"""Times `points` and the cube root of a larger number of points. At 5 `points` it errs by a few 1e-6."""

_MOST_HULL_CUTS = 60
"""A hull with more corners is nearly round, and they matter no more than the points within."""

_MERIDIONAL = 1e-3
"""Of the body's range: a face that spans less is as good as in a half-plane."""


class Azimuths:
    """Angles count from `_start`, where the body begins, and run to `_span`."""

    def __init__(self, faces: Faces) -> None:
        corners = faces.points[:, faces.corners].swapaxes(0, 1)
        used = np.unique(faces.corners)
        on_hull = _hull_corners(faces.points[:3, used])
        gaps = np.diff(on_hull, append=on_hull[0] + math.tau)
        self._start = on_hull[(gaps.argmax() + 1) % len(on_hull)]
        self._span = math.tau - gaps.max() if gaps.max() > math.pi else math.tau
        self._on_hull = np.sort(self._turned(on_hull))[:: 1 + len(on_hull) // _MOST_HULL_CUTS]

        middle, low, high = azimuth_ranges(corners)
        self._first, self._widths = self._turned(middle + low), high - low
        x, y = faces.points[:2, used]
        self._of_points = self._turned(np.arctan2(y, x))
        # A large face that nearly lies in a half-plane gives the integrand its sharpest kinks.
        areas = length(ClosedSurface(corners[:, :3]).normals)
        kinks = areas * np.ptp(corners[:, 3], axis=0) / (self._widths + _MERIDIONAL * self._span)
        self._kinks = np.bincount(faces.corners.ravel(), np.tile(kinks, 3))[used]

    def rule(self, resolution: Resolution) -> tuple[NDArray, NDArray]:
        """Rising nodes within one turn, and their weights."""
        at_points = self._of_points
        if len(at_points) > _FEW_POINTS * resolution.points:
            at_points = quantiles(at_points, self._kinks, _CUTS * resolution.points * np.cbrt(len(at_points)))
        shares = np.concatenate([[0, self._span], self._on_hull, at_points]) / self._span
        breaks = np.unique(shares.clip(0, 1).round(9))
        sectors = min(_SECTORS_AT_5_POINTS * 2.0 ** (resolution.points - 5), _MOST_SECTORS)
        sectors = max(sectors, resolution.harmonics * self._span / resolution.points / 2)
        breaks = split_evenly(breaks, np.ceil(np.diff(breaks) * sectors).astype(int))
        orders = order_for(np.diff(breaks) * sectors, resolution.points)
        _, nodes, weights = gauss(breaks[:-1], breaks[1:], orders)
        return self._start + self._span * nodes, self._span * weights

    def faces_in_planes(self, phi: NDArray) -> tuple[NDArray, NDArray]:
        """(face, half-plane) for each face that may meet one of a rule's half-planes, sorted by these."""
        two_turns = np.append(phi, phi + math.tau) - self._start
        first, last = np.searchsorted(two_turns, [self._first, self._first + self._widths])
        face, plane = ranges(first, np.minimum(last, first + len(phi)))
        plane %= len(phi)
        order = np.argsort(plane)
        return face[order], plane[order]

    def _turned(self, phi: NDArray) -> NDArray:
        return (phi - self._start) % math.tau


def _hull_corners(points: NDArray) -> NDArray:
    """The rising azimuths of the hull's corners, with more where an edge passes close to the axis."""
    from scipy.spatial import ConvexHull

    triangles = ConvexHull(points.T - points.mean(axis=1)).simplices
    hull = Triangles(ClosedSurface(points[:, triangles].transpose(2, 0, 1)))
    return np.unique(hull.corner_breaks()[1])
