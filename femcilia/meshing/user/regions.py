"""Region patches, turned into the outlines that the mesh file gives them."""

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.meshing.edges import unshared
from femcilia.meshing.user.reading import UserMesh, read_mesh
from femcilia.model import Case
from femcilia.model.patches import Patch, Region
from femcilia.model.patches.section import Section

# Straight pieces for each curved edge. They keep its area exactly, and stray by 1% of its bulge.
_PIECES = 8
# An outline that turns by less than this, in radians, is straight: gmsh places nodes to about 1e-9.
_STRAIGHT = 1e-8


def resolve_regions(case: Case) -> Case:
    """The case with each `region` patch replaced by the section that its physical surface covers."""
    if case.mesh.file is None or not any(isinstance(patch, Region) for patch in case.patches):
        return case
    mesh = read_mesh(case.mesh.file)
    patches: list[Patch] = list(case.patches)
    for index, patch in enumerate(patches):
        if isinstance(patch, Region):
            name = _find(mesh, patch.name, f"patch {index + 1}: {case.mesh.file.name}")
            patches[index] = Section(loops=outline(mesh, name), amplitude=patch.amplitude)
    return case.replace(patches=tuple(patches))


def outline(mesh: UserMesh, name: str) -> tuple[tuple[tuple[float, float], ...], ...]:
    """The loops in (ρ, z) that bound a region: anticlockwise round it, clockwise round its holes."""
    edges = mesh.regions[name]
    leaving: dict[int, list[tuple[int, int]]] = {}
    for start, end, middle in edges[:, unshared(edges[:2])].T.tolist():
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
    # A chord of the cell runs inside it, where patches are ignored, so it leaves no gap. A parabola might.
    if middle < 0 or mesh.on_cell[[start, end]].all():
        return np.array([first])
    share = np.arange(_PIECES) / _PIECES
    # Chords of a parabola cut off 1/n² of its area, which a slightly larger bulge makes up for.
    bulge = (halfway - (first + last) / 2) / (1 - _PIECES**-2)
    return first + share * (last - first) + 4 * share * (1 - share) * bulge


def _corners(loop: NDArray) -> NDArray:
    step = np.roll(loop, -1) - loop
    return loop[np.abs(np.angle(step * np.roll(step, 1).conj())) > _STRAIGHT]
