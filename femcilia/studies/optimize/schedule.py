"""The best order of some pure modes, and the times to switch.

Every order is tried on a grid of times. An order with one more switch is a shorter one that hands over to a
constant flow, which costs no further solve. The best few then have their times moved by the gradient.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.solver.refinement import Progress
from femcilia.studies.modes import stroke_table, with_stroke
from femcilia.studies.optimize.discretization import FixedDiscretization
from femcilia.studies.optimize.evaluation import Evaluation, time_rule
from femcilia.studies.optimize.maximize import maximize

MOST_SWITCHES, MOST_ORDERS = 8, 200
# An order is carried on with its best last switch in each of these many periods: the best time for a last
# switch need not be the best one if another follows.
_PERIODS = 5
_ORDERS_OPTIMISED = 3  # for each number of switches
# In the logarithms of the legs' lengths: the first step from the grid, and from a peak found on another mesh.
_STEP, _FINE_STEP = 0.1, 0.02
# A leg is at least e⁻¹⁰ of the longest, so that its two ends remain different times.
_SHORTEST = -10
_LEAST_GAIN = 0.1  # of the accuracy, from a further switch: strokes on one mesh share most of its error
_DIGITS = 6


@dataclass(frozen=True)
class Schedule:
    order: tuple[int, ...]
    switches: tuple[float, ...] = ()

    @property
    def table(self) -> dict[str, Any]:
        legs = [stroke_table(mode) for mode in self.order]
        timed = [{"until": until} | leg for until, leg in zip(self.switches, legs, strict=False)]
        return {"schedule": [*timed, legs[-1]]} if timed else legs[0]

    def reoptimised(self, fixed: FixedDiscretization) -> "Schedule":
        """The nearby peak on another mesh."""
        peak = _maximize(fixed, self, _FINE_STEP)[1]
        return Schedule(self.order, tuple(float(f"{time:.{_DIGITS}g}") for time in peak.switches))


Scored = tuple[float, Schedule]
_score = itemgetter(0)


def check_size(modes: int, switches: int) -> None:
    if switches > MOST_SWITCHES:
        raise InputError(f"switches: {switches} is over the limit of {MOST_SWITCHES}. Allow fewer.")
    orders = sum(modes * (modes - 1) ** k for k in range(switches + 1))
    if orders > MOST_ORDERS:
        raise InputError(
            f"switches: {modes} modes with up to {switches} switches have {orders:,} orders, "
            f"and the limit is {MOST_ORDERS}. Allow fewer switches, or list fewer modes."
        )


def objective(fixed: FixedDiscretization, schedule: Schedule) -> tuple[float, NDArray]:
    """Q(T) and its gradient in the switching times: a later switch has the old flow in place of the new."""
    evaluation = fixed.evaluate(schedule.table, np.array(schedule.switches))
    rates = evaluation.sensitivity([leg.velocity for leg in with_stroke(fixed.case, schedule.table).legs])
    return evaluation.objective, np.diag(rates) - np.diag(rates, -1)


def best_schedule(
    fixed: FixedDiscretization, modes: Sequence[int], switches: int, progress: Progress
) -> Schedule:
    """The best schedule with at most this many switches. Each switch must gain more than the mesh can err."""
    instants = time_rule(fixed.end)[0]
    pure = {mode: fixed.evaluate(stroke_table(mode), instants) for mode in modes}
    seeds = [(evaluation.objective, Schedule((mode,))) for mode, evaluation in pure.items()]
    best = max(seeds, key=_score)
    for count in range(1, switches + 1):
        found: dict[tuple[tuple[int, ...], int], Scored] = {}
        for number, (_, seed) in enumerate(seeds, 1):
            progress(f"switch {count}: schedule {number} of {len(seeds)}")
            evaluation = fixed.evaluate(seed.table, instants) if seed.switches else pure[seed.order[0]]
            for period, longer in _continuations(seed, evaluation, pure, instants):
                key = longer[1].order, period
                found[key] = max(found.get(key, longer), longer, key=_score)
        seeds = sorted(found.values(), key=_score)
        leaders = {seed.order: (value, seed) for value, seed in seeds}
        for _, leader in sorted(leaders.values(), key=_score)[-_ORDERS_OPTIMISED:]:
            progress(f"switch {count}: timing the order {', '.join(map(str, leader.order))}")
            seeds.append(_maximize(fixed, leader, _STEP))
        peak = max(seeds, key=_score, default=best)
        if peak[0] - best[0] > _LEAST_GAIN * fixed.accuracy * abs(best[0]):
            best = peak
    return best[1]


def _continuations(
    seed: Schedule, evaluation: Evaluation, pure: dict[int, Evaluation], instants: NDArray
) -> Iterator[tuple[int, Scored]]:
    """For each other mode and each period, the best moment at which that mode takes over."""
    later = np.flatnonzero(instants > max(seed.switches, default=0))
    periods = later * _PERIODS // len(instants)
    for mode, tail in pure.items():
        if mode != seed.order[-1]:
            values = evaluation.switching_to(tail)
            for period in np.unique(periods).tolist():
                at = max(later[periods == period], key=values.__getitem__)
                longer = Schedule((*seed.order, mode), (*seed.switches, float(instants[at])))
                yield period, (values[at], longer)


def _maximize(fixed: FixedDiscretization, start: Schedule, step: float) -> Scored:
    """Maximise in the logarithms of the legs' lengths, where every point is a schedule."""

    def shares(point: NDArray) -> NDArray:
        lengths = np.exp(np.maximum(point - point.max(), _SHORTEST))
        return lengths / lengths.sum()

    def schedule(point: NDArray) -> Schedule:
        return Schedule(start.order, tuple((fixed.end * np.cumsum(shares(point))[:-1]).tolist()))

    def objective_at(point: NDArray) -> tuple[float, NDArray]:
        value, by_switch = objective(fixed, schedule(point))
        by_length = fixed.end * np.append(np.cumsum(by_switch[::-1])[::-1], 0)
        return value, shares(point) * (by_length - shares(point) @ by_length)

    value, point = maximize(
        objective_at, np.log(np.diff([0, *start.switches, fixed.end])), step, fixed.accuracy
    )
    return value, schedule(point)
