"""Straight edges in space, and where the mesh's spheres and cones cut them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.quadrature.gauss import Nodes, breaks_between, gauss, listed_pieces, order_for
from femcilia.quadrature.rule import Resolution

_DOUBLINGS = 2.0 ** np.arange(1, 32)
"""Spheres beyond the mesh's last, out to the largest length of a case, keep dθ along an edge smooth there."""


@dataclass(frozen=True, eq=False)
class LineSegments:
    """The points start + t·step for 0 ≤ t ≤ 1. Both arrays are (3, edges)."""

    start: NDArray
    step: NDArray

    @classmethod
    def meridional(cls, start: NDArray, end: NDArray) -> "LineSegments":
        """From (2, edges) arrays of ρ and z."""
        return cls(np.insert(start, 1, 0, axis=0), np.insert(end - start, 1, 0, axis=0))

    def at(self, edge: NDArray, t: NDArray) -> NDArray:
        return self.start.take(edge, axis=1) + t * self.step.take(edge, axis=1)

    @cached_property
    def _normal(self) -> NDArray:
        """Of the plane through the edge and the origin."""
        return np.cross(self.start, self.step, axis=0)

    @cached_property
    def radial_range(self) -> tuple[NDArray, NDArray]:
        nearest = self.start + np.clip(closest_approach(self.start, self.step), 0, 1) * self.step
        return length(nearest), np.maximum(length(self.start), length(self.start + self.step))

    @cached_property
    def polar_range(self) -> tuple[NDArray, NDArray]:
        ends, (a, b, c) = (self.start, self.start + self.step), self._normal
        first, last = (polar_angle(each) for each in ends)
        # The sign of dz along the great circle, at each end; if they differ, θ turns in between.
        rise_first, rise_last = (a * y - b * x for x, y, _ in ends)
        turning = np.arctan2(np.abs(c), np.sqrt(a**2 + b**2))
        low = np.where((rise_first > 0) & (rise_last < 0), turning, np.minimum(first, last))
        return low, np.where((rise_first < 0) & (rise_last > 0), np.pi - turning, np.maximum(first, last))

    def cuts(self, resolution: Resolution) -> tuple[NDArray, NDArray]:
        """(edge, t) wherever an edge meets a break. Some t may be NaN or outside 0 … 1."""
        on_sphere, at_spheres = self.sphere_cuts(resolution)
        on_cone, angle = breaks_between(*self.polar_range, resolution.polar_breaks)
        with np.errstate(divide="ignore", invalid="ignore"):
            at_cones = self._meet_cones(on_cone, angle)
        return np.concatenate([on_sphere, on_cone, on_cone]), np.concatenate([at_spheres, *at_cones])

    def sphere_cuts(self, resolution: Resolution) -> tuple[NDArray, NDArray]:
        """As `cuts`, for the spheres alone."""
        edge, radius = breaks_between(*self.radial_range, _radii(resolution))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.tile(edge, 2), np.concatenate(self._meet_spheres(edge, radius))

    def _meet_spheres(self, edge: NDArray, radius: NDArray) -> tuple[NDArray, NDArray]:
        start, step = self.start[:, edge], self.step[:, edge]
        middle = closest_approach(start, step)
        half = np.sqrt(radius**2 - length(start + middle * step) ** 2) / length(step)
        return middle - half, middle + half

    def _meet_cones(self, edge: NDArray, angle: NDArray) -> tuple[NDArray, NDArray]:
        """The roots of z² sin²θ = ρ² cos²θ, in a form that keeps its digits at the equator."""
        (x, y, z), (dx, dy, dz), normal = self.start[:, edge], self.step[:, edge], self._normal[:, edge]
        sin2, cos2 = np.sin(angle) ** 2, np.cos(angle) ** 2
        a, b = dz**2 * sin2 - (dx**2 + dy**2) * cos2, z * dz * sin2 - (x * dx + y * dy) * cos2
        root = np.sqrt(cos2 * (sin2 * (normal[0] ** 2 + normal[1] ** 2) - cos2 * normal[2] ** 2))
        q = -b - np.copysign(root, b)
        return q / a, (z**2 * sin2 - (x**2 + y**2) * cos2) / q

    def shares(self, resolution: Resolution) -> NDArray:
        """How many boxes of the mesh each edge spans, in the direction in which it spans most."""
        radii, angles = _radii(resolution), resolution.polar_breaks
        inner, outer = (np.interp(each, radii, np.arange(len(radii))) for each in self.radial_range)
        first, last = (np.interp(each, angles, np.arange(len(angles))) for each in self.polar_range)
        return np.maximum(np.maximum(outer - inner, last - first), 0)

    def rule(self, resolution: Resolution) -> Nodes:
        """A rule in t over the parts of the edges that lie in the fluid."""
        count = self.start.shape[1]
        edge, low, high = listed_pieces(np.zeros(count), np.ones(count), *self.cuts(resolution))
        # A piece can touch the inner sphere, but at one point only.
        thirds = [length(self.at(edge, t)) for t in ((2 * low + high) / 3, (low + 2 * high) / 3)]
        in_fluid = np.maximum(*thirds) > resolution.window[0]
        edge, low, high = edge[in_fluid], low[in_fluid], high[in_fluid]
        shares = LineSegments(self.at(edge, low), (high - low) * self.step[:, edge]).shares(resolution)
        piece, t, weights = gauss(low, high, order_for(shares, resolution.points))
        return Nodes(edge[piece], t, weights)

    def solid_angles(self, resolution: Resolution) -> tuple[NDArray, NDArray, NDArray, NDArray]:
        """(edge, r, θ, sin θ·|dθ|): a rule for the solid angle of meridional edges, per unit azimuth."""
        edge, t, weights = self.rule(resolution)
        rho, _, z = self.at(edge, t)
        r = np.sqrt(rho**2 + z**2)
        return edge, r, np.arctan2(np.abs(rho), z), weights * np.abs(self._normal[1])[edge] * rho / r**3


def length(vectors: NDArray) -> NDArray:
    """Of the vectors that run along the first axis."""
    return np.sqrt(np.einsum("i...,i...->...", vectors, vectors))


def polar_angle(points: NDArray) -> NDArray:
    return np.arctan2(length(points[:2]), points[2])


def closest_approach(start: NDArray, step: NDArray) -> NDArray:
    """The t at which the line start + t·step is nearest to the origin; 0 if the step is."""
    return -(start * step).sum(axis=0) / np.maximum((step**2).sum(axis=0), 1e-200)


def _radii(resolution: Resolution) -> NDArray:
    return np.append(resolution.radial_breaks, resolution.window[1] * _DOUBLINGS)
