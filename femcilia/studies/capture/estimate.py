"""The map on one mesh at two orders, judged by the uptake of balls that lie all over the region."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.problem import Problem
from femcilia.fem.time.krylov import KrylovOptions
from femcilia.fem.transport import BackgroundHarmonic
from femcilia.geometry import Geometry
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Ball, Case, Patch
from femcilia.solver.estimate import coarse_solution, uptake_indicator
from femcilia.solver.refinement import LARGEST_ERROR, distribute
from femcilia.studies.capture.hierarchy import Hierarchy, Level
from femcilia.studies.capture.history import History
from femcilia.studies.capture.moments import Moments

# The balls have this radius, or this share of their distance if that is more.
_BALL_RADIUS, _BALL_SHARE = 0.5, 0.1
_INDICATOR_TIMES = 3
# Of the tolerance. The worst control's error in time counts for every patch, and must not swamp its own.
OWN_TIME_SHARE, _LOWER_TIME_SHARE = 0.01, 0.1
# The integrator's estimate is the error of its last Krylov space but one, which is tens of times larger.
_TIME_WEIGHT = 0.05
_USUAL_GAIN = 0.2  # of the worst control's error, what one more order leaves


def control_balls(radius: float, geometry: Geometry) -> list[Ball]:
    """Balls that touch each other, in rows from one that cuts the cell to one that ends at the radius."""
    balls, inner, outer = [], geometry.cell_radii[0], radius
    while outer > inner:
        size = max(_BALL_RADIUS, _BALL_SHARE * outer)
        r = max(outer - size, inner + min(size, radius - inner) / 2)
        angles = np.linspace(0, np.pi, 1 + max(1, round(np.pi * r / (2 * size))))
        centres = np.array([(r * np.sin(angles)).round(12), 0 * angles, r * np.cos(angles)])
        fluid = centres[:, geometry.in_fluid(centres, _BALL_RADIUS / 2)]
        balls += [Ball(center=centre, radius=size) for centre in fluid.T.tolist()]
        outer = r - size
    return balls


def solve_level(problem: Problem, controls: Sequence[Patch], options: KrylovOptions) -> Level:
    """The map on one space, converged in time for the controls."""
    moments = Moments.of(controls, problem.case, problem.space.mesh, problem.space.order)
    return History(problem, controls, moments, options).level()


class EstimatedMap:
    """The capture map on one mesh, with the error estimate of its control patches."""

    def __init__(
        self,
        case: Case,
        mesh: PlaneMesh,
        order: int,
        controls: Sequence[Patch],
        radius: float,
        options: KrylovOptions,
    ) -> None:
        """The accuracy of `options` is the tolerance."""
        self._case, self._mesh, self._patches = case, mesh, controls
        self._radius, self._options = radius, options
        moments = Moments.of(controls, case, mesh, order)
        self._estimate(self._solve(order - 1, moments, _LOWER_TIME_SHARE), moments)

    def _solve(self, order: int, moments: Moments, time_share: float) -> Level:
        problem = Problem(self._case, self._mesh, order)
        options = replace(self._options, accuracy=time_share * self._options.accuracy)
        self._history, self.space = History(problem, self._patches, moments, options), problem.space
        return self._history.level()

    def _estimate(self, lower: Level, moments: Moments) -> None:
        levels = [self._solve(lower.order + 1, moments, OWN_TIME_SHARE), lower]
        case, history = self._case, self._history
        hierarchy = Hierarchy(levels, case, self._radius, 0.0, 0.0)
        integrals = hierarchy.integrate_patches(self._patches, moments)
        self._errors = hierarchy.relative(integrals) - moments.errors[:, None]
        self._scales = hierarchy.scales(integrals.curves, integrals.floors)
        far_value = float(np.abs(self.space.far_values(history.weights[1, -1] @ history.states)[0]).max())
        # A steady w falls as 1/r, and the far boundary shifts it by about its value there.
        shared = far_value * (self._radius if case.times is None else far_value)
        shared += _TIME_WEIGHT * history.error + max(leg.velocity.error for leg in case.legs)
        self.hierarchy = replace(hierarchy, shared_error=shared, far_value=far_value)
        self.mesh_error = float(self._errors.max())
        self.error = self.mesh_error + shared + float(moments.errors.max())

    def raise_order(self, most: int) -> None:
        """Go up while one more order promises to meet the tolerance. That costs less than a finer mesh."""
        while self.space.order < most:
            wanted = self._options.accuracy - (self.error - self.mesh_error)
            if not _USUAL_GAIN * self.mesh_error < wanted < self.mesh_error:
                return
            moments = Moments.of(self._patches, self._case, self._mesh, self.space.order + 1)
            self._estimate(self.hierarchy.levels[0], moments)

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
            load = (errors / scales) @ self._history.loads[failing[group]]
            # Errors fall faster than the refinement expects, and the full error would have it cut every line.
            claimed = np.sqrt(errors.max() * target)
            found.append(distribute(claimed, self._shares(load, quantity[worst], when[worst])))
        return np.max(found, axis=0)

    def _shares(self, load: NDArray, quantity: int, index: int) -> NDArray:
        problem = self._history.problem
        time = None if problem.case.times is None else float(problem.case.times[index])
        fronts = self._options.fronts
        c = coarse_solution(problem, time, BackgroundHarmonic(), load, backward=False, fronts=fronts)
        w = self._history.first if len(problem.stages(time or 0)) == 1 else None
        return uptake_indicator(problem, time, quantity, c, w)
