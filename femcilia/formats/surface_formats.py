"""Readers of STL, OBJ, PLY and VTU. A damaged file raises any kind of error.

meshio reads only VTU here. Its other readers refuse valid files: coloured faces or edges in a PLY, indices
that count from the end in an OBJ, and text that is not UTF-8.
"""

import re
import struct
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.text import plain_text

_STL_HEADER = 84
_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])

_PLY_BYTE_ORDERS = {"binary_little_endian": "<", "binary_big_endian": ">"}
_PLY_NAMES = "char uchar short ushort int uint float double"
_PLY_SIZED_NAMES = "int8 uint8 int16 uint16 int32 uint32 float32 float64 int64 uint64"
_PLY_TYPES = dict(zip(f"{_PLY_NAMES} {_PLY_SIZED_NAMES}".split(), "bBhHiIfd" * 2 + "qQ", strict=True))

# VTK's numbers of points and lines, triangles, polygons, quadrilaterals and tetrahedra, of any order.
_VTK_TYPES = (1, 3, 21, 68, 5, 22, 69, 7, 9, 23, 28, 70, 10, 24, 71)


class Body(NamedTuple):
    """Points (n, 3), and blocks of cells with a row of point indices for each."""

    points: NDArray
    faces: Sequence[NDArray]
    tetrahedra: Sequence[NDArray] = ()


def other_cells(kind: str) -> InputError:
    return InputError(f'it has "{kind}" cells. Save tetrahedra, or only the surface of the body.')


def read_stl(content: bytes) -> Body:
    # A binary file may begin with "solid" too, so its size tells. Some writers pad its end.
    count = int.from_bytes(content[_STL_HEADER - 4 : _STL_HEADER], "little")
    if (len(content) - _STL_HEADER) // _STL_FACET.itemsize == count:
        corners = np.frombuffer(content, _STL_FACET, count, _STL_HEADER)["corners"]
    else:
        text = plain_text(content).lower()
        if not re.search(r"^[ \t]*end ?solid", text.rpartition("endfacet")[2], re.M):
            raise ValueError("cut off")
        corners = np.array(re.findall(r"^[ \t]*vertex\s+(\S+)\s+(\S+)\s+(\S+)", text, re.M), float)
    points = corners.reshape(-1, 3)
    return Body(points, [np.arange(len(points)).reshape(-1, 3)])


def read_obj(content: bytes) -> Body:
    points: list[list[str]] = []
    faces = []
    for line in plain_text(content).split("\n"):
        key, *words = line.partition("#")[0].split() or [""]
        if key == "v":
            points.append(words[:3])
        elif key == "f":
            numbers = (int(word.partition("/")[0]) for word in words)
            faces.append([k - 1 if k >= 0 else len(points) + k for k in numbers])
    return Body(np.array(points, float), _blocks(faces))


def read_ply(content: bytes) -> Body:
    header, take = _open_ply(content)
    elements: list[tuple[str, int, list[list[str]]]] = []
    for key, *words in filter(None, map(str.split, header.split("\n"))):
        if key == "element":
            elements.append((words[0], int(words[1]), []))
        elif key == "property":
            elements[-1][2].append(words)
    columns = defaultdict(list)
    for element, count, properties in elements:
        for _ in range(count if properties else 0):
            for *types, name in properties:
                if types[0] == "list":
                    columns[element, name].append(take(types[2], int(take(types[1], 1)[0])))
                else:
                    columns[element, name].append(take(types[0], 1)[0])
    points = np.array([columns["vertex", axis] for axis in "xyz"], float).T
    return Body(points, _blocks(columns["face", "vertex_indices"] or columns["face", "vertex_index"]))


def _open_ply(content: bytes) -> tuple[str, Callable[[str, int], Sequence[Any]]]:
    """The header, and a function that takes the next values of a type from the rest."""
    binary = re.match(rb"ply\s.*?\bformat (binary\w+).*?\nend_header[ \t\r]*\n", content, re.S)
    at = binary.end() if binary else 0
    if binary:
        order = _PLY_BYTE_ORDERS[binary[1].decode()]

        def take_bytes(kind: str, count: int) -> Sequence[Any]:
            nonlocal at
            layout = f"{order}{count}{_PLY_TYPES[kind]}"
            start, at = at, at + struct.calcsize(layout)
            return struct.unpack_from(layout, content, start)

        return plain_text(binary[0]), take_bytes
    header, rest = re.split(r"^[ \t]*end_header\b", plain_text(content), flags=re.M)
    words = iter(rest.split())
    return header, lambda _, count: [next(words) for _ in range(count)]


def read_vtu(content: bytes) -> Body:
    from meshio._vtk_common import vtk_to_meshio_type
    from meshio.vtu._vtu import VtuReader

    class StrictReader(VtuReader):
        """meshio's own would print a warning and go on without the cells or the array at fault."""

        def read_data(self, array: Any) -> NDArray:
            try:
                data = super().read_data(array)
            except Exception as error:
                raise ValueError("damaged") from error
            if array.get("Name") == "types":
                for kind in np.setdiff1d(data, _VTK_TYPES)[:1]:
                    raise other_cells(vtk_to_meshio_type.get(kind, f"VTK type {kind}"))
            return data

    # meshio would keep the cells of the last piece only.
    if len(re.findall(rb"<Piece\s", content)) > 1:
        raise InputError("it is in several pieces. Save it as one: in ParaView, apply Clean to Grid first.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "body.vtu")
        path.write_bytes(content)
        mesh = StrictReader(path)

    def corners(shape: str, count: int | None) -> list[NDArray]:
        return [block.data[:, :count] for block in mesh.cells if shape in block.type.lower()]

    faces = [*corners("triangle", 3), *corners("quad", 4), *corners("polygon", None)]
    return Body(mesh.points, faces, corners("tetra", 4))


def _blocks(faces: Iterable[Sequence[Any]]) -> list[NDArray]:
    by_size = defaultdict(list)
    for face in faces:
        by_size[len(face)].append(face)
    return [np.array(block, np.int64).reshape(len(block), size) for size, block in by_size.items()]
