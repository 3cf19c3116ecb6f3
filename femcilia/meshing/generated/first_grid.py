"""The first grid of a solve, graded from the scales of its flow before anything has been solved."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from femcilia.meshing.generated import features, partial_lines
from femcilia.meshing.generated.columns import column_lines
from femcilia.meshing.generated.grading import GRADING
from femcilia.meshing.generated.lines import GridLines, PartialLine
from femcilia.meshing.generated.request import MeshRequest
from femcilia.meshing.generated.rows import row_lines
from femcilia.meshing.generated.spacing import closing_in
from femcilia.meshing.generated.unstructured import ActiveEdges


def first_grid(request: MeshRequest) -> GridLines:
    geometry = request.geometry
    radius = outer_radius(request)
    xi = row_lines(request, radius)
    eta, bulk_eta = column_lines(request, radius, row_count=len(xi))
    partial: list[PartialLine] = []

    edges = None
    if len(request.active_edges):
        # A mirrored line differs from its edge by rounding.
        lines_at_edges = tuple(eta[np.abs(eta - edge).argmin()] for edge in request.active_edges)
        edges = ActiveEdges(lines_at_edges, row=xi[1])
        xi, eta = _graded_to_edges(request, edges.eta, xi, eta)
        for edge in edges.eta:
            partial += partial_lines.at_active_edge(request, edge, xi[(xi > 0) & (xi < edges.row)])
    partial += partial_lines.on_cell(geometry, eta, np.setdiff1d(eta, bulk_eta))

    xi, completed_eta = geometry.completed(xi, eta)
    if geometry.at_infinity(xi[-1:], eta[:1]).any():
        partial += partial_lines.at_infinity(geometry, xi, np.setdiff1d(completed_eta, eta))
    return GridLines(xi, completed_eta, geometry, edges, tuple(partial))


def outer_radius(request: MeshRequest) -> float:
    """The nominal radius at which the mesh ends."""
    return min(_wanted_outer_radius(request), request.geometry.farthest_line)


def _wanted_outer_radius(request: MeshRequest) -> float:
    geometry = request.geometry
    if np.isfinite(geometry.radius):
        return float(geometry.radius_at(geometry.last_xi))
    if request.outer_radius is not None:
        return request.outer_radius
    time = request.last_time
    radius = _steady_outer_radius(request) if time is None else _transient_outer_radius(request, time)
    if request.whole_wake or _has_endless_solute(request):
        return radius
    no_return = request.scales.radius_of_no_return(request.tolerance, request.farthest)
    return min(radius, GRADING.domain.past_no_return * no_return)


def _has_endless_solute(request: MeshRequest) -> bool:
    return request.has_gradient or any(not patch.bounded for patch in request.patches)


def _transient_outer_radius(request: MeshRequest, time: float) -> float:
    scales = request.scales
    # The capture probability spreads from the cell, and the field from all that is looked at.
    start = request.farthest if request.forward else 1.0
    radius = scales.outer_radius(time, request.tolerance, start)

    unreached = scales.outer_radius(time, GRADING.domain.unreached * request.tolerance)
    is_endless = _has_endless_solute(request)
    crosses_boundary = any(near < unreached and far > radius for near, far in request.spans)
    return GRADING.domain.ripple_room * radius if is_endless or crosses_boundary else radius


def _steady_outer_radius(request: MeshRequest) -> float:
    scales, tolerance = request.scales, request.tolerance
    has_sources = bool(request.patches)
    start = request.farthest if request.forward or has_sources else 1.0
    share = request.geometry.far_slack * (GRADING.domain.source_share if has_sources else 1)
    radius = scales.outer_radius(None, share * tolerance, start)
    if not request.decay:
        return radius
    until_gone = np.log(1 / (GRADING.scales.front_tail * tolerance)) / request.decay
    return min(radius, scales.outer_radius(until_gone, tolerance, start))


def _graded_to_edges(
    request: MeshRequest, edges: Sequence[float], xi: NDArray, eta: NDArray
) -> tuple[NDArray, NDArray]:
    """The flux is singular where the active part ends, and J errs in proportion to the elements there."""
    surface = GRADING.surface
    narrowest_part = min(*np.diff([0, *edges, np.pi]), 1)
    share = max(request.tolerance * features.thinnest_layer(request), surface.finest_at_cap)
    smallest = narrowest_part * share
    # Each edge is graded on the same lines, so that a symmetric ring gets symmetric ones.
    eta = np.unique(np.concatenate([closing_in(edge, eta, smallest, surface.cap_ratio) for edge in edges]))
    thinnest_row = float(request.geometry.xi_at(np.exp(smallest)))
    return closing_in(0.0, xi, thinnest_row, surface.cap_ratio), eta
