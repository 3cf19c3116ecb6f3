"""Users' meshes of the half-plane x = ρ, y = z, checked and carried to (ξ, η)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, errors_at
from femcilia.formats.data_file import DataFile
from femcilia.formats.msh import Block, parse_msh
from femcilia.geometry import SPHERE, Geometry
from femcilia.limits import MAX_UNKNOWNS
from femcilia.meshing.edges import element_edges, near, signed_areas
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.user.domain import map_to_plane
from femcilia.meshing.user.tensor_grid import as_grid
from femcilia.meshing.user.triangulation import triangulate

# Far beyond any useful domain, while r³ times a concentration still fits in floating point.
_FARTHEST = 1e30
# How far a node may lie off the plane z = 0, relative to its radius: rounding in a rotated geometry.
_OFF_PLANE = 1e-9


@dataclass(frozen=True, eq=False)
class UserMesh:
    """A file's mesh as the solver uses it, and its physical surfaces as the file draws them."""

    plane: PlaneMesh
    nodes: NDArray[np.float64]  # (ρ, z) of all the file's nodes, (2, n)
    on_cell: NDArray[np.bool_]  # which of them are corners on the cell
    # For each name the edges of its elements, anticlockwise: (3, edges) of start, end, and middle node or −1.
    regions: Mapping[str, NDArray[np.int64]]


@lru_cache(maxsize=1)  # one solve asks for the regions and for the elements, and a sweep asks for every case
def read_mesh(file: DataFile, geometry: Geometry = SPHERE) -> UserMesh:
    """Read a gmsh mesh. The file is only ever parsed, never run or handed to gmsh."""
    with errors_at(file.name):
        return _build(*parse_msh(file.content), geometry)


def _build(xyz: NDArray, blocks: list[Block], geometry: Geometry) -> UserMesh:
    if not blocks:
        raise InputError(
            "the file holds no triangles or quadrilaterals. Mesh in 2D (gmsh -2), and if you define any "
            "physical group, put every surface in a Physical Surface: gmsh saves no others."
        )
    if any(block.element.dimension == 3 for block in blocks):
        raise InputError("this is a 3D mesh. Give a 2D mesh of the half-plane x = ρ ≥ 0, y = z (gmsh -2).")
    if (order := max(block.element.order for block in blocks)) > 2:
        raise InputError(
            f"the elements are of order {order}. Use triangles or quadrilaterals of order 1 or 2."
        )
    _check_coordinates(xyz, blocks)
    triangles, quads = (_distinct(blocks, corners)[0] for corners in (3, 4))
    # Mid-side nodes and orphans are no vertices.
    vertices = np.union1d(triangles, quads)
    if len(vertices) > MAX_UNKNOWNS:
        raise InputError(f"the mesh has more than {MAX_UNKNOWNS:,} vertices, the limit. Use a coarser one.")
    points = xyz[:2, vertices]
    triangles, quads = np.searchsorted(vertices, triangles), np.searchsorted(vertices, quads)
    for elements in (triangles, quads):
        repeats = (np.diff(np.sort(elements, axis=0), axis=0) == 0).any(axis=0)
        if repeats.any():
            place = near(points[:, elements[0, repeats.argmax()]])
            raise InputError(f"an element {place} is flat: it lists a node twice. Mesh that part again.")
    plane = map_to_plane(points, np.hstack([element_edges(triangles), element_edges(quads)]), geometry)
    grid = None if triangles.size else as_grid(plane, quads, geometry)
    names = sorted({name for block in blocks for name in block.names})
    return UserMesh(
        plane=grid or triangulate(points, plane, triangles, quads, geometry),
        nodes=xyz[:2],
        on_cell=np.isin(np.arange(xyz.shape[1]), vertices[plane[0] == 0]),
        regions={name: _edges(xyz[:2], [b for b in blocks if name in b.names]) for name in names},
    )


def _check_coordinates(xyz: NDArray, blocks: list[Block]) -> None:
    listed = np.concatenate([nodes.ravel() for block in blocks for nodes in (block.corners, block.middles)])
    x, y, z = used = xyz[:, listed[listed >= 0]]
    if not (np.abs(used) <= _FARTHEST).all():
        raise InputError(f"a node's coordinate is not a number, or is beyond {_FARTHEST:g}. Mesh it again.")
    if (np.abs(z) > _OFF_PLANE * np.hypot(x, y)).any():
        raise InputError(
            "the mesh leaves the plane z = 0, as a 3D mesh does. Draw it in gmsh's x–y plane: x = ρ, y = z."
        )


def _distinct(blocks: list[Block], corners: int) -> tuple[NDArray, NDArray]:
    """Corners and middles of the elements of one shape. MSH 2.2 repeats one for each of its groups."""
    alike = [np.array([b.corners, b.middles]) for b in blocks if len(b.corners) == corners]
    elements, middles = np.concatenate([np.empty((2, corners, 0), np.int64), *alike], axis=2)
    first = np.sort(np.unique(np.sort(elements, axis=0), axis=1, return_index=True)[1])
    return elements[:, first], middles[:, first]


def _edges(nodes: NDArray, blocks: list[Block]) -> NDArray:
    edges = []
    for corners in (3, 4):
        elements, middles = _distinct(blocks, corners)
        # A thin curved element may run the other way than its corners alone, so its middles count too.
        outline = np.stack([elements, np.where(middles < 0, elements, middles)], axis=1).reshape(
            2 * corners, -1
        )
        ends = element_edges(elements)
        ends = np.where(np.tile(signed_areas(nodes, outline) > 0, corners), ends, ends[::-1])
        edges.append(np.vstack([ends, middles.ravel()]))
    return np.hstack(edges)
