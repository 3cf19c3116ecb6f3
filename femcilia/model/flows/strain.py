"""A cell in the ambient flow E(−x/2, −y/2, z), about the centre of its volume.

Stokes's equations are linear, so the flow is the cell's own plus that round the same body without slip.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.geometry import Geometry
from femcilia.model.flows.sphere_flow import SphereFlow
from femcilia.model.flows.velocity import Velocity


@dataclass(frozen=True)
class Strain(SphereFlow):
    """Round the rigid sphere, ψ = ½E (r³ − 5/2 + 3/2r²) sin²θ cos θ.

    A cell that is not symmetric feels a force, unless it is `swimming`: then it drifts until there is none.
    The radial parts are factored, which keeps their digits where they vanish on the cell.
    """

    strain_rate: float = 1.0
    swimming: bool = False
    mirror_symmetric = True

    def __call__(self, r: ArrayLike, theta: ArrayLike) -> tuple[NDArray, NDArray]:
        r, cos = np.asarray(r, dtype=float), np.cos(theta)
        u_r = _radial_part(r) / r**2 * (1.5 * cos**2 - 0.5)
        u_theta = -1.5 * (r - 1) * (1 + 1 / r + 1 / r**2 + 1 / r**3 + 1 / r**4) * np.sin(theta) * cos
        return self.strain_rate * u_r, self.strain_rate * u_theta

    def stream_function(self, r: ArrayLike, theta: ArrayLike) -> NDArray:
        r = np.asarray(r, dtype=float)
        return 0.5 * self.strain_rate * _radial_part(r) * np.sin(theta) ** 2 * np.cos(theta)

    def scaled(self, factor: float) -> Self:
        return replace(self, strain_rate=factor * self.strain_rate)


def _radial_part(r: NDArray) -> NDArray:
    """r³ − 5/2 + 3/2r²."""
    return (r - 1) ** 2 * (r + 2 + 3 / r + 1.5 / r**2)


@dataclass(frozen=True)
class Strained(Velocity):
    """The cell's `own` flow plus the `strain` round it. The power, the forces and the speed are its own."""

    own: Velocity
    strain: Velocity

    def __call__(self, r: ArrayLike, theta: ArrayLike) -> tuple[NDArray, NDArray]:
        (own_r, own_theta), (strain_r, strain_theta) = self.own(r, theta), self.strain(r, theta)
        return own_r + strain_r, own_theta + strain_theta

    def stream_function(self, r: ArrayLike, theta: ArrayLike) -> NDArray:
        return self.own.stream_function(r, theta) + self.strain.stream_function(r, theta)

    def check_impermeable(self, geometry: Geometry) -> None:
        """Each alone, lest a fast strain excuse a leak in the other."""
        self.own.check_impermeable(geometry)
        self.strain.check_impermeable(geometry)

    def slip(self, theta: ArrayLike) -> NDArray:
        return self.own.slip(theta)

    @property
    def strain_rate(self) -> float:  # type: ignore[override]
        return self.own.strain_rate + self.strain.strain_rate

    @property
    def is_rough(self) -> bool:
        return self.own.is_rough

    @property
    def mirror_symmetric(self) -> bool:
        return self.own.mirror_symmetric and self.strain.mirror_symmetric

    @property
    def kinks(self) -> tuple[float, ...]:
        return self.own.kinks

    @property
    def shortest_waves(self) -> tuple[int, float]:
        return self.own.shortest_waves

    @property
    def error(self) -> float:
        return max(self.own.error, self.strain.error)

    @property
    def known_leak(self) -> float:
        return self.own.known_leak + self.strain.known_leak

    @property
    def power(self) -> float | None:
        return self.own.power

    @property
    def attachment_force(self) -> float | None:
        return self.own.attachment_force

    @property
    def swimming_speed(self) -> float | None:
        return self.own.swimming_speed

    @property
    def drag(self) -> float | None:
        return self.own.drag


def without_strain(flow: Velocity) -> Velocity:
    return flow.own if isinstance(flow, Strained) else flow
