"""The faces of a triangulation across which its field has a kink or a jump."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.quadrature.simplices import jacobians_of

_FLAT = 1e-11
"""Of the cube or square of its width. Points on a lattice give simplices that have no volume but rounding."""

_NUDGE = 1e-8
"""Of the way to the opposite corner: well above the thickness of a flat simplex, and below any tolerance."""


class Faces(NamedTuple):
    """Triangles in (x, y, z), or segments in (ρ, z). Between them the field is linear, and beyond them 0."""

    points: NDArray
    """By (coordinate, point), with the value as a last coordinate."""
    corners: NDArray
    """The numbers of the points, by (corner, face)."""
    on_hull: NDArray


def faces_of(delaunay: Any, points: NDArray, values: NDArray) -> Faces:
    """Of a `scipy.spatial.Delaunay`, whose points lie at `points` (coordinate, point)."""
    simplices, numbers = delaunay.simplices.T, np.arange(len(delaunay.simplices))
    widths = np.ptp(points[:, simplices], axis=1).max(axis=0)
    flat = jacobians_of(points, simplices) <= _FLAT * widths ** len(points)
    constant = np.ptp(values[simplices], axis=0) == 0
    in_hull = _in_hull(delaunay, flat)
    table = np.vstack([points, values])
    tables, corners, on_hull = [table], [], []
    for opposite, neighbour in enumerate(delaunay.neighbors.T):
        face = np.delete(simplices, opposite, axis=0)
        outermost = neighbour < 0
        beside_flat = ~flat & ~outermost & flat[neighbour]
        hull = ~flat & outermost & ~(constant & (values[face[0]] == 0))
        inner = ~flat & ~beside_flat & (numbers < neighbour) & ~(constant & constant[neighbour])

        # The two sides of a flat simplex coincide, but their values differ. Each moves a little into its own
        # simplex, so that a ray meets them in the right order.
        moved = table[:, face[:, beside_flat]]
        moved += _NUDGE * (table[:, None, simplices[opposite, beside_flat]] - moved)
        first_new = sum(each.shape[1] for each in tables)
        tables.append(moved.reshape(len(table), -1))
        face[:, beside_flat] = first_new + np.arange(moved[0].size).reshape(moved[0].shape)

        kept = hull | inner | beside_flat
        corners.append(face[:, kept])
        on_hull.append((hull | (beside_flat & in_hull[neighbour]))[kept])
    return Faces(np.hstack(tables), np.hstack(corners), np.concatenate(on_hull))


def _in_hull(delaunay: Any, flat: NDArray) -> NDArray:
    """Which flat simplices lie in the hull: they have a face on it, or a neighbour that lies in it."""
    neighbours = delaunay.neighbors[flat]
    in_hull = np.zeros(len(flat), bool)
    while True:
        found = ((neighbours < 0) | in_hull[neighbours]).any(axis=1)
        if (found == in_hull[flat]).all():
            return in_hull
        in_hull[flat] = found
