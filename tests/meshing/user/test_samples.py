"""The meshes in meshes/, and imported meshes in the solver."""

from pathlib import Path

import numpy as np
import pytest

from femcilia.formats.data_file import DataFile
from femcilia.geometry import SPHERE
from femcilia.meshing.refinement import refine_uniformly
from femcilia.meshing.user.reading import read_mesh
from femcilia.model import Case
from femcilia.solver import mesh_for, solve
from tests.meshing.written import mesh_file

MESHES = Path(__file__).parents[3] / "meshes"


@pytest.mark.parametrize("script", ["graded", "patch", "series"])
def test_each_script_makes_a_sound_mesh(script, gmsh, tmp_path, assert_tiles):
    gmsh.open(str(MESHES / f"{script}.geo"))
    gmsh.model.mesh.generate(2)
    gmsh.write(str(tmp_path / "made.msh"))
    assert_tiles(read_mesh(DataFile.read(tmp_path / "made.msh")).plane)


@pytest.mark.parametrize("level", [1, 2])
def test_each_mesh_of_the_series_halves_the_last(level):
    coarse, fine = (read_mesh(DataFile.read(MESHES / f"series-{n}.msh")).plane for n in (level, level + 1))
    halved, given = (mesh.points[:, mesh.elements].mean(axis=1) for mesh in (refine_uniformly(coarse), fine))
    assert halved.shape == given.shape
    assert np.allclose(halved[:, fine.locate(*SPHERE.to_space(*halved))[0].argsort()], given, atol=1e-5)


def test_the_graded_mesh_meets_the_default_tolerance():
    case = Case.from_file(MESHES / "graded.toml")
    result, exact = solve(case), solve(case.replace(mesh=None), "spectral", 1e-7)
    assert result.converged
    assert result.J[0] == pytest.approx(exact.J[0], rel=1e-4)


def test_a_region_gives_the_uptake_of_the_same_polygon_on_a_generated_mesh():
    case = Case.from_file(MESHES / "patch.toml")
    polygon = {"shape": "polygon", "vertices": [[0.5, 2], [1.5, 2], [1.5, 3], [0.5, 3]]}
    region, generated = solve(case), solve(case.replace(mesh=None, patches=[polygon]))
    assert region.converged
    scale = np.maximum(generated.J, 0.1 * generated.J.max())
    assert (np.abs(region.J - generated.J) / scale).max() <= region.error + generated.error


@pytest.mark.filterwarnings("ignore::femcilia.errors.ToleranceWarning")
def test_a_written_mesh_reads_back_to_the_same_uptake():
    case = Case(peclet=100, flow={"mode": 2})
    again = case.replace(mesh={"file": mesh_file(mesh_for(case))})
    assert solve(again).J[0] == pytest.approx(solve(case).J[0], rel=1e-9)
