"""The water's temperature, and how fast it lets a small sphere diffuse."""

import math
import re
from typing import Any

from femcilia.errors import InputError, shown
from femcilia.formats.text import parse_number
from femcilia.model.units import quantity_text, without_rounding_noise

_BOLTZMANN = 1.380649e-23  # J/K

_COLDEST, _HOTTEST = 250.0, 400.0
"""In K. Cells live well within these, so any other value was meant on another scale."""

_TEMPERATURE = re.compile(r"(.+?) ?(?:[°º˚]|deg(?:rees?)?)?[ _]?(k|kelvin|c|celsius|f|fahrenheit)")
"""Pint reads "C" as a charge and "F" as a capacitance, and cannot multiply a number by "°C"."""


def in_kelvin(text: str) -> float:
    """A temperature such as "20 °C", "20 degC", "68 F" or "293.15 K"."""
    match = _TEMPERATURE.fullmatch(" ".join(text.replace("℃", "°C").lower().split()))
    if match is None or (degrees := parse_number(match[1])) is None:
        raise InputError(f'must be a number with °C, °F or K, such as "20 °C", not {shown(text)}.')
    by_initial = {"k": degrees, "c": degrees + 273.15, "f": (degrees + 459.67) / 1.8}
    return without_rounding_noise(by_initial[match[2][0]])


def checked_temperature(value: Any) -> str:
    text = str(quantity_text(value)).strip()
    kelvin = in_kelvin(text)
    if not _COLDEST <= kelvin <= _HOTTEST:
        raise InputError(
            f'{shown(text)} is {kelvin - 273.15:.4g} °C, where water is no liquid. Write it like "20 °C".'
        )
    return text


def sphere_diffusivity(radius: float, viscosity: float, temperature: float) -> float:
    """Stokes and Einstein's law D = kT / 6πηb, in SI units."""
    return _BOLTZMANN * temperature / (6 * math.pi * viscosity * radius)
