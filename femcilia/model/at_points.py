"""A case's initial field and its flow at a caller's points, and which points lie in its fluid."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.errors import InputError
from femcilia.geometry import Geometry
from femcilia.geometry.base import spherical
from femcilia.model.arguments import in_case_units, one_in_case_units
from femcilia.model.flows.velocity import Velocity

if TYPE_CHECKING:
    from femcilia.model.case import Case

_Points = Sequence[NDArray]
"""x, y and z."""

_ON_SURFACE = 1e-9
"""A point that rounding has put this far outside the fluid is on its boundary."""


def in_domain(geometry: Geometry, points: NDArray) -> NDArray:
    """Which points (3, …) lie in the fluid or on its boundary, and not beyond an outer sphere."""
    return geometry.in_fluid(points, _ON_SURFACE) & geometry.within_sphere(points, _ON_SURFACE)


def given_points(case: "Case", x: ArrayLike, y: ArrayLike, z: ArrayLike) -> _Points:
    """Of one shape, and in cell radii."""
    coordinates = in_case_units("length", case.physical, x=x, y=y, z=z)
    return np.broadcast_arrays(*coordinates)


def initial_field_at(case: "Case", points: _Points) -> NDArray:
    x, y, z = points
    slope_along_x, _, slope_along_z = case.background.slope
    field = case.background.level + slope_along_x * x + slope_along_z * z
    for patch in case.patches:
        field = field + patch.values(x, y, z)
    return field


def velocity_at(case: "Case", points: _Points, t: float | None) -> NDArray:
    return _in_fluid(case, _active_flow(case, t).cartesian, points)


def stream_function_at(case: "Case", points: _Points, t: float | None) -> NDArray:
    flow = _active_flow(case, t)

    def stream_function(points: NDArray) -> NDArray:
        r, theta, _ = spherical(points)
        return flow.stream_function(r, theta)

    return _in_fluid(case, stream_function, points)


def _active_flow(case: "Case", t: float | None) -> Velocity:
    time = one_in_case_units("time", case.physical, t=t) or 0.0
    if not time >= 0:
        raise InputError(f"t: {time:g} is before the start. Give a time from 0 on.")
    return case.flow_at(time)


def _in_fluid(case: "Case", function: Callable[[NDArray], NDArray], points: _Points) -> NDArray:
    """NaN elsewhere. The fluid flows within a surface of capture too."""
    return case._flow_geometry.evaluate_in_fluid(function, np.array(points), _ON_SURFACE)
