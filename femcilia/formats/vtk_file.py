"""VTK's files: their points, cells and point data. Without the optional VTK, meshio reads plain VTU."""

import math
import re
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.data_file import DataFile
from femcilia.formats.unpacking import check_unpacked, parsing
from femcilia.limits import MAX_SOLID_CELLS
from femcilia.process_state import preserved_process_state

VTK_SUFFIXES = (".vtu", ".vtp", ".vti", ".vtr", ".vts", ".vtk")

_INSTALL = 'Install VTK with: pip install "femcilia[vtk]".'
_XML_KINDS = rb"UnstructuredGrid|PolyData|ImageData|RectilinearGrid|StructuredGrid"
_LEGACY_TEXT = re.compile(rb"# vtk DataFile.*\n.*\n\s*ASCII", re.I)
_OUTPUT_WINDOW_LOCK = threading.Lock()  # VTK has one window for the messages of all threads

# VTK's numbers of the cells of each shape, of any order.
_TYPES = {
    "line": (0, 1, 2, 3, 4, 21, 35, 68, 75),
    "triangle": (5, 22, 34, 69, 76),
    "strip": (6,),
    "polygon": (7,),
    "pixel": (8,),
    "quad": (9, 23, 28, 70, 77),
    "tetra": (10, 24, 71, 78),
    "voxel": (11,),
    "hexahedron": (12, 25, 29, 33, 72, 79),
    "wedge": (13, 26, 32, 73, 80),
    "pyramid": (14, 27, 37),
    "polyhedron": (42,),
}
_SHAPES = {number: shape for shape, numbers in _TYPES.items() for number in numbers}

Cells = list[tuple[str, NDArray]]
"""Blocks of one shape, with a row of point indices for each cell."""


class Dataset(NamedTuple):
    points: NDArray
    point_data: dict[str, NDArray]
    cells: Callable[[], Cells]
    cell_data_names: list[str]


def read_vtk(file: DataFile) -> Dataset:
    with tempfile.TemporaryDirectory() as folder, parsing(file.suffix[1:].upper()):
        cell_count = _check_declared_sizes(file.content)
        path = Path(folder, "data" + file.suffix)
        # VTK misses that an array of text is cut off, unless white space follows its last number.
        path.write_bytes(file.content + b"\n" if _LEGACY_TEXT.match(file.content) else file.content)
        try:
            return _with_vtk(path, file.content)
        except ImportError:
            return _with_meshio(path, file.content, cell_count)


def _check_declared_sizes(content: bytes) -> int:
    """VTK unpacks as many values as the XML declares. Returns the number of cells."""
    markup = content.partition(b"<AppendedData")[0]

    def declared(pattern: bytes, text: bytes = markup) -> int:
        return sum(map(int, re.findall(rb"NumberOf(?:%b)=[\"'] *(\d+)" % pattern, text)))

    points, cells = declared(b"Points"), declared(b"Cells|Polys|Strips")
    for extent in re.findall(rb"WholeExtent=[\"']([^\"']*)", markup):
        points += math.prod(abs(int(b) - int(a)) + 1 for a, b in np.reshape(extent.split(), (3, 2)))
    if cells > 10 * MAX_SOLID_CELLS:
        raise InputError(f"it has more cells than the limit of {10 * MAX_SOLID_CELLS:,}. Use a coarser mesh.")
    piece = markup.partition(b"</Piece")[0]
    arrays = re.findall(rb"<DataArray[^>]*", b"".join(re.findall(rb"<PointData.*</PointData", piece, re.S)))
    width = 3 + sum(declared(b"Components", each) or 1 for each in arrays)
    check_unpacked(np.dtype(float).itemsize * (points * width + declared(b"Tuples")))
    return cells


def _with_vtk(path: Path, content: bytes) -> Dataset:
    from vtkmodules import vtkIOLegacy, vtkIOXML
    from vtkmodules.util.numpy_support import vtk_to_numpy

    kind = re.search(rb"<VTKFile[^>]*\btype=[\"'](%b)[\"']" % _XML_KINDS, content)
    # VTK can read past the end of a file that is cut off.
    if not (b"</VTKFile" in content[-1000:] if kind else content.startswith(b"# vtk DataFile")):
        raise ValueError("cut off")
    reader: Any = (
        getattr(vtkIOXML, f"vtkXML{kind[1].decode()}Reader")() if kind else vtkIOLegacy.vtkDataSetReader()
    )
    # An event that has an observer is not printed.
    events: list[str] = []
    for source in (reader.GetExecutive(), reader):
        source.AddObserver("WarningEvent", lambda *_: None)
        tag = source.AddObserver("ErrorEvent", lambda _, event: events.append(event))
    if kind:
        reader.SetParserErrorObserver(reader.GetCommand(tag))
    else:
        reader.ReadAllScalarsOn()
    reader.SetFileName(str(path))
    messages = _run(reader)
    data = reader.GetOutput()
    # The reader of legacy files raises no event at an array that is cut off, and leaves its rest unset.
    if events or data is None or "Error reading" in messages:
        raise ValueError("damaged")
    check_unpacked(3 * np.dtype(float).itemsize * data.GetNumberOfPoints())
    if not data.GetNumberOfPoints():
        raise InputError("it holds no points. Select the data, and save them again.")
    arrays = (data.GetPointData().GetArray(k) for k in range(data.GetPointData().GetNumberOfArrays()))
    point_data = {each.GetName() or "": vtk_to_numpy(each).copy() for each in arrays if each is not None}
    grid = _unstructured(data)
    points, cell_data = vtk_to_numpy(grid.GetPoints().GetData()).astype(float), data.GetCellData()
    cell_data_names = [cell_data.GetArrayName(k) or "" for k in range(cell_data.GetNumberOfArrays())]
    return Dataset(points, point_data, lambda: _cells(grid), cell_data_names)


def _run(reader: Any) -> str:
    """Read the file, and return what VTK has to say of it."""
    from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow

    with _OUTPUT_WINDOW_LOCK, preserved_process_state():
        callers_window, window = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
        vtkOutputWindow.SetInstance(window)
        try:
            reader.Update()
        finally:
            vtkOutputWindow.SetInstance(callers_window)
    return str(window.GetOutput())


def _unstructured(data: Any) -> Any:
    from vtkmodules.vtkFiltersCore import vtkAppendFilter

    if data.IsA("vtkUnstructuredGrid"):
        return data
    append = vtkAppendFilter()
    append.SetOutputPointsPrecision(append.DOUBLE_PRECISION)
    append.AddInputData(data)
    append.Update()
    return append.GetOutput()


def _cells(grid: Any) -> Cells:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    if not (count := grid.GetNumberOfCells()):
        return []
    types = np.fromiter(map(grid.GetCellType, range(count)), int)
    offsets = vtk_to_numpy(grid.GetCells().GetOffsetsArray())
    nodes, sizes = vtk_to_numpy(grid.GetCells().GetConnectivityArray()), np.diff(offsets)
    return [
        (
            _SHAPES.get(kind, f"VTK type {kind}"),
            nodes[offsets[:-1][(types == kind) & (sizes == size), None] + np.arange(size)],
        )
        for kind, size in np.unique([types, sizes], axis=1).T.tolist()
    ]


def _with_meshio(path: Path, content: bytes, cell_count: int) -> Dataset:
    import meshio

    if path.suffix != ".vtu":
        raise InputError(f"{path.suffix[1:].upper()} files need VTK. {_INSTALL}")
    try:
        mesh = meshio.vtu.read(path)
    except Exception:
        mesh = None
    # meshio drops cells that it does not know, and all pieces but the last.
    if mesh is None or sum(map(len, mesh.cells)) != cell_count or len(re.findall(rb"<Piece\s", content)) > 1:
        raise InputError(f"only plain VTU files in one piece can be read without VTK. {_INSTALL}")
    names = [block.type.lower().replace("vertex", "line").replace("curve", "line") for block in mesh.cells]
    shapes = [next((shape for shape in _TYPES if shape in name), name) for name in names]
    cells = [(shape, block.data) for shape, block in zip(shapes, mesh.cells, strict=True)]
    return Dataset(mesh.points.astype(float), mesh.point_data, lambda: cells, list(mesh.cell_data))
