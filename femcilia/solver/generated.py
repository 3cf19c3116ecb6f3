"""Solving on generated meshes: uptake, probes and fields each get one that is refined for them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.problem import Problem
from femcilia.meshing.generated.first_grid import first_grid
from femcilia.meshing.generated.lines import GridLines
from femcilia.meshing.generated.request import MeshRequest
from femcilia.meshing.generated.scales import flow_scales
from femcilia.model import Case
from femcilia.solver.discretization import Discretization, Orders
from femcilia.solver.estimated_uptake import EstimatedUptake
from femcilia.solver.harmonics import DIFFUSIVE_STEPS
from femcilia.solver.probes import EstimatedProbes, probe_extent
from femcilia.solver.refinement import (
    Goal,
    Progress,
    raise_order_if_enough,
    refine_grid,
    refine_triangles_locally,
)
from femcilia.solver.safety import SAFETY
from femcilia.solver.snapshots import Snapshots, view_extent


@dataclass(frozen=True)
class Effort:
    """How far refinement goes before it settles for a result that misses its aim."""

    steady_unknowns: int = 600_000
    transient_unknowns: int = 250_000
    probe_unknowns: int = 120_000
    """At these sizes a pass takes about a minute, and a gigabyte or two."""

    most_domains: int = 4
    far_share: float = 0.1
    """Ripples can run ahead of a front to the far boundary. Over this share of the tolerance it moves out."""

    oblique_error: float = 5e-3
    oblique_layer: float = 4e-3
    """A first grid that errs so much in steady eddies, with a layer this thin, gives way to triangles."""

    field_unknowns: int = 40_000
    field_passes: int = 6
    """Fields may have a hundred harmonics, and the tolerance does not cover them."""

    field_budget: float = 2e5
    """For their fronts, in unknowns times linear solves, over √tolerance. That is about 15 s at 1e-4."""

    planned_harmonics: int = 24
    """Among so many it is shared out."""

    steps_per_width: int = 4
    """The linear solves for each of its own widths that a front travels."""

    least_field_order: int = 3
    lowered_field_error: float = 0.01
    """The budget can lower the order this far. The error is then about this, in the tolerance's measure."""


_EFFORT = Effort()
_TRIANGLE_ORDERS = Orders(answer=4, other=3)


class _FieldPlan(NamedTuple):
    order: int
    most_unknowns: int


class OnGeneratedMeshes:
    def __init__(self, discretization: Discretization, tolerance: float, progress: Progress) -> None:
        self._discretization = discretization
        self._tolerance = tolerance
        self._progress = progress
        self._elements = discretization.elements
        self._supg = discretization.supg
        self._orders = discretization.orders(tolerance)

    def uptake(self, cases: Sequence[Case]) -> EstimatedUptake:
        """Of cases that differ only in background and patches, on one mesh."""
        case = max(cases, key=lambda case: abs(case.background.gradient))
        extents = [patch.extent for each in cases for patch in each.patches]
        request = replace(MeshRequest.for_case(case, self._tolerance), extents=extents)
        tolerance = min(self._tolerance, SAFETY.loosest / SAFETY.margin)
        most_unknowns = _EFFORT.steady_unknowns if case.time is None else _EFFORT.transient_unknowns
        goal = Goal("uptake", SAFETY.margin * tolerance, most_unknowns, request.is_mirrored)
        orders = self._orders

        def solve_on(grid: GridLines) -> EstimatedUptake:
            """An order that one mesh has reached is kept for the next."""
            nonlocal orders
            solution = EstimatedUptake(cases, grid.mesh(self._elements), orders, self._supg, tolerance)
            raise_order_if_enough(solution, goal.target, self._discretization.highest_order(self._tolerance))
            orders = solution.orders
            return solution

        self._progress("uptake: first mesh")
        grid = first_grid(request)
        solution = solve_on(grid)
        if self._has_oblique_layers(case, solution):
            on_triangles = partial(
                EstimatedUptake, cases, orders=_TRIANGLE_ORDERS, supg=True, tolerance=tolerance
            )
            return refine_triangles_locally(grid.mesh("triangle"), on_triangles, goal, self._progress)

        grid, solution = refine_grid(grid, solve_on, goal, self._progress, solution)
        for _ in range(_EFFORT.most_domains - 1):
            if (
                solution.error <= self._tolerance
                or solution.uptake.far_error < _EFFORT.far_share * self._tolerance
            ):
                break
            grid, solution = refine_grid(grid.widened(), solve_on, goal, self._progress)
        return solution

    def _has_oblique_layers(self, case: Case, first: EstimatedUptake) -> bool:
        """Whether thin layers between eddies seem to run across the grid's lines."""
        if self._discretization != Discretization() or case.time is not None:
            return False
        scales = flow_scales(case)
        has_thin_layers = scales.eddies > 1 and scales.layer < _EFFORT.oblique_layer
        return has_thin_layers and first.mesh_error > _EFFORT.oblique_error

    def probes(self, case: Case) -> EstimatedProbes:
        request = MeshRequest.for_case(case, self._tolerance)
        request = replace(request, extents=[probe_extent(case), *request.extents], forward=True)
        tolerance = min(self._tolerance, SAFETY.loosest)

        def solve_on(grid: GridLines) -> EstimatedProbes:
            return EstimatedProbes(case, grid.mesh(self._elements), self._orders, self._supg, tolerance)

        goal = Goal("probes", tolerance, _EFFORT.probe_unknowns)
        _, solution = refine_grid(first_grid(request), solve_on, goal, self._progress)
        return solution

    def snapshots(self, case: Case, times: NDArray | None) -> Snapshots:
        """The mesh is refined for the leading harmonics, and then serves them all.

        A sharp front off the axis could take hours, so the work on fronts has a budget.
        """
        request = MeshRequest.for_case(case, self._tolerance)
        grid = first_grid(replace(request, times=times, extents=[view_extent(case)], forward=True))
        leading_suffice = all(patch.axisymmetric for patch in case.patches)
        budget = _EFFORT.field_budget / np.sqrt(self._tolerance)
        solves = _EFFORT.field_passes if leading_suffice else _EFFORT.planned_harmonics
        order, most_unknowns = self._affordable(case, grid, times, budget / solves)
        known_error = _EFFORT.lowered_field_error if order < self._orders.answer else 0.0

        def problem_on(grid: GridLines) -> Problem:
            return Problem(case, grid.mesh(self._elements), order, self._supg)

        def leading_on(grid: GridLines) -> Snapshots:
            return Snapshots(
                problem_on(grid), times, self._tolerance, leading_only=True, known_error=known_error
            )

        can_refine = most_unknowns > len(grid.xi) * len(grid.eta) * order**2
        if can_refine or leading_suffice:
            goal = Goal("fields", self._tolerance, most_unknowns, most_passes=_EFFORT.field_passes)
            grid, leading = refine_grid(grid, leading_on, goal, self._progress)
            if leading_suffice:
                return leading
            known_error = leading.mesh_error
        return Snapshots(
            problem_on(grid), times, self._tolerance, self._progress, budget=budget, known_error=known_error
        )

    def _affordable(self, case: Case, grid: GridLines, times: NDArray | None, work: float) -> _FieldPlan:
        """The order and the unknowns with which the fronts of one solve take no more than this work."""
        order = self._orders.answer
        if times is None or not case.patches:
            return _FieldPlan(order, _EFFORT.field_unknowns)

        travel = flow_scales(case).reach(times[-1]) - 1
        front_width = np.sqrt(times[-1] / case.peclet)
        steps = min(_EFFORT.steps_per_width * travel / front_width, order * len(grid.xi))
        unknowns = (len(grid.xi) - 1) * (len(grid.eta) - 1) * order**2
        first_work = max(unknowns * (steps - DIFFUSIVE_STEPS), 1)
        # The steps grow as the root of the unknowns, and so the work as their power 3/2.
        growth = (work / first_work) ** (2 / 3)
        if growth < 1 and self._discretization.order is None:
            order = min(order, max(round(order * np.sqrt(growth)), _EFFORT.least_field_order))
        return _FieldPlan(order, min(_EFFORT.field_unknowns, int(growth * unknowns)))
