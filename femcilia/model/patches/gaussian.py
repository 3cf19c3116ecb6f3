"""A smooth blob."""

import math
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from femcilia.model.patches.patch import CenteredPatch
from femcilia.quadrature.round import GAUSSIAN_REACH, gaussian_rule
from femcilia.quadrature.rule import Extent, Resolution, Rule
from femcilia.quadrature.sphere import Sphere


class Gaussian(CenteredPatch):
    """exp(−d² / 2 radius²), with d the distance to `center`."""

    shape: Literal["gaussian"] = "gaussian"
    sharp: ClassVar[bool] = False

    def _profile(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        return np.exp(-((self._distance(x, y, z) / self.radius) ** 2) / 2)

    @property
    def _blur(self) -> float:
        return self.radius

    @property
    def _depth(self) -> float:
        """How far the centre lies under the cell's surface."""
        return max(1 - self._sphere.distance, 0)

    @property
    def _support(self) -> Sphere:
        """Outside it the values are negligible beside the largest in the fluid."""
        return Sphere.about(self.center, math.hypot(self._depth, GAUSSIAN_REACH * self.radius))

    @property
    def extent(self) -> Extent:
        return self._support.extent._replace(size=self.radius)

    @property
    def inside_cell(self) -> bool:
        return self._depth >= GAUSSIAN_REACH * self.radius

    def rule(self, resolution: Resolution) -> Rule:
        return gaussian_rule(self._support, self.radius, self.amplitude, resolution)
