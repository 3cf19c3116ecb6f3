"""The laws by which the active part of the cell exchanges solute. n points into the fluid.

A law is stated here and nowhere else. `Surface._law` picks one from the keys of a case, `fem/boundary.py`
turns it into terms of the weak form, and `Field.flux` and the tolerance's measure ask it too.

The solver finds the *gross uptake*: what J would be if the release were not counted against it. The law then
turns that into what is reported.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

# The gross uptake over the Damköhler number is the mean of c on the cell, even as both go to 0. So a surface
# that takes up nothing is solved with this number, which changes no digit of the field.
_VANISHING_DAMKOHLER = 1e-40


class SurfaceLaw(ABC):
    """A relation between c and ∂c/∂n on the cell."""

    @abstractmethod
    def flux(self, c: NDArray) -> NDArray:
        """∂c/∂n where the fluid at the surface has the concentration c."""

    @property
    @abstractmethod
    def reactivity(self) -> float:
        """The derivative of `flux` by c, at c = 0. It is infinite for a law that prescribes c."""

    @abstractmethod
    def reported(self, gross_J: NDArray, area: float) -> dict[str, NDArray]:
        """J, and what else the law reports, for an active part of this area."""

    def net(self, gross: NDArray, area: float, duration: NDArray | float = 1.0) -> NDArray:
        """J from the gross J, or Q from the gross Q over this duration."""
        return gross


@dataclass(frozen=True)
class PrescribedValue(SurfaceLaw):
    """c = value. With 0 it is the perfect absorber."""

    value: float

    def flux(self, c: NDArray) -> NDArray:
        """Any other c can touch the cell only at t = 0, and the flux is then infinite."""
        return np.where(c == self.value, 0.0, np.copysign(np.inf, c - self.value))

    @property
    def reactivity(self) -> float:
        return math.inf

    def reported(self, gross_J: NDArray, area: float) -> dict[str, NDArray]:
        return {"J": gross_J}


class _UptakeAndRelease(SurfaceLaw):
    """A law for the flux: an uptake that is damkohler·c while c is small, less a constant release."""

    damkohler: float
    release: float

    @property
    def reactivity(self) -> float:
        return self.damkohler

    def net(self, gross: NDArray, area: float, duration: NDArray | float = 1.0) -> NDArray:
        return gross - self.release * area / (4 * np.pi) * duration


@dataclass(frozen=True)
class FirstOrderUptake(_UptakeAndRelease):
    """∂c/∂n = damkohler·c − release."""

    damkohler: float
    release: float

    def flux(self, c: NDArray) -> NDArray:
        return self.damkohler * c - self.release

    def reported(self, gross_J: NDArray, area: float) -> dict[str, NDArray]:
        mean_c = 4 * np.pi * gross_J / (self.damkohler * area)
        return {"J": self.net(gross_J, area), "surface_concentration": mean_c}


@dataclass(frozen=True)
class SaturatingUptake(_UptakeAndRelease):
    """∂c/∂n = damkohler·c / (1 + c/saturation) − release, after Michaelis and Menten. Below 0 it is linear.

    The mean of c does not follow from J here, so the solver reports it itself.
    """

    damkohler: float
    saturation: float
    release: float = 0.0

    def flux(self, c: NDArray) -> NDArray:
        return self.gross_flux(c) - self.release

    def gross_flux(self, c: NDArray) -> NDArray:
        return self.damkohler * c / self._denominator(c)

    def slope(self, c: NDArray) -> NDArray:
        """The derivative of `flux` by c."""
        return self.damkohler / self._denominator(c) ** 2

    def resolvent(self, weight: NDArray, total: NDArray) -> NDArray:
        """The c with weight·c + gross_flux(c) = total, for positive weights."""
        # Above 0 that is a·c² + b·c − total = 0. Each form of its root avoids a cancellation.
        a = weight / self.saturation
        positive = np.maximum(total, 0)
        b = weight + self.damkohler - positive / self.saturation
        spread = np.abs(b) + np.sqrt(b**2 + 4 * a * positive)
        return np.where(b > 0, 2 * total / spread, spread / (2 * a))

    def reported(self, gross_J: NDArray, area: float) -> dict[str, NDArray]:
        return {"J": self.net(gross_J, area)}

    def _denominator(self, c: NDArray) -> NDArray:
        return 1 + np.maximum(c, 0) / self.saturation


@dataclass(frozen=True)
class GivenFlux(FirstOrderUptake):
    """∂c/∂n = −release. Its `damkohler` only serves to find the mean of c, and adds nothing to J."""

    damkohler: float = field(default=_VANISHING_DAMKOHLER, init=False)

    def flux(self, c: NDArray) -> NDArray:
        return 0 * c - self.release

    def net(self, gross: NDArray, area: float, duration: NDArray | float = 1.0) -> NDArray:
        return super().net(np.zeros_like(gross), area, duration)
