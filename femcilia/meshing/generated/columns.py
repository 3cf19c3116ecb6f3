"""The lines of constant η of a first mesh.

Each feature of the solution limits the width of the columns near it, and the smallest limit holds. A wake
lies along a ray from a stagnation point of the slip.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.meshing.generated import features
from femcilia.meshing.generated.grading import GRADING
from femcilia.meshing.generated.interception import grazings, intercepted_tube
from femcilia.meshing.generated.request import MeshRequest
from femcilia.meshing.generated.spacing import Size, closing_in, following, smallest_of, spaced, thinned
from femcilia.quadrature.rule import Extent

_ON_LINE = 1e-6  # a kink this near a line needs none of its own


class Columns(NamedTuple):
    """The rising η from 0 to π, and those among them that the `bulk` of the fluid needs.

    The others follow the slip, whose details fade quickly above the cell.
    """

    eta: NDArray
    bulk: NDArray


def column_lines(request: MeshRequest, outer_radius: float, row_count: int) -> Columns:
    """A symmetric problem gets symmetric lines."""
    most = max(GRADING.columns.most_elements // row_count, GRADING.columns.fewest)
    if request.is_mirrored:
        half = _lines_up_to(np.pi / 2, request, outer_radius, most // 2)
        return Columns(_with_mirror_image(half.eta), _with_mirror_image(half.bulk))
    eta, bulk = _lines_up_to(np.pi, request, outer_radius, most)
    far_wake = _far_wake_lines(request, outer_radius, eta)
    return Columns(np.union1d(eta, far_wake), np.union1d(bulk, far_wake))


def _with_mirror_image(half: NDArray) -> NDArray:
    return np.concatenate([half, np.pi - half[-2::-1]])


def _lines_up_to(end: float, request: MeshRequest, outer_radius: float, most: int) -> Columns:
    scales, surface = request.scales, GRADING.surface
    pinned = np.unique([0, *request.active_edges[request.active_edges < end], end])
    is_clear = np.abs(request.kinks[:, None] - pinned).min(axis=1) > _ON_LINE
    kinks = request.kinks[is_clear & (request.kinks < end)]
    pinned = np.union1d(pinned, kinks)

    in_bulk = _size_in_bulk(request, min(_reach_of_wakes(request), outer_radius))
    for_ripples = features.size_for_ripples(request)
    rays = _wake_rays(request) + _strained_wake_rays(request)
    eta = spaced(list(pinned), lambda eta: np.minimum(in_bulk(eta), for_ripples), most, rays)
    bulk = eta if np.isinf(for_ripples) else thinned(eta, in_bulk, pinned)
    for kink in kinks:
        eta = closing_in(kink, eta, surface.finest_at_kink * np.sqrt(scales.layer), surface.kink_ratio)

    def slip_profiles(eta: NDArray) -> NDArray:
        return scales.components(scales.slip_line / 2, eta).along

    shortest = surface.finest_feature * np.log(request.geometry.radius_at(scales.slip_line))
    with_map = following(eta, request.geometry.obliquity, shortest, most)
    bulk = np.union1d(bulk, np.setdiff1d(with_map, eta))
    return Columns(following(with_map, slip_profiles, shortest, most), bulk)


def _reach_of_wakes(request: MeshRequest) -> float:
    """In strain, fluid comes in right beside a wake, and would bring back the ripples of a coarse one."""
    no_return = request.scales.radius_of_no_return(request.tolerance, start=1.0)
    return max(features.wake_reach(request), no_return if np.isfinite(no_return) else 1.0)


def _size_in_bulk(request: MeshRequest, farthest: float) -> Size:
    columns, scales = GRADING.columns, request.scales
    widest = min(columns.widest, columns.in_eddies * np.pi / scales.eddies)

    limits: list[Size] = [lambda eta: np.full_like(eta, widest)]
    if farthest > scales.strain_radius or scales.strain_turns:
        at_far_wake = columns.at_wake * scales.wake(farthest)
        limits += [_growing_from(ray, at_far_wake) for ray in _strained_wake_rays(request)]
        farthest = min(farthest, scales.strain_radius)
    at_wake = columns.at_wake * scales.wake(farthest)
    if narrow := grazings(request):
        limits += [_growing_from(grazing.eta, columns.at_grazing * grazing.width) for grazing in narrow]
        # The wake is then the whole tube that has passed through the surface, and has no thin core.
        tube = intercepted_tube(request, max(farthest, GRADING.domain.near_field))
        at_wake = max(at_wake, columns.in_intercepted_tube * tube)
    limits += [_at_wake(request, ray, at_wake) for ray in _wake_rays(request)]
    limits += [_growing_from(ray, columns.returned_wake * at_wake) for ray in _returned_wake_rays(request)]
    limits += [_growing_from(kink, features.size_at_kinks(request)) for kink in request.kinks]
    if request.forward and scales.layer < columns.sharp_layer:
        limits += [_at_carried_patch(patch.extent, scales.layer) for patch in request.patches if patch.sharp]

    smallest = smallest_of(limits)
    coarsening = 1.0 if request.extents else columns.coarsening
    return lambda eta: coarsening * smallest(eta)


def _has_wakes_both_ways(request: MeshRequest) -> bool:
    """The field itself, and any flow that changes, are solved both forward and in reverse."""
    return request.forward or len(request.flows) > 1


def _wake_rays(request: MeshRequest) -> list[float]:
    """The capture probability has its wakes where fluid arrives, and the field where fluid leaves."""
    scales = request.scales
    return scales.arrivals + scales.departures if _has_wakes_both_ways(request) else scales.arrivals


def _strained_wake_rays(request: MeshRequest) -> list[float]:
    """Beyond the `strain_radius`, wakes turn from the cell's own rays to the axis or to the equator."""
    if not request.scales.has_strain:
        return []
    poles, equator = [0.0, np.pi], [np.pi / 2]
    if request.forward or request.scales.strain_turns:
        return poles + equator
    return equator if request.flows[0].strain_rate > 0 else poles


def _returned_wake_rays(request: MeshRequest) -> list[float]:
    """Eddies bring the wakes of the capture probability round to the other rays."""
    has_eddies = request.scales.eddies > 1
    return request.scales.departures if has_eddies and not _has_wakes_both_ways(request) else []


def _growing_from(place: float, size: float) -> Size:
    return lambda eta: size + GRADING.columns.growth * np.abs(eta - place)


def _at_wake(request: MeshRequest, ray: float, at_wake: float) -> Size:
    """Out at a patch, a wake on the axis has the width of the stream tube that feeds the boundary layer."""
    columns = GRADING.columns
    in_tube = 0.0
    if request.passages and len(request.flows) == 1 and np.sin(ray) < columns.on_axis:
        in_tube = columns.in_tube * request.scales.tube(max(passage.far for passage in request.passages))
    if in_tube <= at_wake:
        return _growing_from(ray, at_wake)

    def size_at(eta: NDArray) -> NDArray:
        distance = np.abs(eta - ray)
        return np.maximum(in_tube, columns.tube_growth * distance * (1 + distance))

    return size_at


def _at_carried_patch(extent: Extent, layer: float) -> Size:
    """At a sharp patch, and at its mirror image, to which a flow that is about symmetric carries it."""
    size = max(GRADING.columns.at_carried_patch * extent.size / extent.r_max, layer)

    def distance(eta: NDArray) -> NDArray:
        return np.maximum(np.maximum(extent.theta_min - eta, eta - extent.theta_max), 0)

    return lambda eta: size + GRADING.columns.growth * np.minimum(distance(eta), distance(np.pi - eta))


def _far_wake_lines(request: MeshRequest, outer_radius: float, eta: NDArray) -> NDArray:
    """In a free stream the capture probability has a thin wake far ahead, beside the axis.

    It matters where it meets a gradient or an outer sphere.
    """
    columns, scales = GRADING.columns, request.scales
    reach = features.gradient_reach(request)
    flow_gets_there = request.last_time is None or scales.reach(request.last_time) > outer_radius
    if np.isfinite(request.geometry.radius) and flow_gets_there:
        reach = outer_radius
    if request.forward or reach is None or reach < 2 * GRADING.domain.near_field:
        return np.empty(0)
    if scales.inflow(reach) < columns.free_stream * scales.inflow(reach / 2):
        return np.empty(0)

    on_top = scales.components(request.geometry.xi_at(reach), np.zeros(1))
    [outflow_in_first_leg], *_ = on_top.across
    comes_from_top = outflow_in_first_leg < 0
    first_column = eta[1] if comes_from_top else np.pi - eta[-2]
    angles = first_column * columns.far_wake_ratio ** np.arange(1, columns.most_far_wake_lines + 1)
    angles = angles[angles > columns.at_wake * scales.wake(reach)]
    return angles if comes_from_top else np.pi - angles
