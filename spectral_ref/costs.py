"""What a solve by the default scheme takes, counted from its operations and so the same on every machine."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from spectral_ref.condensation import SMALLEST_BLOCK
from spectral_ref.flows import Flow
from spectral_ref.problem import Leg, Problem
from spectral_ref.radau import STAGES, planned_steps
from spectral_ref.stepping import ORDER, step_sizes

# Work is counted in seconds of one server core: per call into NumPy, per number that a solve reads,
# and per multiplication in a factorisation.
_CALL, _READ, _PRODUCT = 5e-6, 8e-10, 1.2e-10
# On a mapped grid: per quadrature point of a Stokes flow, and about how many terms the forms separate into.
_POINT, _TERMS = 1e-5, 60
# Per patch and squared degree, for a rule that is cut off at an outline.
_CLIPPED_RULE = 0.02
# Entries of dense element matrices that fit in a gigabyte, with the copies that factoring them makes.
_MOST_ENTRIES = 2.5e7
# The real and the two complex systems of a Radau step, over a real one: in work, and in memory.
_RADAU_WORK, _RADAU_MEMORY = 5, 5
# Usual figures for splitting: the sizes that it adds to the planned ones, and the steps for each planned one.
_SPLIT_SIZES, _SPLIT_STEPS = 4, 3
# Likewise for Newton's method: its iterations in a step, and the calls in each.
_NEWTON_ITERATIONS, _NEWTON_CALLS = 4, 50


class _SystemCosts(NamedTuple):
    """Of the equations of one flow and one azimuthal order."""

    entries: int  # in the factors
    setup: float
    factor: float
    solve: float


@dataclass(frozen=True)
class CostModel:
    """For a problem on so many radial `elements`. The other numbers are those of an `ElementScheme`."""

    problem: Problem
    elements: int
    modes: int
    degree: int
    pace: int

    def work(self, highest_order: int) -> float:
        """Roughly in seconds, and infinite if the factors would not fit in memory."""
        problem = self.problem
        work = _CLIPPED_RULE * len(problem._shapes) * self.degree**2 if problem.outline else 0.0
        legs: Sequence[Leg | None] = problem.legs
        for leg in legs or [None]:
            flow = problem.flows[0] if leg is None else leg.flow
            for order in range(highest_order + 1):
                costs = self._of_system(flow, order)
                copies = _RADAU_MEMORY if leg and problem.saturation else 1
                if not problem._banded(flow) and copies * costs.entries > _MOST_ENTRIES:
                    return math.inf
                work += costs.setup + self._work_of_leg(leg, costs)
        return work

    def kept_radau_sizes(self, flow: Flow) -> int:
        """How many sizes of step can have their factors in memory at once."""
        entries = _RADAU_MEMORY * self._of_system(flow, order=0).entries
        return max(int(_MOST_ENTRIES / entries), 1)

    def _work_of_leg(self, leg: Leg | None, costs: _SystemCosts) -> float:
        """A steady problem has no leg."""
        if leg is None:
            return costs.factor + 2 * costs.solve
        if self.problem.saturation is None:
            plan = step_sizes(leg.stops - leg.start, self.pace)
            return sum(costs.factor + (2 + ORDER * count) * costs.solve for _, count in plan)
        counts = [count for _, count in planned_steps(leg, self.pace)]
        of_iteration = _PRODUCT * (STAGES * self.modes) ** 3 / 2 + _NEWTON_CALLS * _CALL
        of_step = 2 * _RADAU_WORK * costs.solve + _NEWTON_ITERATIONS * of_iteration
        sizes, steps = len(counts) + _SPLIT_SIZES, _SPLIT_STEPS * sum(counts)
        return sizes * _RADAU_WORK * costs.factor + steps * of_step

    def _of_system(self, flow: Flow, order: int) -> _SystemCosts:
        problem, elements = self.problem, self.elements
        modes = self.modes - order
        starts = 2 if order else problem.starts.shape[1]
        unknowns = elements * self.degree * modes
        setup = factor = 0.0
        if problem._banded(flow):
            band = min(max(flow.modes, default=1), modes) * self.degree
            block = max(band, SMALLEST_BLOCK)
            row = block + 2 * band
        else:
            band = block = row = modes * self.degree
            setup = _POINT * elements * (self.degree + problem._flow_quadrature[0]) * 1.5 * self.modes
            factor = _PRODUCT * _TERMS * unknowns * row
        calls = self.degree * modes / block + elements
        factor += _PRODUCT * (unknowns * row * (2 * modes + band) + 6 * elements * modes**3)
        factor += _CALL * 5 * elements * calls
        solve = _READ * starts * (2 * unknowns * row + 3 * elements * modes**2) + _CALL * 4 * calls
        return _SystemCosts(unknowns * row, setup, factor, solve)
