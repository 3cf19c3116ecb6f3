"""Points, angles and times as callers give them: plain numbers in the case's units, or Pint quantities."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, shown
from femcilia.model.physical import Physical

Dimension = Literal["length", "time", "angle"]

_UNITS = {"length": ("m", "cell radii"), "time": ("s", "units of a/U"), "angle": ("radian", "radians")}


def in_case_units(dimension: Dimension, physical: Physical | None, **arguments: Any) -> list[NDArray]:
    """Each argument as an array of plain numbers. NumPy alone would drop a unit and keep the number."""
    arrays = []
    for name, value in arguments.items():
        try:
            arrays.append(np.asarray(_converted(value, dimension, physical), float))
        except InputError as error:
            raise InputError(f"{name}: {error} Give plain numbers in {_UNITS[dimension][1]}.") from None
        except (TypeError, ValueError):
            raise InputError(
                f"{name}: {shown(value)} is no number, and no {dimension} of Pint's. "
                f"Give plain numbers in {_UNITS[dimension][1]}."
            ) from None
    return arrays


def one_in_case_units(dimension: Dimension, physical: Physical | None, **argument: Any) -> float | None:
    """The same for a single number, which may be left out."""
    [(name, value)] = argument.items()
    if value is None:
        return None
    [number] = in_case_units(dimension, physical, **argument)
    if number.size != 1:
        raise InputError(f"{name}: expected one {dimension}, not {number.size}. Ask for one after another.")
    return number.item()


def _converted(value: Any, dimension: Dimension, physical: Physical | None) -> Any:
    if isinstance(value, list | tuple) or (
        type(value) is np.ndarray and value.dtype == object and value.ndim
    ):
        return [_converted(entry, dimension, physical) for entry in value]
    if hasattr(value, "m_as"):
        if value.dimensionless and (dimension != "angle" or value.unitless):
            return value.m_as("")
        magnitude = value.m_as(_UNITS[dimension][0])
        if dimension == "angle":
            return magnitude
        if physical is None:
            raise InputError(f"{shown(value)} has a unit, but no [physical] table sets the scales.")
        return magnitude / physical.scales[dimension]
    if isinstance(value, np.ndarray) and (hasattr(value, "unit") or hasattr(value, "units")):
        raise InputError(f"{shown(value)} has a unit, and only those of Pint are converted.")
    return value
