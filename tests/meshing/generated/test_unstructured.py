import subprocess
import sys

import numpy as np
import pytest

from femcilia import Case, Discretization, solve
from femcilia.meshing.generated import gmsh_session
from femcilia.meshing.generated.first_grid import first_grid
from femcilia.meshing.generated.request import MeshRequest

UNSTRUCTURED = Discretization(elements="unstructured")
PROLATE = {"shape": "spheroid", "aspect": 2}


def case_of(**tables):
    return Case.from_dict({"peclet": 30, "flow": {"mode": 1}} | tables)


def lines(case):
    return first_grid(MeshRequest.for_case(case, 1e-4))


def test_the_triangles_fill_the_plane_and_form_no_grid(gmsh, assert_tiles):
    grid = lines(case_of())
    mesh = grid.mesh("unstructured")
    assert_tiles(mesh)
    assert mesh.points[0].max() == grid.xi[-1]
    assert len(mesh.lines[0]) > mesh.points.shape[1] / 2
    assert np.array_equal(grid.mesh("unstructured").points, mesh.points)
    assert gmsh.option.getNumber("Mesh.MeshSizeExtendFromBoundary") == 1


def test_triangles_shrink_in_both_directions_to_the_edge_of_a_cap(gmsh, assert_tiles):
    mesh = lines(case_of(surface={"cap": 50})).mesh("unstructured")
    assert_tiles(mesh)
    [edge] = np.flatnonzero(([0, np.radians(50)] == mesh.points.T).all(axis=1))
    assert mesh.sizes[:, (mesh.elements == edge).any(axis=0)].max() < 1e-4
    assert (mesh.sizes.max(axis=0) / mesh.sizes.min(axis=0)).max() < 100


def test_without_gmsh_halved_quads_stand_in(monkeypatch):
    monkeypatch.setattr(gmsh_session, "_load_gmsh", lambda: None)
    grid = lines(case_of())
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
        case_of(flow={"kind": "none"}, **tables), tolerance=1e-6, discretization=UNSTRUCTURED, fields=False
    )
    assert result.converged
    assert result.J[0] == pytest.approx(exact, rel=2 * result.error)


def test_a_cap_in_a_flow_agrees_with_the_grid():
    case = case_of(surface={"cap": 40}, cell=PROLATE)
    result = solve(case, discretization=UNSTRUCTURED, fields=False)
    assert result.converged
    assert result.J[0] == pytest.approx(solve(case, tolerance=1e-6, fields=False).J[0], rel=1e-5)


def test_a_solve_uses_the_triangles(gmsh):
    mesh = solve(case_of(), tolerance=1e-2, discretization=UNSTRUCTURED).field().mesh
    assert len(mesh.elements) == 3
    assert len(mesh.lines[0]) > mesh.points.shape[1] / 2


def test_a_callers_size_callback_survives(gmsh, tmp_path):
    """In a process of its own, since a callback that has been freed is a segmentation fault."""
    script = """
import gc, gmsh, femcilia
gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
gmsh.model.occ.synchronize()
gmsh.model.mesh.setSizeCallback(lambda *_: 0.02)
case = femcilia.Case(peclet=1, flow={"mode": 1})
femcilia.solve(case, tolerance=1e-2, discretization=femcilia.Discretization(elements="unstructured"))
gc.collect()
gmsh.model.mesh.generate(2)
print(len(gmsh.model.mesh.getNodes()[0]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0
    assert int(done.stdout) > 1 / 0.02**2


def test_no_python_runs_while_gmsh_meshes_so_ctrl_c_is_never_swallowed(gmsh):
    """ctypes prints and drops any exception that is raised in a callback, a KeyboardInterrupt too."""
    called_by_gmsh = []

    def watch(frame, event, _):
        if event == "call" and frame.f_back.f_code is gmsh.model.mesh.generate.__code__:
            called_by_gmsh.append(frame.f_code.co_name)

    grid = first_grid(MeshRequest.for_case(Case(peclet=1, flow={"mode": 1}, surface={"cap": 60}), 1e-3))
    sys.setprofile(watch)
    try:
        grid.mesh("unstructured")
    finally:
        sys.setprofile(None)
    assert called_by_gmsh == []
