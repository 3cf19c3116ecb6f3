"""The triangles that bound the bodies in a surface or volume mesh file."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.array_file import ARRAY_SUFFIXES, read_arrays
from femcilia.formats.array_table import pick_arrays
from femcilia.formats.columns import ColumnChoice, Wanted
from femcilia.formats.data_file import DataFile
from femcilia.formats.faces import components, cut_faces, distinct, repetitions
from femcilia.formats.msh import parse_msh
from femcilia.formats.surface_formats import Body, read_obj, read_ply, read_stl
from femcilia.formats.unpacking import parsing
from femcilia.formats.vtk_file import VTK_SUFFIXES, Cells, read_vtk
from femcilia.limits import MAX_LENGTH, MAX_SOLID_CELLS

_READERS = {".stl": read_stl, ".obj": read_obj, ".ply": read_ply}
_GMSH_SHAPES = {"quadrilateral": "quad", "tetrahedron": "tetra", "prism": "wedge"}

# The corners of each face, in order round it. gmsh and VTK number them alike, and before any other nodes.
_FLAT = {"triangle": [0, 1, 2], "quad": [0, 1, 2, 3], "pixel": [0, 1, 3, 2]}
_VOLUMES = {
    "tetra": [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
    "pyramid": [[0, 1, 2, 3], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
    "wedge": [[0, 1, 2], [3, 4, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    "hexahedron": [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
    "voxel": [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]],
}

_MOST_PIECES = 64
"""More pieces are not bodies, but the parts of one mesh: from a parallel run, or a cell each."""


class Boundaries(NamedTuple):
    """Points (n, 3), and triangles as rows of their indices. Curved cells are taken as flat."""

    points: NDArray
    volumes: list[NDArray]
    """The boundary of each connected set of volume cells."""
    shell: NDArray
    """The faces that belong to no volume cell."""


def read_boundaries(file: DataFile, columns: ColumnChoice | None = None) -> Boundaries:
    if columns and file.suffix not in ARRAY_SUFFIXES:
        raise InputError("a mesh has no columns to choose from. Remove `columns`.")
    points, cells = _from_arrays(file, columns) if file.suffix in ARRAY_SUFFIXES else _read(file)
    cells = [(shape, block) for shape, block in cells if shape != "line" and len(block)]
    for shape in {shape for shape, _ in cells} - {"polygon", "strip", *_FLAT, *_VOLUMES}:
        raise InputError(f'it has "{shape}" cells. Save tetrahedra, or only the surface of the body.')
    if not cells:
        raise InputError("it holds no triangles or tetrahedra. Mesh the body's surface, and save it again.")
    if sum(len(block) for _, block in cells) > MAX_SOLID_CELLS:
        raise InputError(f"it has more cells than the limit of {MAX_SOLID_CELLS:,}. Use a coarser mesh.")
    used = np.unique(np.concatenate([block for _, block in cells], axis=None))
    cells = [(shape, np.searchsorted(used, block)) for shape, block in cells]
    # Pieces of a mesh each have their own copy of the nodes between them.
    points, merged = np.unique(_checked_points(points, used), axis=0, return_inverse=True)
    merged = merged.ravel()
    with parsing(file.suffix[1:].upper()):
        bodies = _bodies([(shape, block) for shape, block in cells if shape in _VOLUMES], merged)
        sides = [_sides(body) for body in bodies]
        listed = [_faces(shape, merged[block]) for shape, block in cells if shape not in _VOLUMES]
        outer = [_outer(each) for each in sides]
        free = _free(listed, [block for each in sides for block in each])
    volumes = [triangles for blocks in outer if len(triangles := _triangles(points, blocks))]
    shell = _triangles(points, free)
    if not volumes and not len(shell):
        raise InputError("no face has three corners. Export the surface again.")
    return Boundaries(points, volumes, shell)


def _triangles(points: NDArray, blocks: Sequence[NDArray]) -> NDArray:
    return np.vstack([np.empty((0, 3), int), *(cut_faces(points, block) for block in blocks)])


def _faces(shape: str, block: NDArray) -> NDArray:
    if shape == "strip":
        corners = np.arange(max(block.shape[1] - 2, 0))[:, None] + np.arange(3)
        # Every second triangle of a strip runs the other way round.
        corners[1::2] = corners[1::2, ::-1]
        return block[:, corners].reshape(-1, 3)
    return block if shape == "polygon" else block[:, _FLAT[shape]]


def _bodies(volumes: Cells, merged: NDArray) -> list[Cells]:
    """The sets of volume cells that hang together, with their nodes numbered as in `merged`.

    Bodies that were meshed one by one may overlap, and still have nodes in the same places. So the file's
    own numbers tell them apart, unless those make too many pieces.
    """
    if not volumes:
        return []
    links = np.hstack([[block[:, 0].repeat(block.shape[1]), block.ravel()] for _, block in volumes])
    labels = components(links, len(merged))
    if len(np.unique(labels[links[0]])) > _MOST_PIECES:
        labels = components(merged[links], len(merged))[merged]
    return [
        [(shape, merged[block[labels[block[:, 0]] == label]]) for shape, block in volumes]
        for label in np.unique(labels[links[0]])
    ]


def _sides(volumes: Cells) -> list[NDArray]:
    """The faces of all the cells, in blocks."""
    sides = []
    for shape in dict(volumes):
        corners = max(map(max, _VOLUMES[shape])) + 1
        # MSH 2.2 repeats a cell for each group that it is in.
        cells = distinct(np.vstack([block[:, :corners] for each, block in volumes if each == shape]))
        sides += [cells[:, face] for face in _VOLUMES[shape]]
    return sides


def _of_size(blocks: Sequence[NDArray], size: int) -> NDArray:
    return np.vstack([np.empty((0, size), int), *(block for block in blocks if block.shape[1] == size)])


def _outer(sides: Sequence[NDArray]) -> list[NDArray]:
    """The faces that only one volume cell has."""
    outer = []
    for size in {block.shape[1] for block in sides}:
        faces = _of_size(sides, size)
        labels = repetitions(faces)
        outer.append(faces[np.bincount(labels)[labels] % 2 == 1])
    return outer


def _free(listed: list[NDArray], sides: Sequence[NDArray]) -> list[NDArray]:
    """Those of the `listed` faces that no volume cell has."""
    if not sides:
        return listed
    free = []
    for size in {block.shape[1] for block in listed} - {0}:
        own, given = _of_size(sides, size), _of_size(listed, size)
        labels = repetitions(np.vstack([own, given]))
        free.append(given[~np.isin(labels[len(own) :], labels[: len(own)])])
    return free


def _read(file: DataFile) -> Body:
    if file.suffix == ".msh":
        nodes, blocks = parse_msh(file.content)
        shapes = [_GMSH_SHAPES.get(block.element.shape, block.element.shape) for block in blocks]
        return Body(nodes.T, [(shape, block.corners.T) for shape, block in zip(shapes, blocks, strict=True)])
    if file.suffix not in (*_READERS, *VTK_SUFFIXES):
        raise InputError(
            "the name does not tell its format, or not one that can be read. "
            "Export a mesh of the body as .stl, .obj, .ply, .msh, .vtu or .vtp."
        )
    with parsing(file.suffix[1:].upper()):
        if file.suffix in _READERS:
            return _READERS[file.suffix](file.content)
        dataset = read_vtk(file)
        return Body(dataset.points, dataset.cells())


def _from_arrays(file: DataFile, columns: ColumnChoice | None) -> Body:
    wanted = Wanted.of([("vertices", "faces"), ("vertices", "tetrahedra")], columns=columns)
    (_, points), (name, cells) = pick_arrays(read_arrays(file), wanted, file.name)[0].items()
    if cells.ndim > 2 or not (np.abs(cells) < 2**31).all() or (cells % 1).any():
        raise InputError(f"{name} is not a matrix of indices. Give a row of vertex numbers for each.")
    # MATLAB counts from 1.
    cells = np.atleast_2d(cells).astype(int) - (file.suffix == ".mat")
    if name == "tetrahedra" and cells.shape[1] < 4:
        raise InputError("tetrahedra need four corners each. Name triangles faces.")
    return Body(points, [("polygon" if name == "faces" else "tetra", cells)])


def _checked_points(points: NDArray, used: NDArray) -> NDArray:
    if points.ndim != 2 or points.shape[1] < 3:
        raise InputError("its points do not have three coordinates. Give a body in (x, y, z).")
    if ((used < 0) | (used >= len(points))).any():
        raise InputError("a face refers to a vertex that is not in the file. Export it again.")
    for index in used[~(np.abs(points[used, :3]) <= MAX_LENGTH).all(axis=1)][:1]:
        raise InputError(f"vertex {index + 1} is not finite, or lies beyond {MAX_LENGTH:g}. Export it again.")
    return points[used, :3].astype(float)
