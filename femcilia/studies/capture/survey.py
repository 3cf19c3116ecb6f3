"""The map on one mesh at two orders, judged by the uptake of balls that lie all over the region."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.indicator import blame
from femcilia.fem.problem import CAPTURE, Problem
from femcilia.fem.space import Space
from femcilia.fem.transport import Backdrop
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Ball, Case, Patch
from femcilia.result.measure import content_floor
from femcilia.solver.estimate import TIME_SHARE, rough_course
from femcilia.solver.refinement import share_out
from femcilia.studies.capture.history import Gauges, History
from femcilia.studies.capture.moments import Moments
from femcilia.studies.capture.weighing import Layer, Stack, contents

# The balls have this radius, or this share of their distance if that is more.
_GAUGE_RADIUS, _GAUGE_SHARE = 0.5, 0.1
_BLAMED_TIMES = 3
# Of the tolerance. The worst gauge's error in time is charged to every patch, and must not swamp its own.
OWN_TIME_SHARE = 0.01
# Once the worst gauges are mended, others are the worst. Overstating the error saves a pass for those.
_CAUTION = 3


def gauge_balls(radius: float) -> list[Ball]:
    """Balls that touch each other, in rows from one that cuts the cell to one that ends at the radius."""
    balls, outer = [], radius
    while outer > 1:
        size = max(_GAUGE_RADIUS, _GAUGE_SHARE * outer)
        r = max(outer - size, 1 + size / 2)
        angles = np.linspace(0, np.pi, 1 + round(np.pi * r / (2 * size)))
        balls += [Ball(center=(round(r * np.sin(a), 12), 0, r * np.cos(a)), radius=size) for a in angles]
        outer = r - size
    return balls


def solve_layer(problem: Problem, gauges: Sequence[Patch], accuracy: float) -> Layer:
    """The map on one space, converged in time for the gauges."""
    moments = Moments.of(gauges, problem.space.mesh, problem.space.order)
    return _layer(History(problem, _gauges(problem, gauges, moments), accuracy))


def _gauges(problem: Problem, patches: Sequence[Patch], moments: Moments) -> Gauges:
    peclet, space = problem.case.peclet, problem.space
    floors = content_floor(peclet) * contents(patches, moments, space.mesh)
    return Gauges(peclet / (4 * np.pi) * moments.loads(space), floors)


def _layer(history: History) -> Layer:
    space = history.problem.space
    series = np.ascontiguousarray(np.moveaxis(space.series(history.states), 0, -1))
    return Layer(space.mesh, series, history.weights)


class Survey:
    """The attempt that `refine` improves, for the capture map."""

    def __init__(
        self,
        case: Case,
        mesh: PlaneMesh,
        order: int,
        gauges: Sequence[Patch],
        radius: float,
        tolerance: float,
    ) -> None:
        moments = Moments.of(gauges, mesh, order)
        layers: list[Layer] = []
        for p, share in ((order - 1, TIME_SHARE), (order, OWN_TIME_SHARE)):
            problem = Problem(case, mesh, p)
            self._gauges = _gauges(problem, gauges, moments)
            self._history = History(problem, self._gauges, share * tolerance)
            layers.insert(0, _layer(self._history))
        history = self._history
        stack = Stack(layers, case, radius, 0.0, 0.0)
        weighed = stack.weigh(gauges, moments)
        self._errors = stack.relative(weighed) - moments.errors[:, None]
        self._scales = stack.scales(weighed.curves, weighed.floors)
        edge_chance = float(np.abs(self.space.far.values(history.weights[1, -1] @ history.states)).max())
        # A steady w falls as 1/r, and the far boundary shifts it by about its value there.
        far = edge_chance * (radius if case.times is None else edge_chance)
        self.stack = replace(stack, shared_error=history.error + far, edge_chance=edge_chance)
        self.mesh_error = float(self._errors.max())
        self.error = self.mesh_error + self.stack.shared_error + float(moments.errors.max())

    @property
    def space(self) -> Space:
        return self._history.problem.space

    def blame(self, target: float) -> NDArray:
        """The failing gauges are grouped by the time of their worst error, and each group blames as one."""
        by_gauge = self._errors.transpose(1, 0, 2).reshape(self._errors.shape[1], -1)
        failing = np.flatnonzero(by_gauge.max(axis=1) >= min(target, self.mesh_error))
        quantity, when = np.divmod(by_gauge[failing].argmax(axis=1), self._errors.shape[2])
        found = []
        for group in np.array_split(np.argsort(when), min(_BLAMED_TIMES, len(failing))):
            places = quantity[group], failing[group], when[group]
            errors = np.minimum(self._errors[places], 1e3)
            worst = group[errors.argmax()]
            scales = self._scales[quantity[worst], failing[group], when[worst]]
            load = (errors / scales) @ self._gauges.loads[failing[group]]
            found.append(share_out(_CAUTION * errors.max(), self._shares(load, quantity[worst], when[worst])))
        return np.max(found, axis=0)

    def _shares(self, load: NDArray, quantity: int, index: int) -> NDArray:
        problem = self._history.problem
        time = None if problem.case.times is None else float(problem.case.times[index])
        stages = problem.forward(time or np.inf)
        food = rough_course(problem, time, Backdrop(), load, backward=False)
        known = self._history.first if len(stages) == 1 else None
        w = known or rough_course(problem, time, CAPTURE, None, backward=True)
        return blame(stages[-1][0], lambda t: w.sample(t)[quantity], lambda t: food.sample(t)[1], time)
