"""Triangles that are valid in the (ξ, η) plane, from the cells of a user's (ρ, z) mesh.

Straight edges of one plane are curved in the other, so a coarse or thin cell can fold on the way.
"""

import logging

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.faces import repetitions
from femcilia.geometry import Geometry
from femcilia.meshing.edges import cell_edges, near, signed_areas
from femcilia.meshing.plane import PlaneMesh

_log = logging.getLogger("femcilia.meshing")

# The map keeps a small cell's shape. One left with less than this share of its area has collapsed.
_COLLAPSED = 1e-3
# A triangle whose height is below this share of its longest side is flat to rounding.
_FLAT = 1e-13
# A pass of flips carries a node across one edge, and few meshes stack more thin layers than this.
_MOST_PASSES = 200


def triangulate(
    points: NDArray, plane: NDArray, triangles: NDArray, quads: NDArray, geometry: Geometry
) -> PlaneMesh:
    """The cells as triangles on the same nodes, reconnected where they would fold."""
    cells = np.hstack([triangles, _split(points, plane, quads)])
    cell = _fold(points, cells)
    by_xi, by_eta = geometry.gradients(*plane)
    density = np.abs(by_xi[0] * by_eta[1] - by_xi[1] * by_eta[0])  # dξ dη / dρ dz at each node
    # Thin cells that follow the cell may be valid in the plane only, and that is enough.
    if _fold(plane, cells) is None and (
        cell is not None or not _collapsed(points, plane, _anticlockwise(plane, cells), density).any()
    ):
        return PlaneMesh.from_triangles(plane, cells, geometry)
    if cell is not None:
        place = near(points[:, cells[:, cell]].mean(axis=1))
        raise InputError(
            f"a cell is inverted or flat {place}, and overlaps its neighbours. Mesh that part again."
        )
    # (ρ, z) → (ξ, η) is a reflection: what runs clockwise there runs anticlockwise here.
    cells = _anticlockwise(points, cells)[::-1].copy()
    for _ in range(_MOST_PASSES):
        folded = _collapsed(points, plane, cells, density)
        if not folded.any():
            return PlaneMesh.from_triangles(plane, cells, geometry)
        if not _flip(plane, cells, folded):
            break
    _log.warning(
        "The mesh has cells too coarse to follow the boundaries' curvature, so its nodes are joined anew."
    )
    return _delaunay(plane, geometry)


def _split(points: NDArray, plane: NDArray, quads: NDArray) -> NDArray:
    """Two triangles for each quadrilateral, along a diagonal that lies inside it: the shorter if both do."""

    def merit(corners: NDArray) -> NDArray:
        real, mapped = (
            signed_areas(where, corners[[0, 1, 2]]) * signed_areas(where, corners[[0, 2, 3]]) > 0
            for where in (points, plane)
        )
        return 2 * real + mapped + 1 / (2 + np.hypot(*(plane[:, corners[0]] - plane[:, corners[2]])))

    turned = np.roll(quads, 1, axis=0)
    best = np.where(merit(quads) >= merit(turned), quads, turned)
    return np.hstack([best[[0, 1, 2]], best[[0, 2, 3]]])


def _anticlockwise(points: NDArray, cells: NDArray) -> NDArray:
    return np.where(signed_areas(points, cells) > 0, cells, cells[::-1])


def _flat(points: NDArray, cells: NDArray) -> NDArray:
    return np.abs(signed_areas(points, cells)) <= _FLAT * np.ptp(points[:, cells], axis=1).max(axis=0) ** 2


def _fold(points: NDArray, cells: NDArray) -> int | None:
    """A triangle that is flat, or lies on the same side of an edge as its neighbour; None if there is none.

    The order in which a file lists corners says nothing: it differs from one surface to the next.
    """
    edges = cell_edges(_anticlockwise(points, cells))
    number = repetitions(edges.T)
    same_way = np.abs(np.bincount(number, np.sign(edges[1] - edges[0])))[number] > 1
    faults = same_way.reshape(3, -1).sum(axis=0) + _flat(points, cells)
    return int(faults.argmax()) if faults.any() else None


def _collapsed(points: NDArray, plane: NDArray, cells: NDArray, density: NDArray) -> NDArray:
    """Which triangles have turned clockwise in the plane, or lost nearly all their area."""
    expected = np.abs(signed_areas(points, cells)) * density[cells].min(axis=0)
    return (signed_areas(plane, cells) <= _COLLAPSED * expected) | _flat(plane, cells)


def _flip(plane: NDArray, cells: NDArray, folded: NDArray) -> bool:
    """Flip, in place, an edge of each folded triangle where that lessens the fold. Whether any did."""
    owner = {(a, b): k % len(folded) for k, (a, b) in enumerate(cell_edges(cells).T.tolist())}
    changed: set[int] = set()
    for cell in np.flatnonzero(folded).tolist():
        for turn in range(3):
            a, b, c = np.roll(cells[:, cell], turn).tolist()
            other = owner.get((b, a))
            if other is None or {cell, other} & changed:
                continue
            d = int(cells[:, other].sum()) - a - b
            flipped = np.array([[a, d, c], [d, b, c]]).T
            gain = signed_areas(plane, flipped).min() - signed_areas(plane, cells[:, [cell, other]]).min()
            if gain > 0 and (c, d) not in owner and (d, c) not in owner:
                cells[:, [cell, other]] = flipped
                owner[d, c], owner[c, d] = cell, other
                changed |= {cell, other}
    return bool(changed)


def _delaunay(plane: NDArray, geometry: Geometry) -> PlaneMesh:
    from scipy.spatial import Delaunay

    cells = Delaunay(plane.T).simplices.T
    # Nodes of one outer circle differ in ξ by rounding, which leaves flat triangles along the hull.
    used, cells = np.unique(cells[:, ~_flat(plane, cells)], return_inverse=True)
    return PlaneMesh.from_triangles(plane[:, used], cells.reshape(3, -1), geometry)
