"""The paths on which solute goes from the patches to the cell, from a solve that costs almost nothing.

A few implicit Euler steps smear a front along the streamlines, but not across them. So they show the thin
layers and stream tubes that the mesh must resolve, and the elements that the solute passes on its way, at a
twentieth of the cost of following the front itself.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import CAPTURE
from femcilia.fem.indicator import error_products
from femcilia.fem.integration import VALUE
from femcilia.fem.patch_loads import PatchLoads
from femcilia.fem.problem import Problem
from femcilia.fem.transport import Transport
from femcilia.model import Case
from femcilia.result.measure import patch_floor, uptake_unit
from femcilia.solver.refinement import distribute

_STEPS = 8  # over the whole time. More would sharpen fronts that the mesh cannot yet follow
_FEWEST_STEPS = 3  # in a leg
_WEIGHT = 10  # of the indicators' sum: J at a sharp front errs far more than the smoothed Q does


class _LegSteps(NamedTuple):
    """The reversed system of a leg, its time step, and w after each step back through it."""

    system: Transport
    step: float
    w: NDArray


class Paths:
    """An `EstimatedSolution` for the last Q from each case's patches and sources, smoothed in time.

    `passing` is, for each element, the largest share of such a Q that passes through it.
    """

    other_errors = 0.0

    def __init__(self, problem: Problem, cases: Sequence[Case]) -> None:
        self.space = problem.space
        element_count = self.space.mesh.elements.shape[1]
        self._indicator = np.zeros((2, element_count))
        self.passing = np.zeros(element_count)
        legs = _capture_probability(problem.linearised(problem.case.surface._law.reactivity))
        for case in cases:
            if case._shapes:
                self._follow(case, legs)
        self.mesh_error = self.error = _WEIGHT * float(self._indicator.sum())

    def error_indicator(self, target: float) -> NDArray:
        return distribute(self.mesh_error, self._indicator)

    def _follow(self, case: Case, legs: Sequence[_LegSteps]) -> None:
        """Step c forward from the patches. The transposed factors of the reversed flow serve for that."""
        space = self.space
        # What a source adds later follows the same paths as what it adds first.
        load = np.zeros(space.size)
        for shapes, duration in ((case.patches, 1.0), (case.sources, case.last_time)):
            load += duration * PatchLoads(space, shapes).mean()
        final_w = legs[-1].w[-1]
        content = max(abs(load @ final_w), patch_floor(case) / uptake_unit(case.peclet), np.finfo(float).tiny)

        indicator = np.zeros_like(self._indicator)
        passing = np.zeros_like(self.passing)
        for system, step, w in reversed(legs):
            c = np.empty_like(w)
            for index in reversed(range(len(w))):
                c[index] = system.shifted(1 / step).solve_transposed(load / step)
                load = space.multiply(system.mass.swapaxes(1, 2), c[index])
            indicator += step * error_products(system, c, w).sum(axis=0)
            on_path = np.abs(VALUE.at_points(space, c) * VALUE.at_points(space, w)).sum(axis=0)
            passing += step * (on_path * _crossing_rate(system) * system.metric.volume).sum(axis=1)
        self._indicator = np.maximum(self._indicator, indicator / content)
        self.passing = np.maximum(self.passing, passing / content)


def _capture_probability(problem: Problem) -> list[_LegSteps]:
    """From the last time back to 0."""
    end = problem.case.last_time
    state = np.zeros(problem.space.size)
    begins = 0.0
    legs = []
    for leg in problem.legs(end, backward=True):
        system, duration = leg.system, min(leg.until, end) - begins
        count = max(round(_STEPS * duration / end), _FEWEST_STEPS)
        step = duration / count
        terms = CAPTURE.terms(system)
        w = np.empty((count, system.space.size))
        for index in range(count):
            load = terms.law_source + system.space.multiply(system.mass, state) / step
            w[index] = state = system.solve_shifted(1 / step, load, terms.fixed_values)
        legs.append(_LegSteps(system, step, w))
        begins = leg.until
    return legs


def _crossing_rate(system: Transport) -> NDArray:
    """At the quadrature points: how often in a unit of time flow and diffusion cross the element in ξ."""
    metric = system.metric
    heights = system.space.mesh.sizes[0, :, None]
    across, _ = metric.contravariant(system.velocity)
    stretch, _ = metric.stretch
    return np.abs(across) / heights + (stretch / heights) ** 2 / system.peclet
