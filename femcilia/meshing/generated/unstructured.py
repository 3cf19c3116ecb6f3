"""Unstructured triangles from gmsh, graded as a grid's lines are.

gmsh makes triangles with equal sides, so it is given the plane stretched to make the grid's elements square.
Carried back, the triangles are flat in boundary layers and wakes. Towards a singular point, the edge of a cap
or infinity above a wall, they shrink in both directions instead: flat triangles along the whole of a grid's
thinnest lines would have angles near 180°, which spoil the gradient (Babuška and Aziz, 1976).
"""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry import Geometry
from femcilia.meshing.edges import signed_areas
from femcilia.meshing.generated.gmsh_session import empty_model
from femcilia.meshing.generated.transfinite import transfinite_mesh
from femcilia.meshing.plane import PlaneMesh
from femcilia.quadrature.gauss import split_evenly

_log = logging.getLogger("femcilia.mesh")

# A triangle's side, in elements of the grid: with it order 4 does about as well as order 5 on the grid.
_SIDE = 0.7
_GROWTH = 0.5  # of a size per distance, at most. The stretching must be nearly linear over one triangle
_SAMPLES = 16  # of the size, in each interval of the grid
_SMALLEST = 1e-6  # in elements of the grid: gmsh takes nearer nodes for one
# A mesh that folds when it is carried back is made again, with sides that are so much shorter each time.
_ATTEMPTS = 4
_SHRINK = 0.8

_OPTIONS = {
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.RandomFactor": 1e-12,  # of the model's size: the default would shake the smallest elements apart
    "Mesh.Smoothing": 1,
}


class ActiveEdges(NamedTuple):
    """The η at which a cap or a ring ends, and the thickness that the first row would have without them."""

    eta: tuple[float, ...]
    row: float


class _Stretching:
    """One direction of the plane. Within `reach` of the `singular` places it is stretched no further."""

    def __init__(self, lines: NDArray, singular: Sequence[float], reach: float) -> None:
        self._places = places = split_evenly(lines, _SAMPLES)
        low, high = lines[:-1], lines[1:]
        # The size (intervals, places) that each interval of the grid allows at each place.
        nearest_in_interval = np.clip(places, low[:, None], high[:, None])
        distances = np.abs(places - nearest_in_interval)
        allowed = (high - low)[:, None] + _GROWTH * distances

        # The length that is stretched to 1. The intervals that close in on a singular place do not set it.
        is_ordinary = np.ones(len(low), bool)
        for place in singular:
            farthest = np.maximum(np.abs(low - place), np.abs(high - place))
            is_ordinary &= farthest >= min(reach, farthest.max())
        unit = allowed[is_ordinary].min(axis=0) if is_ordinary.any() else allowed.min(axis=0)
        for place in singular:
            near = np.abs(places - place) < reach
            unit[near] = unit[near].min()

        mean_units = (unit[1:] + unit[:-1]) / 2
        stretched_steps = np.diff(places) / mean_units
        self._stretched = np.append(0, np.cumsum(stretched_steps))
        self._sizes = np.maximum(allowed.min(axis=0) / unit, _SMALLEST)

    def stretch(self, places: Sequence[float]) -> NDArray:
        return np.interp(places, self._places, self._stretched)

    def restore(self, stretched: NDArray, exact: Sequence[float]) -> NDArray:
        """Nodes that gmsh has put at the `exact` places get them back without its rounding."""
        places = np.interp(stretched, self._stretched, self._places)
        for place, image in zip(exact, self.stretch(exact), strict=True):
            places[np.abs(stretched - image) < _SMALLEST / 100] = place
        return places

    def size_formula(self, variable: str) -> str:
        """The grid's spacing after stretching, as a sum of steps. It is 1, but less near a singular place."""
        terms = [f"{self._sizes[0]:.17f}"]
        for place, jump in zip(self._stretched[1:], np.diff(self._sizes), strict=True):
            if jump:
                terms.append(f"{jump:+.17f}*step({variable}-{place:.17f})")
        return "".join(terms)


def unstructured_mesh(xi: NDArray, eta: NDArray, geometry: Geometry, edges: ActiveEdges | None) -> PlaneMesh:
    """Triangles between the first and last of the lines, with a node at each edge of the active part."""
    in_xi, in_eta = _stretchings(xi, eta, geometry, edges)
    ends = [0.0, xi[-1]]
    on_cell = [0.0, np.pi] if edges is None else [0.0, *edges.eta, np.pi]
    _, far = in_xi.stretch(ends)
    marks = in_eta.stretch(on_cell)
    corners = [(far, 0.0), (far, marks[-1]), *((0.0, mark) for mark in marks[::-1])]
    size = f"max({in_xi.size_formula('x')},{in_eta.size_formula('y')})"

    for attempt in range(_ATTEMPTS):
        made = _triangulated(corners, f"{_SIDE * _SHRINK**attempt}*{size}")
        if made is None:
            break
        stretched, triangles = made
        x, y = stretched
        points = np.array([in_xi.restore(x, ends), in_eta.restore(y, on_cell)])
        if (signed_areas(points, triangles) * signed_areas(stretched, triangles) > 0).all():
            return PlaneMesh.from_triangles(points, triangles, geometry)
    else:
        _log.warning("gmsh's triangles fold when they are graded, so the grid's elements are halved instead.")
    return transfinite_mesh(xi, eta, geometry, "triangle")


def _stretchings(
    xi: NDArray, eta: NDArray, geometry: Geometry, edges: ActiveEdges | None
) -> tuple[_Stretching, _Stretching]:
    singular_xi: list[float] = []
    singular_eta: list[float] = []
    reach_in_xi = reach_in_eta = xi[1] / 2
    if edges is not None:
        singular_xi.append(0.0)
        singular_eta += edges.eta
        reach_in_xi = edges.row / 2
        reach_in_eta = np.log(geometry.radius_at(reach_in_xi))
    if geometry.at_infinity(xi[-1:], eta[:1]).any():
        singular_xi.append(xi[-1])
        singular_eta.append(eta[0])
    return _Stretching(xi, singular_xi, reach_in_xi), _Stretching(eta, singular_eta, reach_in_eta)


def _triangulated(corners: Sequence[tuple[float, float]], size: str) -> tuple[NDArray, NDArray] | None:
    """The points and triangles of gmsh's frontal Delaunay mesh of a polygon; None if gmsh cannot load.

    The size is a formula in x and y, and not a Python function: gmsh keeps only one of those, so it would
    free a caller's, and Ctrl-C inside one is lost.
    """
    with empty_model(_OPTIONS) as libraries:
        if libraries is None:
            return None
        model = libraries.pygmsh.geo.Geometry()
        model.add_polygon(corners)
        fields = libraries.gmsh.model.mesh.field
        size_field = fields.add("MathEval")
        fields.setString(size_field, "F", size)
        fields.setAsBackgroundMesh(size_field)
        made = model.generate_mesh(dim=2)
    return made.points[:, :2].T, made.get_cells_type("triangle").T.astype(np.int64)
