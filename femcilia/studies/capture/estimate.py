"""The map on one mesh at two orders, judged by the uptake of balls that lie all over the region."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.indicator import dual_weighted_indicator
from femcilia.fem.problem import CAPTURE, Problem
from femcilia.fem.space import Space
from femcilia.fem.transport import BackgroundHarmonic
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Ball, Case, Patch
from femcilia.result.measure import floor_of
from femcilia.solver.estimate import TIME_SHARE, rough_solution
from femcilia.solver.refinement import LARGEST_ERROR, distribute
from femcilia.studies.capture.hierarchy import Hierarchy, Level, contents
from femcilia.studies.capture.history import ControlLoads, History
from femcilia.studies.capture.moments import Moments

# The balls have this radius, or this share of their distance if that is more.
_BALL_RADIUS, _BALL_SHARE = 0.5, 0.1
_INDICATOR_TIMES = 3
# Of the tolerance. The worst control's error in time counts for every patch, and must not swamp its own.
OWN_TIME_SHARE = 0.01
# Once the worst controls are resolved, others are the worst. Overstating the error saves a pass for those.
_SAFETY = 3


def control_balls(radius: float) -> list[Ball]:
    """Balls that touch each other, in rows from one that cuts the cell to one that ends at the radius."""
    balls, outer = [], radius
    while outer > 1:
        size = max(_BALL_RADIUS, _BALL_SHARE * outer)
        r = max(outer - size, 1 + size / 2)
        angles = np.linspace(0, np.pi, 1 + round(np.pi * r / (2 * size)))
        balls += [Ball(center=(round(r * np.sin(a), 12), 0, r * np.cos(a)), radius=size) for a in angles]
        outer = r - size
    return balls


def solve_level(problem: Problem, controls: Sequence[Patch], accuracy: float) -> Level:
    """The map on one space, converged in time for the controls."""
    moments = Moments.of(controls, problem.space.mesh, problem.space.order)
    return _level(History(problem, _controls(problem, controls, moments), accuracy))


def _controls(problem: Problem, patches: Sequence[Patch], moments: Moments) -> ControlLoads:
    peclet, space = problem.case.peclet, problem.space
    floors = floor_of(
        problem.case, contents(patches, moments, space.mesh), [patch._peak for patch in patches]
    )
    return ControlLoads(peclet / (4 * np.pi) * moments.loads(space), floors)


def _level(history: History) -> Level:
    space = history.problem.space
    series = np.ascontiguousarray(np.moveaxis(space.series(history.states), 0, -1))
    return Level(space.mesh, series, history.weights)


class EstimatedMap:
    """The capture map on one mesh, with the error estimate of its control patches."""

    def __init__(
        self,
        case: Case,
        mesh: PlaneMesh,
        order: int,
        controls: Sequence[Patch],
        radius: float,
        tolerance: float,
    ) -> None:
        moments = Moments.of(controls, mesh, order)
        levels: list[Level] = []
        for p, share in ((order - 1, TIME_SHARE), (order, OWN_TIME_SHARE)):
            problem = Problem(case, mesh, p)
            self._controls = _controls(problem, controls, moments)
            self._history = History(problem, self._controls, share * tolerance)
            levels.insert(0, _level(self._history))
        history = self._history
        hierarchy = Hierarchy(levels, case, radius, 0.0, 0.0)
        integrals = hierarchy.integrate_patches(controls, moments)
        self._errors = hierarchy.relative(integrals) - moments.errors[:, None]
        self._scales = hierarchy.scales(integrals.curves, integrals.floors)
        far_value = float(np.abs(self.space.far_values(history.weights[1, -1] @ history.states)[0]).max())
        # A steady w falls as 1/r, and the far boundary shifts it by about its value there.
        far = far_value * (radius if case.times is None else far_value)
        self.hierarchy = replace(hierarchy, shared_error=history.error + far, far_value=far_value)
        self.mesh_error = float(self._errors.max())
        self.error = self.mesh_error + self.hierarchy.shared_error + float(moments.errors.max())

    @property
    def space(self) -> Space:
        return self._history.problem.space

    def error_indicator(self, target: float) -> NDArray:
        """The failing controls are grouped by the time of their worst error, and each group has one dual."""
        by_patch = self._errors.transpose(1, 0, 2).reshape(self._errors.shape[1], -1)
        failing = np.flatnonzero(by_patch.max(axis=1) >= min(target, self.mesh_error))
        quantity, when = np.divmod(by_patch[failing].argmax(axis=1), self._errors.shape[2])
        found = []
        for group in np.array_split(np.argsort(when), min(_INDICATOR_TIMES, len(failing))):
            places = quantity[group], failing[group], when[group]
            errors = np.minimum(self._errors[places], LARGEST_ERROR)
            worst = group[errors.argmax()]
            scales = self._scales[quantity[worst], failing[group], when[worst]]
            load = (errors / scales) @ self._controls.loads[failing[group]]
            found.append(distribute(_SAFETY * errors.max(), self._shares(load, quantity[worst], when[worst])))
        return np.max(found, axis=0)

    def _shares(self, load: NDArray, quantity: int, index: int) -> NDArray:
        problem = self._history.problem
        time = None if problem.case.times is None else float(problem.case.times[index])
        stages = problem.forward(time or np.inf)
        forward = rough_solution(problem, time, BackgroundHarmonic(), load, backward=False)
        known = self._history.first if len(stages) == 1 else None
        w = known or rough_solution(problem, time, CAPTURE, None, backward=True)
        return dual_weighted_indicator(
            stages[-1][0], lambda t: w.sample(t)[quantity], lambda t: forward.sample(t)[1], time
        )
