"""The best constant blend of some modes.

Power is a quadratic form in the amplitudes, so the blends of unit power are an ellipsoid. Round the unbounded
sphere the modes' powers add, and with each mode at unit power it is the unit sphere.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.model import Case
from femcilia.model.flows.strain import without_strain
from femcilia.model.flows.stroke import stroke_of
from femcilia.model.flows.velocity import Velocity
from femcilia.solver.refinement import Progress
from femcilia.studies.modes import stroke_table, with_stroke
from femcilia.studies.optimize.discretization import FixedDiscretization
from femcilia.studies.optimize.evaluation import time_rule
from femcilia.studies.optimize.maximize import maximize

# In radians on the sphere: the first step from a new start, and from a peak found on another mesh.
_STEP, _FINE_STEP = 0.25, 0.03
# Symmetry can make the gradient vanish at a pure mode that is no maximum, so starts lie this far beside it.
_OFFSET = 0.15
_SAME_PEAK = 0.1  # radians
_SAMPLES_PER_MODE, _SAMPLES_AS_STARTS = 4, 2
_NEGLIGIBLE_GAIN = 0.05  # of the accuracy: a mode that gains less is left out
_DIGITS = 9


@dataclass(frozen=True)
class Basis:
    """The flows of some modes, each at unit power. The power of the blend `mix` is mix·gram·mix."""

    flows: Sequence[Velocity]
    gram: NDArray

    def norm(self, mix: NDArray) -> float:
        return float(np.sqrt(mix @ self.gram @ mix))


@dataclass(frozen=True)
class Blend:
    """`mix` holds the amplitudes of the basis's flows, up to a positive factor."""

    basis: Basis
    mix: NDArray

    @property
    def table(self) -> dict[str, Any]:
        pairs = zip(
            map(stroke_of, self.basis.flows), (self.mix / self.basis.norm(self.mix)).tolist(), strict=True
        )
        modes = {str(n): round(x * b, _DIGITS) for flow, x in pairs for n, b in flow.modes.items() if x}
        return {"modes": modes, "normalize": True}

    def reoptimised(self, fixed: FixedDiscretization) -> "Blend":
        """The nearby peak on another mesh, without the traces of modes that gain nothing."""
        top, point = maximize(partial(objective, fixed, self.basis), self.mix, _FINE_STEP, fixed.accuracy)
        best = Blend(self.basis, _unit(point))
        # A small amplitude is not idle for being small: a trace of mode 1 rules the far field.
        for k in np.argsort(np.abs(point))[:-1]:
            simpler = Blend(self.basis, _unit(best.mix * (np.arange(len(point)) != k)))
            if top - simpler.objective(fixed) < _NEGLIGIBLE_GAIN * fixed.accuracy * abs(top):
                best = simpler
        return best

    def objective(self, fixed: FixedDiscretization) -> float:
        return fixed.evaluate(self.table, np.zeros(0)).objective


def unit_modes(case: Case, modes: Sequence[int]) -> Basis:
    def flow_of(table: dict[str, Any]) -> Velocity:
        return without_strain(with_stroke(case, table).legs[0].velocity)

    flows = [flow_of(stroke_table(n)) for n in sorted({abs(mode) for mode in modes})]
    gram = np.eye(len(flows))
    for i, j in combinations(range(len(flows)), 2):
        power = flow_of({"modes": stroke_of(flows[i]).modes | stroke_of(flows[j]).modes}).power
        assert power is not None
        gram[i, j] = gram[j, i] = (power - 2) / 2
    return Basis(flows, gram)


def objective(fixed: FixedDiscretization, basis: Basis, point: NDArray) -> tuple[float, NDArray]:
    """The objective of the blend in the direction of `point`, and its gradient."""
    mix = point / basis.norm(point)
    instants, weights = time_rule(fixed.end)
    evaluation = fixed.evaluate(Blend(basis, mix).table, instants)
    gradient = evaluation.sensitivity(basis.flows) @ weights
    return evaluation.objective, (gradient - basis.gram @ mix * (mix @ gradient)) / basis.norm(point)


def best_blend(fixed: FixedDiscretization, modes: Sequence[int], progress: Progress) -> Blend:
    """The highest of the peaks that several starts lead to."""
    basis = unit_modes(fixed.case, modes)
    # Reversing a flow leaves the uptake from a uniform start unchanged (Brenner, 1967).
    # Reversing the stroke does not reverse a strain.
    reversible = not (fixed.case._shapes or fixed.case.background.slope[2] or fixed.case.flow.strain)
    signs, twins = ([1], [1, -1]) if reversible else ([1, -1], [1])
    peaks: list[tuple[float, NDArray]] = []

    def is_known(point: NDArray) -> bool:
        return any(sign * peak @ _unit(point) > np.cos(_SAME_PEAK) for _, peak in peaks for sign in twins)

    progress("trying blends all over")
    starts = _starts(fixed, basis, signs)
    for number, start in enumerate(starts, 1):
        progress(f"maximising from start {number} of {len(starts)}")
        value, point = maximize(partial(objective, fixed, basis), start, _STEP, fixed.accuracy, is_known)
        peaks.append((value, _unit(point)))
    mix = max(peaks, key=lambda peak: peak[0])[1]
    return Blend(basis, mix * np.sign(mix[np.abs(mix).argmax()]) if reversible else mix)


def _starts(fixed: FixedDiscretization, basis: Basis, signs: Sequence[int]) -> list[NDArray]:
    """A point beside each pure stroke, and the best of some that are scattered over the sphere."""
    size, random = len(basis.flows), np.random.default_rng(0)
    pure = [sign * axis for axis in np.eye(size) for sign in signs]
    if size == 1:
        return pure
    beside = [_unit(axis + _OFFSET * _unit(random.normal(size=size) * (axis == 0))) for axis in pure]
    samples = [_unit(point) for point in random.normal(size=(_SAMPLES_PER_MODE * len(pure), size))]
    samples.sort(key=lambda mix: -Blend(basis, mix).objective(fixed))
    return samples[:_SAMPLES_AS_STARTS] + beside


def _unit(vector: NDArray) -> NDArray:
    return vector / np.linalg.norm(vector)
