"""Bodies from surface and volume meshes."""

import meshio
import numpy as np
import pytest
from scipy.spatial import ConvexHull, Delaunay
from scipy.spatial.transform import Rotation

from femcilia.errors import InputError
from femcilia.formats.data_file import DataFile
from femcilia.model.patches import Ball, Polygon, Solid

BOX = (2, -1, 0), (3, 1, 1.5)
BALL = 4 / 3 * np.pi
WRITERS = {
    "ascii.stl": lambda path, mesh: meshio.stl.write(path, mesh, binary=False),
    "binary.STL": lambda path, mesh: meshio.stl.write(path, mesh, binary=True),
    "body.obj": meshio.obj.write,
    "ascii.ply": lambda path, mesh: meshio.ply.write(path, mesh, binary=False),
    "binary.ply": meshio.ply.write,
    "ascii.msh": lambda path, mesh: meshio.gmsh.write(path, mesh, "2.2", binary=False),
    "binary.msh": meshio.gmsh.write,
    "body.vtu": meshio.vtu.write,
}
TETRAHEDRON = "v 2 0 0\nv 3 0 0\nv 2 1 0\nv 2 0 1\n"


def saved(folder, name, points, kind, cells):
    WRITERS[name](str(folder / name), meshio.Mesh(points, [(kind, cells.astype(np.int32))]))
    return DataFile.read(folder / name)


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_box(integrals, bodies, tmp_path, name):
    solid = Solid(file=saved(tmp_path, name, bodies.corners(*BOX), "triangle", bodies.TRIANGLES))
    assert integrals.of(solid) == pytest.approx(3, rel=1e-12)
    assert integrals.of(solid, lambda r, t: r * np.sin(t), m=1) == pytest.approx(7.5, rel=1e-10)


@pytest.mark.parametrize("name", ["ascii.msh", "binary.msh", "body.vtu"])
def test_tetrahedra_give_their_union(integrals, bodies, tmp_path, name):
    points = np.vstack([bodies.corners(*BOX), np.random.default_rng(0).uniform(*BOX, (20, 3))])
    solid = Solid(file=saved(tmp_path, name, points, "tetra", Delaunay(points).simplices))
    assert integrals.hard(solid) == pytest.approx(integrals.hard(bodies.boxes(BOX)), rel=1e-9)


@pytest.mark.parametrize(
    ("ranges", "volume"),
    [
        ([((-2, -2, -2), (2, 2, 2))], 64 - BALL),
        ([((-1, -1, -1), (1, 1, 1))], 8 - BALL),
        ([((0, 0, 0), (2, 2, 2))], 8 - BALL / 8),
        ([((-2, -2, 0.5), (2, 2, 2))], 24 - np.pi * 0.25 * 2.5 / 3),
        ([((0.5, -2, -2), (2, 2, 2))], 24 - np.pi * 0.25 * 2.5 / 3),
        ([((1e-6, -1, 2), (1, 1, 3))], 2 - 2e-6),
        ([((90, 0, 0), (90.001, 0.001, 0.001))], 1e-9),
        ([((-3, -3, -3), (3, 3, 3)), ((-2, -2, -2), (2, 2, 2))], 216 - 64),
        ([BOX, ((-3, 0, 0), (-2, 1, 1))], 4),
        ([BOX, ((3, -1, 0), (4, 1, 1.5))], 6),
        ([BOX, ((3, 1, 0), (4, 2, 1.5))], 4.5),
        ([BOX, ((2.2, -0.5, 1.5), (2.7, 0.5, 2.5))], 3.5),
    ],
    ids=[
        "enclosing",
        "touching",
        "octant",
        "cap",
        "side",
        "near-axis",
        "tiny",
        "cavity",
        "apart",
        "wall",
        "edge",
        "stacked",
    ],
)
def test_boxes_have_their_volume_in_the_fluid(integrals, bodies, ranges, volume):
    assert integrals.of(bodies.boxes(*ranges)) == pytest.approx(volume, rel=1e-9, abs=0)


def test_a_boundary_layer_does_not_notice_how_a_box_is_turned(integrals, bodies):
    def layer(r, _):
        return np.exp(-1e3 * (r - 1))

    # The face z = 1/2 leaves the area 2πr(r − 1/2) of each sphere near the cell.
    exact = 2 * np.pi * (0.5e-3 + 1.5e-6 + 2e-9)
    for turn in Rotation.random(3, random_state=4):
        solid = bodies.solid(turn.apply(bodies.corners((-2, -2, 0.5), (2, 2, 2))), bodies.TRIANGLES)
        assert integrals.of(solid, layer) == pytest.approx(exact, rel=1e-8)


def test_turning_a_solid_round_the_axis_only_shifts_its_phases(integrals, bodies):
    corners = bodies.corners((-0.3, -0.5, 0.4), (1.5, 1, 2))
    solid = bodies.solid(corners, bodies.QUADS)
    turned = bodies.solid(Rotation.from_rotvec([0, 0, 2]).apply(corners), bodies.QUADS)
    for m in (0, 5):
        expected = integrals.hard(solid, 8, m) * np.exp(-2j * m)
        assert integrals.hard(turned, 8, m) == pytest.approx(expected, abs=1e-8)


@pytest.mark.slow
def test_a_revolved_l_shape_matches_its_polygon(integrals, bodies):
    outline = np.array([[0.5, 0], [2, 0], [2, 0.5], [1, 0.5], [1, 2], [0.5, 2]])
    steps = 100
    # At this radius the regular polygon has the area of the circle.
    turn = np.exp(2j * np.pi * np.arange(steps) / steps) / np.sqrt(np.sinc(2 / steps))
    across = np.outer(turn, outline[:, 0]).ravel()
    index = np.arange(6 * steps).reshape(steps, 6)
    quads = np.stack([np.roll(index, shift, (0, 1)) for shift in ((0, 0), (0, 1), (1, 1), (1, 0))], axis=-1)
    solid = bodies.solid(np.c_[across.real, across.imag, np.tile(outline[:, 1], steps)], quads.reshape(-1, 4))
    assert integrals.hard(solid, 5) == pytest.approx(integrals.hard(Polygon(vertices=outline), 8), rel=1e-6)


def test_a_fine_surface_with_mixed_normals_is_its_convex_hull(integrals, bodies):
    generator = np.random.default_rng(2)
    points = generator.normal(size=(3000, 3))
    hull = ConvexHull(points / np.linalg.norm(points, axis=1, keepdims=True) + [0.4, 0, 3])
    solid, ball = bodies.solid(hull.points, hull.simplices), Ball(center=(0.4, 0, 3), radius=1)
    assert integrals.of(solid) == pytest.approx(hull.volume, rel=1e-10)
    assert solid.extent == pytest.approx(ball.extent, abs=1e-2)
    probes = generator.uniform(-1, 1, (2000, 3)) + np.array([0.4, 0, 3])
    inside = (probes @ hull.equations[:, :3].T + hull.equations[:, 3]).max(axis=1) < 0
    assert np.array_equal(solid.values(*probes.T), inside)


def test_vertices_that_differ_by_rounding_are_merged(integrals, bodies):
    soup = bodies.corners(*BOX)[bodies.TRIANGLES.ravel()] + np.random.default_rng(0).normal(0, 1e-7, (36, 3))
    assert integrals.of(bodies.solid(soup, np.arange(36).reshape(12, 3))) == pytest.approx(3, rel=1e-6)


def test_repeated_and_collapsed_triangles_do_no_harm(integrals, bodies):
    faces = [*bodies.TRIANGLES, bodies.TRIANGLES[0], [0, 0, 1]]
    assert integrals.of(bodies.solid(bodies.corners(*BOX), faces)) == pytest.approx(3)


def test_obj_files_may_have_normals_textures_and_relative_indices(integrals):
    text = f"# é\no body\n{TETRAHEDRON}vn 0 0 1\nvt 0 0\nf 1/1/1 2/1/1 3/1/1\nf -4 -3 -1\nf 1//1 3 4\nf 2 3 4"
    assert integrals.of(Solid(file=DataFile("a.obj", text.encode("latin-1")))) == pytest.approx(1 / 6)


def test_an_ascii_stl_may_have_capitals_and_blank_lines(integrals, bodies, tmp_path):
    file = saved(tmp_path, "ascii.stl", bodies.corners(*BOX), "triangle", bodies.TRIANGLES)
    content = b"\xef\xbb\xbf" + file.content.upper().replace(b"\n", b"\r\n\r\n")
    assert integrals.of(Solid(file=DataFile("a.stl", content))) == pytest.approx(3)


def test_an_open_surface_is_refused_with_an_edge_of_the_hole(bodies):
    with pytest.raises(InputError, match=r"body.obj: .* not closed: 4 edges .* from \(2, .*\) to \(2, "):
        bodies.solid(bodies.corners(*BOX), bodies.QUADS[1:])


@pytest.mark.parametrize(
    ("others", "volume"),
    [
        ([((2.8, 0.8, 1.3), (4, 2, 3))], 3 + 1.2 * 1.2 * 1.7 - 0.2**3),
        ([((2.5, -1, 0), (4, 1, 1.5))], 6),
        ([((2.2, -0.5, 0.5), (3.1, 0.5, 1))], 3.05),
        ([((2.5, -1, 0), (4, 1, 1.5)), ((2.1, 0, 0.5), (2.3, 0.5, 1))], 5.95),
    ],
    ids=["corner", "flush", "mostly-inside", "with-cavity"],
)
def test_overlapping_bodies_count_as_their_union(integrals, bodies, others, volume):
    assert integrals.of(bodies.boxes(BOX, *others)) == pytest.approx(volume, rel=1e-9)


def test_scale_and_center_place_a_solid_that_is_given_as_arrays(integrals, bodies):
    arrays = {"V": bodies.corners((100, 100, 100), (110, 140, 115)), "faces": bodies.QUADS}
    solid = Solid(file=arrays, scale=(0.1, 0.05, 0.1), center=(2.5, 0, 0.75), columns={"vertices": "V"})
    assert integrals.hard(solid) == pytest.approx(integrals.hard(bodies.boxes(BOX)), rel=1e-9)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.step", "", "does not tell its format"),
        ("a.obj", TETRAHEDRON, "no triangles"),
        ("a.obj", TETRAHEDRON + "f 1 2 9", "vertex that is not in the file"),
        ("a.obj", TETRAHEDRON + "v nan 0 0\nf 1 2 5", "vertex 5 is not finite"),
        ("a.obj", "v 2 0\nv 3 0\nv 2 1\nf 1 2 3", "three coordinates"),
        ("a.obj", TETRAHEDRON + "f 1 1 2", "three different corners"),
        ("a.obj", "v 2 0 0\nv 3 0 0\nv 3 1 0\nv 2 1 0\nf 1 2 3 4\nf 2 3 4 1", "encloses no volume"),
        ("a.msh", 'SetFactory("OpenCASCADE");', "a gmsh script"),
    ],
)
def test_a_file_without_a_body_is_refused(name, text, message):
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        Solid(file=DataFile(name, text.encode()))


@pytest.mark.parametrize("name", ["body.vtu", "ascii.msh"])
@pytest.mark.parametrize(
    ("kind", "cells", "volume"),
    [
        ("hexahedron", [[0, 1, 3, 2, 4, 5, 7, 6]], 3),
        ("wedge", [[0, 1, 3, 4, 5, 7], [0, 3, 2, 4, 7, 6]], 3),
        ("pyramid", [[0, 1, 3, 2, 4]], 1),
    ],
)
def test_other_volume_cells_give_their_volume(integrals, bodies, tmp_path, name, kind, cells, volume):
    file = saved(tmp_path, name, bodies.corners(*BOX), kind, np.array(cells))
    assert integrals.of(Solid(file=file)) == pytest.approx(volume, rel=1e-9)


@pytest.mark.parametrize("name", WRITERS)
def test_a_cut_off_file_is_refused_in_silence(bodies, tmp_path, capfd, name):
    content = saved(tmp_path, name, bodies.corners(*BOX), "triangle", bodies.TRIANGLES).content
    capfd.readouterr()
    for share in np.linspace(0, 0.9, 19):
        with pytest.raises(InputError, match=name):
            Solid(file=DataFile(name, content[: int(share * len(content))]))
    assert capfd.readouterr() == ("", "")
