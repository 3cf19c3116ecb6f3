"""The error that the mesh leaves in the uptake, from the uptake at several orders on that mesh.

Nothing here solves anything. With e_q the difference between the order q and the answer's order p, in the
measure of the tolerance, the error of each quantity at each time is the largest of

    order_factor × e_(p−1)        or e_(p+1), if the user chose p
    next_order_error(e_(p−2))     where two orders could agree by chance in all that is reported
    weight × the difference in the moments of the surface flux     for a background or a release
    weight × the sum of the dual-weighted indicators               in the steady state

For patches, each e_q is also taken shortly before each time. If the order has been raised on this mesh, the
error is multiplied by `doubt`. `worst_error` then takes the largest, but no less than a floor. The constants
are in `safety.py`, which also says what a gain is.

That is the mesh's part. `EstimatedUptake.error_parts` adds those of time, of the far boundary, of the
patches' quadrature and of the velocity.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from femcilia.meshing.generated.scales import flow_scales, ripple_effect
from femcilia.model import Case
from femcilia.result.measure import deviation, errors, gross_scales
from femcilia.solver.curves import Curves
from femcilia.solver.parts import Weights, needs_forward_solve
from femcilia.solver.safety import SAFETY

Errors = dict[str, NDArray]
"""For each quantity, its error at each time in the measure of the tolerance."""


@dataclass(frozen=True)
class Difficulty:
    """What slows the convergence of a case in the order."""

    thin_layers: bool = False
    eddies: bool = False
    rough: bool = False
    singular_edge: bool = False
    far_wakes: bool = False
    """Whether a strain brings in the tail of an endless patch, or turns round and brings a wake back."""

    ripples: float = 0.0
    """What the shortest waves of the slip do to added solute. Below the tolerance, no order sees them."""

    @classmethod
    def of(cls, case: Case) -> "Difficulty":
        surface = case.surface
        fastest_peclet = case.peclet * max(leg.relative_speed for leg in case.flow.legs)
        has_series = case.geometry.outline.is_rough or any(leg.velocity.is_rough for leg in case.flow.legs)
        return cls(
            thin_layers=fastest_peclet > SAFETY.thin_layer_peclet,
            rough=has_series or abs(math.log(case.cell._aspect or 1)) > math.log(SAFETY.rough_aspect),
            singular_edge=bool(surface._edges) and surface._law.reactivity > SAFETY.singular_reactivity,
        )

    @classmethod
    def with_flow_of(cls, case: Case) -> "Difficulty":
        """With the eddies and the ripples too. They take the velocity, which a saved case may have lost."""
        adds_solute = case._adds_solute
        ripples = max(ripple_effect(leg.velocity, case.peclet, adds_solute) for leg in case.legs)
        scales = flow_scales(case)
        has_endless_patch = not all(patch.bounded for patch in case.patches)
        return replace(
            cls.of(case),
            eddies=scales.eddies > 1,
            far_wakes=scales.strain_turns or (scales.has_strain and has_endless_patch),
            ripples=ripples if adds_solute else 0.0,
        )


@dataclass(frozen=True, kw_only=True)
class UptakeAtOrder:
    """One case's curves at one order, and the further numbers in which orders are compared."""

    order: int
    curves: Curves

    surface_moments: NDArray
    """(moments, times) of the capture probability on the cell, its mean first. A forward solve has none."""

    steady_indicator: float | None = None
    """The sum of the dual-weighted indicators. Only the answer needs it, and only when steady."""

    of_sources: float = 0.0
    """The part of that sum that the case's sources cause."""

    earlier_J: NDArray | None = None
    """The gross J from the patches, shortly before each time."""


def mesh_errors(
    case: Case, answer: UptakeAtOrder, other: UptakeAtOrder, third: UptakeAtOrder | None, *, on_grid: bool
) -> Errors:
    """The formula at the top. `other` is one order from the answer, and `third` two below it."""
    difficulty = Difficulty.with_flow_of(case)
    has_indicator = answer.steady_indicator is not None and answer.order > other.order
    # The indicator is reliable on a grid. It sees neither a gradient nor the quadrature of a source.
    is_covered = has_indicator and on_grid and not (case.background.gradient or case.sources)
    is_covered = is_covered and not case.surface._saturates
    factor = order_factor(difficulty, answer.order, other.order, is_covered)
    candidates = [{name: factor * each for name, each in _differences(case, other, answer).items()}]

    if third is not None:
        differences = _differences(case, third, answer)
        candidates.append({name: next_order_error(each, third.order) for name, each in differences.items()})

    drives_surface = Weights.of(case).uniform or case.background.gradient or case.surface.release
    if drives_surface and len(answer.surface_moments):
        candidates.append({"surface moments": SAFETY.moment_weight * _moment_differences(other, answer)})
    if has_indicator:
        candidates.append({"J": np.array([_weighted_indicator(difficulty, answer)])})
    return _largest_of(candidates)


def order_factor(difficulty: Difficulty, order: int, other_order: int, is_covered: bool = False) -> float:
    """The error at `order` over its difference from the other. `is_covered`: the indicator bounds it too."""
    if other_order > order:
        factor = SAFETY.against_higher
    elif difficulty.thin_layers:
        factor = SAFETY.against_lower_if_rough if difficulty.rough else SAFETY.against_lower_in_thin_layers
    elif is_covered and not difficulty.rough:
        factor = SAFETY.against_lower_with_indicator
    else:
        factor = SAFETY.against_lower
    if difficulty.singular_edge:
        # The error is C/p², so the orders p and q differ by C·|p² − q²|/p²q².
        factor = max(factor, other_order**2 / abs(order**2 - other_order**2))
    return factor


def _weighted_indicator(difficulty: Difficulty, answer: UptakeAtOrder) -> float:
    assert answer.steady_indicator is not None
    of_rest = answer.steady_indicator - answer.of_sources
    return indicator_weight(difficulty) * of_rest + SAFETY.indicator_weight_of_sources * answer.of_sources


def indicator_weight(difficulty: Difficulty) -> float:
    """The error of a steady case without sources, over the sum of its indicators."""
    if difficulty.thin_layers and difficulty.eddies:
        return SAFETY.indicator_weight_in_eddies
    return SAFETY.indicator_weight_if_rough if difficulty.rough else SAFETY.indicator_weight


def next_order_error(error: NDArray, order: int) -> NDArray:
    """The error one order up, if every order so far had the same gain: error^(1/order)."""
    gain = np.minimum(SAFETY.third_order_safety * error ** (1 / order), SAFETY.third_order_gain)
    return gain * error


def needs_third_order(case: Case) -> bool:
    """Whether too few independent numbers are compared. The moments serve neither shapes nor schedules."""
    times = case.times
    if times is None:
        return False
    has_few_times = len(times) < SAFETY.few_times or times[-1] < SAFETY.close_times * times[0]
    # The moments do not see the far field. There, a gradient's error is the same at all late times.
    has_hard_far_field = case.domain.radius is not None or case.peclet > SAFETY.thin_layer_peclet
    has_far_error = bool(case.background.gradient) and has_hard_far_field
    is_reciprocal = not (needs_forward_solve(case) or case.surface._saturates)
    return has_few_times or has_far_error or bool(case._shapes) or not is_reciprocal


def earlier_times(case: Case, times: NDArray) -> NDArray:
    """A time shortly before each, or the time itself if the one before it is as near."""
    switches = np.array([0, *(leg.until for leg in case.legs)])
    last_switch = switches[np.searchsorted(switches, times) - 1]
    earlier = last_switch + SAFETY.earlier_share * (times - last_switch)
    previous = np.append(0, times[:-1])
    return np.where(earlier > previous, earlier, times)


def first_gain(difficulty: Difficulty, order: int) -> float:
    """What to expect of the next order, before any has been tried."""
    return (order / (order + 1)) ** 2 if difficulty.singular_edge else SAFETY.usual_gain


def remaining_share(gain: float) -> float:
    """The error that is left over the last difference, if each further order has this gain.

    The differences to come form a geometric series: gain + gain² + … = gain / (1 − gain).
    """
    return gain / (1 - gain)


def doubt(gains: Sequence[float]) -> float:
    """The factor on the estimate, given the gain of each order that has been solved on this mesh.

    The first is `gain_below` the first answer, and each other is the ratio of two successive estimates.
    """
    if len(gains) < 2:
        return 1.0
    *_, previous, latest = gains
    bounded = min(max(latest, SAFETY.slow_gain), SAFETY.slowest_gain)
    for_slow_convergence = remaining_share(bounded) / remaining_share(SAFETY.slow_gain)
    # Two orders that agree far better than the last two did may do so by chance.
    for_sudden_agreement = min(previous, SAFETY.slow_gain) / latest
    return max(for_slow_convergence, for_sudden_agreement)


def gain_below(case: Case, answer: UptakeAtOrder, other: UptakeAtOrder, third: UptakeAtOrder | None) -> float:
    """The gain from the third order to the other, or 0 if that is unknown."""
    if third is None:
        return 0.0
    of_other = max(deviation(case, other.curves, answer.curves).values())
    of_third = max(deviation(case, third.curves, answer.curves).values())
    return of_other / max(of_third, SAFETY.round_off)


def worst_error(errors: Errors, difficulty: Difficulty, tolerance: float) -> float:
    """The largest of all, but no less than may be claimed at this tolerance."""
    floor = SAFETY.floor_in_thin_layers if difficulty.thin_layers else SAFETY.floor
    if difficulty.far_wakes:
        floor = SAFETY.floor_of_far_wakes
    unresolved = SAFETY.ripple_share * difficulty.ripples if difficulty.ripples <= tolerance else 0.0
    return max(
        SAFETY.round_off, floor * tolerance, unresolved, *(float(each.max()) for each in errors.values())
    )


def _differences(case: Case, other: UptakeAtOrder, answer: UptakeAtOrder) -> Errors:
    """In the curves. A patch's J also counts its difference shortly before each time."""
    differences = errors(case, other.curves, answer.curves)
    if answer.earlier_J is not None and other.earlier_J is not None:
        of_J = gross_scales(case, answer.curves)
        earlier = np.abs(other.earlier_J - answer.earlier_J) / np.maximum(of_J, np.abs(answer.earlier_J))
        differences["J"] = np.fmax(differences["J"], earlier)
    return differences


def _moment_differences(other: UptakeAtOrder, answer: UptakeAtOrder) -> NDArray:
    mean, higher = answer.surface_moments[0], answer.surface_moments[1:]
    worst = np.abs((other.surface_moments[1:] - higher) / mean).max(axis=0)
    return np.where(np.isfinite(worst), worst, np.inf)


def _largest_of(candidates: Sequence[Errors]) -> Errors:
    largest: Errors = {}
    for candidate in candidates:
        for name, error in candidate.items():
            largest[name] = np.maximum(largest.get(name, 0), error)
    return largest
