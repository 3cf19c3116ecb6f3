"""Solving on generated meshes: uptake, probes, plume and fields each get one that is refined for them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.problem import Problem
from femcilia.meshing.generated.first_grid import first_grid, outer_radius
from femcilia.meshing.generated.lines import GridLines
from femcilia.meshing.generated.local_grid import LocalGrid
from femcilia.meshing.generated.request import MeshRequest
from femcilia.meshing.generated.rows import rows_for_patches
from femcilia.meshing.generated.scales import flow_scales
from femcilia.model import Case
from femcilia.result.measure import least_reactivity
from femcilia.solver.by_law import uptake_of
from femcilia.solver.curves import Curves
from femcilia.solver.discretization import Discretization
from femcilia.solver.estimated_uptake import EstimatedUptake
from femcilia.solver.fronts import uptake_time_goal
from femcilia.solver.harmonics import DIFFUSIVE_STEPS
from femcilia.solver.paths import Paths
from femcilia.solver.plume import EstimatedPlume, plume_extent
from femcilia.solver.probes import EstimatedProbes, probe_extent
from femcilia.solver.refinement import Goal, Progress, refine_grid
from femcilia.solver.safety import SAFETY
from femcilia.solver.saturated.start import saturated_start
from femcilia.solver.snapshots import Snapshots, view_extent


@dataclass(frozen=True)
class Effort:
    """How far refinement goes before it settles for a result that misses its aim."""

    steady_unknowns: int = 600_000
    transient_unknowns: int = 250_000
    probe_unknowns: int = 120_000
    """At these sizes a pass takes about a minute, and a gigabyte or two."""

    coupled_harmonics: int = 4
    """Off the axis a saturating cell has all its harmonics in memory, so it gets this much fewer unknowns."""

    loosest_plume: float = 1e-4
    """That allows a plume 1%. While its error is larger, two orders can be equally wrong."""

    worth_paths: int = 150
    """If a front needs fewer elements than this, finding the paths of the solute costs more than it saves."""

    path_unknowns: int = 30_000
    """The limit of the mesh on which the paths are found."""

    on_path: float = 0.03
    """An element is on a path if this share of the allowed error passes through it."""

    most_domains: int = 4
    far_share: float = 0.1
    widening: float = 7
    """If the far boundary's error is over this share of the tolerance, its radius grows by this factor.

    That happens when the ripples of a front run ahead of it.
    """

    field_unknowns: int = 40_000
    field_passes: int = 6
    """Fields may have a hundred harmonics, and the tolerance does not cover them."""

    field_budget: float = 2e5
    """The work on the fronts of fields, in unknowns × linear solves × √tolerance: about 15 s at 1e-4."""

    planned_harmonics: int = 24
    """Off the axis, the mesh is planned as if so many harmonics shared that work."""

    steps_per_width: int = 4
    """The linear solves for each of its own widths that a front travels."""

    least_field_order: int = 3
    lowered_field_error: float = 0.01
    """The budget can lower the order this far. The error is then about this, in the tolerance's measure."""


_EFFORT = Effort()


class _UptakePlan(NamedTuple):
    steepest: Case
    """That with the largest gradient."""
    request: MeshRequest
    goal: Goal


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
        self.first_mesh_suffices = False
        """Whether the last `uptake` met its tolerance without refining."""

    def uptake(self, cases: Sequence[Case]) -> EstimatedUptake:
        """Of cases that differ only in background, patches and sources, on one mesh."""
        case, request, goal = self._plan_uptake(cases)
        tolerance = self._uptake_tolerance

        def solve_on(grid: LocalGrid) -> EstimatedUptake:
            return EstimatedUptake(cases, grid.mesh(self._elements), self._orders, self._supg, tolerance)

        for widenings in range(_EFFORT.most_domains):
            grid = first = self._grid_for_uptake(cases, request, goal)
            if case.surface._saturates and case.time is not None:
                grid = self._refined_for_linear_law(case, grid, goal, tolerance)
            grid, solution = refine_grid(grid, solve_on, goal, self._progress)
            self.first_mesh_suffices = grid is first and not widenings and solution.error <= tolerance
            is_wide_enough = solution.uptake.far_error < _EFFORT.far_share * self._tolerance
            if solution.error <= self._tolerance or is_wide_enough:
                break
            request = replace(request, outer_radius=_EFFORT.widening * outer_radius(request))
        return solution

    def unestimated_uptake(self, cases: Sequence[Case], order: int) -> list[Curves]:
        """At one order on the first mesh, for cases much like those for which `first_mesh_suffices`."""
        case, request, goal = self._plan_uptake(cases)
        mesh = self._grid_for_uptake(cases, request, goal).mesh(self._elements)
        time_goal = uptake_time_goal(case, request.patches, bool(case.background.gradient), self._tolerance)
        share = SAFETY.saturated_share if case.surface._saturates else SAFETY.time_share
        time_goal = replace(time_goal, accuracy=share * self._uptake_tolerance)
        return uptake_of(Problem(cases[0], mesh, order, self._supg), cases, time_goal).curves

    @property
    def _uptake_tolerance(self) -> float:
        return min(self._tolerance, SAFETY.loosest / SAFETY.margin)

    def _plan_uptake(self, cases: Sequence[Case]) -> _UptakePlan:
        case = max(cases, key=lambda case: abs(case.background.gradient))
        patches = [patch for each in cases for patch in each._shapes]
        request = MeshRequest.for_case(case, self._tolerance)
        request = replace(request, patches=patches, extents=[patch.extent for patch in patches])
        if case.surface._saturates and case.times is not None:
            start = saturated_start(case, case.times[0], SAFETY.saturated_share * self._uptake_tolerance)
            request = replace(request, times=np.union1d(case.times, min(start.time, case.times[0])))
        most_unknowns = _EFFORT.steady_unknowns if case.time is None else _EFFORT.transient_unknowns
        if case.surface._saturates and not case.axisymmetric:
            most_unknowns //= _EFFORT.coupled_harmonics
        goal = Goal(
            name="uptake",
            tolerance=self._tolerance,
            order=self._orders.answer,
            target=SAFETY.margin * self._uptake_tolerance,
            most_unknowns=most_unknowns,
            highest_order=self._discretization.highest_order(self._tolerance),
            mirrored=request.is_mirrored,
        )
        return _UptakePlan(case, request, goal)

    def _refined_for_linear_law(self, case: Case, grid: LocalGrid, goal: Goal, tolerance: float) -> LocalGrid:
        """The fluid needs much the same mesh under either law, and a linear pass costs a tenth."""
        linear = case.model_copy(update={"surface": case.surface._linearised(least_reactivity(case))})

        def solve_on(grid: LocalGrid) -> EstimatedUptake:
            return EstimatedUptake([linear], grid.mesh(self._elements), self._orders, self._supg, tolerance)

        goal = replace(goal, name="mesh, from the linear law", highest_order=0)
        grid, _ = refine_grid(grid, solve_on, goal, self._progress)
        return grid

    def _first_lines(self, request: MeshRequest) -> GridLines:
        lines = first_grid(request)
        return lines if self._elements == "quad" else replace(lines, partial=())

    def _grid_for_uptake(self, cases: Sequence[Case], request: MeshRequest, goal: Goal) -> LocalGrid:
        """Where carrying a front to the patches takes many rows, only the paths of the solute get them."""
        lines = self._first_lines(request)
        if self._elements != "quad" or not request.passages:
            return LocalGrid.of(lines)
        front_rows = rows_for_patches(request, lines.xi)
        if len(front_rows) * len(lines.eta) < _EFFORT.worth_paths:
            return LocalGrid.of(lines)

        def paths_on(grid: LocalGrid) -> Paths:
            return Paths(Problem(cases[0], grid.mesh(), self._orders.answer, self._supg), cases)

        goal = replace(goal, name="paths of the solute", most_unknowns=_EFFORT.path_unknowns, highest_order=0)
        coarse = LocalGrid.of(lines, without_rows=front_rows)
        grid, paths = refine_grid(coarse, paths_on, goal, self._progress)
        return grid.with_all_rows(paths.passing > _EFFORT.on_path * goal.target)

    def _grid_for_field(self, case: Case, request: MeshRequest) -> LocalGrid:
        """Round a source the field stays steep. Within a much larger element, its peak would go unseen."""
        grid = LocalGrid.of(self._first_lines(request))
        for source in case.sources:
            grid = grid.resolving(source.extent)
        return grid

    def probes(self, case: Case) -> EstimatedProbes:
        request = MeshRequest.for_case(case, self._tolerance)
        request = replace(request, extents=[probe_extent(case), *request.extents], forward=True)
        tolerance = min(self._tolerance, SAFETY.loosest)

        scale = np.inf

        def solve_on(grid: LocalGrid) -> EstimatedProbes:
            nonlocal scale
            solution = EstimatedProbes(
                case, grid.mesh(self._elements), self._orders, self._supg, tolerance, scale
            )
            scale = solution.scale
            return solution

        goal = Goal(
            name="probes",
            tolerance=self._tolerance,
            order=self._orders.answer,
            target=tolerance,
            most_unknowns=_EFFORT.probe_unknowns,
        )
        _, solution = refine_grid(self._grid_for_field(case, request), solve_on, goal, self._progress)
        return solution

    def plume(self, case: Case, J: float) -> EstimatedPlume:
        request = MeshRequest.for_case(case, self._tolerance)
        extents = [plume_extent(case, J), *request.extents]
        request = replace(request, extents=extents, forward=True, whole_wake=True)
        tolerance = min(self._tolerance, _EFFORT.loosest_plume)

        def solve_on(grid: LocalGrid) -> EstimatedPlume:
            return EstimatedPlume(case, grid.mesh(self._elements), self._orders, self._supg, tolerance)

        goal = Goal(
            name="plume",
            tolerance=self._tolerance,
            order=self._orders.answer,
            target=SAFETY.margin * tolerance,
            most_unknowns=_EFFORT.transient_unknowns,
        )
        _, solution = refine_grid(self._grid_for_field(case, request), solve_on, goal, self._progress)
        return solution

    def snapshots(self, case: Case, times: NDArray | None) -> Snapshots:
        """The mesh is refined for the leading harmonics, and then serves them all.

        A sharp front off the axis could take hours, so the work on fronts has a budget.
        """
        request = MeshRequest.for_case(case, self._tolerance)
        request = replace(request, times=times, extents=[view_extent(case)], forward=True)
        grid = self._grid_for_field(case, request)
        leading_suffice = all(patch.axisymmetric for patch in case._shapes)
        if case.surface._saturates:
            leading_suffice = case.axisymmetric  # the law makes more harmonics of a tilted gradient
        budget = _EFFORT.field_budget / np.sqrt(self._tolerance)
        solves = _EFFORT.field_passes if leading_suffice else _EFFORT.planned_harmonics
        order, most_unknowns = self._affordable(case, grid, times, budget / solves)
        known_error = _EFFORT.lowered_field_error if order < self._orders.answer else 0.0

        def problem_on(grid: LocalGrid) -> Problem:
            return Problem(case, grid.mesh(self._elements), order, self._supg)

        def leading_on(grid: LocalGrid) -> Snapshots:
            return Snapshots(
                problem_on(grid), times, self._tolerance, leading_only=True, known_error=known_error
            )

        can_refine = most_unknowns > grid.count * order**2
        if can_refine or leading_suffice:
            goal = Goal(
                name="fields",
                tolerance=self._tolerance,
                order=order,
                target=self._tolerance,
                most_unknowns=most_unknowns,
                most_passes=_EFFORT.field_passes,
            )
            grid, leading = refine_grid(grid, leading_on, goal, self._progress)
            if leading_suffice:
                return leading
            known_error = leading.mesh_error
        return Snapshots(
            problem_on(grid), times, self._tolerance, self._progress, budget=budget, known_error=known_error
        )

    def _affordable(self, case: Case, grid: LocalGrid, times: NDArray | None, work: float) -> _FieldPlan:
        """The order and the unknowns with which the fronts of one solve take no more than this work."""
        order = self._orders.answer
        if times is None or not case._shapes:
            return _FieldPlan(order, _EFFORT.field_unknowns)

        travel = flow_scales(case).reach(times[-1]) - 1
        front_width = np.sqrt(times[-1] / case.peclet)
        steps = min(_EFFORT.steps_per_width * travel / front_width, order * len(grid.lines.xi))
        unknowns = grid.count * order**2
        first_work = max(unknowns * (steps - DIFFUSIVE_STEPS), 1)
        # The steps grow as the root of the unknowns, and so the work as their power 3/2.
        growth = (work / first_work) ** (2 / 3)
        if growth < 1 and self._discretization.order is None:
            order = min(order, max(round(order * np.sqrt(growth)), _EFFORT.least_field_order))
        return _FieldPlan(order, min(_EFFORT.field_unknowns, int(growth * unknowns)))
