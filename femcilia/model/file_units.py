"""The keys `scale` and `columns`, and the factors from the units that a file states to those of its case."""

import logging
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, GetPydanticSchema, PlainValidator, WithJsonSchema, WrapValidator

from femcilia.errors import InputError, errors_at, shown
from femcilia.formats.text import parse_number
from femcilia.limits import MAX_TABLE_COLUMNS
from femcilia.model.base import lower_keys
from femcilia.model.files import CaseFile
from femcilia.model.quantities import PositiveLength, in_case_units
from femcilia.model.units import as_meant, dimension_of

_log = logging.getLogger(__name__)

_PIXEL, _PER = r"(?:px|pixels?|voxels?)", r"(?: ?/ ?| per )"
_LENGTH_PER_PIXEL = re.compile(rf"(?P<length>.*[^\W\d_]){_PER}{_PIXEL}", re.I)
_PIXELS_PER_LENGTH = re.compile(rf"(?P<count>\S+?) ?{_PIXEL}{_PER}(?P<unit>[^\W\d_]+)", re.I)

_NO_UNIT = re.compile(r"|-+|1|a|u|a/u|a\.?u\.?|(non-?)?dimension(less|al)|theta|θ|[txyzr](, ?[txyzr])*", re.I)
"""The case's own units, and the arguments in a heading such as "c(x,y,z)"."""

_PIXELS = re.compile(r"px|pixel|\bdot|point|\bpt\b", re.I)
"""Pint knows these as a printer's lengths."""

_FIRST_WITH_UNITS = 2
"""Readers before this version took a file's numbers as they stood, and what they solved stays so."""

_READ_AS = {
    "length": "lengths are read in cell radii. Give scale, the size of one unit of the file",
    "speed": "speeds are read in multiples of U",
    "time": "times are read in multiples of a/U",
    "concentration": "c is read in the case's unit of concentration",
    "concentration per time": "c is added in the case's unit of concentration, for each time a/U",
}


def is_stated(unit: str) -> bool:
    return not _NO_UNIT.fullmatch(unit)


def unit_factor(file: CaseFile, unit: str, dimension: str) -> float:
    """The value of `unit` in the case's scales. Where it cannot be applied this is 1, with a notice."""
    if not is_stated(unit):
        return 1.0
    if not file.scales:
        cause = "is not applied without [physical]"
    elif file.reader_version < _FIRST_WITH_UNITS:
        cause = "was not applied in this saved result"
    else:
        one = "" if _PIXELS.search(unit) else as_meant(f"1 {unit}", dimension, file.name)
        if dimension_of(one, dimension):
            with errors_at(file.name):
                return in_case_units(one, dimension, file.scales)
        cause = f"is not applied, as it is no known unit of {dimension}"
    _log.warning(f"{file.name}: the unit {shown(unit)} {cause}, so {_READ_AS[dimension]}.")
    return 1.0


def length_factors(
    file: CaseFile, units: Sequence[str], scale: float | Sequence[float] | None
) -> tuple[float, ...]:
    """Cell radii per unit of the file, for each coordinate with its stated unit. `scale` overrides these."""
    if scale is not None:
        return tuple(scale) if isinstance(scale, Sequence) else (scale,) * len(units)
    stated = [unit for unit in units if is_stated(unit)]
    if file.scales and file.reader_version >= _FIRST_WITH_UNITS:
        if not any(units):
            _log.warning(
                f"{file.name} states no unit, so its lengths are read in cell radii. "
                'Say so with scale = 1, or give its unit, such as scale = "1 um".'
            )
        elif stated and not all(units):
            raise InputError(
                f"{file.name}: only some coordinates have a unit, such as {shown(stated[0])}. "
                "State it for each, or give scale."
            )
    factors = {unit: unit_factor(file, unit, "length") for unit in dict.fromkeys(units)}
    return tuple(factors[unit] for unit in units)


def checked_columns(given: Any) -> dict[str, int | str]:
    if not isinstance(given, Mapping):
        raise InputError(f'must be a table such as {{ c = 5, x = "east" }}, not {shown(given)}.')
    columns: dict[str, int | str] = {}
    for key, column in lower_keys(given).items():
        column = int(column) if isinstance(column, str) and re.fullmatch(r" *\d{1,9} *", column) else column
        if isinstance(column, str) and column.strip():
            columns[key] = column.strip()
        elif (
            isinstance(column, numbers.Integral)
            and column is not True
            and 0 < int(column) <= MAX_TABLE_COLUMNS
        ):
            columns[key] = int(column)
        elif column is not None:
            raise InputError(f"{key} must be a column's name, or its number from 1, not {shown(column)}.")
    return columns


def _one_or_three(value: Any) -> Any:
    if isinstance(value, str | Mapping) or not getattr(value, "ndim", isinstance(value, Sequence)):
        return (value,)
    if len(value) not in (1, 3):
        raise InputError(f"must be one length, or three for x, y and z, not {shown(value)}.")
    return tuple(value)


def _unwrapped(value: Any, validate: Any) -> Any:
    lengths = validate(value)
    return lengths if len(lengths) > 1 else lengths[0]


def _without_pixels(given: Any) -> Any:
    """A microscope states "0.5 um/px", and Fiji's Set Scale "2 pixels/um"."""
    if not isinstance(given, str):
        return given
    if match := _LENGTH_PER_PIXEL.fullmatch(given.strip()):
        return match["length"]
    if (match := _PIXELS_PER_LENGTH.fullmatch(given.strip())) and (count := parse_number(match["count"])):
        return f"{1 / count!r} {match['unit']}"
    return given


Scale = Annotated[PositiveLength, BeforeValidator(_without_pixels)]
"""What one unit of a file is: a number of cell radii, or a length."""

_LENGTH = {"type": ["number", "string"]}
AxisScales = Annotated[
    float | tuple[float, float, float],
    GetPydanticSchema(lambda _, handler: handler(tuple[Scale, ...])),
    BeforeValidator(_one_or_three),
    WrapValidator(_unwrapped),
    WithJsonSchema({"anyOf": [_LENGTH, {"type": "array", "items": _LENGTH, "minItems": 3, "maxItems": 3}]}),
]
"""A `Scale`, or one for each of x, y and z."""

Columns = Annotated[
    dict[str, int | str],
    PlainValidator(checked_columns),
    WithJsonSchema({"type": "object", "additionalProperties": {"type": ["integer", "string"]}}),
]
