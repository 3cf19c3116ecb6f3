import numpy as np
import pytest

from femcilia import Case, Discretization, solve
from femcilia.meshing.generated import transfinite
from femcilia.meshing.generated.grading import initial_lines

UNSTRUCTURED = Discretization(elements="unstructured")
PROLATE = {"shape": "spheroid", "aspect": 2}


def cell(**tables):
    return Case.from_dict({"peclet": 30, "flow": {"mode": 1}} | tables)


def lines(case):
    return initial_lines(case, None, 1e-4, [])


def test_the_triangles_fill_the_plane_and_form_no_grid(gmsh, assert_tiles):
    grid = lines(cell())
    mesh = grid.mesh("unstructured")
    assert_tiles(mesh)
    assert mesh.points[0].max() == grid.xi[-1]
    assert len(mesh.lines[0]) > mesh.points.shape[1] / 2
    assert np.array_equal(grid.mesh("unstructured").points, mesh.points)
    assert gmsh.option.getNumber("Mesh.MeshSizeExtendFromBoundary") == 1


def test_triangles_shrink_in_both_directions_to_the_edge_of_a_cap(gmsh, assert_tiles):
    mesh = lines(cell(surface={"cap": 50})).mesh("unstructured")
    assert_tiles(mesh)
    [edge] = np.flatnonzero(([0, np.radians(50)] == mesh.points.T).all(axis=1))
    assert mesh.sizes[:, (mesh.elements == edge).any(axis=0)].max() < 1e-4
    assert (mesh.sizes.max(axis=0) / mesh.sizes.min(axis=0)).max() < 100


def test_without_gmsh_halved_cells_stand_in(monkeypatch):
    monkeypatch.setattr(transfinite, "_load_gmsh", lambda: None)
    grid = lines(cell())
    assert np.array_equal(grid.mesh("unstructured").elements, grid.mesh("triangle").elements)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tables", "exact"),
    [
        ({"domain": {"radius": 3}}, 1.5),
        ({"domain": {"wall": 2}}, 0.8025830908),
        ({"cell": PROLATE}, 1.3151907222 / 2 ** (1 / 3)),
    ],
)
def test_the_tolerance_is_met_on_closed_forms(tables, exact):
    result = solve(
        cell(flow={"kind": "none"}, **tables), tolerance=1e-6, discretization=UNSTRUCTURED, fields=False
    )
    assert result.converged
    assert result.J[0] == pytest.approx(exact, rel=2 * result.error)


def test_a_cap_in_a_flow_agrees_with_the_grid():
    case = cell(surface={"cap": 40}, cell=PROLATE)
    result = solve(case, discretization=UNSTRUCTURED, fields=False)
    assert result.converged
    assert result.J[0] == pytest.approx(solve(case, tolerance=1e-6, fields=False).J[0], rel=1e-5)
