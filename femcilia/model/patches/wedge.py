"""The range of azimuths through which a section is swept."""

import cmath
import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator

from femcilia.errors import InputError, shown
from femcilia.model.quantities import Number
from femcilia.quadrature.rule import Rule

WHOLE_TURN = (0.0, 360.0)

_ROUNDING = 1e-9
"""In degrees: 370.1 − 10.1 is a whole turn, whatever floating point makes of it."""


class Wedge(NamedTuple):
    """In radians, anticlockwise seen from +z."""

    start: float
    width: float

    @classmethod
    def between(cls, azimuth: tuple[float, float]) -> "Wedge":
        start, end = azimuth
        width = 360 if end - start > 360 - _ROUNDING else (end - start) % 360
        return cls(math.radians(start % 360), math.radians(width))

    @property
    def whole(self) -> bool:
        return self.width == math.tau

    def contains(self, x: NDArray, y: NDArray) -> NDArray:
        return (np.arctan2(y, x) - self.start) % math.tau <= self.width

    def swept(self, section: Rule) -> Rule:
        """The rule of a body, from that of its section per unit azimuth."""

        def higher(m: int) -> NDArray:
            middle = self.start + self.width / 2
            return section.weights * (2 * math.sin(m * self.width / 2) / m * cmath.exp(-1j * m * middle))

        return Rule(section.r, section.theta, self.width * section.weights, None if self.whole else higher)


def _two(value: Any) -> Any:
    if not isinstance(value, list | tuple | np.ndarray) or np.shape(np.array(value, object)) != (2,):
        raise InputError(f"must be two angles [from, to] in degrees, not {shown(value)}.")
    return tuple(value)


def _one_turn_at_most(azimuth: tuple[float, float]) -> tuple[float, float]:
    start, end = azimuth
    if abs(end - start) > 360 + _ROUNDING:
        raise InputError(
            f"[{start:g}, {end:g}] spans more than a turn. Give angles at most 360 degrees apart."
        )
    if Wedge.between(azimuth).width == 0:
        raise InputError(f"[{start:g}, {end:g}] is an empty range. Leave the key out for the whole turn.")
    return azimuth


Azimuth = Annotated[tuple[Number, Number], BeforeValidator(_two), AfterValidator(_one_turn_at_most)]
"""[from, to] in degrees from +x, anticlockwise: [300, 60] passes through 0."""
