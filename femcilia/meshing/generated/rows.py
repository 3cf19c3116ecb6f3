"""The lines of constant ξ of a first mesh.

Each feature of the solution limits the size of the rows near it, and the smallest limit holds. Sizes are
functions of s, the logarithm of the nominal radius, and the geometry turns s into ξ.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from femcilia.meshing.generated import features
from femcilia.meshing.generated.grading import GRADING
from femcilia.meshing.generated.request import MeshRequest
from femcilia.meshing.generated.scales import Passage
from femcilia.meshing.generated.spacing import Size, following, smallest_of, spaced, thinned

_PROFILE_ANGLES = (np.arange(12) + 0.5) * np.pi / 12  # the rays along which rows must follow the velocity


def row_lines(request: MeshRequest, outer_radius: float) -> NDArray:
    """The rising ξ, from the cell to this nominal radius."""
    limits = _limits_without_patches(request, outer_radius)
    limits += [_towards_patch(request, passage) for passage in request.passages]
    s = spaced([0, np.log(outer_radius)], smallest_of(limits), GRADING.rows.most)
    xi = request.geometry.xi_at(np.exp(s))
    xi[0] = 0
    shortest = GRADING.surface.finest_feature * request.scales.slip_line
    return following(xi, partial(_shear_profiles, request), shortest, GRADING.rows.most)


def rows_for_patches(request: MeshRequest, xi: NDArray) -> NDArray:
    """Those of the lines `xi` that only serve to carry a front to the patches."""
    radii = request.geometry.radius_at(xi)
    size = smallest_of(_limits_without_patches(request, radii[-1]))
    s = np.log(radii)
    is_beyond_patches = radii > GRADING.rows.past_patches * max(passage.far for passage in request.passages)
    kept = thinned(s, size, pinned=s[is_beyond_patches])
    return xi[~np.isin(s, kept)]


def _limits_without_patches(request: MeshRequest, outer_radius: float) -> list[Size]:
    farthest = min(features.wake_reach(request), outer_radius)
    limits = [_at_cell(request), _along_front(request, farthest)]
    if _reaches_outer_sphere(request, outer_radius):
        limits.append(_at_outer_sphere(request, outer_radius))
    return limits


def _at_cell(request: MeshRequest) -> Size:
    """The first row follows the boundary layer, and whatever fades as quickly above the cell."""
    first = min(
        GRADING.rows.first * features.thinnest_layer(request),
        features.size_at_kinks(request),
        GRADING.surface.ripple_row * features.size_for_ripples(request),
    )
    widest = min(GRADING.rows.widest, request.geometry.widest_row)
    return lambda s: np.minimum(first + GRADING.rows.growth * s, widest)


def _along_front(request: MeshRequest, farthest: float) -> Size:
    """The front of the solution passes all radii that affect the uptake, and those of the extents."""
    rows, scales = GRADING.rows, request.scales
    size = rows.front
    reach = features.gradient_reach(request)
    if reach is None:
        reach = GRADING.domain.near_field
    else:
        front_width = scales.inflow(reach) * scales.arrival_spread(reach) / reach
        size *= np.clip((front_width / rows.thin_front) ** rows.thin_front_power, rows.finest_front, 1)
    end = np.log(max(reach, farthest))
    return lambda s: size + rows.far_growth * np.maximum(s - end, 0)


def _towards_patch(request: MeshRequest, passage: Passage) -> Size:
    """The front must keep its shape until it has crossed the patch."""
    rows, scales = GRADING.rows, request.scales

    def size_at(s: NDArray) -> NDArray:
        r = np.minimum(np.exp(s), passage.far)
        duration = np.maximum(scales.arrival_spread(r), passage.duration)
        front_width = scales.inflow(r) * duration / r
        for_front = np.maximum(rows.to_patch_in_fronts * front_width, scales.layer)
        up_to_patch = np.minimum(for_front, rows.to_patch)
        past_patch = np.maximum(s - np.log(passage.far), 0)
        return up_to_patch + rows.far_growth * past_patch

    return size_at


def _reaches_outer_sphere(request: MeshRequest, radius: float) -> bool:
    if np.isinf(request.geometry.radius):
        return False
    return request.last_time is None or request.scales.outer_radius(request.last_time, 1.0) > radius


def _at_outer_sphere(request: MeshRequest, radius: float) -> Size:
    """Where fluid leaves through a sphere on which c is prescribed, there is a layer 1/(Pe·u) thick."""
    layer = 1 / (request.peclet * radius * request.scales.inflow(radius))
    return lambda s: GRADING.rows.first * layer + GRADING.rows.outflow_growth * (np.log(radius) - s)


def _shear_profiles(request: MeshRequest, xi: NDArray) -> NDArray:
    """The velocity along the grid's lines, faded so that neither the far field nor its growth counts."""
    along = request.scales.components(xi, _PROFILE_ANGLES[:, None]).along
    return along / request.geometry.radius_at(xi) ** 2
