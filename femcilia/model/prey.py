"""Prey of finite size: the fluid in which their centres move, and the scales that their size sets."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, errors_at
from femcilia.geometry import Geometry, geometry_for
from femcilia.geometry.fitting import place
from femcilia.geometry.offset import offset_outline
from femcilia.limits import MIN_GAP
from femcilia.model.base import Model
from femcilia.model.physical import Physical
from femcilia.model.quantities import in_scales
from femcilia.model.surface import Surface


def beyond_capture(fluid: Geometry, prey_radius: float) -> Geometry:
    """The part of the fluid round a cell that lies outside the surface of capture."""
    radius = fluid.radius if np.isfinite(fluid.radius) else None
    wall = fluid.wall if np.isfinite(fluid.wall) else None
    with errors_at("surface.prey_radius"):
        _check_room(fluid, prey_radius)
        outline = offset_outline(fluid.outline, float(prey_radius))
        return geometry_for(outline, radius, wall, fluid.sphere_z)


def _check_room(fluid: Geometry, prey_radius: float) -> None:
    """The surface of capture must clear a wall or an outer sphere, as a cell must."""
    meridian, _, _ = fluid.outline.samples

    def check(gaps: NDArray, boundary: str, cure: str) -> None:
        largest = gaps.min() - MIN_GAP * fluid.outline.size
        if prey_radius > largest:
            narrowest = meridian[gaps.argmin()].round(9)
            rounded_down = math.floor(largest * 1e4) / 1e4
            raise InputError(
                f"a prey of {prey_radius:.4g} cell radii is too large for the gap of {gaps.min():.4g} "
                f"between the cell and {boundary} {place(narrowest)}. "
                f"Give at most {rounded_down:g}, or {cure}."
            )

    check(meridian.real + fluid.wall, "the wall", cure="move the wall away")
    check(fluid.radius - np.abs(meridian - fluid.sphere_z), "the outer sphere", cure="enlarge domain.radius")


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
