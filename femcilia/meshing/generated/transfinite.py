"""gmsh's transfinite mesh of the (ξ, η) rectangle.

gmsh makes every first mesh. Since its lines determine a transfinite one, gmsh's output is checked against the
plain grid on them, and that grid stands in where gmsh cannot be loaded.
"""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry import Geometry
from femcilia.meshing.generated.gmsh_session import Libraries, empty_model
from femcilia.meshing.plane import PlaneMesh

ElementKind = Literal["quad", "triangle", "unstructured"]

# gmsh places a node to about 1e-11 of an element. A node further than this from its line is misplaced.
_ROUND_OFF = 1e-4


def transfinite_mesh(
    xi: NDArray, eta: NDArray, geometry: Geometry, elements: ElementKind = "quad"
) -> PlaneMesh:
    """The transfinite mesh whose lines are exactly the rising `xi` and `eta`.

    Triangles are mirror-symmetric about the equator when the lines are. That takes a line on the equator,
    which is added if it is missing.
    """
    xi, eta = np.asarray(xi, float), np.asarray(eta, float)
    for lines in (xi, eta):
        if len(lines) < 2 or not np.all(np.diff(lines) > 0):
            raise ValueError("a grid needs two or more rising lines in each direction")
    is_mirrored = np.allclose(eta + eta[::-1], np.pi)
    if elements == "triangle" and is_mirrored and len(eta) % 2 == 0:
        eta = np.insert(eta, len(eta) // 2, np.pi / 2)

    grid = PlaneMesh.from_grid(xi, eta, geometry)
    with empty_model() as libraries:
        if libraries is not None:
            grid = _by_gmsh(libraries, grid)
    return grid if elements == "quad" else _halved(grid)


def _by_gmsh(libraries: Libraries, wanted: PlaneMesh) -> PlaneMesh:
    """Mesh in coordinates that count the lines, then carry each node to its lines.

    gmsh merges points closer than 1e-8 of the model's size, and a graded mesh has thinner elements than that.
    """
    xi, eta = wanted.lines
    last_i, last_j = len(xi) - 1, len(eta) - 1
    # Entered as a context, Geometry would take over Ctrl-C, read config files and end a caller's session.
    model = libraries.pygmsh.geo.Geometry()
    rectangle = model.add_polygon([(0, 0), (last_i, 0), (last_i, last_j), (0, last_j)])
    for side, nodes in zip(rectangle.curves, [len(xi), len(eta)] * 2, strict=True):
        model.set_transfinite_curve(side, nodes, "Progression", 1.0)
    model.set_transfinite_surface(rectangle.surface, "Left", rectangle.points)
    model.set_recombined_surfaces([rectangle.surface])
    made = model.generate_mesh(dim=2)
    return _renumbered(made.points[:, :2].T, made.get_cells_type("quad").T.astype(np.int64), wanted)


def _renumbered(points: NDArray, quads: NDArray, wanted: PlaneMesh) -> PlaneMesh:
    """gmsh's nodes on their exact lines, and its elements all oriented alike, with η running fastest."""
    xi, eta = wanted.lines
    i, j = np.rint(points).astype(np.int64)
    numbers = i * len(eta) + j
    order = np.argsort(numbers)
    nodes = np.array([xi[i[order]], eta[j[order]]])

    inner_top, inner_bottom, outer_top, outer_bottom = np.sort(numbers[quads], axis=0)
    corners = np.array([inner_top, outer_top, outer_bottom, inner_bottom])[:, np.argsort(inner_top)]

    is_on_lines = np.abs(points - [i, j]).max() < _ROUND_OFF
    if not (
        is_on_lines and np.array_equal(nodes, wanted.points) and np.array_equal(corners, wanted.elements)
    ):
        raise RuntimeError("gmsh did not return the transfinite mesh that it was asked for")
    return PlaneMesh(nodes, corners, wanted.geometry)


def _halved(grid: PlaneMesh) -> PlaneMesh:
    """Two triangles for each rectangle, with diagonals that mirror each other about the equator."""
    _, eta = grid.points[:, grid.elements].mean(axis=1)
    a, b, c, d = np.where(eta < np.pi / 2, grid.elements, np.roll(grid.elements, 1, axis=0))
    halves = np.stack([[a, b, c], [a, c, d]], axis=-1)
    return PlaneMesh.from_triangles(grid.points, halves.reshape(3, -1), grid.geometry)
