"""One field, as other programs save it."""

import io
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import meshio
import numpy as np
import openpyxl
import pytest
import tifffile
from PIL import Image
from scipy.io import savemat
from scipy.sparse import csc_matrix

from femcilia import Case, Data, InputError, solve
from femcilia.formats import unpacking
from femcilia.formats.data_file import DataFile
from femcilia.formats.tables import read_table

AXES = np.arange(3) * 0.5 + 2, np.arange(5) * 0.5 - 1, np.arange(4) * 0.5
POINTS = np.array(np.meshgrid(*AXES, indexing="ij"))
VALUES = np.random.default_rng(0).integers(1, 200, POINTS.shape[1:]).astype(float)
ROWS = np.vstack([POINTS.reshape(3, -1), VALUES.ravel()]).T
PLACE = {"scale": 0.5, "center": (2.5, 0, 0.75)}


def saved(name, write):
    stream = io.BytesIO()
    write(stream)
    return DataFile(name, stream.getvalue())


def text(header, rows=ROWS, separator=","):
    return saved("a.txt", lambda s: np.savetxt(s, rows, "%g", separator, header=header, comments=""))


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved("a.xlsx", book.save)


def stack(values, **options):
    return saved("a.tif", lambda stream: tifffile.imwrite(stream, values.astype(np.uint8), **options))


def lzw_stack():
    first, *rest = (Image.fromarray(page) for page in VALUES.T.astype(np.uint8))
    return saved(
        "a.tif", lambda s: first.save(s, "TIFF", save_all=True, append_images=rest, compression="tiff_lzw")
    )


def mat(variables):
    return saved("a.mat", lambda stream: savemat(stream, variables, do_compression=True))


def mat_7_3(variables):
    """As MATLAB lays it out: HDF5 behind a header, with at least two axes, which are listed backwards."""

    def store(group, members):
        for name, value in members.items():
            if isinstance(value, dict):
                store(group.create_group(name), value)
                kind = "struct"
            elif isinstance(value, str):
                group[name], kind = np.array([[ord(each)] for each in value], np.uint16), "char"
            else:
                group.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")
                kind = "double"
            group[name].attrs["MATLAB_class"] = np.bytes_(kind)

    stream = io.BytesIO()
    with h5py.File(stream, "w", userblock_size=512) as file:
        file.create_group("#refs#")
        store(file, variables)
    return DataFile("a.mat", b"MATLAB 7.3 MAT-file".ljust(512) + stream.getvalue()[512:])


def assert_is_the_field(file, **keys):
    assert Data(file=file, **keys).values(*POINTS) == pytest.approx(VALUES)


TWO_TIMES = np.insert(ROWS, 3, 0, axis=1)
COMSOL = "% Nodes: 60\n% x   y   z   c (1) @ t=0, k=1   c (1) @ t=1, k=1"
FILES = {
    "paraview": (lambda: text('"conc","Points:0","Points:1","Points:2"', np.roll(ROWS, 1, 1)), {}),
    "comsol by number": (lambda: text(COMSOL, TWO_TIMES, "  "), {"columns": {"c": 5}}),
    "comsol by name": (lambda: text(COMSOL, TWO_TIMES, "  "), {"columns": {"c": "c (1) @ t=1, k=1"}}),
    "own names": (lambda: text("east,north,up,c"), {"columns": {"x": "East", "y": 2, "Z": "up"}}),
    "no header": (lambda: text("", TWO_TIMES), {"columns": {"x": 1, "y": 2, "z": 3, "c": "5"}}),
    "one value column": (lambda: text("id,x,y,z,O2", np.insert(ROWS, 0, 1, axis=1)), {}),
    "workbook": (
        lambda: workbook(
            notes=[["Run", 3]], data=[["Plume"], [], [None, *"xyzc"], *([None, *r] for r in ROWS)]
        ),
        {},
    ),
    "meshgrid": (
        lambda: mat(dict(zip("XYZC", [*np.meshgrid(*AXES), VALUES.swapaxes(0, 1)], strict=True))),
        {},
    ),
    "struct": (lambda: mat({"plume": dict(zip("xyzc", [*AXES, VALUES], strict=True))}), {}),
    "matrix": (lambda: mat({"data": ROWS}), {}),
    "mat 7.3": (lambda: mat_7_3(dict(zip("xyzc", [*POINTS, VALUES], strict=True))), {}),
    "mat 7.3 struct": (lambda: mat_7_3({"plume": dict(zip("xyzc", [*AXES, VALUES], strict=True))}), {}),
    "mat 7.3 matrix": (lambda: mat_7_3({"data": ROWS, "note": "run 3"}), {}),
    "mat 7.3 block": (lambda: mat_7_3({"plume": VALUES}), PLACE),
    "fluent": (
        lambda: text("cellnumber, x-coordinate, y-coordinate, z-coordinate, dye", np.c_[range(60), ROWS]),
        {},
    ),
    "star-ccm+": (lambda: text("c,Centroid[X] (m),Centroid[Y] (m),Centroid[Z] (m)", np.roll(ROWS, 1, 1)), {}),
    "own name beside text": (
        lambda: DataFile("a.csv", text("x,y,z,dye").content.replace(b"\n", b",zone\n")),
        {"columns": {"c": "dye"}},
    ),
    "depth": (lambda: text("# x y depth dye"), {}),
    "count of prey": (lambda: text("x,y,z,cell number"), {}),
    "basilisk": (lambda: text("# 1:c 2:x 3:y 4:z", np.roll(ROWS, 1, 1), " "), {}),
    "numbered": (lambda: text("# [1]=c [2]=x [3]=y [4]=z", np.roll(ROWS, 1, 1), " "), {}),
    "tecplot without a zone": (lambda: text('VARIABLES = "C", "X", "Y", "Z"', np.roll(ROWS, 1, 1), " "), {}),
    "npy table": (lambda: saved("a.npy", lambda s: np.save(s, ROWS.T)), {}),
    "npy records": (
        lambda: saved("a.npy", lambda s: np.save(s, np.rec.fromarrays(ROWS.T, names="x,y,z,c"))),
        {},
    ),
    "npy block": (lambda: saved("a.npy", lambda s: np.save(s, VALUES)), PLACE),
    "stack": (lambda: stack(VALUES.T, photometric="minisblack", compression="zlib"), PLACE),
    "lzw stack": (lzw_stack, PLACE),
    "channels": (
        lambda: stack(np.stack([0 * VALUES.T, VALUES.T], 1), imagej=True, metadata={"axes": "ZCYX"}),
        PLACE | {"columns": {"c": 2}},
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_every_export_gives_the_same_field(kind):
    make, keys = FILES[kind]
    assert_is_the_field(make(), **keys)


@pytest.mark.parametrize("suffix", ["vti", "vtu"])
def test_point_data_give_the_same_field(tmp_path, suffix):
    from vtkmodules import vtkCommonDataModel, vtkFiltersCore, vtkIOXML
    from vtkmodules.util.numpy_support import numpy_to_vtk

    image, append = vtkCommonDataModel.vtkImageData(), vtkFiltersCore.vtkAppendFilter()
    image.SetDimensions(*VALUES.shape)
    image.SetOrigin(2, -1, 0)
    image.SetSpacing(0.5, 0.5, 0.5)
    for name, values in (("pressure", 0 * VALUES), ("oxygen", VALUES)):
        array = numpy_to_vtk(values.T.ravel(), deep=True)
        array.SetName(name)
        image.GetPointData().AddArray(array)
    append.AddInputData(image)
    append.Update()
    writer, path = vtkIOXML.vtkXMLDataSetWriter(), tmp_path / f"a.{suffix}"
    writer.SetInputData(image if suffix == "vti" else append.GetOutput())
    writer.SetFileName(str(path))
    writer.Write()
    assert_is_the_field(path, columns={"c": "oxygen"})
    with pytest.raises(InputError, match=r'any of .*\d "oxygen"'):
        Data(file=path)


@pytest.mark.parametrize(
    ("header", "notice"),
    [("# east north up dye", "read by position as x, y, z, c"), ("x,y,z,dye", '"dye" is read as c')],
)
def test_a_guess_at_the_columns_is_told(header, notice, caplog):
    assert_is_the_field(text(header))
    assert notice in caplog.text


def test_rows_of_several_times_at_different_points_are_told(caplog):
    Data(file=text("t,x,y,z,c", np.vstack([np.c_[np.zeros(60), ROWS], np.c_[np.ones(60), ROWS + 0.1]])))
    assert '"t" has 2 values, but all rows are read as one field' in caplog.text


def test_other_point_data_do_not_pass_for_c_that_is_cell_data(tmp_path):
    mesh = meshio.Mesh(ROWS[:, :3], [("tetra", [[0, 1, 4, 20]])], {"p": ROWS[:, 3]}, {"c": [[1.0]]})
    meshio.vtu.write(tmp_path / "a.vtu", mesh)
    with pytest.raises(InputError, match='"c" is cell data'):
        Data(file=tmp_path / "a.vtu")


@pytest.mark.parametrize("missing", ["N/A", "-nan(ind)", "-1.#IND00"])
def test_the_first_value_under_a_name_of_its_own_may_be_missing(missing):
    file = DataFile("a.csv", f"r,z,dye\n0,0,{missing}\n0,1,2".encode())
    table = read_table(file, [("rho", "z", "c")], value="c", gaps=["c"])
    assert table.columns["c"] == pytest.approx([np.nan, 2], nan_ok=True)


def test_a_density_that_passes_for_the_radius_is_told(caplog):
    Data(file=text("x,rho,z,c", np.c_[ROWS[:, 0], 1 + np.arange(60) / 1e3, ROWS[:, 2:]]))
    assert 'as the distance from the axis of an axisymmetric field, and 1 "x" is not used' in caplog.text


def test_a_comment_header_may_have_the_usual_names_in_any_order(caplog):
    data = Data(file=text("# conc axial radial", [[1, 2, 0], [1, 3, 0], [5, 2, 1], [5, 3, 1]], " "))
    assert data.values(0.5, 0, 2.5) == pytest.approx(3)
    assert not caplog.text


@pytest.mark.parametrize(
    ("make", "keys", "message"),
    [
        (lambda: text(COMSOL, TWO_TIMES, " "), {}, r"two columns are named .* columns = \{ c = 4 \}"),
        (lambda: text("x,y,z,c"), {"columns": {"c": 7}}, 'no column 7. Choose from 1 "x"'),
        (lambda: text("x,y,z,c"), {"columns": {"q": 1}}, 'unknown key "q"'),
        (lambda: text("x,y,z,c"), {"columns": {"c": 0}}, "number from 1"),
        (lambda: text("x,y,z,c"), {"scale": [1, 2]}, "one length, or three"),
        (lambda: text("x,y,z,c"), {"scale": 1e9}, "Check scale"),
        (FILES["channels"][0], {}, "2 channel"),
        (lambda: stack(VALUES[0]), {}, "single image"),
        (lambda: DataFile("a.mat", b"# Created by Octave 9".ljust(600)), {}, "Octave's own .* '-v7'"),
        (lambda: text("cellnumber,x,y,z,pressure,dye", np.c_[ROWS[:, 0], TWO_TIMES]), {}, r"\{ c = 6 \}"),
        (lambda: text("# 1:x 2:y 3:f 4:p", ROWS, " "), {}, 'z = "x", rho = "y"'),
        (lambda: text("ZONE I=4, J=5, K=3, F=BLOCK", ROWS.T.reshape(-1, 4)), {}, "no VARIABLES"),
        (lambda: text("% Model: a\n% Grid\n0 1 2 3\n0 1 2 4\n% Data", ROWS, " "), {}, "as a Spreadsheet"),
        (lambda: text("# 1:x 2:y 3:c", ROWS[:, 1:], " "), {}, 'z = "x", rho = "y"'),
        (lambda: text("# 1:x 2:y 3:c 4:p", ROWS, " "), {}, 'z = "x", rho = "y"'),
        (lambda: text("# 1:x 2:y 3:f 4:u.x 5:u.y", TWO_TIMES, " "), {}, 'z = "x", rho = "y"'),
        (lambda: DataFile("a.xls", b"\xd0\xcf\x11\xe0\x00\x01"), {}, "XLS files cannot be read"),
    ],
)
def test_a_refusal_names_the_way_out_and_no_damage(make, keys, message):
    with pytest.raises(InputError, match=message) as refusal:
        Data(file=make(), **keys)
    assert "damaged" not in str(refusal.value)


@pytest.mark.parametrize(
    "kind", ["workbook", "meshgrid", "mat 7.3", "npy block", "stack", "lzw stack", "channels"]
)
def test_a_file_that_is_cut_off_is_refused_unless_its_values_are_whole(kind):
    make, keys = FILES[kind]
    file = make()
    for share in (0.1, 0.4, 0.6, 0.8):
        try:
            assert_is_the_field(DataFile(file.name, file.content[: int(share * len(file.content))]), **keys)
        except InputError as error:
            assert file.name in str(error)


def test_plain_numbers_meant_as_micrometres_are_named_as_the_likely_cause(caplog):
    plume = Data(file=text("r,z,c", [[0, 50, 1], [0, 60, 1], [10, 50, 1], [10, 60, 1]]))
    cell = {"radius": "10 um", "speed": "100 um/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}
    solve(Case(physical=cell, flow={"mode": 1}, patches=[plume], time={"at": [1]}), tolerance=1e-2)
    assert "it begins 50 cell radii from the cell's centre. Plain numbers are in cell radii" in caplog.text


def test_a_library_is_imported_only_for_a_file_that_needs_it():
    libraries = {
        "h5py",
        "imagecodecs",
        "manifold3d",
        "meshio",
        "openpyxl",
        "tifffile",
        "trimesh",
        "vtkmodules",
    }
    script = f"import sys; from femcilia import Data, Solid; print(*{libraries} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


def test_the_size_limit_holds_after_decompression(monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_FILE_BYTES", 2**20)
    zeros = bytes(2**21)
    packed = zlib.compress(zeros)
    declared = {"descr": "<f8", "fortran_order": False, "shape": (100, 100, 100)}

    def archive(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as members:
            members.writestr("c.npy", zeros)

    for file in (
        saved("a.xlsx", archive),
        saved("a.npz", archive),
        DataFile("a.mat", mat({}).content + struct.pack("<II", 15, len(packed)) + packed),
        mat_7_3({"c": np.zeros((64, 64, 64))}),
        DataFile("a.dat", b"VARIABLES = x y z c\nZONE I=100000\n400000*0"),
        stack(np.zeros((8, 256, 256)), compression="zlib"),
        saved("a.npy", lambda stream: np.lib.format.write_array_header_1_0(stream, declared)),
        DataFile("a.vti", b'<VTKFile type="ImageData"><ImageData WholeExtent="0 99 0 99 0 99"/></VTKFile>'),
    ):
        with pytest.raises(InputError, match="unpacks to more than 1 MB"):
            Data(file=file)


@pytest.mark.parametrize(
    "make",
    [
        lambda: text("t (s),Pe,flux", [[0, 5, 9], [1, 5, 3]]),
        lambda: workbook(a=[["Time (s)", "Pe", "flux"], [0, 5, 9], [1, 5, 3]]),
        lambda: mat({"t (s)": [0, 1], "Pe": [5, 5], "flux": [9, 3]}),
    ],
)
def test_a_table_is_the_same_in_any_format(make):
    table = read_table(make(), [("t", "J")], skip_zero="t", columns={"j": 3})
    assert {name: column.tolist() for name, column in table.columns.items()} == {"t": [1], "J": [3]}
    assert (table.units, table.others()) == ({"t": "s", "J": ""}, {"Pe": ["5"]})


@pytest.mark.parametrize("encoding", ["ASCII", "BINARY"])
def test_a_legacy_vtk_file_that_is_cut_off_is_refused(encoding):
    header = (
        f"# vtk DataFile Version 3.0\nplume\n{encoding}\nDATASET STRUCTURED_POINTS\nDIMENSIONS 3 5 4\n"
        "ORIGIN 2 -1 0\nSPACING 0.5 0.5 0.5\nPOINT_DATA 60\nSCALARS c float\nLOOKUP_TABLE default\n"
    )
    values = VALUES.T.ravel()
    body = values.astype(">f4").tobytes() if encoding == "BINARY" else " ".join(map(str, values)).encode()
    content = header.encode() + body
    assert_is_the_field(DataFile("a.vtk", content))
    with pytest.raises(InputError, match="cut off"):
        Data(file=DataFile("a.vtk", content[:-20]))


@pytest.mark.parametrize("separator", [" ", "\t", ","])
def test_the_row_names_of_r_have_no_heading(separator):
    rows = [[f'"{number}"', *map(str, row)] for number, row in enumerate(ROWS, 1)]
    lines = map(separator.join, [['"x"', '"y"', '"z"', '"c"'], *rows])
    assert_is_the_field(DataFile("a.txt", "\n".join(lines).encode()))


def test_a_sparse_matrix_is_read_and_no_other_array_in_its_place():
    rho, z, c = [0.0, 1], [2.0, 3, 4], np.array([[0, 4.0, 0], [0, 2, 0]])
    arrays = {"rho": rho, "z": z, "c": csc_matrix(c), "speed": np.ones(c.shape)}
    data = Data(file=saved("a.mat", lambda stream: savemat(stream, arrays)))
    assert data.values(0.5, 0, 3) == pytest.approx(3)
