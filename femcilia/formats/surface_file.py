"""The triangles that bound the body in a surface or volume mesh file."""

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.data_file import DataFile
from femcilia.formats.faces import cut_faces, distinct, unpaired
from femcilia.formats.msh import parse_msh
from femcilia.formats.surface_formats import Body, other_cells, read_obj, read_ply, read_stl, read_vtu
from femcilia.limits import MAX_LENGTH, MAX_SOLID_CELLS

_READERS = {".stl": read_stl, ".obj": read_obj, ".ply": read_ply, ".vtu": read_vtu}
_TETRAHEDRON_FACES = [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]


def read_triangles(file: DataFile) -> tuple[NDArray, NDArray]:
    """(points, triangles). Tetrahedra give their outer faces; curved cells are taken as flat."""
    body = _read_msh(file.content) if file.suffix == ".msh" else _read_other(file)
    count = sum(map(len, (*body.faces, *body.tetrahedra)))
    if not count:
        raise InputError("it holds no triangles or tetrahedra. Mesh the body's surface, and save it again.")
    if count > MAX_SOLID_CELLS:
        raise InputError(f"it has more cells than the limit of {MAX_SOLID_CELLS:,}. Use a coarser mesh.")
    cells = [block.astype(int) for block in body.tetrahedra or body.faces]
    points = _checked_points(body.points, np.unique(np.concatenate(cells, axis=None)))
    if body.tetrahedra:
        # MSH 2.2 repeats a cell for each group that it is in.
        triangles = unpaired(distinct(np.vstack(cells))[:, _TETRAHEDRON_FACES].reshape(-1, 3))
    else:
        triangles = np.vstack([cut_faces(points, faces) for faces in cells])
    if not len(triangles):
        raise InputError("no face has three corners. Export the surface again.")
    used, renumbered = np.unique(triangles, return_inverse=True)
    return points[used], renumbered.reshape(-1, 3)


def _read_msh(content: bytes) -> Body:
    nodes, blocks = parse_msh(content)
    faces = [block.corners.T for block in blocks if block.element.dimension == 2]
    volumes = [block for block in blocks if block.element.dimension == 3]
    for block in volumes:
        if block.element.shape != "tetrahedron":
            raise other_cells(block.element.shape)
    return Body(nodes.T, faces, [block.corners.T for block in volumes])


def _read_other(file: DataFile) -> Body:
    if file.suffix not in _READERS:
        raise InputError("the name does not tell its format. Use an .stl, .obj, .ply, .msh or .vtu file.")
    try:
        return _READERS[file.suffix](file.content)
    except (InputError, ImportError, MemoryError):
        raise
    except Exception:
        kind = file.suffix[1:].upper()
        raise InputError(f"it is damaged, cut off, or not in the {kind} format. Export it again.") from None


def _checked_points(points: NDArray, used: NDArray) -> NDArray:
    if points.ndim != 2 or points.shape[1] < 3:
        raise InputError("its points do not have three coordinates. Give a body in (x, y, z).")
    if ((used < 0) | (used >= len(points))).any():
        raise InputError("a face refers to a vertex that is not in the file. Export it again.")
    for index in used[~(np.abs(points[used, :3]) <= MAX_LENGTH).all(axis=1)][:1]:
        raise InputError(f"vertex {index + 1} is not finite, or lies beyond {MAX_LENGTH:g}. Export it again.")
    return points[:, :3].astype(float)
