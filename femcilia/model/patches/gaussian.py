"""A smooth blob."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from femcilia.model.patches.patch import CenteredPatch
from femcilia.model.patches.quadrature import cut_gauss
from femcilia.model.patches.rule import Extent, Resolution, Rule
from femcilia.model.patches.sphere import Sphere

_REACH = 7.0
"""In radii. Beyond it lies 1e-10 of the content."""

_CUTS = np.array([-4.5, -2.2, 0, 2.2, 4.5])
"""In radii from the peak. Gauss rules of 10 nodes integrate the bell to 1e-13 between these."""

_LARGE_ARGUMENT = 1e8
"""SciPy's I_m gives NaN from about 1e9; from here on its asymptote is right to rounding."""


class Gaussian(CenteredPatch):
    """exp(−d² / 2 radius²), with d the distance to `center`."""

    shape: Literal["gaussian"] = "gaussian"

    def _profile(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        return np.exp(-((self._distance(x, y, z) / self.radius) ** 2) / 2)

    @property
    def sharp(self) -> bool:
        return False

    @property
    def _depth(self) -> float:
        """How far the centre lies under the cell's surface."""
        return max(1 - self._sphere.distance, 0)

    @property
    def _support(self) -> Sphere:
        """Outside it the values are negligible beside the largest in the fluid."""
        return Sphere.about(self.center, math.hypot(self._depth, _REACH * self.radius))

    @property
    def extent(self) -> Extent:
        return self._support.extent._replace(size=self.radius)

    @property
    def inside_cell(self) -> bool:
        return self._depth >= _REACH * self.radius

    def rule(self, resolution: Resolution) -> Rule:
        from scipy.special import i0e

        support, points, (inner, outer) = self._support, resolution.points, resolution.window
        distance, polar = support.distance, support.polar
        cuts = self.radius * _CUTS
        radii = np.append(resolution.radial_breaks, distance + np.sign(cuts) * np.hypot(cuts, self._depth))
        radial = cut_gauss(
            max(distance - support.radius, inner), min(distance + support.radius, outer), radii, points
        )
        cap = support.cap(radial.x)
        bell = polar + cuts / np.sqrt(radial.x * max(distance, 1e-100))[:, None]
        angles = np.hstack([bell, np.tile(resolution.polar_breaks, (len(bell), 1))])
        row, theta, weights = cut_gauss(
            np.maximum(polar - cap, 0), np.minimum(polar + cap, np.pi), angles, points
        )
        r = radial.x[row]
        nearest, spread = support.squared_distances(r, theta)
        weights *= 2 * np.pi * self.amplitude * radial.weights[row] * r**2 * np.sin(theta)
        weights *= np.exp(-nearest / (2 * self.radius**2))
        argument = spread / (4 * self.radius**2)

        def higher(m: int) -> NDArray:
            return weights * _scaled_bessel(m, argument) * np.exp(-1j * m * support.azimuth)

        return Rule(r, theta, weights * i0e(argument), None if self.axisymmetric else higher)


def _scaled_bessel(m: int, x: NDArray) -> NDArray:
    """e^{−x} I_m(x)."""
    from scipy.special import ive

    large = np.maximum(x, _LARGE_ARGUMENT)
    asymptote = np.exp((1 - 4 * m**2) / (8 * large)) / np.sqrt(2 * np.pi * large)
    return np.where(x < _LARGE_ARGUMENT, ive(m, np.minimum(x, _LARGE_ARGUMENT)), asymptote)
