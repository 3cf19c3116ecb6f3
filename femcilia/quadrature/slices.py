"""A rule over a triangle surface: Gauss nodes in the azimuth, and at each the segment in that half-plane.

A half-plane cuts a triangle in a straight segment, which is cut exactly at the mesh's lines. The integral
along it is a smooth function of the azimuth, except where an end of the segment passes a vertex or a mesh
line, and where the segment touches one of the mesh's spheres.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from femcilia.quadrature.boxes import BATCH_POINTS, WeightedPoints, modulated
from femcilia.quadrature.gauss import batches, breaks_between, gauss, listed_pieces, order_for, ragged
from femcilia.quadrature.rule import Resolution
from femcilia.quadrature.segments import LineSegments, closest_approach, length
from femcilia.quadrature.surface import ClosedSurface

_GRADING = 3.0
"""The ratio of successive cuts towards a singular point; 10 Gauss nodes then reach 1e-11."""

_AXIS_LEVELS = 19
"""An edge that passes the axis within 3⁻¹⁹ = 1e-9 of its length has as good as hit it."""

_GRAZING_OFFSETS = np.outer([-1, 1], 0.5 * _GRADING ** -np.arange(8.0)).ravel()
"""Azimuths about one where the segment grazes the cell, and the integral goes like a root."""

_BATCH_TRIANGLES = 20_000


class Triangles:
    """Triangles as the cell sees them. Arrays over edges are (3, triangles) when flattened."""

    def __init__(self, surface: ClosedSurface) -> None:
        self.corners, self.count = surface.corners, surface.corners.shape[2]
        steps = self.corners[[1, 2, 0]] - self.corners
        self.edges = LineSegments(np.hstack(list(self.corners)), np.hstack(list(steps)))
        self.normals = surface.normals / np.maximum(length(surface.normals), 1e-200)
        self.height = (self.normals * self.corners[0]).sum(axis=0)
        turns = np.cross(self.corners, steps, axis=1)
        nearest, farthest = (each.reshape(3, -1) for each in self.edges.radial_range)
        facing = ((turns * self.normals).sum(axis=1) > 0).all(axis=0)
        self.nearest, self.farthest = (
            np.where(facing, np.abs(self.height), nearest.min(axis=0)),
            farthest.max(axis=0),
        )
        self.pierced = (turns[:, 2] > 0).all(axis=0) | (turns[:, 2] < 0).all(axis=0)

    @property
    def polar_range(self) -> tuple[float, float]:
        first, last = self.edges.polar_range
        on_axis = (self.height * self.normals[2])[self.pierced]
        return 0.0 if (on_axis > 0).any() else first.min(), np.pi if (on_axis < 0).any() else last.max()

    def segments(self, resolution: Resolution) -> tuple[NDArray, NDArray, NDArray, LineSegments]:
        """(triangle, azimuth, weight, segment) at each node of the rule in the azimuth."""
        triangle, phi, weights = self._azimuth_rule(resolution)
        met, inner, outer = sections(self.corners.take(triangle, axis=2), phi)
        return triangle[met], phi[met], weights[met], LineSegments.meridional(inner, outer)

    def _azimuth_rule(self, resolution: Resolution) -> tuple[NDArray, NDArray, NDArray]:
        origin, low, high = azimuth_ranges(self.corners)
        high = np.where(self.farthest > resolution.window[0], high, low)

        sectors = max(8, int(np.ceil(np.pi * resolution.harmonics / resolution.points)))
        at_cuts = self._breaks_at(*self.edges.cuts(resolution))
        kinds = self.corner_breaks(), at_cuts, self._grazing_breaks(resolution)
        triangle, phi = (np.concatenate(each) for each in zip(*kinds, strict=True))
        even_triangle, even_phi = breaks_between(low, high, np.linspace(-np.pi, np.pi, sectors + 2))
        breaks = np.append(triangle, even_triangle), np.append(_wrapped(phi - origin[triangle]), even_phi)
        triangle, start, end = listed_pieces(low, high, *breaks)

        shares = np.maximum(self.edges.shares(resolution), self._axis_passes()[1]).reshape(3, -1).max(axis=0)
        shares = np.maximum(shares, (high - low) * sectors / (2 * np.pi))
        piece, phi, weights = gauss(start, end, order_for(shares, resolution.points)[triangle])
        return triangle[piece], phi + origin[triangle[piece]], weights

    def _axis_passes(self) -> tuple[NDArray, NDArray]:
        """The t at which each edge is nearest to the axis, and its length across over that distance."""
        start, step = self.edges.start[:2], self.edges.step[:2]
        t = np.clip(closest_approach(start, step), 0, 1)
        return t, length(step) / np.maximum(length(start + t * step), 1e-200)

    def corner_breaks(self) -> tuple[NDArray, NDArray]:
        """(triangle, azimuth) of the corners, and of points that are graded towards the axis."""
        nearest, closeness = self._axis_passes()
        levels = np.ceil(np.log(np.maximum(2 * closeness, 1)) / np.log(_GRADING)).astype(int)
        passing, level = ragged(np.where(levels > _AXIS_LEVELS, 0, levels))
        offset = _GRADING**level / (2 * closeness[passing])
        edge = np.concatenate([np.arange(3 * self.count), passing, passing])
        t = np.concatenate([np.zeros(3 * self.count), nearest[passing] - offset, nearest[passing] + offset])
        return self._breaks_at(edge, t)

    def _breaks_at(self, edge: NDArray, t: NDArray) -> tuple[NDArray, NDArray]:
        """(triangle, azimuth) of those points that lie on their edges."""
        on_edge = (t >= 0) & (t < 1)
        x, y, _ = self.edges.at(edge[on_edge], t[on_edge])
        return edge[on_edge] % self.count, np.arctan2(y, x)

    def _grazing_breaks(self, resolution: Resolution) -> tuple[NDArray, NDArray]:
        """(triangle, azimuth) where the segment's line is tangent to a sphere that cuts the triangle."""
        triangle, radius = breaks_between(self.nearest, self.farthest, resolution.radial_breaks)
        (x, y, z), height = self.normals[:, triangle], self.height[triangle]
        # The line lies |h| / √(n_z² + n_ρ² cos² ψ) from the origin, with ψ the azimuth from the normal's.
        cos2 = ((height / radius) ** 2 - z**2) / np.maximum(x**2 + y**2, 1e-200)
        psi, facing = np.arccos(np.sqrt(np.clip(cos2, 0, 1))), np.arctan2(y * height, x * height)
        phi = facing[:, None] + np.outer(psi, [-1, 1])
        graded = phi[radius == resolution.window[0], :, None] + _GRAZING_OFFSETS
        on_cell = triangle[radius == resolution.window[0]].repeat(2 * len(_GRAZING_OFFSETS))
        return np.append(triangle.repeat(2), on_cell), np.append(phi, graded)


def azimuth_ranges(corners: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """For each triangle an azimuth within it, and from there the least and the greatest that it reaches."""
    x, y = corners[:, 0], corners[:, 1]
    azimuths = np.arctan2(y, x)
    origin = azimuths[np.argmax(x**2 + y**2, axis=0), np.arange(x.shape[1])]
    azimuths = _wrapped(azimuths - origin)
    round_axis = np.ptp(azimuths, axis=0) >= np.pi
    low = np.where(round_axis, -np.pi, azimuths.min(axis=0))
    high = np.where(round_axis, np.pi, azimuths.max(axis=0))
    return origin, low, high


def sections(corners: NDArray, phi: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Which triangles meet the half-plane of their φ, and in each the segment's inner and outer end.

    An end holds ρ and z. Any further coordinates of the corners follow, interpolated.
    """
    x, y, *others = corners.swapaxes(0, 1)
    cos, sin = np.cos(phi), np.sin(phi)
    off_plane, in_plane = y * cos - x * sin, np.array([x * cos + y * sin, *others])
    ahead = off_plane > 0
    # One corner is alone on its side of the plane, and the segment joins the two edges that leave it.
    alone, node = np.argmax(ahead == (ahead.sum(axis=0) == 1), axis=0), np.arange(len(phi))
    met = ahead.any(axis=0) & ~ahead.all(axis=0)
    ends = []
    for other in ((alone + 1) % 3, (alone + 2) % 3):
        share = off_plane[alone, node] / np.where(met, off_plane[alone, node] - off_plane[other, node], 1)
        ends.append((1 - share) * in_plane[:, alone, node] + share * in_plane[:, other, node])
    inner, outer = np.where(ends[0][0] < ends[1][0], ends, ends[::-1])
    met &= outer[0] > 0
    inner, outer = inner[:, met], outer[:, met]
    # What lies across the axis belongs to the opposite half-plane.
    inner += np.maximum(-inner[0], 0) / np.maximum(outer[0] - inner[0], 1e-200) * (outer - inner)
    return met, inner, outer


def surface_samples(
    surface: ClosedSurface, resolution: Resolution, harmonics: Sequence[int], amplitude: float
) -> Iterator[WeightedPoints]:
    """Weights of amplitude·e^{−imφ} dΩ, positive where rays from the origin leave the body."""
    for _, r, theta, phi, angles in surface_nodes(surface, resolution):
        yield WeightedPoints(r, theta, modulated(amplitude * angles, phi, harmonics))


def surface_nodes(surface: ClosedSurface, resolution: Resolution) -> Iterator[tuple[NDArray, ...]]:
    """Batches of (triangle, r, θ, φ, dΩ), with the same sign."""
    for first in range(0, surface.corners.shape[2], _BATCH_TRIANGLES):
        facets = Triangles(ClosedSurface(surface.corners[..., first : first + _BATCH_TRIANGLES]))
        triangle, phi, weights, segments = facets.segments(resolution)
        weights = weights * np.sign(facets.height[triangle])
        shares = segments.shares(resolution)
        for batch in batches(order_for(shares, resolution.points) * (1 + shares), BATCH_POINTS):
            node, r, theta, angles = LineSegments(
                segments.start[:, batch], segments.step[:, batch]
            ).solid_angles(resolution)
            yield first + triangle[batch][node], r, theta, phi[batch][node], angles * weights[batch][node]


def _wrapped(angle: NDArray) -> NDArray:
    return (angle + np.pi) % (2 * np.pi) - np.pi
