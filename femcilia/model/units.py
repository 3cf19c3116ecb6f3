"""Quantities as text, such as "25 um": their dimensions, their SI values, and units in the wrong case."""

import logging
import re
from contextlib import suppress
from functools import cache, lru_cache
from itertools import product
from typing import Any

from femcilia.errors import InputError, shown
from femcilia.formats.text import parse_number

_log = logging.getLogger(__name__)

UNITS = {
    "length": ("m", "25 um"),
    "time": ("s", "2 s"),
    "speed": ("m/s", "100 um/s"),
    "diffusivity": ("m^2/s", "1e-9 m^2/s"),
    "viscosity": ("Pa*s", "1 mPa s"),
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


def split_quantity(text: str) -> tuple[float, str] | None:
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
            if name in UNITS:
                in_si(text, name)
                return name
    return None


def as_meant(text: str, dimension: str, source: str = "") -> str:
    """A quantity in the letter case that gives it this dimension and a sane size: "1 mM" for "1 MM".

    A change comes with a notice, which `source` leads. Text that no letter case mends is left as it is.
    """
    parts = split_quantity(text)
    if parts is None or (meant := meant_unit(parts[1], dimension)) == parts[1]:
        return text
    pairs = zip(_UNIT_NAME.findall(parts[1]), _UNIT_NAME.findall(meant), strict=True)
    changes = " and ".join(
        f"{shown(given)} is read as {shown(read)}" for given, read in pairs if given != read
    )
    _log.warning(f"{source or shown(text)}: the unit {changes}, as letter case matters in units.")
    return " ".join(text.split()).removesuffix(parts[1]) + meant


@lru_cache
def meant_unit(unit: str, dimension: str) -> str:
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
    parts = split_quantity(text)
    if parts is None:
        return text
    _, unit = parts
    pieces = _UNIT_NAME.split(unit)
    in_full = "".join(_registry().get_name(piece) if _is_mistyped(piece) else piece for piece in pieces)
    return text if in_full == unit else " ".join(text.split()).removesuffix(unit) + in_full


def amount_unit(concentration: str) -> tuple[str, float]:
    """What a concentration counts, and how many of those make the SI unit: "mg" and 10⁶ for "8 mg/L"."""
    dimension, parts = dimension_of(concentration, "concentration"), split_quantity(concentration)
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

    target, example = UNITS[dimension]
    if parse_number(text) is not None or (parts := split_quantity(text)) is None:
        raise InputError(f'must be a number with a unit, such as "{example}", not {shown(text)}.')
    magnitude, unit = parts[0], _for_pint(parts[1])
    try:
        return magnitude * float(_registry().Quantity(1.0, unit).m_as(target))
    except pint.DimensionalityError:
        cause = f"is not a {dimension}, which converts to {target}"
        raise InputError(f'{shown(text)} {cause}. Write something like "{example}".') from None
    except Exception:  # Pint's parser lets many kinds of error through.
        raise InputError(f'the unit of {shown(text)} is unknown. Write something like "{example}".') from None


def without_rounding_noise(value: float) -> float:
    """Makes "1000 ms" the same as "1 s", and 25 µm / 10 µm exactly 2.5."""
    return float(f"{value:.14g}")
