"""A polygon in (ρ, z), swept round the axis."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator

from femcilia.errors import InputError, shown
from femcilia.limits import MAX_VERTICES
from femcilia.model.patches.section import Swept, cross
from femcilia.model.quantities import Length
from femcilia.quadrature.gauss import pairs
from femcilia.quadrature.segments import length

_ROUNDING = 1e-12
"""Relative to the polygon's size. A vertex computed as sin π lies on the axis, and closes a loop."""

Vertices = tuple[tuple[float, float], ...]


def _points(vertices: Any) -> Any:
    vertices = vertices.tolist() if isinstance(vertices, np.ndarray) else vertices
    if not isinstance(vertices, list | tuple):
        raise InputError(f"must be a list of points [[rho, z], …], not {shown(vertices)}.")
    if len(vertices) > MAX_VERTICES:
        raise InputError(f"has {len(vertices)} points, and the limit is {MAX_VERTICES}. Thin the outline.")
    for number, vertex in enumerate(vertices, 1):
        if not isinstance(vertex, list | tuple | np.ndarray) or len(vertex) != 2:
            raise InputError(f"vertex {number} must be a pair [rho, z], not {shown(vertex)}.")
    return [tuple(vertex) for vertex in vertices]


def _simple(vertices: Vertices) -> Vertices:
    points = np.array(vertices).reshape(-1, 2)
    for index in np.flatnonzero(points[:, 0] < -_ROUNDING * np.abs(points).max(initial=0))[:1]:
        raise InputError(
            f"vertex {index + 1} has rho = {points[index, 0]:g}, but rho is a distance from the axis. "
            "Give only the half of the section with rho ≥ 0."
        )
    kept, loop = distinct_vertices(points)
    if len(loop) < 3:
        raise InputError("a polygon needs at least 3 different vertices. Add more.")
    if np.linalg.matrix_rank(loop - loop[0], tol=_ROUNDING * np.abs(loop).max()) < 2:
        raise InputError("all vertices lie on one line, so the polygon has no area. Move one off it.")
    if meeting := first_meeting(loop):
        i, j, (rho, z) = meeting
        one, other = (f"from vertex {kept[k] + 1} to {kept[(k + 1) % len(kept)] + 1}" for k in sorted((i, j)))
        raise InputError(
            f"the polygon crosses or touches itself at (rho, z) = ({rho:g}, {z:g}), where the edge {one} "
            f"meets the edge {other}. List the vertices in order round the outline."
        )
    return vertices


def distinct_vertices(points: NDArray) -> tuple[NDArray, NDArray]:
    """The indices and the values of the vertices that do not repeat their neighbour."""
    tolerance = _ROUNDING * np.abs(points).max(initial=0)
    kept = np.flatnonzero(length(np.diff(points, axis=0, prepend=np.inf).T) > tolerance)
    if len(kept) > 1 and length(points[kept[-1]] - points[0]) <= tolerance:
        kept = kept[:-1]
    return kept, np.maximum(points[kept], [0, -np.inf])


def first_meeting(loop: NDArray) -> tuple[int, int, NDArray] | None:
    """Two edges that meet although they are not neighbours, and where."""
    count, start, step = len(loop), loop.T, (np.roll(loop, -1, axis=0) - loop).T
    bottom, top = np.sort([start[1], np.roll(start[1], -1)], axis=0)
    order = np.argsort(bottom)
    # Only edges that overlap in z can meet.
    for lower, upper in pairs(np.arange(count) + 1, np.searchsorted(bottom[order], top[order], side="right")):
        i, j = order[lower], order[upper]
        gap, turn = start[:, j] - start[:, i], cross(step[:, i], step[:, j])
        # Parallel edges that overlap also make a third edge touch one of them.
        apart = (i - j + 1) % count > 2
        apart &= np.abs(turn) > _ROUNDING * length(step[:, i]) * length(step[:, j])
        along = np.array([cross(gap, step[:, j]), cross(gap, step[:, i])]) / np.where(apart, turn, 1)
        for k in np.flatnonzero(apart & (np.abs(along - 0.5) <= 0.5 + _ROUNDING).all(axis=0))[:1]:
            return i[k], j[k], start[:, i[k]] + along[0, k] * step[:, i[k]]
    return None


class Polygon(Swept):
    """1 in the body that the polygon [[ρ, z], …] sweeps round the z axis, within `azimuth`."""

    shape: Literal["polygon"] = "polygon"
    vertices: Annotated[tuple[tuple[Length, Length], ...], BeforeValidator(_points), AfterValidator(_simple)]

    def _shifted(self, dz: float) -> Self:
        return self.model_copy(update={"vertices": tuple((rho, z + dz) for rho, z in self.vertices)})

    def _loops(self) -> Sequence[NDArray]:
        return [distinct_vertices(np.array(self.vertices))[1]]
