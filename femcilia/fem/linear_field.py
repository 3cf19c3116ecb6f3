"""The part of the concentration that is linear in space. The unknowns hold only what differs from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.model import Case
from femcilia.model.centring import offset_of


@dataclass(frozen=True)
class LinearField:
    """level + axial·z + lateral·ρ.

    The first two terms are the azimuthal mean of a background, and the last is its coefficient of cos φ.
    """

    level: float = 0.0
    axial: float = 0.0
    lateral: float = 0.0

    @classmethod
    def sustained_by(cls, case: Case) -> "LinearField":
        """The part of the background that does not decay, counted from the value on the cell."""
        return cls(level=case._resting_level - (case.surface.value or 0.0))

    @classmethod
    def along_axis(cls, case: Case, slope: float) -> "LinearField":
        """slope·z, for the z of the case's user. The case itself may have been moved along the axis."""
        return cls(level=slope * offset_of(case), axial=slope)

    @property
    def is_uniform(self) -> bool:
        return not (self.axial or self.lateral)

    def gradient(self, theta: NDArray) -> tuple[NDArray, NDArray]:
        """Its radial and polar parts."""
        sin, cos = np.sin(theta), np.cos(theta)
        radial = self.axial * cos + self.lateral * sin
        polar = self.lateral * cos - self.axial * sin
        return radial, polar

    def values(self, r: NDArray, theta: NDArray) -> NDArray:
        radial_slope, _ = self.gradient(theta)
        return self.level + r * radial_slope
