"""A torus round the axis."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from femcilia.model.patches.patch import CenteredPatch
from femcilia.model.patches.quadrature import cut_gauss
from femcilia.model.patches.rule import Resolution, Rule
from femcilia.model.patches.wedge import WHOLE_TURN, Azimuth, Wedge


class Ring(CenteredPatch):
    """1 in the torus that the ball of `center` and `radius` sweeps round the z axis, within `azimuth`."""

    shape: Literal["ring"] = "ring"
    azimuth: Azimuth = WHOLE_TURN

    @property
    def axisymmetric(self) -> bool:
        return Wedge.between(self.azimuth).whole

    def _profile(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        in_disc = np.hypot(np.hypot(x, y) - math.hypot(*self.center[:2]), z - self.center[2]) < self.radius
        return in_disc & Wedge.between(self.azimuth).contains(x, y)

    def rule(self, resolution: Resolution) -> Rule:
        sphere = self._sphere
        radial = sphere.through(resolution)
        cap = sphere.cap(radial.x)
        first, last = np.maximum(sphere.polar - cap, 0), np.minimum(sphere.polar + cap, np.pi)
        row, theta, weights = cut_gauss(first, last, resolution.polar_breaks, resolution.points)
        r = radial.x[row]
        weights *= self.amplitude * radial.weights[row] * r**2 * np.sin(theta)
        return Wedge.between(self.azimuth).swept(r, theta, weights)
