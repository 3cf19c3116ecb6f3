"""The lengths that both the rows and the columns of a first mesh are graded from."""

import numpy as np

from femcilia.meshing.generated.grading import GRADING
from femcilia.meshing.generated.request import MeshRequest
from femcilia.meshing.generated.scales import ripple_effect


def thinnest_layer(request: MeshRequest) -> float:
    """The steady boundary layer, or the one that has grown by the first time or in the solute's lifetime."""
    first_time = np.inf if request.times is None else request.times[0]
    lifetime = 1 / request.decay if request.decay else np.inf
    early = GRADING.rows.early_layer * np.sqrt(min(first_time, lifetime) / request.peclet)
    return min(request.scales.layer, early)


def gradient_reach(request: MeshRequest) -> float | None:
    """The radius out to which a front affects the uptake from a gradient. None without one, or if steady."""
    if request.last_time is None or not request.has_gradient:
        return None
    tightening = max(GRADING.domain.gradient_reach_tolerance / request.tolerance, 1)
    return min(request.scales.reach(request.last_time), GRADING.domain.gradient_reach * tightening**0.5)


def wake_reach(request: MeshRequest) -> float:
    """The radius out to which wakes and fronts must be resolved: that of the extents, as a rule.

    A strain can bring solute from exponentially far away: the cell's own wake if it turns round, and the tail
    of an endless patch. Both fall as 1/r, and the tail counts against what it gives at the first time.
    """
    scales, times, domain = request.scales, request.times, GRADING.domain
    if times is None or not scales.has_strain:
        return request.farthest
    faded = domain.returning_wake / request.tolerance if scales.strain_turns else 1.0
    if not all(patch.bounded for patch in request.patches):
        first = np.clip(scales.reach(times[0]), request.farthest, domain.faintest_tail * request.farthest)
        faded = max(faded, first, first * domain.endless_tail / request.tolerance)
    return max(request.farthest, min(faded, scales.outer_radius(times[-1], 1.0)))


def size_at_kinks(request: MeshRequest) -> float:
    """Infinite without kinks."""
    return GRADING.surface.at_kink * np.diff(request.kinks).min(initial=np.inf)


def size_for_ripples(request: MeshRequest) -> float:
    """The widest column that follows the shortest waves of the slip, if they stir enough to matter."""
    size = np.inf
    for flow in request.flows:
        wavenumber, _ = flow.shortest_waves
        if ripple_effect(flow, request.peclet, request.adds_solute) > request.tolerance:
            size = min(size, GRADING.surface.ripple_column / wavenumber)
    return size
