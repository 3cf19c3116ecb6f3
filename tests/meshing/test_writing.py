import numpy as np
import pytest

from femcilia.formats.data_file import DataFile
from femcilia.geometry import SPHERE
from femcilia.meshing.description import describe
from femcilia.meshing.generated.transfinite import transfinite_mesh
from femcilia.meshing.refinement import refine_uniformly
from femcilia.meshing.user.reading import read_mesh
from femcilia.meshing.writing import write_mesh
from tests.meshing.written import mesh_file

XI = np.r_[0, np.geomspace(1e-8, 2, 12), np.linspace(4, np.log(1e12), 9)]
THETA = np.array([0, 1e-6, 0.3, 1, 1 + 1e-8, 2, np.pi - 1e-6, np.pi])


@pytest.fixture(params=["quad", "triangle"])
def mesh(request):
    return transfinite_mesh(XI, THETA, SPHERE, request.param)


def assert_same(copy, mesh):
    assert np.array_equal(copy.elements, mesh.elements)
    assert np.allclose(copy.points, mesh.points, rtol=1e-15, atol=2e-15)


def test_a_written_mesh_reads_back_to_rounding(mesh):
    for original in (mesh, refine_uniformly(mesh)):
        assert_same(read_mesh(mesh_file(original)).plane, original)


def test_gmsh_opens_a_written_mesh_and_saves_the_same_one(mesh, gmsh, tmp_path, assert_tiles):
    write_mesh(mesh, tmp_path / "ours.msh")
    gmsh.open(str(tmp_path / "ours.msh"))
    names = [gmsh.model.getPhysicalName(*group) for group in gmsh.model.getPhysicalGroups()]
    assert names == ["cell", "axis", "far", "fluid"]
    gmsh.write(str(tmp_path / "theirs.msh"))
    copy = read_mesh(DataFile.read(tmp_path / "theirs.msh")).plane
    assert_tiles(copy)
    assert copy.elements.shape == mesh.elements.shape
    assert np.allclose(np.sort(copy.points), np.sort(mesh.points), rtol=0, atol=1e-14)


def test_refining_quarters_every_element(mesh, assert_tiles):
    fine = refine_uniformly(mesh)
    assert_tiles(fine)
    parent, _ = mesh.locate(*SPHERE.to_space(*fine.points[:, fine.elements].mean(axis=1)))
    assert np.array_equal(np.bincount(parent), np.full(mesh.elements.shape[1], 4))
    areas, parents = (np.abs(np.linalg.det(m.jacobians)) for m in (fine, mesh))
    assert np.allclose(areas / parents[parent], 0.25)


def test_the_description_gives_true_lengths():
    mesh = transfinite_mesh(np.log([1, 1.1, 50]), np.linspace(0, np.pi, 4), SPHERE, "quad")
    assert describe(mesh) == pytest.approx(
        {"elements": "quad", "cells": 6, "nodes": 12, "surface_edges": 3, "first_layer": 0.1}
        | {"outer_radius": 50, "largest_radius": 50, "shortest_edge": 0.1, "longest_edge": 50}
    )
