"""Region patches, turned into the outlines that the mesh file gives them."""

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.geometry import Outline
from femcilia.meshing.edges import sharing
from femcilia.meshing.user.reading import UserMesh, read_mesh
from femcilia.model import Case
from femcilia.model.files import is_unreadable
from femcilia.model.patches import Patch, Region, UnreadablePatch
from femcilia.model.patches.section import Section

# Straight pieces for each curved edge. They keep its area exactly, and stray by 1% of its bulge.
_PIECES = 8
# An outline that turns by less than this, in radians, is straight: gmsh places nodes to about 1e-9.
_STRAIGHT = 1e-8


def resolve_regions(case: Case) -> Case:
    """The case with each `region` patch replaced by the section that its physical surface covers."""
    file = case.mesh.file
    if file is None or not any(isinstance(shape, Region) for shape in case._shapes):
        return case
    mesh = None if is_unreadable(file) else read_mesh(file, case.geometry)

    def resolved(place: str, shape: Patch) -> Patch:
        if not isinstance(shape, Region):
            return shape
        if mesh is None:
            return UnreadablePatch(shape="region", file=file)
        name = _find(mesh, shape.name, f"{place}: {file.name}")
        return Section(loops=outline(mesh, name), amplitude=shape.amplitude)

    shapes = [resolved(place, shape) for place, shape in case._named_shapes.items()]
    patch_count = len(case.patches)
    return case.replace(patches=shapes[:patch_count], sources=shapes[patch_count:])


def outline(mesh: UserMesh, name: str) -> tuple[tuple[tuple[float, float], ...], ...]:
    """The loops in (ρ, z) that bound a region: anticlockwise round it, clockwise round its holes."""
    edges = mesh.regions[name]
    leaving: dict[int, list[tuple[int, int]]] = {}
    for start, end, middle in edges[:, sharing(edges[:2]) == 1].T.tolist():
        leaving.setdefault(start, []).append((end, middle))
    loops = []
    for node in list(leaving):
        path: list[complex] = []
        while leaving.get(node):
            end, middle = leaving[node].pop()
            path.extend(_trace(mesh, node, end, middle))
            node = end
        if path:
            loops.append(tuple((max(p.real, 0.0), p.imag) for p in _corners(np.array(path)).tolist()))
    return tuple(loops)


def _find(mesh: UserMesh, wanted: str, place: str) -> str:
    alike = [name for name in mesh.regions if name.casefold() == wanted.casefold()]
    if wanted in alike or len(alike) == 1:
        return wanted if wanted in alike else alike[0]
    if not mesh.regions:
        raise InputError(
            f'{place} has no physical surfaces. Add Physical Surface("{wanted}") to its geometry, '
            "and do not save MSH 2.2 with Mesh.SaveAll, which drops them."
        )
    names = ", ".join(f'"{name}"' for name in mesh.regions)
    raise InputError(f'{place} has no physical surface "{wanted}". Use one of {names}.')


def _trace(mesh: UserMesh, start: int, end: int, middle: int) -> NDArray:
    """Points ρ + iz along an edge, without its end."""
    first, last, halfway = np.array([1, 1j]) @ mesh.nodes[:, [start, end, middle]]
    if mesh.on_cell[[start, end]].all():
        return _inside_cell(first, last, mesh.plane.geometry.outline)
    if middle < 0:
        return np.array([first])
    share = np.arange(_PIECES) / _PIECES
    # Chords of a parabola cut off 1/n² of its area, which a slightly larger bulge makes up for.
    bulge = (halfway - (first + last) / 2) / (1 - _PIECES**-2)
    return first + share * (last - first) + 4 * share * (1 - share) * bulge


def _inside_cell(first: complex, last: complex, cell: Outline) -> NDArray:
    """A path within the cell, where patches are ignored, leaves no gap. At a waist the chord is none."""
    ends, share = 1j * np.conj([first, last]), np.arange(1, _PIECES) / _PIECES
    if cell.height(ends[0] + share * (ends[1] - ends[0])).max() <= 0:
        return np.array([first])
    start, end = cell.unfold(ends).imag
    below = cell.graph(start + share * (end - start))[0] - abs(end - start) / _PIECES
    return np.append(first, 1j * cell.fold(below)[0].conj())


def _corners(loop: NDArray) -> NDArray:
    step = np.roll(loop, -1) - loop
    return loop[np.abs(np.angle(step * np.roll(step, 1).conj())) > _STRAIGHT]
