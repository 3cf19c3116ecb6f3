"""Where the fluid is: the map from the computational plane, and the named boundaries."""

from dataclasses import asdict
from functools import lru_cache
from typing import Any

import numpy as np

from femcilia.geometry.base import Geometry
from femcilia.geometry.mapped import Exterior
from femcilia.geometry.offset import OffsetOutline
from femcilia.geometry.outline import Outline
from femcilia.geometry.sphere import ROUND, SPHERE, CaptureSphere, UnitSphere
from femcilia.geometry.wall import AboveWall

__all__ = ["ROUND", "SPHERE", "Geometry", "Outline", "UnitSphere", "geometry_for", "restored", "stored"]

_MAPS: dict[str, type] = {
    "sphere": UnitSphere,
    "capture sphere": CaptureSphere,
    "exterior": Exterior,
    "wall": AboveWall,
}


@lru_cache(maxsize=32)
def geometry_for(
    outline: Outline, radius: float | None, wall: float | None, sphere_z: float = 0.0
) -> Geometry:
    if wall is not None:
        return AboveWall.fitted(outline, wall)
    if radius and sphere_z:
        return Exterior(outline, radius, sphere_z)
    if outline == ROUND:
        return UnitSphere(radius or np.inf)
    kind = CaptureSphere if outline.cell == ROUND else Exterior
    return kind(outline, radius or np.inf)


def stored(geometry: Any) -> dict[str, Any]:
    """The numbers that define a map, for JSON. A saved mesh means nothing without them."""
    name = next(name for name, kind in _MAPS.items() if type(geometry) is kind)
    numbers = {key: value for key, value in asdict(geometry).items() if value != np.inf}
    if not geometry.sphere_z:
        numbers.pop("sphere_z", None)
    return {"map": name} | numbers


def restored(data: dict[str, Any] | None) -> Geometry:
    """Format 1 stored none, since it knew only the unbounded sphere."""
    if data is None:
        return SPHERE
    numbers = {key: float(value) for key, value in data.items() if key not in ("map", "outline")}
    if (shape := data.get("outline")) is None:
        return _MAPS[data["map"]](**numbers)
    return _MAPS[data["map"]](_restored_outline(shape), **numbers)


def _restored_outline(data: dict[str, Any]) -> Outline:
    curve = float(data["center"]), float(data["focal"]), tuple(map(float, data["series"]))
    if "core" not in data:
        return Outline(*curve)
    return OffsetOutline(
        *curve, _restored_outline(data["core"]), float(data["distance"]), float(data["misfit"])
    )
