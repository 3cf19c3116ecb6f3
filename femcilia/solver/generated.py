"""Solving on generated meshes: uptake, probes and fields each get one that is refined for them."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import NDArray

from femcilia.fem.problem import Problem
from femcilia.meshing.generated.grading import initial_lines, is_mirrored
from femcilia.meshing.generated.lines import GridLines
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case
from femcilia.solver.discretization import Discretization
from femcilia.solver.estimate import EstimatedUptake
from femcilia.solver.probes import EstimatedProbes, probe_extents
from femcilia.solver.refinement import Goal, Progress, refine_adaptively
from femcilia.solver.snapshots import Snapshots, view_extent

# Refinement stops at these sizes, where a pass takes about a minute and a gigabyte or two.
_STEADY_UNKNOWNS, _UPTAKE_UNKNOWNS, _PROBE_UNKNOWNS = 600_000, 250_000, 120_000
# The ripples of an unresolved front can run ahead to the outer boundary. Then that is moved out.
_MOST_DOMAINS, _FAR_SHARE = 4, 0.1
# While the error is larger than this, two orders can be equally wrong.
_LOOSEST = 2e-3
# Fields may have a hundred harmonics, and the tolerance does not cover them.
_FIELD_UNKNOWNS, _FIELD_PASSES = 40_000, 6


@dataclass(frozen=True)
class OnGeneratedMeshes:
    discretization: Discretization
    tolerance: float
    progress: Progress

    def _mesh(self, grid: GridLines) -> PlaneMesh:
        return grid.mesh(self.discretization.elements)

    @property
    def _orders(self) -> tuple[int, int]:
        return self.discretization.orders(self.tolerance)

    def uptake(self, cases: Sequence[Case]) -> EstimatedUptake:
        case = max(cases, key=lambda case: abs(case.background.gradient))
        extents = [patch.extent for case in cases for patch in case.patches]

        orders, target = self._orders, min(self.tolerance, _LOOSEST)

        def estimated(grid: GridLines) -> EstimatedUptake:
            nonlocal orders
            found = EstimatedUptake(cases, self._mesh(grid), orders, self.discretization.supg, self.tolerance)
            found.raise_order(target, self.discretization.highest_order(self.tolerance))
            orders = found.orders
            return found

        most = _STEADY_UNKNOWNS if case.times is None else _UPTAKE_UNKNOWNS
        goal = Goal("uptake", target, most, is_mirrored(case))
        grid = initial_lines(case, case.times, self.tolerance, extents)
        for _ in range(_MOST_DOMAINS):
            grid, found = refine_adaptively(grid, estimated, goal, self.progress)
            if found.error <= self.tolerance or found.uptake.far_error < _FAR_SHARE * self.tolerance:
                break
            grid = grid.widened()
        return found

    def probes(self, case: Case) -> EstimatedProbes:
        extents = [*probe_extents(case), *(patch.extent for patch in case.patches)]

        def estimated(grid: GridLines) -> EstimatedProbes:
            return EstimatedProbes(
                case, self._mesh(grid), self._orders, self.discretization.supg, self.tolerance
            )

        grid = initial_lines(case, case.times, self.tolerance, extents, forward=True)
        return refine_adaptively(
            grid, estimated, Goal("probes", min(self.tolerance, _LOOSEST), _PROBE_UNKNOWNS), self.progress
        )[1]

    def snapshots(self, case: Case, times: NDArray | None) -> Snapshots:
        """The mesh is refined for the first harmonics, and then serves them all."""

        def estimated(grid: GridLines) -> Snapshots:
            return Snapshots(self._field_problem(case, grid), times, self.tolerance, most=1)

        grid = initial_lines(case, times, self.tolerance, [view_extent(case)], forward=True)
        goal = Goal("fields", self.tolerance, _FIELD_UNKNOWNS, most_passes=_FIELD_PASSES)
        grid, leading = refine_adaptively(grid, estimated, goal, self.progress)
        if all(patch.axisymmetric for patch in case.patches):
            return leading
        return Snapshots(self._field_problem(case, grid), times, self.tolerance, self.progress)

    def _field_problem(self, case: Case, grid: GridLines) -> Problem:
        return Problem(case, self._mesh(grid), self._orders[0], self.discretization.supg)
