"""Recognising quadrilaterals that are the rectangles of a grid in (ξ, η)."""

import numpy as np
from numpy.typing import NDArray

from femcilia.formats.faces import components
from femcilia.geometry import Geometry
from femcilia.meshing.edges import element_edges
from femcilia.meshing.plane import PlaneMesh

# A side counts as a grid line when it strays by less than this share of its element's width…
_SKEW = 1e-4
# …or by the rounding that the trip through (ρ, z) leaves in ξ and η.
_ROUNDING = 1e-14


def as_grid(plane: NDArray, quads: NDArray, geometry: Geometry) -> PlaneMesh | None:
    """The grid that the quadrilaterals form, if they do."""
    edges = element_edges(quads)
    lines, indices = [], []
    for values in plane:
        widths = np.tile(np.ptp(values[quads], axis=0), 4)
        level = np.abs(values[edges[0]] - values[edges[1]]) <= _SKEW * widths + _ROUNDING
        line = components(edges[:, level], len(values))
        # Any node's value would do. The first's keeps the snapped 0 and π exact, where a mean would not.
        position, rank = np.unique(values[np.unique(line, return_index=True)[1]], return_inverse=True)
        lines.append(position)
        indices.append(rank[line])
    xi, eta = lines
    if len(xi) * len(eta) != plane.shape[1]:
        return None
    grid = PlaneMesh.from_grid(xi, eta, geometry)
    corners = np.sort((indices[0] * len(eta) + indices[1])[quads], axis=0)
    same = np.array_equal(corners[:, np.argsort(corners[0])], np.sort(grid.elements, axis=0))
    return grid if same else None
