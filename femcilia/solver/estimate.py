"""The uptake on one mesh at two orders: their difference is its error estimate."""

from collections.abc import Sequence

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
from femcilia.solver.measure import errors
from femcilia.solver.refinement import share_out
from femcilia.solver.uptake import AXIAL, UNIFORM, Curves, Uptake

TIME_SHARE = 0.2  # of the tolerance, for the error in time
# Two orders can agree on a few numbers by chance. So a short list of times gets neighbours, and the
# uptake from a background gets the moments of its flux. Both count at less than full weight.
_FEW_TIMES = 4
_NEIGHBOURS = np.array([0.8, 0.9])
_GUARD_WEIGHT = 0.3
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


def _horizon(cases: Sequence[Case]) -> float:
    """When the front of the capture probability has passed all the food that could tell its shape."""
    radii = [patch.extent.r_max for case in cases for patch in case.patches]
    radii += [GRADIENT_REACH for case in cases if case.background.gradient]
    return _SLOW_PATHS * FlowScales(cases[0]).travel_time(max(radii)) if radii else 0.0


def order_factor(orders: tuple[int, int]) -> float:
    """The estimate over the difference. Against a higher order, that order's own error is still to come."""
    return 1.0 if orders[0] > orders[1] else 1.5


class EstimatedUptake:
    """The attempt that `refine` improves, for the uptake of cases that differ only in their food."""

    def __init__(
        self, cases: Sequence[Case], mesh: PlaneMesh, orders: tuple[int, int], supg: bool, tolerance: float
    ) -> None:
        self._cases, asked = cases, cases[0].times
        few = asked is not None and len(asked) < _FEW_TIMES
        self._times = np.union1d(asked, np.outer(asked, _NEIGHBOURS)) if few and asked is not None else asked
        self._asked = (
            slice(None) if self._times is None or asked is None else np.searchsorted(self._times, asked)
        )
        effort = Effort(TIME_SHARE * tolerance, horizon=_horizon(cases))
        other, self.uptake = (
            Uptake(Problem(cases[0], mesh, p, supg), cases, self._times, effort) for p in orders[::-1]
        )
        self.curves = [self._reported(curves) for curves in self.uptake.curves]
        self._differences = [self._compare(k, other, order_factor(orders)) for k in range(len(cases))]

    def _reported(self, curves: Curves) -> Curves:
        return {name: values[self._asked] for name, values in curves.items()}

    def _compare(self, k: int, other: Uptake, factor: float) -> dict[str, NDArray]:
        """The differences of one case's quantities at all times, with the guards against chance."""
        case, fine = self._cases[k], self.uptake
        found = errors(case, other.curves[k], fine.curves[k], self._times)
        for name, error in errors(case, self._reported(other.curves[k]), self.curves[k]).items():
            found[name] *= _GUARD_WEIGHT
            found[name][self._asked] = error
        if len(fine.moments) and (case.background.level or case.background.gradient):
            found["moments"] = (
                _GUARD_WEIGHT * np.abs(other.moments - fine.moments).max(axis=0) / np.abs(fine.uniform)
            )
        return {
            name: factor * np.nan_to_num(error, nan=np.inf, posinf=np.inf) for name, error in found.items()
        }

    @property
    def space(self) -> Space:
        return self.uptake.problem.space

    def error_parts(self, k: int) -> dict[str, float]:
        return {
            "mesh": max(float(error.max()) for error in self._differences[k].values()),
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
