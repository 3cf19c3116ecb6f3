"""The uptake on one mesh at two orders: their difference is its error estimate."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.course import Course, follow, watch_field
from femcilia.fem.evolution import Effort
from femcilia.fem.indicator import blame
from femcilia.fem.problem import CAPTURE, Problem
from femcilia.fem.space import Space
from femcilia.fem.transport import Backdrop
from femcilia.meshing.grading import GRADIENT_REACH
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.scales import FlowScales
from femcilia.model import Case
from femcilia.result.measure import errors
from femcilia.solver.refinement import share_out
from femcilia.solver.uptake import AXIAL, UNIFORM, Uptake

TIME_SHARE = 0.2  # of the tolerance, for the error in time
_OWN_TIME_SHARE = 0.06  # less for the answer itself, whose estimate that error would blur
# Two orders can agree on a few numbers by chance. So the uptake from a background is also compared in the
# moments of its flux, and few or close times are compared with a third order.
_MOMENT_WEIGHT = 0.15
_FEW_TIMES, _CLOSE_TIMES = 6, 10
_ROUND_OFF = 1e-12  # two orders can share this much
_SLOW_PATHS = 3  # the time that most of a front needs, over the time that its tip does
# A dual solution only has to show where it is rough.
ROUGH = Effort(accuracy=0.03, vectors=70)


def rough_course(
    problem: Problem, time: float | None, backdrop: Backdrop, load: NDArray | None, *, backward: bool
) -> Course:
    """A cheap solution up to `time`, for the error indicator."""
    stages = (problem.backward if backward else problem.forward)(np.inf if time is None else time)
    start = None if load is None else stages[0][0].project(load)
    times = None if time is None else time * np.array([0.05, 0.2, 0.4, 0.7, 1])
    return follow(stages, backdrop, start, times, lambda _: watch_field(), ROUGH)


def _are_few(times: NDArray | None) -> bool:
    return times is None or len(times) < _FEW_TIMES or times[-1] < _CLOSE_TIMES * times[0]


def _one_order_up(order: int, error: NDArray) -> NDArray:
    """A low guess at the next order's error, if each order so far has gained the same factor."""
    return error * np.minimum(0.6 * error ** (1 / order), 0.1)


def _horizon(cases: Sequence[Case]) -> float:
    """When the front of the capture probability has passed all the food that could tell its shape."""
    radii = [patch.extent.r_max for case in cases for patch in case.patches]
    radii += [GRADIENT_REACH for case in cases if case.background.gradient]
    return _SLOW_PATHS * FlowScales(cases[0]).travel_time(max(radii)) if radii else 0.0


def order_factor(case: Case, orders: tuple[int, int]) -> float:
    """The estimate over the difference.

    A lower order is typically ten times as wrong as the answer. A higher one has its own error still to come.
    """
    factor = 0.8 if orders[0] > orders[1] else 1.5
    if case.surface.cap is None or case.surface.damkohler is not None:
        return factor
    # At the edge of a cap the error falls only as 1/p², so two orders differ by a small part of it.
    return max(factor, orders[1] ** 2 / sum(orders))


class EstimatedUptake:
    """The attempt that `refine` improves, for the uptake of cases that differ only in their food."""

    def __init__(
        self, cases: Sequence[Case], mesh: PlaneMesh, orders: tuple[int, int], supg: bool, tolerance: float
    ) -> None:
        self._cases, self._times = cases, cases[0].times
        horizon = _horizon(cases)

        def solved(order: int) -> Uptake:
            share = _OWN_TIME_SHARE if order == orders[0] else TIME_SHARE
            effort = Effort(share * tolerance, horizon=horizon)
            return Uptake(Problem(cases[0], mesh, order, supg), cases, self._times, effort)

        self.uptake = solved(orders[0])
        self.curves = self.uptake.curves
        self._differences: list[dict[str, NDArray]] = [{} for _ in cases]
        self._compare(solved(orders[1]), partial(np.multiply, order_factor(cases[0], orders)))
        if orders[0] > orders[1] > 2 and _are_few(self._times):
            self._compare(solved(orders[1] - 1), partial(_one_order_up, orders[1] - 1))

    def _compare(self, other: Uptake, estimate: Callable[[NDArray], NDArray]) -> None:
        """Raise each case's differences, by quantity and time, to what another order's suggest."""
        own = self.uptake
        for k, (case, differences) in enumerate(zip(self._cases, self._differences, strict=True)):
            found = {name: estimate(e) for name, e in errors(case, other.curves[k], own.curves[k]).items()}
            if len(own.moments) and (case.background.level or case.background.gradient):
                moments = np.abs((other.moments - own.moments) / own.uniform).max(axis=0)
                found["moments"] = _MOMENT_WEIGHT * estimate(np.where(np.isfinite(moments), moments, np.inf))
            for name, error in found.items():
                differences[name] = np.maximum(differences.get(name, 0), error)

    @property
    def space(self) -> Space:
        return self.uptake.problem.space

    def error_parts(self, k: int) -> dict[str, float]:
        return {
            "mesh": max(_ROUND_OFF, *(float(error.max()) for error in self._differences[k].values())),
            "time": self.uptake.time_error,
            "far field": self.uptake.far_error,
            "patch quadrature": self.uptake.quadrature_error,
        }

    @property
    def mesh_error(self) -> float:
        return max(self.error_parts(k)["mesh"] for k in range(len(self._cases)))

    @property
    def error(self) -> float:
        return max(sum(self.error_parts(k).values()) for k in range(len(self._cases)))

    def blame(self, target: float) -> NDArray:
        """The worst quantity's error, at its worst time and at the first and last that fail."""
        k, name = max(
            ((k, name) for k, found in enumerate(self._differences) for name in found),
            key=lambda pair: self._differences[pair[0]][pair[1]].max(),
        )
        error, problem = self._differences[k][name], self.uptake.problem
        failing = np.flatnonzero(error >= min(target, error.max()))
        chosen = {int(error.argmax()), int(failing[0]), int(failing[-1])}
        background = self._cases[k].background
        backdrop, load = (AXIAL if name == "J_tilde" else UNIFORM), None
        if name in ("J", "Q"):
            backdrop = Backdrop(background.level, background.slope[2])
            load = self.uptake.loads[k] if self._cases[k].patches else None
        last = None if self._times is None else self._times[max(chosen)]
        food = rough_course(problem, last, backdrop, load, backward=False)
        of_w = 1 if name == "Q" or last is None else 0  # J is made of ∂w/∂t

        def blame_at(index: int) -> NDArray:
            time = None if self._times is None else self._times[index]
            w = self.uptake.capture or rough_course(problem, time, CAPTURE, None, backward=True)
            system = problem.forward(time or np.inf)[-1][0]
            shares = blame(system, lambda t: w.sample(t)[of_w], food.states, time)
            return share_out(error[index], shares)

        return np.max([blame_at(index) for index in chosen], axis=0)
