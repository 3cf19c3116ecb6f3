"""The numbers of a case: plain, quoted, or with a unit when the case has a [physical] table."""

import logging
import math
import numbers
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, lru_cache, partial
from itertools import product
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainValidator, WithJsonSchema

from femcilia.errors import InputError, shown
from femcilia.formats.text import parse_number
from femcilia.limits import MAX_LENGTH, MAX_MAGNITUDE, MAX_RATE, MAX_TIME

_log = logging.getLogger(__name__)

_UNITS = {
    "length": ("m", "25 um"),
    "time": ("s", "2 s"),
    "speed": ("m/s", "100 um/s"),
    "diffusivity": ("m^2/s", "1e-9 m^2/s"),
    "concentration": ("mol/m^3", "1 uM"),
    "gradient": ("mol/m^4", "2 uM/mm"),
    "mass concentration": ("kg/m^3", "8 mg/L"),
    "mass gradient": ("kg/m^4", "2 mg/L/mm"),
    "number concentration": ("1/m^3", "1e6 cells/mL"),
    "number gradient": ("1/m^4", "1e4 cells/mL/mm"),
    "rate": ("1/s", "2 /h"),
    "transfer speed": ("m/s", "5 um/s"),
    "flux": ("mol/m^2/s", "0.1 amol/um^2/s"),
    "mass flux": ("kg/m^2/s", "1 fg/um^2/h"),
    "number flux": ("1/m^2/s", "10 virion/um^2/h"),
    "release": ("mol/s", "2 fmol/h"),
    "mass release": ("kg/s", "2 pg/h"),
    "number release": ("1/s", "100 virion/h"),
    "concentration per time": ("mol/m^3/s", "2 nM/s"),
    "mass concentration per time": ("kg/m^3/s", "1 mg/L/h"),
    "number concentration per time": ("1/m^3/s", "1e3 cells/mL/s"),
    "supply": ("mol/s", "2 fmol/h"),
    "mass supply": ("kg/s", "2 pg/h"),
    "number supply": ("1/s", "100 cells/h"),
}
"""The SI unit of each dimension, and an example for messages."""

MEASURES = ("", "mass ", "number ")
"""What leads the dimensions of `OF_SOLUTE` when they count moles, mass or individuals."""

OF_SOLUTE = ("concentration", "gradient", "flux", "release", "concentration per time", "supply")
"""A release is that of a whole cell, and a supply that of a whole source."""

COUNTED = ("cell", "bacterium", "bacteria", "CFU", "cfu", "individual", "ind", "virion", "bead", "copies")
"""Units of one thing each. Pint has "particle" and "molecule" already, as parts of a mole."""

# Pint evaluates arithmetic, and would read "2,5 um" as 25 um. It is shown only products of units.
_FACTOR = r"[^\W\d_²³⁴][^\W\d²³⁴]*(?:(?:\^|\*\*)?-?\d|⁻?[²³⁴]|⁻¹)?"
_UNIT = re.compile(rf"(?:1 ?/ ?|/ ?)?{_FACTOR}(?:(?: ?[*/·] ?| ){_FACTOR}){{0,5}}")
_BARE_POWER = re.compile(r"(?<=[^\W\d])(?=-?\d)")
"""Where "m2 s-1" leaves out its carets."""
_QUANTITY = re.compile(r"([+−-]?[\d.]+(?:[eEdD][+−-]?\d+)?) ?(.+)")
_LONGEST_QUANTITY = 100
_UNIT_NAME = re.compile(r"([^\W\d_¹²³⁴]+)")
_MISTYPED_PREFIXES = ("mega", "peta")
"""Nothing near a cell is measured in these, so their M and P are milli and pico in capitals."""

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


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    for name in COUNTED:
        registry.define(f"{name} = count")
    return registry


def quantity_text(value: Any) -> Any:
    """A Pint quantity, from any registry, as text. Other values pass unchanged."""
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        return f"{value.magnitude} {value.units:D}".replace(" ** ", "^")
    return value


def _split(text: str) -> tuple[float, str] | None:
    match = _QUANTITY.fullmatch(" ".join(text.split())) if len(text) <= _LONGEST_QUANTITY else None
    if match and _UNIT.fullmatch(match[2]) and (magnitude := parse_number(match[1])) is not None:
        return magnitude, match[2]
    return None


def _for_pint(unit: str) -> str:
    return _BARE_POWER.sub("^", re.sub("^(/|per )", "1/", unit))


def dimension_of(text: str, dimension: str) -> str | None:
    """The dimension, by whichever measure the quantity has it; None if it has not."""
    for name in (measure + dimension for measure in MEASURES):
        with suppress(InputError):
            if name in _UNITS:
                in_si(text, name)
                return name
    return None


def as_meant(text: str, dimension: str, source: str = "") -> str:
    """A quantity in the letter case that gives it this dimension and a sane size: "1 mM" for "1 MM".

    A change comes with a notice, which `source` leads. Text that no letter case mends is left as it is.
    """
    parts = _split(text)
    if parts is None or (meant := _meant_unit(parts[1], dimension)) == parts[1]:
        return text
    pairs = zip(_UNIT_NAME.findall(parts[1]), _UNIT_NAME.findall(meant), strict=True)
    changes = " and ".join(
        f"{shown(given)} is read as {shown(read)}" for given, read in pairs if given != read
    )
    _log.warning(f"{source or shown(text)}: the unit {changes}, as letter case matters in units.")
    return " ".join(text.split()).removesuffix(parts[1]) + meant


@lru_cache
def _meant_unit(unit: str, dimension: str) -> str:
    # The split leaves the names at odd places, and their powers and operators at even ones.
    pieces = _UNIT_NAME.split(unit)
    choices = [_spellings(piece) if place % 2 else [piece] for place, piece in enumerate(pieces)]
    candidates = map("".join, product(*choices))
    return next((each for each in candidates if dimension_of(f"1 {each}", dimension)), unit)


def _spellings(name: str) -> list[str]:
    """What a unit's name may stand for, the likeliest first. Only molar needs a capital."""
    lower = name.lower()
    if name == lower:
        return [name]
    molar = [lower[:-1] + "M"] if lower.endswith("m") else []
    return list(dict.fromkeys([lower, *molar] if _is_mistyped(name) else [name, lower, *molar]))


def _is_mistyped(name: str) -> bool:
    readings = _registry().parse_unit_name(name) if name != name.lower() else ()
    # "Mcells" are a million cells.
    return bool(readings) and all(
        prefix in _MISTYPED_PREFIXES and unit not in (*COUNTED, "count") for prefix, unit, _ in readings
    )


def spelled_out(text: str) -> str:
    """A quantity as Pint reads it, in words that `as_meant` leaves alone: "1 megamolar" for "1 MM"."""
    parts = _split(text)
    if parts is None:
        return text
    _, unit = parts
    pieces = _UNIT_NAME.split(unit)
    in_full = "".join(_registry().get_name(piece) if _is_mistyped(piece) else piece for piece in pieces)
    return text if in_full == unit else " ".join(text.split()).removesuffix(unit) + in_full


def amount_unit(concentration: str) -> tuple[str, float]:
    """What a concentration counts, and how many of those make the SI unit: "mg" and 10⁶ for "8 mg/L"."""
    dimension, parts = dimension_of(concentration, "concentration"), _split(concentration)
    if dimension == "concentration" or parts is None:
        return "mol", 1.0
    if dimension == "number concentration":
        return next(
            (word for word in re.findall(r"[^\W\d]+", parts[1]) if word.startswith(COUNTED)), "count"
        ), 1.0
    for name, _ in _registry().Quantity(1.0, _for_pint(parts[1])).unit_items():
        if (one := _registry().Quantity(1.0, name)).check("[mass]"):
            return re.sub("[µμ]", "u", f"{one.units:~}"), without_rounding_noise(1 / one.m_as("kg"))
    return "kg", 1.0


def in_si(text: str, dimension: str) -> float:
    """The SI value of a quantity such as "25 um"."""
    import pint

    target, example = _UNITS[dimension]
    if parse_number(text) is not None or (parts := _split(text)) is None:
        raise InputError(f'must be a number with a unit, such as "{example}", not {shown(text)}.')
    magnitude, unit = parts[0], _for_pint(parts[1])
    try:
        return magnitude * float(_registry().Quantity(1.0, unit).m_as(target))
    except pint.DimensionalityError:
        cause = f"is not a {dimension}, which converts to {target}"
        raise InputError(f'{shown(text)} {cause}. Write something like "{example}".') from None
    except Exception:  # Pint's parser lets many kinds of error through.
        raise InputError(f'the unit of {shown(text)} is unknown. Write something like "{example}".') from None


def _number(value: Any, dimension: str | None = None, limit: float = MAX_MAGNITUDE) -> float:
    value = quantity_text(value)
    number: Any = parse_number(value) if isinstance(value, str) else value
    if number is None and isinstance(value, str):
        if dimension and _split(value):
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


def _local_or_total(value: Any, local: str, total: str) -> float:
    """A plain number, or a quantity of either dimension."""
    value = quantity_text(value)
    if not isinstance(value, str) or parse_number(value) is not None or not (parts := _split(value)):
        return _number(value)
    _, unit = parts
    if dimension_of(f"1 {_meant_unit(unit, local)}", local):
        return _number(value, local)
    if not dimension_of(f"1 {_meant_unit(unit, total)}", total):
        (_, of_local), (_, of_total) = _UNITS[local], _UNITS[total]
        raise InputError(
            f'{shown(value)} is neither an amount per time, such as "{of_total}", '
            f'nor a {local}, such as "{of_local}".'
        )
    measured = _number(value, total)
    whole = Total(measured)
    vars(whole).update(vars(measured), whole=float(measured))
    return whole


source_amplitude = partial(_local_or_total, local="concentration per time", total="supply")


def without_rounding_noise(value: float) -> float:
    """Makes "1000 ms" the same as "1 s", and 25 µm / 10 µm exactly 2.5."""
    return float(f"{value:.14g}")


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
DecayRate = Annotated[float, PlainValidator(partial(_number, dimension="rate", limit=MAX_RATE)), _OR_UNIT]
TransferSpeed = Annotated[float, PlainValidator(partial(_number, dimension="transfer speed")), _OR_UNIT]
Release = Annotated[float, PlainValidator(partial(_local_or_total, local="flux", total="release")), _OR_UNIT]
