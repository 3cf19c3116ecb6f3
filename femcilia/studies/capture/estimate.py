"""The map on one mesh at two orders, judged by the uptake of control patches."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import InitialField
from femcilia.fem.indicator import dual_weighted_indicator
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case, Patch
from femcilia.solver.duals import coarse_dual, coarse_solution, dual_from_capture
from femcilia.solver.refinement import LARGEST_ERROR, distribute
from femcilia.solver.safety import SAFETY
from femcilia.studies.capture.hierarchy import Hierarchy, Level
from femcilia.studies.capture.history import History
from femcilia.studies.capture.patch_moments import PatchMoments

_INDICATOR_TIMES = 3
_QUANTITIES = ("J", "Q")  # along the first axis of the errors


def solve_level(problem: Problem, controls: Sequence[Patch], goal: TimeGoal) -> Level:
    """The map on one space, converged in time for the controls. The goal's accuracy is the tolerance."""
    moments = PatchMoments.of(controls, problem.case, problem.space.mesh, problem.space.order)
    return History(problem, controls, moments, _share_of(goal, SAFETY.map_own_time_share)).level()


def _share_of(goal: TimeGoal, share: float) -> TimeGoal:
    return replace(goal, accuracy=share * goal.accuracy)


class EstimatedMap:
    """The capture map on one mesh, with the error of its control patches.

    The accuracy of `goal` is the tolerance.
    """

    expected_gain = SAFETY.usual_gain

    def __init__(
        self,
        case: Case,
        mesh: PlaneMesh,
        order: int,
        controls: Sequence[Patch],
        radius: float,
        goal: TimeGoal,
    ) -> None:
        self._case = case
        self._mesh = mesh
        self._controls = controls
        self._radius = radius
        self._goal = goal
        moments = PatchMoments.of(controls, case, mesh, order)
        lower = self._history_at(order - 1, moments, SAFETY.map_time_share).level()
        self._solve_above(lower, moments)

    def raise_order(self) -> None:
        moments = PatchMoments.of(self._controls, self._case, self._mesh, self.space.order + 1)
        self._solve_above(self.hierarchy.levels[0], moments)

    def _history_at(self, order: int, moments: PatchMoments, time_share: float) -> History:
        problem = Problem(self._case, self._mesh, order)
        return History(problem, self._controls, moments, _share_of(self._goal, time_share))

    def _solve_above(self, lower: Level, moments: PatchMoments) -> None:
        """The map one order above a level, and its error from the difference."""
        case = self._case
        self._history = history = self._history_at(lower.order + 1, moments, SAFETY.map_own_time_share)
        self.space = history.problem.space

        bare = Hierarchy([history.level(), lower], case, self._radius, shared_error=0.0, far_value=0.0)
        integrals = bare.integrate_patches(self._controls, moments)
        self._errors = bare.relative(integrals) - moments.errors[:, None]
        self._scales = bare.scales(integrals.curves, integrals.floors)
        self.mesh_error = float(self._errors.max())

        last_w = history.low_rank.state_weights[-1] @ history.low_rank.basis
        far_values, _ = self.space.far_values(last_w)
        far_value = float(np.abs(far_values).max())
        # A steady w falls as 1/r, and the far boundary shifts it by about its value there.
        far_error = far_value * self._radius if case.time is None else far_value**2
        velocity_error = max(leg.velocity.error for leg in case.legs)
        time_error = SAFETY.map_time_weight * history.error
        shared_error = far_error + time_error + velocity_error + case.geometry.outline.error
        self.hierarchy = replace(bare, shared_error=shared_error, far_value=far_value)
        self.other_errors = shared_error + float(moments.errors.max())
        self.error = self.mesh_error + self.other_errors

    def error_indicator(self, target: float) -> NDArray:
        """The failing controls are grouped by the time of their worst error, and each group has one dual."""
        _, control_count, time_count = self._errors.shape
        by_control = self._errors.transpose(1, 0, 2).reshape(control_count, -1)
        failing = np.flatnonzero(by_control.max(axis=1) >= min(target, self.mesh_error))
        quantities, instants = np.divmod(by_control[failing].argmax(axis=1), time_count)

        indicators = []
        for group in np.array_split(np.argsort(instants), min(_INDICATOR_TIMES, len(failing))):
            controls = failing[group]
            errors = np.minimum(self._errors[quantities[group], controls, instants[group]], LARGEST_ERROR)
            worst = group[errors.argmax()]
            quantity, instant = quantities[worst], instants[worst]
            load = (errors / self._scales[quantity, controls, instant]) @ self._history.loads[controls]
            # Errors fall faster than the refinement expects, and the full error would have it cut every line.
            claimed = np.sqrt(errors.max() * target)
            indicators.append(distribute(claimed, self._shares(load, _QUANTITIES[quantity], instant)))
        return np.max(indicators, axis=0)

    def _shares(self, load: NDArray, quantity: str, instant: int) -> NDArray:
        problem, times = self._history.problem, self._case.times
        time = None if times is None else float(times[instant])
        c = coarse_solution(problem, [InitialField(load)], time, fronts=self._goal.fronts)
        if time is None or time <= self._case.legs[0].until:
            assert self._history.first_leg is not None
            dual = dual_from_capture(quantity, self._history.first_leg)
        else:
            dual = coarse_dual(problem, quantity, time)
        return dual_weighted_indicator(problem.system(time or 0), c.states, dual, time)
