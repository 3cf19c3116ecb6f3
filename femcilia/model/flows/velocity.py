"""Steady axisymmetric velocity fields, and the two round the unit sphere that have no stroke."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.geometry.base import cartesian, spherical


class Velocity(ABC):
    """A flow without divergence that does not cross the cell. r and theta broadcast against each other."""

    @abstractmethod
    def __call__(self, r: ArrayLike, theta: ArrayLike) -> tuple[NDArray, NDArray]:
        """(u_r, u_θ)."""

    @abstractmethod
    def stream_function(self, r: ArrayLike, theta: ArrayLike) -> NDArray:
        """ψ with u_r = ∂ψ/∂θ / (r² sin θ) and u_θ = −∂ψ/∂r / (r sin θ); zero on the cell and the axis."""

    def cartesian(self, points: NDArray) -> NDArray:
        """(u_x, u_y, u_z) at points (3, …) of the fluid."""
        r, theta, phi = spherical(points)
        return cartesian(self(r, theta), theta, phi)

    def slip(self, theta: ArrayLike) -> NDArray:
        """The velocity along the cell, towards the bottom pole, at the angle θ of strokes."""
        return self(np.ones(np.shape(theta)), theta)[1]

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


@dataclass(frozen=True)
class Sinking(Velocity):
    """Stokes flow past a no-slip sphere, in a unit stream from +z.

    The radial parts are factored, which keeps their digits where they vanish at the wall.
    """

    drag = 6 * np.pi

    def __call__(self, r: ArrayLike, theta: ArrayLike) -> tuple[NDArray, NDArray]:
        r = np.asarray(r, dtype=float)
        gap = (r - 1) / r
        return -(gap**2) * (1 + 0.5 / r) * np.cos(theta), gap * (1 + 0.25 / r + 0.25 / r**2) * np.sin(theta)

    def stream_function(self, r: ArrayLike, theta: ArrayLike) -> NDArray:
        r = np.asarray(r, dtype=float)
        return -0.5 * (r - 1) ** 2 * (1 + 0.5 / r) * np.sin(theta) ** 2
