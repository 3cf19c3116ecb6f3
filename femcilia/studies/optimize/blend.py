"""The best constant blend of some modes.

The modes' powers add, so with each mode scaled to unit power the blends of unit power are the unit sphere.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.model import Case
from femcilia.model.blake import Blake
from femcilia.solver.refinement import Progress
from femcilia.studies.optimize.arena import Arena
from femcilia.studies.optimize.climbing import climb
from femcilia.studies.optimize.trial import time_rule

# In radians on the sphere: the first step of a search, and of a climb from a peak found on another mesh.
_STRIDE, _FINE_STRIDE = 0.25, 0.03
# Symmetry can make the gradient vanish at a pure mode that is no maximum, so starts lie this far beside it.
_NUDGE = 0.15
_SAME_PEAK = 0.1  # radians
_SCOUTS_PER_MODE, _SCOUTS_FOLLOWED = 4, 2
_IDLE = 0.05  # of the accuracy: a mode that gains less is left out
_DIGITS = 9


@dataclass(frozen=True)
class Blend:
    """`mix` is a unit vector: the square of each entry is its mode's share of the power."""

    basis: Sequence[Blake]
    mix: NDArray

    @property
    def table(self) -> dict[str, Any]:
        pairs = zip(self.basis, self.mix.tolist(), strict=True)
        modes = {str(n): round(x * b, _DIGITS) for flow, x in pairs for n, b in flow.modes.items() if x}
        return {"modes": modes, "normalize": True}

    def polished(self, arena: Arena) -> "Blend":
        """The nearby peak on another mesh, without the traces of modes that gain nothing."""
        top, place = climb(partial(height, arena, self.basis), self.mix, _FINE_STRIDE, arena.accuracy)
        best = Blend(self.basis, _unit(place))
        # A small amplitude is not idle for being small: a trace of mode 1 rules the far field.
        for k in np.argsort(np.abs(place))[:-1]:
            simpler = Blend(self.basis, _unit(best.mix * (np.arange(len(place)) != k)))
            if top - simpler.objective(arena) < _IDLE * arena.accuracy * abs(top):
                best = simpler
        return best

    def objective(self, arena: Arena) -> float:
        return arena.trial(self.table, np.zeros(0)).objective


def unit_modes(case: Case, modes: Sequence[int]) -> list[Blake]:
    swimming = case.flow.kind == "swimming"
    return [Blake({n: 1.0}, swimming).at_unit_power() for n in sorted({abs(mode) for mode in modes})]


def height(arena: Arena, basis: Sequence[Blake], place: NDArray) -> tuple[float, NDArray]:
    """The objective of the blend in the direction of `place`, and its gradient."""
    mix = _unit(place)
    moments, weights = time_rule(arena.end)
    trial = arena.trial(Blend(basis, mix).table, moments)
    gradient = trial.sensitivity(basis) @ weights
    return trial.objective, (gradient - mix * (mix @ gradient)) / np.linalg.norm(place)


def best_blend(arena: Arena, modes: Sequence[int], progress: Progress) -> Blend:
    """The highest of the peaks that several starts lead to."""
    basis = unit_modes(arena.case, modes)
    # Reversing a flow leaves the uptake from a uniform start unchanged (Brenner, 1967).
    reversible = not (arena.case.patches or arena.case.background.slope[2])
    signs, twins = ([1], [1, -1]) if reversible else ([1, -1], [1])
    peaks: list[tuple[float, NDArray]] = []

    def is_known(place: NDArray) -> bool:
        return any(sign * peak @ _unit(place) > np.cos(_SAME_PEAK) for _, peak in peaks for sign in twins)

    progress("trying blends all over")
    starts = _starts(arena, basis, signs)
    for number, start in enumerate(starts, 1):
        progress(f"climbing from start {number} of {len(starts)}")
        value, place = climb(partial(height, arena, basis), start, _STRIDE, arena.accuracy, is_known)
        peaks.append((value, _unit(place)))
    mix = max(peaks, key=lambda peak: peak[0])[1]
    return Blend(basis, mix * np.sign(mix[np.abs(mix).argmax()]) if reversible else mix)


def _starts(arena: Arena, basis: Sequence[Blake], signs: Sequence[int]) -> list[NDArray]:
    """A place beside each pure stroke, and the best of some that are scattered over the sphere."""
    size, random = len(basis), np.random.default_rng(0)
    pure = [sign * axis for axis in np.eye(size) for sign in signs]
    if size == 1:
        return pure
    beside = [_unit(axis + _NUDGE * _unit(random.normal(size=size) * (axis == 0))) for axis in pure]
    scouts = [_unit(place) for place in random.normal(size=(_SCOUTS_PER_MODE * len(pure), size))]
    scouts.sort(key=lambda mix: -Blend(basis, mix).objective(arena))
    return scouts[:_SCOUTS_FOLLOWED] + beside


def _unit(vector: NDArray) -> NDArray:
    return vector / np.linalg.norm(vector)
