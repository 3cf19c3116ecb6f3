"""The first grid of a solve, graded from the scales of its flow before anything has been solved."""

import numpy as np
from numpy.typing import NDArray

from femcilia.meshing.generated import features, partial_lines
from femcilia.meshing.generated.columns import column_lines
from femcilia.meshing.generated.grading import GRADING
from femcilia.meshing.generated.lines import GridLines, PartialLine
from femcilia.meshing.generated.request import MeshRequest
from femcilia.meshing.generated.rows import row_lines
from femcilia.meshing.generated.spacing import closing_in
from femcilia.meshing.generated.unstructured import CapEdge


def first_grid(request: MeshRequest) -> GridLines:
    geometry = request.geometry
    radius = outer_radius(request)
    xi = row_lines(request, radius)
    eta, bulk_eta = column_lines(request, radius, row_count=len(xi))
    partial: list[PartialLine] = []

    cap = None
    if request.cap_edge is not None:
        cap = CapEdge(request.cap_edge, row=xi[1])
        xi, eta = _graded_to_cap(request, cap.eta, xi, eta)
        partial += partial_lines.at_cap_edge(request, cap.eta, xi[(xi > 0) & (xi < cap.row)])
    partial += partial_lines.on_cell(geometry, eta, np.setdiff1d(eta, bulk_eta))

    xi, completed_eta = geometry.completed(xi, eta)
    if geometry.at_infinity(xi[-1:], eta[:1]).any():
        partial += partial_lines.at_infinity(geometry, xi, np.setdiff1d(completed_eta, eta))
    return GridLines(xi, completed_eta, geometry, cap, tuple(partial))


def outer_radius(request: MeshRequest) -> float:
    """The nominal radius at which the mesh ends."""
    geometry, scales, time = request.geometry, request.scales, request.last_time
    if np.isfinite(geometry.radius):
        return float(geometry.radius_at(geometry.last_xi))
    if request.outer_radius is not None:
        return request.outer_radius

    # The capture probability spreads from the cell, and the field from all that is looked at.
    start = request.farthest if request.forward else 1.0
    if time is None:
        return scales.outer_radius(None, request.tolerance * geometry.far_slack, start)
    radius = scales.outer_radius(time, request.tolerance, start)

    unreached = scales.outer_radius(time, GRADING.domain.unreached * request.tolerance)
    is_endless = request.has_gradient or any(not patch.bounded for patch in request.patches)
    crosses_boundary = any(near < unreached and far > radius for near, far in request.spans)
    return GRADING.domain.ripple_room * radius if is_endless or crosses_boundary else radius


def _graded_to_cap(request: MeshRequest, edge: float, xi: NDArray, eta: NDArray) -> tuple[NDArray, NDArray]:
    """The flux is singular at the edge of a cap, and J's error is proportional to the elements there."""
    surface = GRADING.surface
    cap_size = min(edge, np.pi - edge, 1)
    smallest = cap_size * max(request.tolerance * features.thinnest_layer(request), surface.finest_at_cap)
    thinnest_row = float(request.geometry.xi_at(np.exp(smallest)))
    return closing_in(0.0, xi, thinnest_row, surface.cap_ratio), closing_in(
        edge, eta, smallest, surface.cap_ratio
    )
