"""Stokes flows that have a closed form round the free sphere, and are computed round any other cell."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.geometry import Geometry, UnitSphere
from femcilia.model.flows.stokes import stokes_flow
from femcilia.model.flows.velocity import Velocity


class SphereFlow(Velocity):
    """A flow whose cause carries over to any cell: its `slip`, and how the cell moves through the fluid.

    A `swimming` cell moves so that it exerts no force. Any other moves towards +z at its `towing_speed`.
    """

    swimming: bool = False
    towing_speed: float = 0.0

    def on(self, geometry: Geometry, unit_power: bool = False) -> Velocity:
        if isinstance(geometry, UnitSphere):
            return self
        return stokes_flow(geometry.outline, geometry.wall, self, unit_power)

    @abstractmethod
    def scaled(self, factor: float) -> Self:
        """The same flow, so many times as fast."""


@dataclass(frozen=True)
class Sinking(SphereFlow):
    """Stokes flow past a no-slip sphere, in a stream from +z.

    The radial parts are factored, which keeps their digits where they vanish on the cell.
    """

    towing_speed: float = 1.0
    drag = 6 * np.pi

    def __call__(self, r: ArrayLike, theta: ArrayLike) -> tuple[NDArray, NDArray]:
        r = np.asarray(r, dtype=float)
        gap = (r - 1) / r
        u_r = -(gap**2) * (1 + 0.5 / r) * np.cos(theta)
        u_theta = gap * (1 + 0.25 / r + 0.25 / r**2) * np.sin(theta)
        return self.towing_speed * u_r, self.towing_speed * u_theta

    def stream_function(self, r: ArrayLike, theta: ArrayLike) -> NDArray:
        r = np.asarray(r, dtype=float)
        return -0.5 * self.towing_speed * (r - 1) ** 2 * (1 + 0.5 / r) * np.sin(theta) ** 2

    def scaled(self, factor: float) -> Self:
        return type(self)(factor * self.towing_speed)
