"""Solving on generated meshes: uptake, probes and fields each get one that is refined for them."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.problem import Problem
from femcilia.meshing.generated.grading import initial_lines, is_mirrored
from femcilia.meshing.generated.lines import GridLines
from femcilia.meshing.generated.scales import flow_scales
from femcilia.model import Case
from femcilia.solver.discretization import Discretization
from femcilia.solver.estimate import EstimatedUptake
from femcilia.solver.harmonics import DIFFUSIVE_STEPS
from femcilia.solver.probes import EstimatedProbes, probe_extents
from femcilia.solver.refinement import Goal, Progress, refine_adaptively, refine_locally
from femcilia.solver.snapshots import Snapshots, view_extent

# Refinement stops at these sizes, where a pass takes about a minute and a gigabyte or two.
_STEADY_UNKNOWNS, _UPTAKE_UNKNOWNS, _PROBE_UNKNOWNS = 600_000, 250_000, 120_000
# The ripples of an unresolved front can run ahead to the outer boundary. Then that is moved out.
_MOST_DOMAINS, _FAR_SHARE = 4, 0.1
# A first mesh that errs by this much in steady eddies, with a layer this thin, gives way to bisected
# triangles.
_OBLIQUE, _THIN_LAYER, _LOCAL_ORDERS = 5e-3, 4e-3, (4, 3)
# While the error is larger than this, two orders can be equally wrong.
_LOOSEST = 2e-3
_MARGIN = 0.8  # of the tolerance: where convergence is slow, the estimate can fall a little short
# Fields may have a hundred harmonics, and the tolerance does not cover them.
_FIELD_UNKNOWNS, _FIELD_PASSES = 40_000, 6
# In unknowns times linear solves, at a tolerance of 1: about 15 s at 1e-4. It is planned for so many
# harmonics.
_FIELD_BUDGET, _PLANNED_HARMONICS = 2e5, 24
_STEPS_PER_WIDTH = 4  # linear solves for each of its widths that a front travels
_LEAST_FIELD_ORDER, _COARSE_FIELD = 3, 0.01  # and the error, in the tolerance's measure, of a lowered order


class OnGeneratedMeshes:
    def __init__(self, discretization: Discretization, tolerance: float, progress: Progress) -> None:
        self.discretization, self.tolerance, self.progress = discretization, tolerance, progress
        self._elements, self._supg = discretization.elements, discretization.supg
        self._orders = discretization.orders(tolerance)

    def uptake(self, cases: Sequence[Case]) -> EstimatedUptake:
        case = max(cases, key=lambda case: abs(case.background.gradient))
        extents = [patch.extent for case in cases for patch in case.patches]

        tolerance = min(self.tolerance, _LOOSEST / _MARGIN)
        orders, target = self._orders, _MARGIN * tolerance

        def estimated(grid: GridLines) -> EstimatedUptake:
            nonlocal orders
            found = EstimatedUptake(cases, grid.mesh(self._elements), orders, self._supg, tolerance)
            found.raise_order(target, self.discretization.highest_order(self.tolerance))
            orders = found.orders
            return found

        most = _STEADY_UNKNOWNS if case.times is None else _UPTAKE_UNKNOWNS
        goal = Goal("uptake", target, most, is_mirrored(case))
        grid = initial_lines(case, case.times, self.tolerance, extents)
        self.progress("uptake: first mesh")
        first: EstimatedUptake | None = estimated(grid)
        if first and self._has_oblique_layers(case, first):
            triangles = partial(EstimatedUptake, cases, orders=_LOCAL_ORDERS, supg=True, tolerance=tolerance)
            return refine_locally(grid.mesh("triangle"), triangles, goal, self.progress)
        for _ in range(_MOST_DOMAINS):
            (grid, found), first = refine_adaptively(grid, estimated, goal, self.progress, first), None
            if found.error <= self.tolerance or found.uptake.far_error < _FAR_SHARE * self.tolerance:
                break
            grid = grid.widened()
        return found

    def _has_oblique_layers(self, case: Case, first: EstimatedUptake) -> bool:
        """Whether thin layers between eddies seem to run across the grid's lines."""
        flow, free = flow_scales(case), self.discretization == Discretization()
        return (
            free
            and case.times is None
            and flow.eddies > 1
            and flow.layer < _THIN_LAYER
            and first.mesh_error > _OBLIQUE
        )

    def probes(self, case: Case) -> EstimatedProbes:
        extents = [*probe_extents(case), *(patch.extent for patch in case.patches)]
        tolerance = min(self.tolerance, _LOOSEST)

        def estimated(grid: GridLines) -> EstimatedProbes:
            return EstimatedProbes(case, grid.mesh(self._elements), self._orders, self._supg, tolerance)

        grid = initial_lines(case, case.times, self.tolerance, extents, forward=True)
        goal = Goal("probes", tolerance, _PROBE_UNKNOWNS)
        return refine_adaptively(grid, estimated, goal, self.progress)[1]

    def snapshots(self, case: Case, times: NDArray | None) -> Snapshots:
        """The mesh is refined for the first harmonics, and then serves them all.

        A sharp front off the axis could take hours, so the work on fronts has a budget that the tolerance
        sets.
        """
        off_axis = not all(patch.axisymmetric for patch in case.patches)
        budget = _FIELD_BUDGET / np.sqrt(self.tolerance)
        grid = initial_lines(case, times, self.tolerance, [view_extent(case)], forward=True)
        order, most = self._affordable(
            case, grid, times, budget / (_PLANNED_HARMONICS if off_axis else _FIELD_PASSES)
        )
        known = _COARSE_FIELD if order < self._orders[0] else 0.0

        def problem(grid: GridLines) -> Problem:
            return Problem(case, grid.mesh(self._elements), order, self._supg)

        def estimated(grid: GridLines) -> Snapshots:
            return Snapshots(problem(grid), times, self.tolerance, most=1, known_error=known)

        if most > (len(grid.xi) * order) * (len(grid.eta) * order) or not off_axis:
            goal = Goal("fields", self.tolerance, most, most_passes=_FIELD_PASSES)
            grid, leading = refine_adaptively(grid, estimated, goal, self.progress)
            if not off_axis:
                return leading
            known = leading.mesh_error
        return Snapshots(
            problem(grid), times, self.tolerance, self.progress, budget=budget, known_error=known
        )

    def _affordable(self, case: Case, grid: GridLines, times: NDArray | None, work: float) -> tuple[int, int]:
        """The order and the unknowns with which one solve takes no more than this work."""
        order, elements = self._orders[0], (len(grid.xi) - 1) * (len(grid.eta) - 1)
        if times is None or not case.patches:
            return order, _FIELD_UNKNOWNS
        travel = flow_scales(case).reach(times[-1]) - 1
        steps = min(order * len(grid.xi), _STEPS_PER_WIDTH * travel / np.sqrt(times[-1] / case.peclet))
        # The linear solves grow as the root of the unknowns.
        growth = (work / max(elements * order**2 * (steps - DIFFUSIVE_STEPS), 1)) ** (2 / 3)
        most = min(_FIELD_UNKNOWNS, int(growth * elements * order**2))
        if growth < 1 and self.discretization.order is None:
            order = min(order, max(round(order * np.sqrt(growth)), _LEAST_FIELD_ORDER))
        return order, most
