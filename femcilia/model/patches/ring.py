"""A torus round the axis."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from femcilia.model.patches.patch import CenteredPatch
from femcilia.model.patches.wedge import WHOLE_TURN, Azimuth, Wedge
from femcilia.quadrature.round import disc_rule
from femcilia.quadrature.rule import Resolution, Rule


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
        return Wedge.between(self.azimuth).swept(disc_rule(self._sphere, self.amplitude, resolution))
