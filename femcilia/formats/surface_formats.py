"""Readers of STL, OBJ and PLY. A damaged file raises any kind of error.

The libraries get only the geometry, so that no name or material can mislead them or make them open a file.
"""

import io
import re
import struct
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.formats.text import plain_text

_STL_HEADER, _STL_FACET = 84, 50

_PLY_BYTE_ORDERS = {"binary_little_endian": "<", "binary_big_endian": ">"}
_PLY_NAMES = "char uchar short ushort int uint float double"
_PLY_SIZED_NAMES = "int8 uint8 int16 uint16 int32 uint32 float32 float64 int64 uint64"
_PLY_TYPES = dict(zip(f"{_PLY_NAMES} {_PLY_SIZED_NAMES}".split(), "bBhHiIfd" * 2 + "qQ", strict=True))


class Body(NamedTuple):
    """Points (n, 3), and blocks of cells of one shape, with a row of point indices for each."""

    points: NDArray
    cells: Sequence[tuple[str, NDArray]]


def read_stl(content: bytes) -> Body:
    from trimesh.exchange.stl import load_stl

    # A binary file may begin with "solid" too, so its size tells. Some writers pad its end.
    count = int.from_bytes(content[_STL_HEADER - 4 : _STL_HEADER], "little")
    room = (len(content) - _STL_HEADER) // _STL_FACET
    if room == count or (room > count and b"endfacet" not in content.replace(b"\0", b"").lower()):
        # A program that streams its facets may never come back to count them.
        count = count or room
        content = struct.pack("<80xI", count) + content[_STL_HEADER : _STL_HEADER + count * _STL_FACET]
    else:
        text = plain_text(content).lower()
        if not re.search(r"^[ \t]*end ?solid", text.rpartition("endfacet")[2], re.M):
            raise ValueError("cut off")
        corners = re.findall(r"^[ \t]*vertex\s+(\S+)\s+(\S+)\s+(\S+)", text, re.M)
        count, numbers = len(corners) // 3, " ".join(map(" ".join, corners))
        content = f"solid\nvertex {numbers}\nendsolid".encode()
    if not count:
        return Body(np.empty((0, 3)), [])
    mesh = load_stl(io.BytesIO(content))
    # With an older NumPy, trimesh stops without an error at a word among the numbers.
    return Body(mesh["vertices"].reshape(3 * count, 3), [("triangle", mesh["faces"])])


def read_obj(content: bytes) -> Body:
    """By meshio: trimesh cuts concave faces into triangles that overlap."""
    import meshio

    text = re.sub(r"\\[ \t]*\n", " ", re.sub("#.*", "", plain_text(content)))
    rows = [words for words in map(str.split, text.split("\n")) if words[:1] in (["v"], ["f"])]
    lines = (" ".join(words[:4] if words[0] == "v" else words) for words in rows)
    mesh = meshio.obj.read(io.StringIO("\n".join(lines)))
    # A negative index counts back from the face's own line, and meshio takes 1 from it too.
    is_point = np.array([words[0] == "v" for words in rows], bool)
    faces = (face for block in mesh.cells for face in block.data.tolist())
    listed = zip(faces, is_point.cumsum()[~is_point].tolist(), strict=True)
    return Body(mesh.points, _blocks([k + 1 + seen if k < -1 else k for k in face] for face, seen in listed))


def read_ply(content: bytes) -> Body:
    """trimesh and meshio refuse or misread a binary file with coloured faces of mixed sizes."""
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
    faces = columns["face", "vertex_indices"] or columns["face", "vertex_index"]
    # One list holds many strips, with −1 between them.
    runs = (groupby(map(int, each), (-1).__ne__) for each in columns["tristrips", "vertex_indices"])
    strips = [[*strip] for run in runs for kept, strip in run if kept]
    return Body(points, _blocks(faces) + _blocks(strips, "strip"))


def _open_ply(content: bytes) -> tuple[str, Callable[[str, int], Sequence[Any]]]:
    """The header, and a function that takes the next values of a type from the rest."""
    binary = re.match(rb"ply(?=\s).*?\n[ \t]*format[ \t]+(binary\w+).*?\nend_header[ \t\r]*\n", content, re.S)
    at = binary.end() if binary else 0
    if binary:
        order = _PLY_BYTE_ORDERS[binary[1].decode()]

        def take_bytes(kind: str, count: int) -> Sequence[Any]:
            nonlocal at
            layout = f"{order}{count}{_PLY_TYPES[kind]}"
            start, at = at, at + struct.calcsize(layout)
            return struct.unpack_from(layout, content, start)

        return plain_text(binary[0]), take_bytes
    header, rest = re.split(r"^[ \t]*end_header\b", plain_text(content), maxsplit=1, flags=re.M)
    words = iter(rest.split())
    return header, lambda _, count: [next(words) for _ in range(count)]


def _blocks(faces: Iterable[Sequence[Any]], shape: str = "polygon") -> list[tuple[str, NDArray]]:
    by_size = defaultdict(list)
    for face in faces:
        by_size[len(face)].append(face)
    return [(shape, np.array(block, np.int64).reshape(len(block), size)) for size, block in by_size.items()]
