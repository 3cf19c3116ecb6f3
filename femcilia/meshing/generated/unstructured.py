"""Unstructured triangles from gmsh, graded as a grid's lines are.

gmsh makes triangles with equal sides, so it is given the plane stretched to make the grid's elements square.
Carried back, the triangles are flat in boundary layers and wakes. Towards a singular point, the edge of a cap
or infinity above a wall, they shrink in both directions instead: flat triangles along the whole of a grid's
thinnest lines would have angles near 180°, which spoil the gradient (Babuška and Aziz, 1976).
"""

import logging
from bisect import bisect
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry import Geometry
from femcilia.meshing.edges import signed_areas
from femcilia.meshing.generated.transfinite import free_triangles, transfinite_mesh
from femcilia.meshing.plane import PlaneMesh
from femcilia.quadrature.gauss import split_evenly

_log = logging.getLogger("femcilia.mesh")

# A triangle's side, in elements of the grid: with it order 4 does about as well as order 5 on the grid.
_SIDE = 0.7
_GROWTH = 0.5  # of a size per distance, at most. The stretching must be nearly linear over one triangle
_SAMPLES = 16  # of the size, in each interval of the grid
_SMALLEST = 1e-6  # in elements of the grid: gmsh takes nearer nodes for one
_RETRIES, _SHRINK = 4, 0.8


class CapEdge(NamedTuple):
    """Its η, and the thickness that the first row would have without it."""

    eta: float
    row: float


class _Stretching:
    """One direction of the plane. Within `reach` of the `singular` places it is stretched no further."""

    def __init__(self, lines: NDArray, singular: Sequence[float], reach: float) -> None:
        self._places = x = split_evenly(lines, _SAMPLES)
        distances = np.maximum(np.maximum(lines[:-1, None] - x, x - lines[1:, None]), 0)
        wanted = np.diff(lines)[:, None] + _GROWTH * distances
        ordinary = np.ones(len(lines) - 1, bool)
        for place in singular:
            farthest = np.maximum(np.abs(lines[:-1] - place), np.abs(lines[1:] - place))
            ordinary &= farthest >= min(reach, farthest.max())
        fine, coarse = wanted.min(axis=0), wanted[ordinary if ordinary.any() else ...].min(axis=0)
        for place in singular:
            near = np.abs(x - place) < reach
            coarse[near] = coarse[near].min()
        self._stretched = np.append(0, np.cumsum(2 * np.diff(x) / (coarse[1:] + coarse[:-1])))
        self._table = self._stretched[1:].tolist(), np.maximum(fine / coarse, _SMALLEST).tolist()

    def stretch(self, places: Sequence[float]) -> NDArray:
        return np.interp(places, self._places, self._stretched)

    def restore(self, stretched: NDArray, exact: Sequence[float]) -> NDArray:
        """Nodes that gmsh has put at the `exact` places get them back without its rounding."""
        places = np.interp(stretched, self._stretched, self._places)
        for place, image in zip(exact, self.stretch(exact), strict=True):
            places[np.abs(stretched - image) < _SMALLEST / 100] = place
        return places

    def size(self, stretched: float) -> float:
        """The grid's spacing there, after stretching: 1, but less near a singular place."""
        ends, sizes = self._table
        return sizes[bisect(ends, stretched)]


def unstructured_mesh(xi: NDArray, eta: NDArray, geometry: Geometry, edge: CapEdge | None) -> PlaneMesh:
    """Triangles between the first and last of the lines, with a node at the edge of a cap."""
    singular = [] if edge is None else [(0.0, edge.eta)]
    if geometry.at_infinity(xi[-1:], eta[:1])[0]:
        singular.append((xi[-1], eta[0]))
    reach = (xi[1] if edge is None else edge.row) / 2
    across = _Stretching(xi, [place for place, _ in singular], reach)
    angle = reach if edge is None else float(np.log(geometry.radius_at(reach)))
    along = _Stretching(eta, [place for _, place in singular], angle)
    ends, on_cell = [0.0, xi[-1]], [0.0, *([] if edge is None else [edge.eta]), np.pi]
    far, marks = across.stretch(ends)[-1], along.stretch(on_cell)
    corners = [(far, 0.0), (far, marks[-1]), *((0.0, mark) for mark in marks[::-1])]

    def sizes(side: float) -> Callable[[float, float], float]:
        return lambda x, y: side * max(across.size(x), along.size(y))

    for attempt in range(_RETRIES):
        made = free_triangles(corners, sizes(_SIDE * _SHRINK**attempt))
        if made is None:
            break
        stretched, elements = made
        points = np.array([across.restore(stretched[0], ends), along.restore(stretched[1], on_cell)])
        if (signed_areas(points, elements) * signed_areas(stretched, elements) > 0).all():
            return PlaneMesh.from_triangles(points, elements, geometry)
    else:
        _log.warning("gmsh's triangles fold when they are graded, so the grid's elements are halved instead.")
    return transfinite_mesh(xi, eta, geometry, "triangle")
