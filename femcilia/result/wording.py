"""How summaries and figures speak of a result: as uptake or as release, and in which units."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from femcilia.model import Physical

if TYPE_CHECKING:
    from femcilia.result.result import Result

_PREFIXES = {-18: "a", -15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: ""}
_LITRES_PER_M3 = 1e3
_ROUNDING = 1e-9  # 1 µM that has been through SI units is not 1000 nM


def releases(result: Result) -> bool:
    """Whether more solute leaves the cell than enters it, at every time."""
    return result.case.surface._can_release and bool((result.J < 0).all())


class Unit(NamedTuple):
    """A dimensionless value times `factor` is in this unit."""

    name: str
    factor: float

    def spell(self, value: float) -> str:
        return f"{value * self.factor:.4g} {self.name}"


def length_unit(physical: Physical, values: ArrayLike) -> Unit:
    return _with_prefix(Unit("m", physical.length), values)


def volume_unit(physical: Physical, values: ArrayLike) -> Unit:
    return _with_prefix(Unit("L", physical.length**3 * _LITRES_PER_M3), values)


def concentration_unit(physical: Physical, values: ArrayLike) -> Unit:
    per_litre = physical._per_volume / _LITRES_PER_M3
    if physical.amount_unit == "mol":
        return _with_prefix(Unit("M", per_litre), values)
    return Unit(f"{physical.amount_unit}/L", per_litre)


def rate_unit(physical: Physical, values: ArrayLike) -> Unit:
    """Of J. A mass has the user's own prefix, and a count has none."""
    per_second = Unit(f"{physical.amount_unit}/s", physical.rate)
    return _with_prefix(per_second, values) if physical.amount_unit == "mol" else per_second


def _with_prefix(unit: Unit, values: ArrayLike) -> Unit:
    """With the prefix that puts the largest of these dimensionless values between 1 and 1000."""
    largest = float(np.abs(values).max(initial=0)) or 1.0
    power = 3 * math.floor(math.log10(largest * unit.factor) / 3 + _ROUNDING)
    power = min(max(power, min(_PREFIXES)), max(_PREFIXES))
    return Unit(_PREFIXES[power] + unit.name, unit.factor / 10.0**power)
