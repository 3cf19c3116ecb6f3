"""Where rectangles do not meet edge to edge: the short edges that lie within a neighbour's long one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.meshing.plane import PlaneMesh

LOW, HIGH = 0, 1
"""The two ends of an element in one direction."""


class HangingEdges(NamedTuple):
    """Edges at one `end` of some `elements`, on lines where the coordinate `across` is constant.

    Each covers the share from `starts` to `stops` of the edge at the other end of one of the `neighbours`.
    """

    across: int
    end: int
    elements: NDArray
    neighbours: NDArray
    starts: NDArray
    stops: NDArray


def hanging_edges(mesh: PlaneMesh) -> list[HangingEdges]:
    """Of two edges that overlap, one must hold the other. Triangles always meet edge to edge."""
    if not mesh.is_grid or mesh.is_tensor_grid:
        return []
    return [_at_end(mesh, across, end) for across in (0, 1) for end in (LOW, HIGH)]


def _at_end(mesh: PlaneMesh, across: int, end: int) -> HangingEdges:
    along = 1 - across
    first, last = mesh.line_numbers
    table = mesh.element_table if across == 0 else mesh.element_table.T
    beyond = first[across] - 1 if end == LOW else last[across]
    elements = np.flatnonzero((beyond >= 0) & (beyond < len(table)))
    neighbours = table[beyond[elements], first[along, elements]]

    intervals = last[along] - first[along]
    is_shorter = intervals[elements] < intervals[neighbours]
    elements, neighbours = elements[is_shorter], neighbours[is_shorter]
    lines = mesh.lines[along]
    origins = mesh.origins[along, neighbours]
    lengths = mesh.sizes[along, neighbours]
    starts = (lines[first[along, elements]] - origins) / lengths
    stops = (lines[last[along, elements]] - origins) / lengths
    return HangingEdges(across, end, elements, neighbours, starts, stops)
