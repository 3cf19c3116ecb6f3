"""Prey of finite size: the fluid in which their centres move, and the scales that their size sets."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from femcilia.errors import InputError, errors_at
from femcilia.geometry import Geometry, geometry_for
from femcilia.geometry.fitting import place
from femcilia.geometry.offset import offset_outline
from femcilia.limits import MIN_GAP
from femcilia.model.base import Model
from femcilia.model.physical import Physical
from femcilia.model.quantities import in_scales
from femcilia.model.surface import Surface


def beyond_capture(round_cell: Geometry, prey_radius: float) -> Geometry:
    """What lies outside the surface of capture, of the fluid round a cell."""
    radius, wall = (end if np.isfinite(end) else None for end in (round_cell.radius, round_cell.wall))
    with errors_at("surface.prey_radius"):
        _check_room(round_cell, prey_radius)
        outline = offset_outline(round_cell.outline, float(prey_radius))
        return geometry_for(outline, radius, wall, round_cell.sphere_z)


def _check_room(round_cell: Geometry, prey_radius: float) -> None:
    """The surface of capture must clear a wall or an outer sphere, as a cell must."""
    meridian, _, _ = round_cell.outline.samples
    ends = {
        "the wall": (meridian.real + round_cell.wall, "move the wall away"),
        "the outer sphere": (
            round_cell.radius - np.abs(meridian - round_cell.sphere_z),
            "enlarge domain.radius",
        ),
    }
    for name, (gaps, cure) in ends.items():
        largest = gaps.min() - MIN_GAP * round_cell.outline.size
        if prey_radius > largest:
            raise InputError(
                f"a prey of {prey_radius:.4g} cell radii is too large for the gap of {gaps.min():.4g} "
                f"between the cell and {name} {place(meridian[gaps.argmin()].round(9))}. "
                f"Give at most {math.floor(largest * 1e4) / 1e4:g}, or {cure}."
            )


class _Prey(Model):
    """Reads the prey's radius ahead of the rest of a case, and places its errors."""

    surface: Surface


def only_prey(surface: Any) -> dict[str, Any]:
    """Of a case's [surface], which may be missing or not yet valid, the table with only the prey's radius."""
    if isinstance(surface, Surface):
        return {"prey_radius": surface.prey_radius}
    if not isinstance(surface, Mapping):
        return {}
    # A misspelt key is reported here, as it would be a likelier cause than the missing diffusivity.
    with errors_at("surface"):
        return {"prey_radius": Surface._tidied(surface).get("prey_radius")}


def scales_for(physical: Physical, surface: Any) -> Physical:
    """The scales of a case with this [surface]."""
    if physical.diffusivity is not None:
        return physical
    with in_scales({"length": physical.length}):
        prey_radius = _Prey.model_validate({"surface": only_prey(surface)}).surface.prey_radius
    with errors_at("physical"):
        return physical._for_prey(prey_radius)
