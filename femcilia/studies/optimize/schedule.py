"""The best order of some pure modes, and the times to switch.

Every order is tried on a grid of times. An order with one more switch is a shorter one that hands over to a
constant flow, which costs no further solve. The best few then have their times moved by the gradient.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.solver.refinement import Progress
from femcilia.studies.modes import stroke_table, with_stroke
from femcilia.studies.optimize.arena import Arena
from femcilia.studies.optimize.climbing import climb
from femcilia.studies.optimize.trial import Trial, time_rule

MOST_SWITCHES, MOST_ORDERS = 8, 200
# An order is carried on with its best last switch in each of these many periods: the best time for a last
# switch need not be the best one if another follows.
_PERIODS = 5
_ORDERS_CLIMBED = 3  # for each number of switches
# In the logarithms of the legs' lengths: the first step from the grid, and from a peak found on another mesh.
_STRIDE, _FINE_STRIDE = 0.1, 0.02
# A leg is at least e⁻¹⁰ of the longest, so that its two ends remain different times.
_SHORTEST = -10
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

    def polished(self, arena: Arena) -> "Schedule":
        """The nearby peak on another mesh."""
        peak = _climb(arena, self, _FINE_STRIDE)[1]
        return Schedule(self.order, tuple(float(f"{time:.{_DIGITS}g}") for time in peak.switches))


Scored = tuple[float, Schedule]


def check_size(modes: int, switches: int) -> None:
    if switches > MOST_SWITCHES:
        raise InputError(f"switches: {switches} is over the limit of {MOST_SWITCHES}. Allow fewer.")
    orders = sum(modes * (modes - 1) ** k for k in range(switches + 1))
    if orders > MOST_ORDERS:
        raise InputError(
            f"switches: {modes} modes with up to {switches} switches have {orders:,} orders, "
            f"and the limit is {MOST_ORDERS}. Allow fewer switches, or list fewer modes."
        )


def height(arena: Arena, schedule: Schedule) -> tuple[float, NDArray]:
    """Q(T) and its gradient in the switching times: a later switch has the old flow in place of the new."""
    trial = arena.trial(schedule.table, np.array(schedule.switches))
    rates = trial.sensitivity([leg.velocity for leg in with_stroke(arena.case, schedule.table).flow.legs])
    return trial.objective, np.diag(rates) - np.diag(rates, -1)


def best_schedule(arena: Arena, modes: Sequence[int], switches: int, progress: Progress) -> Schedule:
    """The best schedule with at most this many switches. Each switch must gain more than the mesh can err."""
    moments = time_rule(arena.end)[0]
    pure = {mode: arena.trial(stroke_table(mode), moments) for mode in modes}
    seeds = [(trial.objective, Schedule((mode,))) for mode, trial in pure.items()]
    best = max(seeds, key=_score)
    for count in range(1, switches + 1):
        found: dict[tuple[tuple[int, ...], int], Scored] = {}
        for number, (_, seed) in enumerate(seeds, 1):
            progress(f"switch {count}: schedule {number} of {len(seeds)}")
            trial = arena.trial(seed.table, moments) if seed.switches else pure[seed.order[0]]
            for period, longer in _continuations(seed, trial, pure, moments):
                key = longer[1].order, period
                found[key] = max(found.get(key, longer), longer, key=_score)
        seeds = sorted(found.values(), key=_score)
        leaders = {seed.order: (value, seed) for value, seed in seeds}
        for _, leader in sorted(leaders.values(), key=_score)[-_ORDERS_CLIMBED:]:
            progress(f"switch {count}: timing the order {', '.join(map(str, leader.order))}")
            seeds.append(_climb(arena, leader, _STRIDE))
        peak = max(seeds, key=_score, default=best)
        if peak[0] - best[0] > 0.1 * arena.accuracy * abs(best[0]):
            best = peak
    return best[1]


def _continuations(
    seed: Schedule, trial: Trial, pure: dict[int, Trial], moments: NDArray
) -> Iterator[tuple[int, Scored]]:
    """For each other mode and each period, the best moment at which that mode takes over."""
    later = np.flatnonzero(moments > max(seed.switches, default=0))
    periods = later * _PERIODS // len(moments)
    for mode, tail in pure.items():
        if mode != seed.order[-1]:
            values = trial.handing_over_to(tail)
            for period in np.unique(periods).tolist():
                at = max(later[periods == period], key=values.__getitem__)
                yield (
                    period,
                    (values[at], Schedule((*seed.order, mode), (*seed.switches, float(moments[at])))),
                )


def _climb(arena: Arena, start: Schedule, stride: float) -> Scored:
    """Climb in the logarithms of the legs' lengths, where every place is a schedule."""

    def shares(place: NDArray) -> NDArray:
        lengths = np.exp(np.maximum(place - place.max(), _SHORTEST))
        return lengths / lengths.sum()

    def schedule(place: NDArray) -> Schedule:
        return Schedule(start.order, tuple((arena.end * np.cumsum(shares(place))[:-1]).tolist()))

    def height_at(place: NDArray) -> tuple[float, NDArray]:
        value, by_switch = height(arena, schedule(place))
        by_length = arena.end * np.append(np.cumsum(by_switch[::-1])[::-1], 0)
        return value, shares(place) * (by_length - shares(place) @ by_length)

    value, place = climb(height_at, np.log(np.diff([0, *start.switches, arena.end])), stride, arena.accuracy)
    return value, schedule(place)


def _score(scored: Scored) -> float:
    return scored[0]
