"""The laws by which the active part of the cell takes up solute. n points into the fluid.

A law is stated here and nowhere else. `Surface.law` picks one from the keys of a case, `fem/boundary.py`
turns it into terms of the weak form, and `Field.flux` and the tolerance's measure ask it too.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


class SurfaceLaw(ABC):
    """A relation between c and ∂c/∂n on the cell."""

    @abstractmethod
    def flux(self, c: NDArray) -> NDArray:
        """∂c/∂n where the fluid at the surface has the concentration c."""

    @property
    @abstractmethod
    def reactivity(self) -> float:
        """The derivative of `flux` by c. It is infinite for a law that prescribes c."""


@dataclass(frozen=True)
class PerfectAbsorber(SurfaceLaw):
    """c = 0."""

    def flux(self, c: NDArray) -> NDArray:
        """Any other c can touch the cell only at t = 0, and is then absorbed infinitely fast."""
        return np.where(c == 0, 0.0, np.copysign(np.inf, c))

    @property
    def reactivity(self) -> float:
        return math.inf


@dataclass(frozen=True)
class FirstOrderUptake(SurfaceLaw):
    """∂c/∂n = damkohler·c."""

    damkohler: float

    def flux(self, c: NDArray) -> NDArray:
        return self.damkohler * c

    @property
    def reactivity(self) -> float:
        return self.damkohler
