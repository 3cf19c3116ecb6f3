"""Solids in files as other programs save them."""

import contextlib
import locale
import struct
import sys
import warnings

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from femcilia import InputError, Solid
from femcilia.formats.data_file import DataFile
from femcilia.process_state import preserved_process_state

POINTS = [(2, 0, 0), (3, 0, 0), (2, 1, 0), (2, 0, 1)]
FACES = [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)]
U_SHAPE = [(2, 0), (5, 0), (5, 3), (4, 3), (4, 1), (3, 1), (3, 3), (2, 3)]
FRAME = [(2, 0), (5, 0), (5, 3), (2, 3), (2, 0), (3, 1), (3, 2), (4, 2), (4, 1), (3, 1)]
"""A face with a hole, which its outline reaches along a slit."""
PLY_HEADER = """ply
format {} 1.0
comment café
element vertex 4
property short label
property float x
property float y
property float z
element face 4
property list uchar int vertex_index
property uchar red
element edge 0
property int vertex1
end_header
"""


def rows(pattern, table):
    return "".join(pattern.format(*row) + "\n" for row in table)


def facet(face):
    corners = rows("vertex {} {} {}", (POINTS[k] for k in face))
    return f"facet normal 0 0 0\nouter loop\n{corners}endloop\nendfacet\n"


TEXTS = {
    "a.ply": PLY_HEADER.format("ascii") + rows("7 {} {} {}", POINTS) + rows("3 {} {} {} 255", FACES),
    "a.obj": "# café \0\n" + rows("v {} {} {}", POINTS) + rows("f {} {} {}", np.add(FACES, 1)),
    "a.stl": f"solid café vertex 1 2 3\n{''.join(map(facet, FACES))}endsolid\n",
}


def volume(name, content):
    return Solid(file=DataFile(name, content)).content


def vtu(*pieces):
    def piece(points, kinds, cells):
        arrays = {"connectivity": np.hstack(cells), "offsets": np.cumsum([*map(len, cells)]), "types": kinds}
        listed = rows(
            '<DataArray type="Int64" Name="{}">{}</DataArray>',
            ((name, " ".join(map(str, values))) for name, values in arrays.items()),
        )
        return (
            f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}"><Points>'
            f'<DataArray type="Float64" NumberOfComponents="3">{rows("{} {} {}", points)}</DataArray>'
            f"</Points><Cells>{listed}</Cells></Piece>"
        )

    grid = "".join(piece(*each) for each in pieces)
    return f'<VTKFile type="UnstructuredGrid"><UnstructuredGrid>{grid}</UnstructuredGrid></VTKFile>'.encode()


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(("encoding", "end"), [("utf-16", "\r\n"), ("cp1252", "\r"), ("utf-8-sig", "\n\n")])
def test_text_formats_take_any_encoding_and_line_end(name, encoding, end):
    assert volume(name, TEXTS[name].replace("\n", end).encode(encoding)) == pytest.approx(1 / 6)


@pytest.mark.parametrize(("format", "order"), [("binary_little_endian", "<"), ("binary_big_endian", ">")])
def test_a_binary_ply_may_have_coloured_faces_and_other_elements(format, order):
    points = b"".join(struct.pack(f"{order}h3f", 7, *point) for point in POINTS)
    faces = b"".join(struct.pack(f"{order}B3iB", 3, *face, 255) for face in FACES)
    assert volume("a.ply", PLY_HEADER.format(format).encode() + points + faces) == pytest.approx(1 / 6)


def test_an_stl_that_is_cut_off_after_a_whole_facet_is_refused():
    with pytest.raises(InputError, match="cut off"):
        volume("a.stl", TEXTS["a.stl"].removesuffix("endsolid\n").encode())


def prism(outline):
    """Of height 1, with faces of two sizes."""
    count = len(outline)
    walls = [(k, (k + 1) % count, (k + 1) % count + count, k + count) for k in range(count)]
    points = [(x, y, z) for z in (0, 1) for x, y in outline]
    return np.array(points, float), [*walls, range(count)[::-1], range(count, 2 * count)]


def obj(points, faces):
    return rows("v {} {} {}", points) + "".join(f"f {' '.join(map(str, face))}\n" for face in faces)


@pytest.mark.parametrize("start", range(8))
@pytest.mark.parametrize(("outline", "area"), [(U_SHAPE, 7), (FRAME, 8)], ids=["U", "frame"])
def test_faces_may_be_concave(outline, area, start):
    points, faces = prism(np.roll(outline, start, axis=0))
    turned = Rotation.from_rotvec([start, start / 2, 0]).apply(points)
    text = obj(turned, (np.add(face, 1) for face in faces))
    assert volume("a.obj", text.encode()) == pytest.approx(area, rel=1e-6)


@pytest.mark.parametrize("coloured", [False, True])
@pytest.mark.parametrize("end", [b"", b"\n"])
def test_a_binary_ply_may_have_concave_faces_of_mixed_sizes(coloured, end):
    points, faces = prism(U_SHAPE)
    header = PLY_HEADER.format("binary_little_endian").replace("x 4", "x 16").replace("face 4", "face 10")
    header = header if coloured else header.replace("property uchar red\n", "")
    records = [struct.pack("<h3f", 7, *point) for point in points]
    records += [struct.pack(f"<B{len(face)}i", len(face), *face) + b"\xff" * coloured for face in faces]
    assert volume("a.ply", header.encode() + b"".join(records) + end) == pytest.approx(7, rel=1e-6)


def test_relative_indices_of_an_obj_count_back_from_their_own_line():
    points, faces = prism(U_SHAPE)
    first = obj(points, (np.subtract(face, 16) for face in faces))
    second = obj(np.add(POINTS, 5), np.subtract(FACES, 4))
    assert volume("a.obj", f"o a\n{first}o b\n{second}".encode()) == pytest.approx(7 + 1 / 6, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("a.obj", "v 2 0 0", "mtllib a.mtl\nusemtl skin\nvt 0 0\nvn 0 0 1\nv 2 0 0"),
        ("a.obj", "v 3 0 0", "\tv\t3 0 0 1.0 0.5 0.5"),
        ("a.obj", "f 1 2 4", "g side\ns off\nl 1 2\nf 1//1 2//1 4//1 # wall"),
        ("a.ply", "comment café", "comment TextureFile a.png\nobj_info scanned"),
        ("a.stl", "normal 0 0 0", "normal -nan(ind) 1.#QNAN 0"),
        ("a.stl", "endsolid", "end solid vertex normal"),
        ("a.stl", "endfacet\n", "endfacet\nendsolid a\nsolid b\n"),
    ],
)
def test_all_but_the_geometry_is_passed_over_in_silence(caplog, capfd, name, old, new):
    caplog.set_level("INFO")
    assert old in TEXTS[name]
    assert volume(name, TEXTS[name].replace(old, new).encode()) == pytest.approx(1 / 6)
    assert (caplog.text, *capfd.readouterr()) == ("", "", "")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.stl", struct.pack("<80xI200x", 2**32 - 1)),
        ("a.ply", TEXTS["a.ply"].replace("vertex 4", "vertex 4000000000").encode()),
        ("a.ply", PLY_HEADER.format("binary_big_endian").replace("face 4", "face 4000000000").encode()),
        ("a.stl", (TEXTS["a.stl"] + TEXTS["a.stl"].replace("vertex 2 0 0", "vertex x 0 0")).encode()),
    ],
    ids=["stl-count", "ascii-ply-count", "binary-ply-count", "second-body"],
)
def test_a_file_that_holds_less_than_it_declares_is_damaged(name, content):
    with pytest.raises(InputError, match="damaged"):
        volume(name, content)


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize(("dimension", "order"), [(2, 1), (3, 1), (3, 2), (3, 3)])
def test_gmsh_may_save_all_elements_beside_physical_groups(tmp_path, version, binary, dimension, order):
    gmsh = pytest.importorskip("gmsh", exc_type=(ImportError, OSError))
    options = {"MshFileVersion": version, "Binary": binary, "SaveAll": 1, "ElementOrder": order}
    with preserved_process_state():
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            for key, value in (options | {"MeshSizeMin": 1}).items():
                gmsh.option.setNumber(f"Mesh.{key}", value)
            gmsh.model.occ.addBox(2, -1, 0, 1, 2, 1.5)
            gmsh.model.occ.synchronize()
            gmsh.model.addPhysicalGroup(2, [1], name="lid")
            gmsh.model.mesh.generate(dimension)
            gmsh.write(str(tmp_path / "box.msh"))
        finally:
            gmsh.finalize()
    assert Solid(file=tmp_path / "box.msh").content == pytest.approx(3, rel=1e-6)


def test_a_vtu_may_hold_lagrange_tetrahedra():
    assert volume("a.vtu", vtu((POINTS, [71], [range(4)]))) == pytest.approx(1 / 6)


def test_no_part_of_a_vtu_is_dropped_in_silence(capfd):
    pieces = vtu((POINTS, [10], [range(4)]), (np.add(POINTS, 3), [10], [range(4)]))
    assert volume("a.vtu", pieces) == pytest.approx(1 / 3)
    with pytest.raises(InputError, match="VTK type 15"):
        volume("a.vtu", vtu((POINTS, [10, 15], [range(4), [0, 1, 2, 3, 0] * 2])))
    assert capfd.readouterr() == ("", "")


def test_without_vtk_a_plain_vtu_is_read_and_others_name_the_way_out(monkeypatch):
    monkeypatch.setitem(sys.modules, "vtkmodules", None)
    piece = (POINTS, [10], [range(4)])
    assert volume("a.vtu", vtu(piece)) == pytest.approx(1 / 6)
    for name, content in (("a.vtu", vtu(piece, piece)), ("a.vtp", b"")):
        with pytest.raises(InputError, match=r"femcilia\[vtk\]"):
            volume(name, content)


def test_reading_leaves_stderr_and_warnings_to_other_threads(monkeypatch):
    from vtkmodules.util import numpy_support

    seen, convert = [], numpy_support.vtk_to_numpy

    def spy(array):
        seen.append(sys.stderr is stderr and warnings.filters is filters)
        return convert(array)

    stderr, filters = sys.stderr, warnings.filters
    monkeypatch.setattr(numpy_support, "vtk_to_numpy", spy)
    volume("a.vtu", vtu((POINTS, [10], [range(4)])))
    assert seen and all(seen)


@pytest.mark.parametrize("suffix", ["vtu", "vtp", "vtk"])
@pytest.mark.parametrize("compressor", ["ZLib", "LZ4", "LZMA"])
def test_vtk_may_save_strips_beside_text_with_any_compressor(tmp_path, suffix, compressor):
    from vtkmodules import vtkCommonCore, vtkFiltersCore, vtkFiltersSources, vtkIOLegacy, vtkIOXML

    cube, title = vtkFiltersSources.vtkCubeSource(), vtkCommonCore.vtkStringArray()
    cube.SetCenter(0, 0, 3)
    steps = [vtkFiltersCore.vtkTriangleFilter(), vtkFiltersCore.vtkStripper()]
    source = cube
    for step in steps + [vtkFiltersCore.vtkAppendFilter()] * (suffix == "vtu"):
        step.SetInputConnection(source.GetOutputPort())
        source = step
    source.Update()
    title.SetName("title")
    title.InsertNextValue("grain")
    source.GetOutput().GetFieldData().AddArray(title)
    writer = vtkIOLegacy.vtkDataSetWriter() if suffix == "vtk" else vtkIOXML.vtkXMLDataSetWriter()
    if suffix != "vtk":
        getattr(writer, f"SetCompressorTypeTo{compressor}")()
        writer.EncodeAppendedDataOff()
    writer.SetInputData(source.GetOutput())
    writer.SetFileName(str(tmp_path / f"a.{suffix}"))
    with preserved_process_state():
        writer.Write()
    assert Solid(file=tmp_path / f"a.{suffix}").content == pytest.approx(1)


def test_reading_a_legacy_vtk_file_leaves_the_locale_alone(monkeypatch):
    from vtkmodules import vtkIOLegacy

    class AsInVersion93(vtkIOLegacy.vtkDataSetReader):
        def Update(self):
            super().Update()
            locale.setlocale(locale.LC_ALL, "C")

    if (before := locale.setlocale(locale.LC_ALL)) == "C":
        pytest.skip("the C locale is in use already")
    monkeypatch.setattr(vtkIOLegacy, "vtkDataSetReader", AsInVersion93)
    text = "# vtk DataFile Version 3.0\ngrain\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 4 double\n"
    text += rows("{} {} {}", POINTS) + "CELLS 1 5\n4 0 1 2 3\nCELL_TYPES 1\n10\n"
    with preserved_process_state():
        assert volume("a.vtk", text.encode()) == pytest.approx(1 / 6)
        assert locale.setlocale(locale.LC_ALL) == before


def test_a_vtu_may_not_declare_more_than_the_limit():
    with pytest.raises(InputError, match="unpacks to more than"):
        volume("a.vtu", vtu((POINTS, [10], [range(4)])).replace(b'Points="4"', b'Points="400000000"'))


def msh(points, elements, version="2.2"):
    nodes = rows("{} {} {} {}", ((k, *point) for k, point in enumerate(points, 1)))
    cells = rows(
        "{} {} 0 {}",
        ((k, {3: 2, 4: 4}[len(e)], " ".join(map(str, np.add(e, 1)))) for k, e in enumerate(elements, 1)),
    )
    return (
        f"$MeshFormat\n{version} 0 8\n$EndMeshFormat\n$Nodes\n{len(points)}\n{nodes}$EndNodes\n"
        f"$Elements\n{len(elements)}\n{cells}$EndElements\n"
    ).encode()


@pytest.mark.parametrize(("shift", "expected"), [(3, 1 / 3), (0.5, 1 / 3 - 1 / 48)])
def test_an_msh_keeps_a_shell_beside_its_volume(shift, expected):
    points = [*POINTS, *np.add(POINTS, [shift, 0, 0])]
    assert volume("a.msh", msh(points, [range(4), *FACES, *np.add(FACES, 4)])) == pytest.approx(expected)


def test_a_volume_inside_another_is_no_cavity():
    points = [*POINTS, *(np.multiply(POINTS, 0.1) + np.array([1.9, 0.1, 0.1]))]
    assert volume("a.msh", msh(points, [range(4), range(4, 8)])) == pytest.approx(1 / 6)


def test_an_open_sheet_beside_a_volume_is_left_out_with_a_notice(caplog):
    assert volume("a.msh", msh([*POINTS, (5, 5, 5)], [range(4), (0, 1, 4)])) == pytest.approx(1 / 6)
    assert "faces beside its volume cells are left out" in caplog.text


def test_an_msh_may_come_from_netgen_or_repeat_itself_for_a_view():
    content = msh(POINTS, FACES, "2.000000")
    assert volume("a.msh", content * 2 + b"$NodeData\n0\n$EndNodeData\n") == pytest.approx(1 / 6)


def test_lines_may_be_continued_and_comments_may_mention_formats():
    wrapped = TEXTS["a.obj"].replace("f 1 ", "f 1 \\\n ")
    assert volume("a.obj", ("# C:\\\n" + wrapped.partition("\n")[2]).encode()) == pytest.approx(1 / 6)
    remark = TEXTS["a.ply"].replace("café", "from format binary_little_endian 1.0")
    assert volume("a.ply", remark.encode()) == pytest.approx(1 / 6)


def test_a_ply_may_hold_strips():
    header = PLY_HEADER.format("ascii").replace("face 4", "tristrips 1").replace("_index", "_indices")
    text = header + rows("7 {} {} {}", POINTS) + "9 0 1 2 3 -1 2 3 0 1 255\n"
    assert volume("a.ply", text.encode()) == pytest.approx(1 / 6)


@pytest.mark.parametrize(("count", "padding"), [(4, 0), (4, 2), (4, 228), (0, 0)])
def test_a_binary_stl_may_begin_with_solid_end_with_padding_or_lack_its_count(count, padding):
    facets = b"".join(struct.pack("<12fH", 0, 0, 0, *np.take(POINTS, face, 0).flat, 0) for face in FACES)
    content = struct.pack("<80sI", b"solid caf\xe9", count) + facets + bytes(padding)
    assert volume("a.stl", content) == pytest.approx(1 / 6)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sampled_from(list(TEXTS)), st.integers(0, 500), st.sampled_from(["", "9", "-", " ", "\n", "e99"]))
@example("a.ply", TEXTS["a.ply"].index("list"), "int ")
def test_a_damaged_file_gives_a_solid_or_a_clear_error(name, place, damage):
    text = TEXTS[name]
    place %= len(text)
    with contextlib.suppress(InputError):
        assert volume(name, (text[:place] + damage + text[place + 1 :]).encode()) >= 0
