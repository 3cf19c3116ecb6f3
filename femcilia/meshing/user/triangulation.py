"""Triangles that are valid in the (ξ, η) plane, from the elements of a user's (ρ, z) mesh.

Straight edges of one plane are curved in the other, so a coarse or thin element can fold on the way.
"""

import logging

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.faces import repetitions
from femcilia.geometry import Geometry
from femcilia.meshing.edges import element_edges, near, signed_areas
from femcilia.meshing.plane import PlaneMesh

_log = logging.getLogger("femcilia.meshing")

# The map keeps a small element's shape. One left with less than this share of its area has collapsed.
_COLLAPSED = 1e-3
# A triangle whose height is below this share of its longest side is flat to rounding.
_FLAT = 1e-13
# A pass of flips carries a node across one edge, and few meshes stack more thin layers than this.
_MOST_PASSES = 200


def triangulate(
    points: NDArray, plane: NDArray, triangles: NDArray, quads: NDArray, geometry: Geometry
) -> PlaneMesh:
    """The elements as triangles on the same nodes, reconnected where they would fold."""
    elements = np.hstack([triangles, _split(points, plane, quads)])
    element = _fold(points, elements)
    by_xi, by_eta = geometry.gradients(*plane)
    density = np.abs(by_xi[0] * by_eta[1] - by_xi[1] * by_eta[0])  # dξ dη / dρ dz at each node
    # Thin elements that follow the cell may be valid in the plane only, and that is enough.
    if _fold(plane, elements) is None and (
        element is not None or not _collapsed(points, plane, _anticlockwise(plane, elements), density).any()
    ):
        return PlaneMesh.from_triangles(plane, elements, geometry)
    if element is not None:
        place = near(points[:, elements[:, element]].mean(axis=1))
        raise InputError(
            f"an element is inverted or flat {place}, and overlaps its neighbours. Mesh that part again."
        )
    # (ρ, z) → (ξ, η) is a reflection: what runs clockwise there runs anticlockwise here.
    elements = _anticlockwise(points, elements)[::-1].copy()
    for _ in range(_MOST_PASSES):
        folded = _collapsed(points, plane, elements, density)
        if not folded.any():
            return PlaneMesh.from_triangles(plane, elements, geometry)
        if not _flip(plane, elements, folded):
            break
    _log.warning(
        "The mesh has elements too coarse to follow the boundaries' curvature, so its nodes are joined anew."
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


def _anticlockwise(points: NDArray, elements: NDArray) -> NDArray:
    return np.where(signed_areas(points, elements) > 0, elements, elements[::-1])


def _flat(points: NDArray, elements: NDArray) -> NDArray:
    return (
        np.abs(signed_areas(points, elements)) <= _FLAT * np.ptp(points[:, elements], axis=1).max(axis=0) ** 2
    )


def _fold(points: NDArray, elements: NDArray) -> int | None:
    """A triangle that is flat, or lies on the same side of an edge as its neighbour; None if there is none.

    The order in which a file lists corners says nothing: it differs from one surface to the next.
    """
    edges = element_edges(_anticlockwise(points, elements))
    number = repetitions(edges.T)
    same_way = np.abs(np.bincount(number, np.sign(edges[1] - edges[0])))[number] > 1
    faults = same_way.reshape(3, -1).sum(axis=0) + _flat(points, elements)
    return int(faults.argmax()) if faults.any() else None


def _collapsed(points: NDArray, plane: NDArray, elements: NDArray, density: NDArray) -> NDArray:
    """Which triangles have turned clockwise in the plane, or lost nearly all their area."""
    expected = np.abs(signed_areas(points, elements)) * density[elements].min(axis=0)
    return (signed_areas(plane, elements) <= _COLLAPSED * expected) | _flat(plane, elements)


def _flip(plane: NDArray, elements: NDArray, folded: NDArray) -> bool:
    """Flip, in place, an edge of each folded triangle where that lessens the fold. Whether any did."""
    owner = {(a, b): k % len(folded) for k, (a, b) in enumerate(element_edges(elements).T.tolist())}
    changed: set[int] = set()
    for element in np.flatnonzero(folded).tolist():
        for turn in range(3):
            a, b, c = np.roll(elements[:, element], turn).tolist()
            other = owner.get((b, a))
            if other is None or {element, other} & changed:
                continue
            d = int(elements[:, other].sum()) - a - b
            flipped = np.array([[a, d, c], [d, b, c]]).T
            gain = (
                signed_areas(plane, flipped).min() - signed_areas(plane, elements[:, [element, other]]).min()
            )
            if gain > 0 and (c, d) not in owner and (d, c) not in owner:
                elements[:, [element, other]] = flipped
                owner[d, c], owner[c, d] = element, other
                changed |= {element, other}
    return bool(changed)


def _delaunay(plane: NDArray, geometry: Geometry) -> PlaneMesh:
    from scipy.spatial import Delaunay

    elements = Delaunay(plane.T).simplices.T
    # Nodes of one outer circle differ in ξ by rounding, which leaves flat triangles along the hull.
    used, elements = np.unique(elements[:, ~_flat(plane, elements)], return_inverse=True)
    return PlaneMesh.from_triangles(plane[:, used], elements.reshape(3, -1), geometry)
