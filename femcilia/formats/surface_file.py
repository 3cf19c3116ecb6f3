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
from femcilia.formats.faces import components, cut_faces, repetitions
from femcilia.formats.msh import parse_msh
from femcilia.formats.surface_formats import Body, read_obj, read_ply, read_stl
from femcilia.formats.unpacking import parsing
from femcilia.formats.vtk_file import VTK_SUFFIXES, read_vtk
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
    # Pieces of a mesh each have their own copy of the nodes between them.
    points, merged = np.unique(_checked_points(points, used), axis=0, return_inverse=True)
    cells = [(shape, merged.ravel()[np.searchsorted(used, block)]) for shape, block in cells]
    with parsing(file.suffix[1:].upper()):
        volumes = [(shape, block) for shape, block in cells if shape in _VOLUMES]
        listed = [_faces(shape, block) for shape, block in cells if shape not in _VOLUMES]
        outer, free = _outer_and_free(volumes, listed)
    boundary, shell = (
        np.vstack([np.empty((0, 3), int), *(cut_faces(points, block) for block in blocks)])
        for blocks in (outer, free)
    )
    if not len(boundary) + len(shell):
        raise InputError("no face has three corners. Export the surface again.")
    links = [np.array([block[:, 0].repeat(block.shape[1]), block.ravel()]) for _, block in volumes]
    labels = components(np.hstack([np.empty((2, 0), int), *links]), len(points))[boundary[:, 0]]
    return Boundaries(points, [boundary[labels == each] for each in np.unique(labels)], shell)


def _faces(shape: str, block: NDArray) -> NDArray:
    if shape == "strip":
        return block[:, np.arange(max(block.shape[1] - 2, 0))[:, None] + np.arange(3)].reshape(-1, 3)
    return block if shape == "polygon" else block[:, _FLAT[shape]]


def _outer_and_free(
    volumes: Sequence[tuple[str, NDArray]], listed: list[NDArray]
) -> tuple[list[NDArray], list[NDArray]]:
    """The faces that only one volume cell has, and those of `listed` that none has."""
    if not volumes:
        return [], listed
    sides = []
    for shape in dict(volumes):
        corners = max(map(max, _VOLUMES[shape])) + 1
        cells = np.vstack([block[:, :corners] for each, block in volumes if each == shape])
        # MSH 2.2 repeats a cell for each group that it is in.
        cells = cells[np.unique(repetitions(cells), return_index=True)[1]]
        sides += [cells[:, face] for face in _VOLUMES[shape]]
    outer, free = [], []
    for size in {block.shape[1] for block in sides + listed} - {0}:
        own, given = (
            np.vstack([np.empty((0, size), int), *(block for block in blocks if block.shape[1] == size)])
            for blocks in (sides, listed)
        )
        labels = repetitions(np.vstack([own, given]))
        counts = np.bincount(labels[: len(own)], minlength=len(labels))[labels]
        outer.append(own[counts[: len(own)] % 2 == 1])
        free.append(given[counts[len(own) :] == 0])
    return outer, free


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
