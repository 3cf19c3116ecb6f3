"""The unit of length of a case that gives its cell's length and width, and no radius."""

import math
from collections.abc import Mapping
from typing import Any

from femcilia.errors import InputError, errors_at, shown
from femcilia.model.base import Model, lower_keys
from femcilia.model.physical import Physical, checked_scale
from femcilia.model.quantities import Measured
from femcilia.model.units import in_si, quantity_text, split_quantity, without_rounding_noise

_AXES = ("length", "width")


def equal_volume_radius(length: float, width: float) -> float:
    """That of the sphere with the volume of the spheroid that has these full axes."""
    return math.cbrt(length * width**2) / 2


def sized_by_cell(physical: Physical, cell: Any) -> tuple[Physical, dict[str, Any]]:
    """Scales without a radius with that of this [cell], and the table of the cell to be read in them."""
    table = cell._stated() if isinstance(cell, Model) else cell
    table = lower_keys(table) if isinstance(table, Mapping) else {}
    if all(table.get(name) is None for name in _AXES):
        raise InputError(
            'physical: the key "radius" is missing. Add one such as "25 um", '
            "or give cell.length and cell.width, from which it follows."
        )
    axes = {name: _with_unit(name, table.get(name)) for name in _AXES}
    radius = equal_volume_radius(*(in_si(text, "length") for text in axes.values()))
    with errors_at("physical"):
        return physical._for_cell(without_rounding_noise(radius)), table | axes


def _with_unit(name: str, value: Any) -> str:
    if value is None:
        raise InputError(f'cell: the key "{name}" is missing. A spheroid needs both length and width.')
    text = value.text if isinstance(value, Measured) else quantity_text(value)
    with errors_at(f"cell.{name}"):
        if not (isinstance(text, str) and split_quantity(text)):
            raise InputError(
                f'must be a number with a unit, such as "80 um", not {shown(text)}. '
                "A plain number is in cell radii, and needs physical.radius."
            )
        return checked_scale(text, "length")
