"""The uptake on one mesh, solved at the orders that its error estimate needs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.problem import Problem
from femcilia.fem.space import Space
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case
from femcilia.solver import estimate
from femcilia.solver.by_law import AnyUptake
from femcilia.solver.curves import Curves
from femcilia.solver.discretization import Orders
from femcilia.solver.estimate import Difficulty, Errors, UptakeAtOrder
from femcilia.solver.fronts import uptake_time_goal
from femcilia.solver.refinement import distribute
from femcilia.solver.safety import SAFETY
from femcilia.solver.saturated.uptake import SaturatedUptake
from femcilia.solver.uptake import Uptake
from femcilia.threads import side_by_side

# From so many unknowns on, a second thread shortens the wait.
_HEAVY_IN_TIME = 4_000
_HEAVY_IF_STEADY = 10_000


class EstimatedUptake:
    """The uptake of cases that differ only in background, patches and sources, with the error of each."""

    def __init__(
        self, cases: Sequence[Case], mesh: PlaneMesh, orders: Orders, supg: bool, tolerance: float
    ) -> None:
        self.orders = orders
        self._cases = cases
        self._mesh = mesh
        self._supg = supg
        self._tolerance = tolerance
        self._difficulty = Difficulty.with_flow_of(cases[0])
        patches = [patch for case in cases for patch in case._shapes]
        has_gradient = any(case.background.gradient for case in cases)
        self._time_goal = uptake_time_goal(cases[0], patches, has_gradient, tolerance)
        has_third = orders.answer > orders.other > 2
        self._compares_third = has_third and any(map(estimate.needs_third_order, cases))
        # For each order, an entry for each case. Only the answer's solution is kept.
        self._by_order: dict[int, list[UptakeAtOrder]] = {}

        self._pilot: SaturatedUptake | None = None
        if cases[0].surface._saturates:
            self._pilot = self._solve_pilot()

        unknowns = mesh.elements.shape[1] * orders.answer**2
        is_heavy = unknowns > (_HEAVY_IF_STEADY if cases[0].time is None else _HEAVY_IN_TIME)
        _, self.uptake = side_by_side(self._solve_others, self._solve_answer, is_heavy=is_heavy)
        self._errors = self._errors_between_orders()
        self._gains = [estimate.gain_below(cases[0], *self._compared(0))]

    def raise_order(self) -> None:
        """Solve one order higher. The last answer becomes the one that it is compared with."""
        before = self._worst(self._errors_between_orders())
        self.orders = Orders(answer=self.orders.answer + 1, other=self.orders.answer)
        del self.uptake  # its matrices and vectors make room for the next
        self.uptake = self._solve_answer()
        errors = self._errors_between_orders()
        self._gains.append(min(self._worst(errors) / before, 1.0))
        doubt = estimate.doubt(self._gains)
        self._errors = [{name: doubt * error for name, error in each.items()} for each in errors]

    @property
    def expected_gain(self) -> float:
        """The share of `mesh_error` that one more order should leave."""
        if len(self._gains) > 1:
            return self._gains[-1]
        return estimate.first_gain(self._difficulty, self.orders.answer)

    @property
    def space(self) -> Space:
        return self.uptake.problem.space

    @property
    def curves(self) -> list[Curves]:
        return self.uptake.curves

    @property
    def mesh_error(self) -> float:
        return self._worst(self._errors)

    @property
    def error(self) -> float:
        return self.mesh_error + self.other_errors

    @property
    def other_errors(self) -> float:
        return sum(self._shared_parts.values())

    @property
    def error_parts(self) -> list[dict[str, float]]:
        """For each case, the errors that add up to its estimate."""
        return [{"mesh": self._worst([errors])} | self._shared_parts for errors in self._errors]

    @property
    def _shared_parts(self) -> dict[str, float]:
        shared = self.uptake.solve_errors | {
            "far field": self.uptake.far_error,
            "patch quadrature": self.uptake.quadrature_error,
        }
        if velocity_error := max(leg.velocity.error for leg in self._cases[0].legs):
            shared["velocity"] = velocity_error
        if surface_error := self._mesh.geometry.outline.error:
            shared["surface of capture"] = surface_error
        return shared

    def error_indicator(self, target: float) -> NDArray:
        """For the worst quantity of the worst case: at its worst time, and the first and last that fail."""
        times = self._cases[0].times
        number, quantity = self._worst_quantity()
        if times is None:
            return distribute(self.mesh_error, self.uptake.steady_indicator(number))

        error = self._errors[number][quantity]
        failing = np.flatnonzero(error >= min(target, error.max()))
        chosen = sorted({int(error.argmax()), int(failing[0]), int(failing[-1])})
        shares = self.uptake.error_shares(number, quantity, times[chosen])
        return np.max([distribute(*each) for each in zip(error[chosen], shares, strict=True)], axis=0)

    def _solve_pilot(self) -> SaturatedUptake:
        """The lowest order finds the steps and harmonics. The others then differ from it only in space."""
        order = min(self.orders) - self._compares_third
        goal = replace(self._time_goal, accuracy=SAFETY.saturated_share * self._tolerance)
        return SaturatedUptake(self._problem(order), goal)

    def _problem(self, order: int) -> Problem:
        return Problem(self._cases[0], self._mesh, order, self._supg)

    def _solve_answer(self) -> AnyUptake:
        return self._solve(self.orders.answer, SAFETY.own_time_share)

    def _solve_others(self) -> None:
        """Together they cost about as much as the answer."""
        self._solve(self.orders.other, SAFETY.time_share)
        if self._compares_third:
            self._solve(self.orders.other - 1, SAFETY.third_time_share)

    def _solve(self, order: int, time_share: float) -> AnyUptake:
        uptake: AnyUptake
        if self._pilot is None:
            goal = replace(self._time_goal, accuracy=time_share * self._tolerance)
            uptake = Uptake(self._problem(order), self._cases, goal)
        elif self._pilot.problem.space.order == order:
            uptake = self._pilot
        else:
            uptake = self._pilot.repeated_on(self._problem(order))
        self._by_order[order] = uptake.for_estimate(is_answer=order == self.orders.answer)
        return uptake

    def _compared(self, number: int) -> tuple[UptakeAtOrder, UptakeAtOrder, UptakeAtOrder | None]:
        """That case's answer, the other order, and the third if there is one."""
        answer = self._by_order[self.orders.answer][number]
        other = self._by_order[self.orders.other][number]
        third = self._by_order[self.orders.other - 1][number] if self._compares_third else None
        return answer, other, third

    def _errors_between_orders(self) -> list[Errors]:
        return [
            estimate.mesh_errors(case, *self._compared(number), on_grid=self._mesh.is_grid)
            for number, case in enumerate(self._cases)
        ]

    def _worst(self, errors: Sequence[Errors]) -> float:
        return max(estimate.worst_error(each, self._difficulty, self._tolerance) for each in errors)

    def _worst_quantity(self) -> tuple[int, str]:
        """The number of a case, and the name of one of its quantities."""
        largest = {
            (number, name): error.max()
            for number, errors in enumerate(self._errors)
            for name, error in errors.items()
        }
        return max(largest, key=largest.__getitem__)
