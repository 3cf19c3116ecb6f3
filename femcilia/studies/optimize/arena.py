"""One mesh on which many strokes are tried, so that the objective is a smooth function of the stroke."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.problem import Problem
from femcilia.fem.space import Space
from femcilia.meshing.generate import mesh_grid
from femcilia.meshing.grading import Grid, first_grid, is_mirrored
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.regions import resolve_regions
from femcilia.model import Case
from femcilia.solver.discretization import Discretization
from femcilia.solver.estimate import EstimatedUptake
from femcilia.solver.refinement import Goal, Progress, refine
from femcilia.studies.modes import with_stroke
from femcilia.studies.optimize.trial import Trial
from femcilia.studies.timeline import last_time

# A search solves hundreds of times, so its mesh stops growing sooner than that of one solve.
_MOST_UNKNOWNS, _MOST_PASSES = 25_000, 4
# Of the last time. The first mesh resolves the layers of this age, since a switch may come early.
_EARLY = 0.02


@dataclass(frozen=True)
class Arena:
    """`case` reports only its last time. `accuracy` is about that of the objective on this mesh."""

    case: Case
    mesh: PlaneMesh
    order: int
    accuracy: float
    start: NDArray | None  # the patches, projected on the mesh

    @classmethod
    def suiting(
        cls, case: Case, strokes: Sequence[dict[str, Any]], accuracy: float, progress: Progress
    ) -> "Arena":
        """The arena whose mesh gives the objective of each of these strokes to the accuracy."""
        time = None if case.times is None else {"at": [float(case.times[-1])]}
        case = resolve_regions(case).replace(time=time, mesh=None, output=None)
        cases = [with_stroke(case, stroke) for stroke in strokes]
        orders = Discretization().orders(accuracy)

        def attempt(grid: Grid) -> _Worst:
            mesh = mesh_grid(grid.xi, grid.theta, "quad")
            return _Worst([EstimatedUptake([each], mesh, orders, True, accuracy) for each in cases])

        # A grid is graded for all legs of a schedule, so a tour of the strokes gets one that suits them all.
        legs = [leg.velocity for each in cases for leg in each.flow.legs]
        schedule = [{"velocity": leg, "until": k if k < len(legs) else None} for k, leg in enumerate(legs, 1)]
        tour = case.replace(flow={"schedule": schedule}, time=time or {"at": [1]})
        times = None if case.times is None else case.times[-1] * np.array([_EARLY, 1])
        grid = first_grid(tour, times, accuracy, [patch.extent for patch in case.patches], forward=True)
        goal = Goal("mesh for the search", accuracy, _MOST_UNKNOWNS, is_mirrored(tour), _MOST_PASSES)
        uptake = refine(grid, attempt, goal, progress)[1].attempts[0].uptake
        start = uptake.problem.backward(0)[0][0].project(uptake.loads[0]) if case.patches else None
        return cls(case, uptake.problem.space.mesh, orders[0], accuracy, start)

    @property
    def end(self) -> float:
        return last_time(self.case)

    def trial(self, stroke: dict[str, Any], moments: NDArray) -> Trial:
        """A stroke, solved so that its fields are accurate at these moments before the end."""
        problem = Problem(with_stroke(self.case, stroke), self.mesh, self.order)
        return Trial(problem, self.start, moments, self.accuracy)


@dataclass(frozen=True)
class _Worst:
    """Several attempts on one mesh, which `refine` sees as the worst of them."""

    attempts: list[EstimatedUptake]

    @property
    def space(self) -> Space:
        return self.attempts[0].space

    @property
    def error(self) -> float:
        return max(attempt.error for attempt in self.attempts)

    @property
    def mesh_error(self) -> float:
        return max(attempt.mesh_error for attempt in self.attempts)

    def blame(self, target: float) -> NDArray:
        failing = (each for each in self.attempts if each.mesh_error >= min(target, self.mesh_error))
        return np.max([attempt.blame(target) for attempt in failing], axis=0)
