"""Every unsound mesh gets an error that names the cause."""

import contextlib
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from femcilia.errors import InputError
from femcilia.formats.data_file import DataFile
from femcilia.geometry import SPHERE
from femcilia.meshing.generated.transfinite import transfinite_mesh
from femcilia.meshing.user.reading import read_mesh

HALF = "Rectangle(1) = {0, -5, 0, 5, 10};"
CELL = "Disk(2) = {0, 0, 0, 1};"
CUT = "BooleanDifference(9) = {Surface{1}; Delete;}{Surface{2}; Delete;};"
SOUND = HALF + CELL + CUT
CUT_TWO = CUT.replace("{2}", "{2, 3}")
FORMATS = [{"MshFileVersion": version, "Binary": binary} for version in (2.2, 4.1) for binary in (0, 1)]


def refused(file, cause):
    with pytest.raises(InputError, match=f"^mine.msh: .*{cause}"):
        read_mesh(file if isinstance(file, DataFile) else DataFile("mine.msh", file))


@pytest.fixture
def ring():
    """Points and triangles of a sound mesh with 7 nodes on each of 4 circles."""
    mesh = transfinite_mesh(np.log([1, 2, 3, 4]), np.linspace(0, np.pi, 7), SPHERE, "triangle")
    xi, theta = mesh.points
    return np.exp(xi) * np.array([np.sin(theta), np.cos(theta)]), mesh.elements.T.copy()


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("Sphere(1) = {0, 0, 0, 3};", "3D mesh"),
        (SOUND + "Rotate {{1, 0, 0}, {0, 0, 0}, Pi/2} {Surface{9};}", "x–y plane"),
        ("Disk(1) = {0, 0, 0, 5};" + CELL + CUT, "whole plane"),
        ("Rectangle(1) = {-5, -5, 0, 5, 10};" + CELL + CUT, "side x < 0"),
        ("Rectangle(1) = {-5, 0, 0, 10, 5};" + CELL + CUT, "axis along x"),
        ("Rectangle(1) = {0, 0, 0, 5, 5};" + CELL + CUT, "one side of the equator"),
        ("Rectangle(1) = {2, -5, 0, 5, 10};", "must meet the axis"),
        (HALF + "Disk(2) = {0, 0, 0, 2};" + CUT, "not the unit circle: it has radius 2 "),
        (HALF + "Disk(2) = {0, 0.5, 0, 1};" + CUT, "not the unit circle: it has radii from 0.5 to 1.5"),
        (HALF + "Disk(2) = {0, 0, 0, 1.5, 1};" + CUT, "not the unit circle"),
        (HALF, "no hole"),
        (HALF + CELL + "Disk(3) = {3, 0, 0, 1};" + CUT_TWO, r"extra hole.*near \(ρ, z\) = \(4, "),
        (HALF + CELL + "Disk(3) = {0, 3, 0, 1};" + CUT_TWO, "extra hole on the axis"),
        (SOUND + "Rectangle(10) = {5, -5, 0, 2, 10};", "2 disconnected pieces"),
        (SOUND + 'Physical Curve("wall") = {1};', "no triangles.*Physical Surface"),
        (SOUND + "Mesh.ElementOrder = 3;", "order 1 or 2"),
        (SOUND + "Mesh.MshFileVersion = 4.0;", "version 4 cannot be read"),
    ],
)
def test_a_wrong_geometry_is_named(script, cause, meshed, capfd):
    refused(meshed(script, dimension=3), cause)
    assert capfd.readouterr() == ("", "")


def test_an_inverted_element_is_placed(ring, written):
    points, elements = ring
    points[:, 10] = 3.5, 0.1
    refused(written(points, elements), r"inverted.*near \(ρ, z\) = \([23]")


def test_a_node_inside_the_cell_or_not_a_number_is_refused(ring, written):
    points, elements = ring
    points[:, 10] = 0.5, 0
    refused(written(points, elements), "inside the cell")
    points[:, 10] = np.nan, 0
    refused(written(points, elements), "not a number")


def test_a_hanging_node_is_refused(ring, written):
    points, elements = ring
    index = next(k for k, element in enumerate(elements.tolist()) if {10, 17} < set(element))
    apex = elements[index].sum() - 27
    elements = [*np.delete(elements, index, axis=0), [10, 28, apex], [28, 17, apex]]
    refused(written(np.c_[points, points[:, [10, 17]].mean(axis=1)], elements), "not conforming")


def test_a_crack_from_the_far_boundary_is_refused(ring, written):
    points, elements = ring
    south = points[1, elements].mean(axis=1) < 0
    elements[south[:, None] & (elements == 24)] = 28
    refused(written(np.c_[points, points[:, 24]], elements), r"crack.*\(3, ")


def test_overlapping_elements_and_missing_nodes_are_refused(ring, written):
    points, elements = ring
    refused(written(points, [*elements, [10, 17, 26]]), "overlap")
    refused(written(points, [*elements, [10, 17, 99]]), "node 100")


@pytest.mark.parametrize("options", FORMATS)
def test_a_file_cut_off_anywhere_is_refused(options, meshed):
    content = meshed(SOUND, **options).content
    for length in range(50, len(content) - 1, 97):
        refused(content[:length], "(cut off|no .(Nodes|Elements) section)")


@pytest.mark.parametrize("disguise", [b"", b"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"])
def test_a_script_under_a_mesh_name_is_never_run(disguise, tmp_path):
    script = f'Printf("ran") > "{tmp_path}/ran";\nPoint(1) = {{0, 0, 0}};\n'
    refused(disguise + script.encode(), "script")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("head", "nodes"),
    [
        (b"2.2 0 8", b"900000000\n1 0 0 0"),
        (b"2.2 1 8\n\1\0\0\0", b"900000000\n" + bytes(28)),
        (b"4.1 0 8", b"1 900000000 1 900000000\n2 1 0 900000000\n1\n0 0 0"),
        (b"4.1 1 8\n\1\0\0\0", struct.pack("<4q3iq", 2**60, 2**60, 1, 2**60, 2, 1, 0, 2**60)),
    ],
)
def test_a_huge_declared_count_allocates_nothing(head, nodes):
    content = b"$MeshFormat\n%s\n$EndMeshFormat\n$Nodes\n%s\n$EndNodes\n$Elements\n0\n$EndElements\n"
    tracemalloc.start()
    try:
        refused(content % (head, nodes), "declares more entries than it holds")
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


PROPERTY = settings(
    derandomize=True,
    deadline=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
SHARES = st.integers(0, 9999).map(lambda n: n / 10_000)
NUMBERS = st.sampled_from(["0", "1", "-1", "2", "3", "9", "17", "0.5", "1e300", "nan", "4000000000", "", "x"])


def assert_mesh_or_input_error(content):
    with contextlib.suppress(InputError):
        mesh = read_mesh(DataFile("mine.msh", content)).plane
        assert np.isfinite(mesh.inverse_jacobians).all()
        assert (mesh.points[0].min(), mesh.points[1].min(), mesh.points[1].max()) == (0, 0, np.pi)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", FORMATS)
def test_damaged_bytes_give_a_mesh_or_an_input_error(options, meshed):
    sound = meshed(SOUND + 'Physical Surface("a") = {9};', MeshSizeMin=2, ElementOrder=2, **options).content

    @PROPERTY
    @given(st.lists(st.tuples(SHARES, st.binary(min_size=1, max_size=4)), min_size=1, max_size=3))
    def check(edits):
        content = bytearray(sound)
        for share, new in edits:
            start = int(share * len(content))
            content[start : start + len(new)] = new
        assert_mesh_or_input_error(bytes(content))

    check()


@pytest.mark.filterwarnings("error")
@PROPERTY
@given(st.booleans(), st.lists(st.tuples(SHARES, NUMBERS), min_size=1, max_size=3))
def test_wrong_numbers_give_a_mesh_or_an_input_error(ring, written, sample, edits):
    sound = (
        (Path(__file__).parents[3] / "meshes/series-1.msh").read_bytes() if sample else written(*ring).content
    )
    words = sound.decode().split(" ")
    for share, number in edits:
        words[int(share * len(words))] = number
    assert_mesh_or_input_error(" ".join(words).encode())
