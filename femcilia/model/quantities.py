"""The numbers of a case: plain, quoted, or with a unit when the case has a [physical] table."""

import math
import numbers
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainValidator, WithJsonSchema

from femcilia.errors import InputError, shown
from femcilia.formats.text import parse_number
from femcilia.limits import MAX_LENGTH, MAX_MAGNITUDE, MAX_RATE, MAX_TIME
from femcilia.model.units import (
    MEASURES,
    OF_SOLUTE,
    UNITS,
    as_meant,
    dimension_of,
    in_si,
    meant_unit,
    quantity_text,
    split_quantity,
    without_rounding_noise,
)

_scales: ContextVar[Mapping[str, float] | None] = ContextVar("scales", default=None)


@contextmanager
def in_scales(scales: Mapping[str, float] | None) -> Iterator[None]:
    """Make quantities dimensionless in this block, with these SI values by dimension."""
    token = _scales.set(scales)
    try:
        yield
    finally:
        _scales.reset(token)


def current_scales() -> Mapping[str, float] | None:
    return _scales.get()


class Measured(float):
    """A dimensionless value that remembers the quantity it was given as, so a case can be written back."""

    text: str
    dimension: str
    scale: float


class Total(Measured):
    """An amount per time for a whole cell or source. Its value is that `whole`, until a case spreads it."""

    whole: float

    def spread_over(self, size: float) -> "Total":
        """For each unit of this area or volume."""
        spread = Total(self.whole / size)
        vars(spread).update(vars(self))
        return spread


def _number(value: Any, dimension: str | None = None, limit: float = MAX_MAGNITUDE) -> float:
    value = quantity_text(value)
    number: Any = parse_number(value) if isinstance(value, str) else value
    if number is None and isinstance(value, str):
        if dimension and split_quantity(value):
            number = _dimensionless(value, dimension)
        elif "," in value:
            raise InputError(
                f"must be a number, not {shown(value)}. Use a decimal point, and brackets round a list."
            )
    if isinstance(number, bool) or not isinstance(number, numbers.Real):
        raise InputError(f"must be a number, not {shown(value)}.")
    size: Any = abs(number if isinstance(number, numbers.Rational) else float(number))
    if not size < math.inf:
        raise InputError(f"must be a finite number, not {shown(value)}.")
    if size > limit:
        raise InputError(f"{shown(value)} is beyond the limit of {limit:g}. Use a smaller value.")
    # Adding zero turns −0.0 into 0.0, so that equal cases have equal fingerprints.
    return number if isinstance(number, Measured) else float(number) + 0.0


def _dimensionless(text: str, dimension: str) -> Measured:
    scales = _scales.get()
    if scales is None:
        raise InputError(
            f"{shown(text)} has a unit, but no [physical] table sets the scales. Add one, or give a plain "
            "number. (In Python, pass this part to Case as a dict.)"
        )
    return in_case_units(text, dimension, scales)


def in_case_units(text: str, dimension: str, scales: Mapping[str, float]) -> Measured:
    """A quantity in these scales. A concentration must be by their measure, as no molar mass is known."""
    text = as_meant(text, dimension)
    if dimension in OF_SOLUTE:
        given = dimension_of(text, dimension)
        dimension = next(each + dimension for each in reversed(MEASURES) if each + dimension in scales)
        if given not in (None, dimension):
            raise InputError(
                f"{shown(text)} and physical.concentration do not measure the same thing. "
                "Give both by moles, both by mass, or both by count."
            )
    value = Measured(without_rounding_noise(in_si(text, dimension) / scales[dimension]))
    value.text, value.dimension, value.scale = text, dimension, scales[dimension]
    return value


def _unit_in(value: Any) -> str | None:
    """None unless it is the text of a quantity."""
    if not isinstance(value, str) or parse_number(value) is not None:
        return None
    _, unit = split_quantity(value) or (None, None)
    return unit


def _is_unit_of(dimension: str, unit: str) -> bool:
    return bool(dimension_of(f"1 {meant_unit(unit, dimension)}", dimension))


def _local_or_total(value: Any, local: str, total: str) -> float:
    """A plain number, or a quantity of either dimension."""
    value = quantity_text(value)
    if (unit := _unit_in(value)) is None:
        return _number(value)
    if _is_unit_of(local, unit):
        return _number(value, local)
    if not _is_unit_of(total, unit):
        (_, of_local), (_, of_total) = UNITS[local], UNITS[total]
        raise InputError(
            f'{shown(value)} is neither an amount per time, such as "{of_total}", '
            f'nor a {local}, such as "{of_local}".'
        )
    measured = _number(value, total)
    whole = Total(measured)
    vars(whole).update(vars(measured), whole=float(measured))
    return whole


def _uptake(value: Any) -> float:
    """A plain number, which is a J, or an amount per time. A release has that dimension, less J's 4π."""
    value = quantity_text(value)
    if (unit := _unit_in(value)) is None:
        return _number(value)
    if not _is_unit_of("release", unit):
        _, example = UNITS["release"]
        raise InputError(f'{shown(value)} is not an amount per time for the whole cell, such as "{example}".')
    measured = _number(value, "release")
    as_J = Measured(measured / (4 * math.pi))
    vars(as_J).update(vars(measured))
    return as_J


source_amplitude = partial(_local_or_total, local="concentration per time", total="supply")


def positive(value: float) -> float:
    if value <= 0:
        raise InputError(f"must be greater than 0, not {shown(getattr(value, 'text', value))}.")
    return value


def not_negative(value: float) -> float:
    if value < 0:
        raise InputError(f"must be 0 or more, not {shown(getattr(value, 'text', value))}.")
    return value


def within(low: float, high: float, unit: str = "") -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            raise InputError(f"must be between {low:g} and {high:g}{unit}, not {shown(value)}.")
        return value

    return AfterValidator(check)


def whole_number(value: Any) -> int:
    number = _number(value)
    if not number.is_integer():
        raise InputError(f"must be a whole number, not {shown(value)}.")
    return int(number)


def is_sequence_of(length: int, value: Any) -> bool:
    """Whether it has so many entries in an order, as a list or an array has."""
    if isinstance(value, str | Mapping | set) or getattr(value, "ndim", None) == 0:
        return False
    return hasattr(value, "__len__") and len(value) == length


def _three(value: Any) -> Any:
    if not is_sequence_of(3, value):
        raise InputError(f"must be a point [x, y, z], not {shown(value)}.")
    return tuple(value)


_OR_UNIT = WithJsonSchema({"type": ["number", "string"]})

Number = Annotated[float, PlainValidator(_number), WithJsonSchema({"type": "number"})]
Whole = Annotated[int, PlainValidator(whole_number), WithJsonSchema({"type": "integer"})]
Length = Annotated[float, PlainValidator(partial(_number, dimension="length", limit=MAX_LENGTH)), _OR_UNIT]
PositiveLength = Annotated[Length, AfterValidator(positive)]
Point = Annotated[tuple[Length, Length, Length], BeforeValidator(_three)]
Duration = Annotated[float, PlainValidator(partial(_number, dimension="time", limit=MAX_TIME)), _OR_UNIT]
Concentration = Annotated[float, PlainValidator(partial(_number, dimension="concentration")), _OR_UNIT]
Gradient = Annotated[float, PlainValidator(partial(_number, dimension="gradient")), _OR_UNIT]
Rate = Annotated[float, PlainValidator(partial(_number, dimension="rate", limit=MAX_RATE)), _OR_UNIT]
TransferSpeed = Annotated[float, PlainValidator(partial(_number, dimension="transfer speed")), _OR_UNIT]
UptakeRate = Annotated[float, PlainValidator(_uptake), _OR_UNIT]
Release = Annotated[float, PlainValidator(partial(_local_or_total, local="flux", total="release")), _OR_UNIT]
