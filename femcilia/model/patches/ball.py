"""A ball of uniform concentration."""

from typing import Literal

from numpy.typing import NDArray

from femcilia.model.patches.patch import CenteredPatch
from femcilia.quadrature.round import ball_rule
from femcilia.quadrature.rule import Resolution, Rule


class Ball(CenteredPatch):
    """1 within `radius` of `center`."""

    shape: Literal["ball"] = "ball"

    def _profile(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        return self._distance(x, y, z) < self.radius

    @property
    def _varies_within(self) -> tuple[float, float]:
        return self._sphere.shell

    def rule(self, resolution: Resolution) -> Rule:
        return ball_rule(self._sphere, self.amplitude, resolution)
