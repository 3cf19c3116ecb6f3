"""Every sound mesh is read, however it was saved."""

import codecs
import itertools
import re

import numpy as np
import pytest
from scipy.spatial import Delaunay

from femcilia.formats.data_file import DataFile
from femcilia.geometry import SPHERE
from femcilia.meshing.edges import signed_areas
from femcilia.meshing.generated.transfinite import transfinite_mesh
from femcilia.meshing.user.reading import read_mesh

FITTED = """
Rectangle(1) = {0, -5, 0, 4, 11}; Disk(2) = {0, 0, 0, 1};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
Rectangle(4) = {1, 2, 0, 1, 1};
BooleanFragments{Surface{3, 4}; Delete;}{}
Mesh.MeshSizeMax = 0.8;
"""
NAMES = 'Physical Surface("all") = Surface{:}; Physical Surface("plume") = {4}; Physical Curve("c") = {1};'


def elements_by_place(mesh):
    centres = mesh.points[:, mesh.elements].mean(axis=1).round(9)
    return centres[:, np.lexsort(centres)]


@pytest.mark.parametrize("shape", ["", "Recombine Surface{4};", "Recombine Surface{:};"])
def test_version_encoding_order_and_names_do_not_change_the_mesh(shape, meshed, assert_tiles, capfd):
    plain = read_mesh(meshed(FITTED + shape)).plane
    assert_tiles(plain)
    for version, binary, order, names in itertools.product((2.2, 4.1), (0, 1), (1, 2), ("", NAMES)):
        file = meshed(FITTED + shape + names, MshFileVersion=version, Binary=binary, ElementOrder=order)
        mesh = read_mesh(file)
        assert np.allclose(elements_by_place(mesh.plane), elements_by_place(plain))
        assert list(mesh.regions) == (["all", "plume"] if names else [])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("extra", "options"),
    [
        ('Physical Surface("plume") = {4};', {"SaveAll": 1}),
        ('Physical Surface("plume") = {4};', {"SaveAll": 1, "Binary": 1}),
        ("Point(99) = {0, 0, 0}; Point(98) = {-3, 0, 7};", {}),
        ("ReverseMesh Surface{:};", {}),
        ("ReverseMesh Surface{4};", {}),
        ("", {"SaveParametric": 1}),
        ("", {"SaveParametric": 1, "MshFileVersion": 2.2}),
        ("", {"SaveParametric": 1, "MshFileVersion": 2.2, "Binary": 1}),
        ("", {"FirstNodeTag": 2_000_000_000, "MshFileVersion": 4.1}),
    ],
    ids=[
        "SaveAll",
        "binary SaveAll",
        "orphans",
        "reversed",
        "part reversed",
        "parametric",
        "parametric 2.2",
        "binary parametric 2.2",
        "high tags",
    ],
)
def test_gmshs_ways_of_saving_do_not_change_the_mesh(extra, options, meshed):
    sized = FITTED + "MeshSize{Point{:}} = 0.8;"
    plain = read_mesh(meshed(sized)).plane
    mesh = read_mesh(meshed(sized + extra, **options))
    assert np.allclose(elements_by_place(mesh.plane), elements_by_place(plain))
    assert ("plume" in mesh.regions) == ("plume" in extra)


def test_quads_without_centre_nodes_are_read(meshed, assert_tiles):
    assert_tiles(read_mesh(meshed(FITTED, RecombineAll=1, ElementOrder=2, SecondOrderIncomplete=1)).plane)


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: codecs.BOM_UTF8 + text,
        lambda text: text.decode().encode("utf-16"),
        lambda text: b"$Comments\nby \xe9\n$EndComments\n\n" + text + b"\n\n",
        lambda text: re.sub(rb"-?\d\.\d{7,}(e-\d+)?", lambda number: b"%.6g" % float(number[0]), text),
    ],
    ids=["CRLF", "BOM", "UTF-16", "comments", "six digits"],
)
def test_a_file_saved_again_by_an_editor_is_the_same_mesh(resave, meshed, assert_tiles):
    file = meshed(FITTED + NAMES)
    mesh, plain = read_mesh(DataFile(file.name, resave(file.content))), read_mesh(file)
    assert_tiles(mesh.plane)
    assert np.allclose(mesh.plane.points, plain.plane.points, atol=1e-5)
    assert list(mesh.regions) == ["all", "plume"]


@pytest.mark.parametrize("size", [1.5, 4, 50])
@pytest.mark.parametrize("outer", ["Disk(1) = {0, 0, 0, 30};", "Rectangle(1) = {-9, -40, 0, 12, 60};"])
def test_coarse_meshes_of_any_outline_tile_the_plane(outer, size, meshed, assert_tiles):
    script = outer + "Disk(2) = {0, 0, 0, 1}; Rectangle(3) = {-50, -50, 0, 50, 100};"
    script += "BooleanDifference{Surface{1}; Delete;}{Surface{2, 3}; Delete;}"
    assert_tiles(read_mesh(meshed(script, MeshSizeMax=size, MeshSizeMin=size)).plane)


def scattered(seed):
    """Random triangles that crowd the cell: sound in (ρ, z), but long and thin enough to fold in (ξ, θ)."""
    random = np.random.default_rng(seed)
    ring = np.linspace(0, np.pi, random.integers(4, 12))
    radius = np.r_[np.ones_like(ring), 1 + 10 ** random.uniform(-3, 1, 40), np.full_like(ring, 30)]
    theta = np.r_[ring, random.uniform(0.05, np.pi - 0.05, 40), ring]
    points = radius * np.array([np.where(theta == np.pi, 0, np.sin(theta)), np.cos(theta)])
    elements = Delaunay(points.T).simplices
    elements = elements[(elements >= len(ring)).any(axis=1)]
    for element in random.integers(len(elements), size=10 * seed + 60):
        a, b, c = np.roll(elements[element], random.integers(3))
        for other in np.flatnonzero(
            (np.isin(elements, [a, b]).sum(axis=1) == 2) & (elements != c).all(axis=1)
        ):
            d = elements[other].sum() - a - b
            flipped = np.array([[a, d, c], [d, b, c]])
            if signed_areas(points, flipped.T).min() > 1e-6:
                elements[[element, other]] = flipped
    return points, elements


@pytest.mark.parametrize("seed", range(20))
def test_elements_that_would_fold_in_the_plane_are_reconnected(seed, written, assert_tiles):
    points, elements = scattered(seed)
    mesh = read_mesh(written(points, elements)).plane
    assert np.allclose(np.exp(mesh.points[0]), np.hypot(*points))
    assert np.ptp(np.sign(signed_areas(mesh.points, elements.T))) == 2
    assert_tiles(mesh)


def test_a_fold_is_mended_where_it_is_and_nowhere_else(written, assert_tiles, caplog):
    grid = transfinite_mesh(np.log([1, 2, 3, 4]), np.linspace(0, np.pi, 5), SPHERE, "triangle")
    # A new node just outside a chord of the second circle is still inside that circle.
    xi, theta = np.c_[grid.points, [np.log(1.9), np.pi / 8]]
    (split,) = [k for k, element in enumerate(grid.elements.T.tolist()) if element == [5, 6, 11]]
    elements = [*np.delete(grid.elements.T, split, axis=0), [5, 6, 20], [6, 11, 20], [11, 5, 20]]
    mesh = read_mesh(written(np.exp(xi) * np.array([np.sin(theta), np.cos(theta)]), elements)).plane
    assert_tiles(mesh)
    assert len(set(map(frozenset, elements)) - set(map(frozenset, mesh.elements.T))) == 2
    assert not caplog.records


def test_transfinite_quads_from_gmsh_are_a_grid(meshed):
    script = """
    SetFactory("Built-in");
    Point(1) = {0, 0, 0}; Point(2) = {0, 1, 0}; Point(3) = {1, 0, 0}; Point(4) = {0, -1, 0};
    Point(5) = {0, 256, 0}; Point(6) = {256, 0, 0}; Point(7) = {0, -256, 0};
    Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4}; Circle(3) = {5, 1, 6}; Circle(4) = {6, 1, 7};
    Line(5) = {2, 5}; Line(6) = {3, 6}; Line(7) = {4, 7};
    Curve Loop(1) = {1, 6, -3, -5}; Curve Loop(2) = {6, 4, -7, -2};
    Plane Surface(1) = {1}; Plane Surface(2) = {2};
    Transfinite Curve{1:4} = 4; Transfinite Curve{5:7} = 9 Using Progression 2;
    Transfinite Surface{1, 2}; Recombine Surface{1, 2};
    """
    mesh = read_mesh(meshed(script)).plane
    assert mesh.is_grid
    assert np.allclose(mesh.lines[0], np.log(2) * np.arange(9), atol=1e-6)
    assert np.allclose(mesh.lines[1], np.linspace(0, np.pi, 7), atol=1e-6)
