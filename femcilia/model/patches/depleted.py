"""The hole that a sink of nutrient leaves behind."""

from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from femcilia.model.patches.ball import Ball
from femcilia.model.patches.patch import CenteredPatch
from femcilia.quadrature.depleted import depleted_rule
from femcilia.quadrature.rule import Resolution, Rule


class Depleted(CenteredPatch):
    """−min(1, radius/d), with d the distance to `center`: on a level of 1, nothing is left in the blob."""

    shape: Literal["depleted"] = "depleted"
    sharp: ClassVar[bool] = False
    bounded: ClassVar[bool] = False

    def _profile(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        return -self.radius / np.maximum(self._distance(x, y, z), self.radius)

    @property
    def _varies_within(self) -> tuple[float, float]:
        """Its tail is as smooth as a background."""
        return self._sphere.shell

    @property
    def _bulk(self) -> Ball:
        """The blob alone: the content of the whole is infinite."""
        return Ball(center=self.center, radius=self.radius, amplitude=self.amplitude)

    def rule(self, resolution: Resolution) -> Rule:
        return depleted_rule(self._sphere, self.amplitude, resolution)
