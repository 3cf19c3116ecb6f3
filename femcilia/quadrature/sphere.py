"""A sphere as the cell sees it: the radii, polar angles and azimuths that it covers.

The formulas use half angles, which keep their digits for a tiny sphere far away.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.quadrature.gauss import Nodes, chord_gauss, cut_gauss, joined
from femcilia.quadrature.rule import Extent, Resolution

_TINY = 1e-200
"""Stands in for a zero denominator on the axis, where the quotient is clipped anyway."""


class Sphere(NamedTuple):
    """Its centre in spherical coordinates, and its radius."""

    distance: float
    polar: float
    azimuth: float
    radius: float
    on_axis: bool

    @classmethod
    def about(cls, center: Sequence[float], radius: float) -> "Sphere":
        x, y, z = center
        return cls(
            math.hypot(x, y, z), math.atan2(math.hypot(x, y), z), math.atan2(y, x), radius, x == y == 0
        )

    @property
    def rho(self) -> float:
        return self.distance * math.sin(self.polar)

    @property
    def shell(self) -> tuple[float, float]:
        """The range of r that the surface spans."""
        return abs(self.distance - self.radius), self.distance + self.radius

    @property
    def half_width(self) -> float:
        """Half the range of azimuths that it covers."""
        return math.asin(self.radius / self.rho) if self.radius < self.rho else math.pi

    @property
    def extent(self) -> Extent:
        cap = math.asin(self.radius / self.distance) if self.radius < self.distance else math.pi
        angles = max(self.polar - cap, 0), min(self.polar + cap, math.pi)
        return Extent(max(self.distance - self.radius, 0), self.shell[1], *angles, self.radius)

    def cap(self, r: NDArray) -> NDArray:
        """The half angle of the cap that the ball cuts out of the sphere of radius r about the origin."""
        return _from_haversine(self.radius**2 - (r - self.distance) ** 2, 4 * r * self.distance)

    def arc(self, r: NDArray, theta: NDArray) -> NDArray:
        """The half angle of the arc that the ball cuts out of the circle (r, θ) round the axis."""
        nearest, spread = self.squared_distances(r, theta)
        return _from_haversine(self.radius**2 - nearest, spread)

    def squared_distances(self, r: NDArray, theta: NDArray) -> tuple[NDArray, NDArray]:
        """(A, B) with d² = A + B sin²(ψ/2) on the circle (r, θ), ψ being the azimuth from the centre's."""
        nearest = (r - self.distance) ** 2 + 4 * self.distance * r * np.sin((theta - self.polar) / 2) ** 2
        return nearest, 4 * self.rho * r * np.sin(theta)

    def rim(self, r: NDArray) -> tuple[NDArray, NDArray]:
        """The range of θ over which the surface crosses the circles (r, θ)."""
        cap = self.cap(r)
        return np.abs(self.polar - cap), np.pi - np.abs(np.pi - self.polar - cap)

    def crossings(self, angles: NDArray) -> NDArray:
        """The radii at which the rim passes one of these polar angles."""
        offsets = np.concatenate([angles - self.polar, angles + self.polar])
        gaps = self.radius**2 - (self.distance * np.sin(offsets)) ** 2
        middle, half = self.distance * np.cos(offsets[gaps > 0]), np.sqrt(gaps[gaps > 0])
        # Rounding would leave slivers where a crossing is found twice, or at an end of the shell.
        relative = ((np.concatenate([middle - half, middle + half]) - self.distance) / self.radius).round(10)
        return self.distance + self.radius * relative

    def across(self, resolution: Resolution) -> Nodes:
        """A rule in r over the shell."""
        cuts = np.concatenate([resolution.radial_breaks, self.crossings(resolution.polar_breaks)])
        parts = resolution.parts(self.half_width)
        return chord_gauss(*self.shell, cuts, resolution.points, parts, resolution.window)

    def through(self, resolution: Resolution) -> Nodes:
        """A rule in r over all of the ball."""
        shell, (inner, outer) = self.across(resolution), resolution.window
        core = min(self.radius - self.distance, outer)
        if core <= inner:
            return shell
        return joined(cut_gauss(inner, core, resolution.radial_breaks, resolution.points), shell)


def _from_haversine(numerator: NDArray, denominator: NDArray) -> NDArray:
    """The angle ψ with sin²(ψ/2) = numerator/denominator, held between 0 and π."""
    denominator = np.maximum(denominator, _TINY)
    return 2 * np.arcsin(np.sqrt(np.minimum(np.maximum(numerator, 0), denominator) / denominator))
