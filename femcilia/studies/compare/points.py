"""The points of a field's table: from its coordinates to x, y and z, and which of them lie in the fluid."""

import logging
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.geometry.base import Geometry
from femcilia.studies.compare.rows import Curves, Rows, take

_log = logging.getLogger("femcilia.compare")

_COORDINATES = ("x", "y", "z", "rho", "r", "theta", "phi")
# However few digits a table has, a point that lies farther than this outside the fluid is on no boundary.
_DEEPEST = 1e-3
_CHUNK = 100_000  # points that a geometry maps at once: a shaped cell needs many numbers for each


def with_points(rows: Rows, values: Curves, rounding: Curves, source: str) -> tuple[Rows, NDArray]:
    """The rows with their points, and which of those lie in the fluid.

    A grid may have points inside the cell, behind a wall or beyond the domain, and c means nothing there.
    A point counts as on the boundary only if the `rounding` of its coordinates can have put it outside.
    """
    coordinates = {name: values[name] for name in _COORDINATES if name in values}
    _check_coordinates(coordinates, rows)
    points = _cartesian(coordinates)
    is_missing = np.isnan(values["c"])
    is_fluid = np.zeros(len(rows), bool)
    for case, group in rows.groups():
        geometry = case.geometry
        for index in np.array_split(group, 1 + len(group) // _CHUNK):
            is_fluid[index] = _in_fluid(geometry, points[index])
            outside = index[~is_fluid[index] & ~is_missing[index]]
            near = outside[_in_fluid(geometry, points[outside], _DEEPEST)]
            on_boundary = near[_may_be_fluid(geometry, take(coordinates, near), take(rounding, near))]
            points[on_boundary] = _onto_boundary(geometry, points[on_boundary])
            is_fluid[on_boundary] = True
    _report(rows, is_fluid, is_missing, source)
    return replace(rows, points=points), is_fluid


def _check_coordinates(coordinates: Curves, rows: Rows) -> None:
    fixes_azimuth = "x" in coordinates or "phi" in coordinates
    if not fixes_azimuth and not all(case.axisymmetric for case in rows.cases):
        raise InputError(
            "the case's field varies round the axis, so two coordinates fix no c. Give x, y and z."
        )
    if "theta" in coordinates and np.radians(1) < coordinates["theta"].max() <= np.radians(np.pi + 0.01):
        _log.warning('theta is read in degrees, though none is above π. For radians, name it "theta (rad)".')


def _cartesian(coordinates: Curves) -> NDArray:
    """(n, 3) from any of the three kinds of coordinates."""
    if "x" in coordinates:
        return np.column_stack([coordinates[name] for name in "xyz"])
    if "rho" in coordinates:
        return np.column_stack([coordinates["rho"], np.zeros_like(coordinates["z"]), coordinates["z"]])
    r, theta, phi = coordinates["r"], coordinates["theta"], coordinates.get("phi", 0.0)
    rho = r * np.sin(theta)
    return np.column_stack([rho * np.cos(phi), rho * np.sin(phi), r * np.cos(theta)])


def _in_fluid(geometry: Geometry, points: NDArray, skin: float = 0.0) -> NDArray:
    if not len(points):
        return np.zeros(0, bool)
    within_domain = np.linalg.norm(points, axis=1) <= geometry.radius * (1 + skin)
    return geometry.in_fluid(points.T, skin) & within_domain


def _may_be_fluid(geometry: Geometry, coordinates: Curves, rounding: Curves) -> NDArray:
    """Whether a corner of the box that rounds to these coordinates lies in the fluid."""
    corners_in_fluid = []
    for signs in product((-1, 1), repeat=len(coordinates)):
        corner = {
            name: values * (1 + sign * rounding[name])
            for sign, (name, values) in zip(signs, coordinates.items(), strict=True)
        }
        corners_in_fluid.append(_in_fluid(geometry, _cartesian(corner)))
    return np.any(corners_in_fluid, axis=0)


def _onto_boundary(geometry: Geometry, points: NDArray) -> NDArray:
    if not len(points):
        return points
    beyond_domain = np.maximum(np.linalg.norm(points, axis=1) / geometry.radius, 1)
    return geometry.into_fluid(points.T / beyond_domain).T


def _report(rows: Rows, is_fluid: NDArray, is_missing: NDArray, source: str) -> None:
    assert rows.lines is not None
    if not is_fluid.any():
        raise InputError(
            "none of its points lies in the fluid. Give them in cell radii from the cell's centre."
        )
    for line in rows.lines[is_fluid & is_missing][:1]:
        raise InputError(f"line {line}: c is missing at a point in the fluid. Give it, or remove the row.")
    if not is_fluid.all():
        _log.warning(
            f"{source}: {(~is_fluid).sum():,} of {len(rows):,} points lie outside the fluid and are "
            f"left out, first on line {rows.lines[~is_fluid][0]}."
        )
