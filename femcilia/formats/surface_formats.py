"""Readers of STL, OBJ and PLY. A damaged file raises any kind of error.

The libraries refuse or misread valid files: text that is not UTF-8, faces of mixed sizes in a binary PLY, and
concave faces, which they cut into triangles that overlap.
"""

import re
import struct
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.formats.text import plain_text

_STL_HEADER = 84
_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])

_PLY_BYTE_ORDERS = {"binary_little_endian": "<", "binary_big_endian": ">"}
_PLY_NAMES = "char uchar short ushort int uint float double"
_PLY_SIZED_NAMES = "int8 uint8 int16 uint16 int32 uint32 float32 float64 int64 uint64"
_PLY_TYPES = dict(zip(f"{_PLY_NAMES} {_PLY_SIZED_NAMES}".split(), "bBhHiIfd" * 2 + "qQ", strict=True))


class Body(NamedTuple):
    """Points (n, 3), and blocks of cells of one shape, with a row of point indices for each."""

    points: NDArray
    cells: Sequence[tuple[str, NDArray]]


def read_stl(content: bytes) -> Body:
    # A binary file may begin with "solid" too, so its size tells. Some writers pad its end.
    count = int.from_bytes(content[_STL_HEADER - 4 : _STL_HEADER], "little")
    room = (len(content) - _STL_HEADER) // _STL_FACET.itemsize
    if room == count or (room > count and b"endfacet" not in content.replace(b"\0", b"").lower()):
        # A program that streams its facets may never come back to count them.
        count = count or room
        corners = np.frombuffer(content, _STL_FACET, count, _STL_HEADER)["corners"]
    else:
        text = plain_text(content).lower()
        if not re.search(r"^[ \t]*end ?solid", text.rpartition("endfacet")[2], re.M):
            raise ValueError("cut off")
        corners = np.array(re.findall(r"^[ \t]*vertex\s+(\S+)\s+(\S+)\s+(\S+)", text, re.M), float)
    points = corners.reshape(-1, 3)
    return Body(points, [("triangle", np.arange(len(points)).reshape(-1, 3))])


def read_obj(content: bytes) -> Body:
    points: list[list[str]] = []
    faces = []
    for line in re.sub(r"\\[ \t]*\n", " ", re.sub("#.*", "", plain_text(content))).split("\n"):
        key, *words = line.split() or [""]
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
