"""What the rest of the code may ask of a steady, axisymmetric flow."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.errors import InputError
from femcilia.geometry.base import Geometry, cartesian, spherical

LEAK = 1e-5
"""Relative to the flow near by: well above the error of differences, and below a mistyped formula's."""

# Irregular numbers keep the samples off the round values where a user's formula may have a kink.
TEST_ANGLES = (np.arange(97) + 0.381966) * np.pi / 97
_NEAR_RADII = 1 + np.geomspace(1.37e-3, 8.6, 77)[:, None]


class Velocity(ABC):
    """A flow without divergence that does not cross the cell. r and theta broadcast against each other."""

    strain_rate: float = 0.0
    """The E of the flow E(−x/2, −y/2, z), which is all that is left of this one far from the cell."""

    @abstractmethod
    def __call__(self, r: ArrayLike, theta: ArrayLike) -> tuple[NDArray, NDArray]:
        """(u_r, u_θ)."""

    @abstractmethod
    def stream_function(self, r: ArrayLike, theta: ArrayLike) -> NDArray:
        """ψ with u_r = ∂ψ/∂θ / (r² sin θ) and u_θ = −∂ψ/∂r / (r sin θ); zero on the cell and the axis."""

    def on(self, geometry: Geometry, unit_power: bool = False) -> "Velocity":
        """The flow that has the same cause as this one on the free sphere, in another geometry.

        With `unit_power`, a stroke that has it on the sphere is scaled to have it there too.
        """
        return self

    def check_geometry(self, geometry: Geometry) -> None:  # noqa: B027
        """Refuse a geometry that this flow cannot be put `on`, without computing anything."""

    def check_impermeable(self, geometry: Geometry) -> None:
        """Refuse a flow that goes through the cell."""
        surface = np.zeros_like(TEST_ANGLES)
        r, theta = geometry.to_space(surface, TEST_ANGLES)
        normal_r, normal_theta = geometry.gradients(surface, TEST_ANGLES)[0]
        u_r, u_theta = self(r, theta)
        through = (u_r * normal_r + u_theta * normal_theta) / np.hypot(normal_r, normal_theta)
        worst = np.abs(through).argmax()
        excess = abs(through[worst]) - self.known_leak
        if excess > 0 and excess > LEAK * self.nearby_speed(geometry):
            raise InputError(
                f"{self.name} goes through the cell: its normal velocity is {through[worst]:.3g} at "
                f"r = {r[worst]:.4g}, theta = {theta[worst]:.4g}. "
                "Make that vanish on the surface, in the frame of the cell."
            )

    def nearby_speed(self, geometry: Geometry) -> float:
        """The greatest speed within about ten radii of the cell."""
        xi = geometry.xi_at(_NEAR_RADII[geometry.xi_at(_NEAR_RADII) < geometry.last_xi])
        return float(np.hypot(*self(*geometry.to_space(xi[:, None], TEST_ANGLES))).max())

    def cartesian(self, points: NDArray) -> NDArray:
        """(u_x, u_y, u_z) at points (3, …) of the fluid."""
        r, theta, phi = spherical(points)
        return cartesian(self(r, theta), theta, phi)

    def slip(self, theta: ArrayLike) -> NDArray:
        """The velocity along the cell, towards the bottom pole, at the angle θ of strokes."""
        return self(np.ones(np.shape(theta)), theta)[1]

    @property
    def name(self) -> str:
        """For messages."""
        return "the flow"

    @property
    def is_rough(self) -> bool:
        """Whether the slip is a long series, as that of a band or a table is. Orders then converge slowly."""
        return False

    @property
    def mirror_symmetric(self) -> bool:
        """Whether reflection in the equator leaves the flow as it is."""
        return False

    @property
    def kinks(self) -> tuple[float, ...]:
        """The angles θ on the cell at which the slip's slope jumps."""
        return ()

    @property
    def shortest_waves(self) -> tuple[int, float]:
        """The wavenumber and the slip of the last modes of a series."""
        return 1, 0.0

    @property
    def error(self) -> float:
        """The estimated error of the velocity, relative to its size."""
        return 0.0

    @property
    def known_leak(self) -> float:
        """A bound on the normal velocity on the cell that `error` already accounts for."""
        return 0.0

    @property
    def power(self) -> float | None:
        """The rate of work of the cilia, in units of 8πηaU². None where no stroke is known."""
        return None

    @property
    def attachment_force(self) -> float | None:
        """The force with which the tether holds the cell, along +z, in units of ηaU."""
        return None

    @property
    def swimming_speed(self) -> float | None:
        """The speed at which the stroke moves the cell towards +z, in units of U."""
        return None

    @property
    def drag(self) -> float | None:
        """The force of a unit stream on a cell without slip, in units of ηaU."""
        return None


@dataclass(frozen=True)
class Still(Velocity):
    """No flow."""

    mirror_symmetric = True

    def __call__(self, r: ArrayLike, theta: ArrayLike) -> tuple[NDArray, NDArray]:
        return self.stream_function(r, theta), self.stream_function(r, theta)

    def stream_function(self, r: ArrayLike, theta: ArrayLike) -> NDArray:
        return np.zeros(np.broadcast_shapes(np.shape(r), np.shape(theta)))
