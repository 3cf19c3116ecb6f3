"""A reader of gmsh's MSH 2.2 and 4.1 files, in ASCII or binary.

meshio's reader allocates whatever a file declares, prints its warnings, and fails on files saved with
Mesh.SaveAll. This one only ever takes numbers that the file really holds.
"""

import codecs
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError


class Element(NamedTuple):
    shape: str
    dimension: int
    corners: int
    order: int
    nodes: int


# For each shape its dimension, its corners, and for each of gmsh's type numbers the order and the nodes.
_SHAPES = {
    "point": (0, 1, {15: (1, 1)}),
    "line": (1, 2, {1: (1, 2), 8: (2, 3), 26: (3, 4), 27: (4, 5), 28: (5, 6)}),
    "triangle": (2, 3, {2: (1, 3), 9: (2, 6), 21: (3, 10), 23: (4, 15), 25: (5, 21)}),
    "quadrilateral": (2, 4, {3: (1, 4), 16: (2, 8), 10: (2, 9), 36: (3, 16), 37: (4, 25), 38: (5, 36)}),
    "tetrahedron": (3, 4, {4: (1, 4), 11: (2, 10), 29: (3, 20), 30: (4, 35), 31: (5, 56)}),
    "hexahedron": (3, 8, {5: (1, 8), 17: (2, 20), 12: (2, 27)}),
    "prism": (3, 6, {6: (1, 6), 18: (2, 15), 13: (2, 18)}),
    "pyramid": (3, 5, {7: (1, 5), 19: (2, 13), 14: (2, 14)}),
}
_ELEMENTS = {
    kind: Element(shape, dimension, corners, order, nodes)
    for shape, (dimension, corners, kinds) in _SHAPES.items()
    for kind, (order, nodes) in kinds.items()
}

_SAVE_AGAIN = "Save it again from gmsh, as MSH 2.2 or 4.1."
_HEADING = re.compile(rb"\s*\$(\w+)[ \t\r]*\n")
_SURFACE_NAME = re.compile(rb'^\s*2\s+(\d{1,10})\s+"(.*)"', re.MULTILINE)
_SCRIPT = re.compile(
    rb"\b(Point|Line|Circle|Surface|Disk|Rectangle|SetFactory)\s*\(|\b(Merge|Include|System\w*)\b"
)

_Rows = tuple[int, tuple[int, ...], NDArray]  # element type, physical tags, node tags (elements, nodes)


@dataclass(frozen=True)
class Block:
    """Surface or volume elements of one type that belong to the same physical surfaces."""

    element: Element
    nodes: NDArray[np.int64]  # (nodes of an element, cells), indices of the file's nodes
    names: tuple[str, ...]

    @property
    def corners(self) -> NDArray[np.int64]:
        return self.nodes[: self.element.corners]

    @property
    def middles(self) -> NDArray[np.int64]:
        """The node halfway from each corner of a face to the next; −1 unless it is of order 2."""
        count = self.element.corners
        return self.nodes[count : 2 * count] if self.element.order == 2 else np.full_like(self.corners, -1)


def parse_msh(content: bytes) -> tuple[NDArray, list[Block]]:
    """The nodes (3, n) and the surface and volume elements of a file."""
    sections = _split(content)
    version, order, size = _format(sections.get("MeshFormat", b""))
    if "PartitionedEntities" in sections:
        raise InputError("the mesh is partitioned. Save it in one piece, without -part.")
    parametric = version == 2 and "ParametricNodes" in sections
    for name in ("ParametricNodes" if parametric else "Nodes", "Elements"):
        if name not in sections:
            raise InputError(f"the file has no ${name} section. Mesh the geometry before you save it.")

    def numbers(name: str) -> _Numbers:
        return _Numbers(name, sections[name], order, size)

    if version == 2:
        tags, points = (
            _parametric_nodes(numbers("ParametricNodes")) if parametric else _nodes_22(numbers("Nodes"))
        )
        rows = _elements_22(numbers("Elements"))
    else:
        groups = _surface_groups(numbers("Entities")) if "Entities" in sections else {}
        (tags, points), rows = _nodes_41(numbers("Nodes")), _elements_41(numbers("Elements"), groups)
    names = {
        int(tag): name.decode(errors="replace")
        for tag, name in _SURFACE_NAME.findall(sections.get("PhysicalNames", b""))
    }
    return points.T, _blocks(rows, tags, names)


def _split(content: bytes) -> dict[str, bytes]:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    if b"\n" not in content:
        content = content.replace(b"\r", b"\n")
    content = content.removeprefix(codecs.BOM_UTF8).rstrip()
    sections: dict[str, bytes] = {}
    at, repeated, views = 0, "", False
    while heading := _HEADING.match(content, at):
        name, closing = heading[1].decode(), b"$End" + heading[1]
        end = content.find(closing, heading.end())
        if end < 0:
            raise InputError(f"the file is cut off inside its ${name[:40]} section. Copy or save it again.")
        body, at = content[heading.end() : end], end + len(closing)
        # gmsh repeats the mesh before each view that it appends.
        if sections.setdefault(name, body) != body and name in ("Nodes", "ParametricNodes", "Elements"):
            repeated = name
        views |= name.endswith("Data")
    if repeated and not views:
        raise InputError(f"the file has two ${repeated} sections, which differ. {_SAVE_AGAIN}")
    rest = content[at : at + 2**16].lstrip()
    if _SCRIPT.search(rest):
        raise InputError(
            "this is a gmsh script, not a mesh, and femcilia never runs one. "
            "If you trust it, make the mesh with `gmsh -2 FILE.geo`, and name the .msh file."
        )
    if not sections:
        raise InputError(f"this is not a gmsh mesh: it does not begin with $MeshFormat. {_SAVE_AGAIN}")
    if rest.startswith(b"$"):
        raise InputError("the file is cut off at the start of a section. Copy or save it again.")
    if rest:
        raise InputError(f"there is stray text after the ${name[:40]} section. {_SAVE_AGAIN}")
    return sections


def _format(section: bytes) -> tuple[int, str | None, int]:
    """The major version, the byte order (None for ASCII), and the bytes in a count."""
    line, _, one = section.partition(b"\n")
    words = line.decode(errors="replace").split()
    if len(words) != 3 or words[1] not in ("0", "1") or words[2] not in ("4", "8"):
        raise InputError(f"the $MeshFormat section is missing or damaged. {_SAVE_AGAIN}")
    # Netgen writes 2.000000.
    if not re.fullmatch(r"2|(2\.[012]|4\.1)0*", words[0]):
        raise InputError(f"MSH version {words[0][:10]} cannot be read. {_SAVE_AGAIN}")
    order = None if words[1] == "0" else "<" if one.startswith(b"\1") else ">"
    return int(words[0][0]), order, int(words[2])


class _Numbers:
    """The numbers of one section, taken in turn. In ASCII their binary types do not matter."""

    def __init__(self, name: str, body: bytes, order: str | None, size: int) -> None:
        self.name, self.body, self.order, self.size, self.at = name, body, order, f"i{size}", 0
        if order is None:
            try:
                self.values = np.array(body.split(), float)
            except ValueError:
                raise self.damaged("it holds text where a number belongs") from None

    def damaged(self, cause: str) -> InputError:
        return InputError(f"the ${self.name} section is damaged: {cause}. {_SAVE_AGAIN}")

    def take(self, kind: str, count: int) -> NDArray:
        step = np.dtype(kind).itemsize if self.order else 1
        start, self.at = self.at, self.at + count * step
        if count < 0 or self.at > len(self.body if self.order else self.values):
            raise self.damaged("it declares more entries than it holds, so it may be cut off")
        if self.order:
            return np.frombuffer(self.body, self.order + kind, count, start)
        return self.values[start : self.at]

    def whole(self, values: NDArray) -> NDArray:
        if not self.order and not (np.abs(values) < 2.0**53).all():
            raise self.damaged("a count or a tag is out of range")
        integers = values.astype(np.int64)
        if not self.order and (integers != values).any():
            raise self.damaged("a count or a tag is not a whole number")
        return integers

    def integers(self, count: int) -> list[int]:
        return self.whole(self.take("i4", count)).tolist()

    def sizes(self, count: int) -> NDArray:
        return self.whole(self.take(self.size, count))

    def count(self) -> int:
        return int(self.sizes(1)[0])

    def leading_count(self) -> int:
        """The count that opens a section of MSH 2.2, which is text even in a binary file."""
        if not self.order:
            return self.count()
        if not (line := re.match(rb"\s*(\d{1,18})\r?\n", self.body)):
            raise self.damaged("it does not begin with a count")
        self.at = line.end()
        return int(line[1])

    def finish(self) -> None:
        if self.body[self.at :].strip() if self.order else self.at < len(self.values):
            raise self.damaged("it holds more entries than it declares")


def _element(kind: int) -> Element:
    if kind not in _ELEMENTS:
        raise InputError(f"gmsh's element type {kind} cannot be read. Mesh again with order 1 or 2.")
    return _ELEMENTS[kind]


def _nodes_22(numbers: _Numbers) -> tuple[NDArray, NDArray]:
    count = numbers.leading_count()
    if numbers.order:
        words = numbers.take("i4", 7 * count).reshape(count, 7)  # a tag and three doubles
        tags, points = words[:, 0], words[:, 1:].copy().view(numbers.order + "f8")
    else:
        table = numbers.take("f8", 4 * count).reshape(count, 4)
        tags, points = table[:, 0], table[:, 1:]
    numbers.finish()
    return numbers.whole(tags), points.astype(float)


def _parametric_nodes(numbers: _Numbers) -> tuple[NDArray, NDArray]:
    """MSH 2.2 with Mesh.SaveParametric: a node also has its entity, and its place on a curve or surface."""
    tags, points = [], []
    for _ in range(numbers.leading_count()):
        tags += numbers.integers(1)
        points.append(numbers.take("f8", 3))
        dimension, _entity = numbers.integers(2)
        numbers.take("f8", dimension if dimension in (1, 2) else 0)
    numbers.finish()
    return np.array(tags, np.int64), np.array(points, float).reshape(-1, 3)


def _elements_22(numbers: _Numbers) -> list[_Rows]:
    left = numbers.leading_count()
    found = defaultdict(list)
    while left > 0:
        if numbers.order:
            kind, count, tags = numbers.integers(3)
        else:
            (_, kind, tags), count = numbers.integers(3), 1
        if count < 1 or tags < 0:
            raise numbers.damaged("an element's heading makes no sense")
        first_tag = 1 if numbers.order else 0  # in binary, an element's number follows the heading
        width = first_tag + tags + _element(kind).nodes
        values = numbers.integers(count * width)
        for start in range(first_tag, len(values), width):
            group = abs(values[start]) if tags else 0
            found[kind, (group,) if group else ()].append(values[start + tags : start - first_tag + width])
        left -= count
    numbers.finish()
    return [(kind, groups, np.array(nodes)) for (kind, groups), nodes in found.items()]


def _surface_groups(numbers: _Numbers) -> dict[int, tuple[int, ...]]:
    """The physical tags of each surface entity."""
    groups = {}
    for dimension, count in enumerate(numbers.sizes(4)[:3]):
        for _ in range(count):
            (entity,) = numbers.integers(1)
            numbers.take("f8", 6 if dimension else 3)  # where it lies
            tags = numbers.integers(numbers.count())
            if dimension:
                numbers.integers(numbers.count())  # what bounds it
            if dimension == 2:
                groups[entity] = tuple(map(abs, tags))
    return groups


def _nodes_41(numbers: _Numbers) -> tuple[NDArray, NDArray]:
    tags, points = [np.empty(0, np.int64)], [np.empty((0, 3))]
    blocks, total = numbers.sizes(4)[:2]
    for _ in range(blocks):
        dimension, _, parametric = numbers.integers(3)
        count, width = numbers.count(), 3 + (dimension if parametric and 0 < dimension <= 3 else 0)
        tags.append(numbers.sizes(count))
        points.append(numbers.take("f8", count * width).reshape(count, width)[:, :3])
    numbers.finish()
    if total != sum(map(len, tags)):
        raise numbers.damaged(f"it declares {total} nodes and holds {sum(map(len, tags))}")
    return np.concatenate(tags), np.concatenate(points)


def _elements_41(numbers: _Numbers, groups: dict[int, tuple[int, ...]]) -> list[_Rows]:
    rows = []
    for _ in range(numbers.sizes(4)[0]):
        _, entity, kind = numbers.integers(3)
        count, width = numbers.count(), 1 + _element(kind).nodes
        rows.append((kind, groups.get(entity, ()), numbers.sizes(count * width).reshape(count, width)[:, 1:]))
    numbers.finish()
    return rows


def _blocks(rows: list[_Rows], tags: NDArray, names: dict[int, str]) -> list[Block]:
    """Drop points and lines, and turn node tags, which may be sparse, into indices."""
    rising, node = np.unique(tags, return_index=True)
    if len(rising) < len(tags):
        raise InputError(f"two nodes have the same tag. {_SAVE_AGAIN}")
    blocks = []
    for kind, groups, listed in rows:
        element = _ELEMENTS[kind]
        if element.dimension < 2 or not len(listed):
            continue
        place = np.searchsorted(rising, listed.T).clip(max=len(rising) - 1)
        if not len(rising) or (rising[place] != listed.T).any():
            missing = np.setdiff1d(listed, rising)[0]
            raise InputError(f"an element uses node {missing}, which the file does not list. {_SAVE_AGAIN}")
        surfaces = tuple(names.get(tag, str(tag)) for tag in groups) if element.dimension == 2 else ()
        blocks.append(Block(element, node[place], surfaces))
    return blocks
