"""One mesh on which many strokes are tried, so that the objective is a smooth function of the stroke."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.problem import Problem
from femcilia.fem.space import Space
from femcilia.meshing.generated.grading import initial_lines, is_mirrored
from femcilia.meshing.generated.lines import GridLines
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.solver.discretization import Discretization
from femcilia.solver.estimate import EstimatedUptake
from femcilia.solver.refinement import Goal, Progress, refine_adaptively
from femcilia.studies.modes import with_stroke
from femcilia.studies.optimize.evaluation import Evaluation

# A search solves hundreds of times, so its mesh stops growing sooner than that of one solve.
_MOST_UNKNOWNS, _MOST_PASSES = 25_000, 4
# Of the last time. The first mesh resolves the layers of this age, since a switch may come early.
_EARLY = 0.02


@dataclass(frozen=True)
class FixedDiscretization:
    """`case` reports only its last time. `accuracy` is about that of the objective on this mesh."""

    case: Case
    mesh: PlaneMesh
    order: int
    accuracy: float
    start: NDArray | None  # the patches, projected on the mesh

    @classmethod
    def for_strokes(
        cls, case: Case, strokes: Sequence[dict[str, Any]], accuracy: float, progress: Progress
    ) -> "FixedDiscretization":
        """A mesh that gives the objective of each of these strokes to the accuracy."""
        time = None if case.times is None else {"at": [float(case.times[-1])]}
        case = resolve_regions(case).replace(time=time, mesh=None, output=None)
        cases = [with_stroke(case, stroke) for stroke in strokes]
        orders = Discretization().orders(accuracy)

        def estimated(grid: GridLines) -> _Worst:
            mesh = grid.mesh()
            return _Worst([EstimatedUptake([each], mesh, orders, True, accuracy) for each in cases])

        # A grid is graded for all legs of a schedule, so a schedule of all the strokes gets one for them all.
        legs = [leg.velocity for each in cases for leg in each.legs]
        schedule = [{"velocity": leg, "until": k if k < len(legs) else None} for k, leg in enumerate(legs, 1)]
        every_stroke = case.replace(flow={"schedule": schedule}, time=time or {"at": [1]})
        times = None if case.times is None else case.times[-1] * np.array([_EARLY, 1])
        grid = initial_lines(
            every_stroke, times, accuracy, [patch.extent for patch in case.patches], forward=True
        )
        goal = Goal("mesh for the search", accuracy, _MOST_UNKNOWNS, is_mirrored(every_stroke), _MOST_PASSES)
        uptake = refine_adaptively(grid, estimated, goal, progress)[1].solutions[0].uptake
        start = uptake.problem.system(0, -1).project(uptake.loads[0]) if case.patches else None
        return cls(case, uptake.problem.space.mesh, orders[0], accuracy, start)

    @property
    def end(self) -> float:
        return self.case.last_time

    def evaluate(self, stroke: dict[str, Any], instants: NDArray) -> Evaluation:
        """A stroke, solved so that its fields are accurate at these instants before the end."""
        problem = Problem(with_stroke(self.case, stroke), self.mesh, self.order)
        return Evaluation(problem, self.start, instants, self.accuracy)


@dataclass(frozen=True)
class _Worst:
    """Several solutions on one mesh, which `refine_adaptively` sees as the worst of them."""

    solutions: list[EstimatedUptake]

    @property
    def space(self) -> Space:
        return self.solutions[0].space

    @property
    def error(self) -> float:
        return max(estimated.error for estimated in self.solutions)

    @property
    def mesh_error(self) -> float:
        return max(estimated.mesh_error for estimated in self.solutions)

    def error_indicator(self, target: float) -> NDArray:
        failing = (each for each in self.solutions if each.mesh_error >= min(target, self.mesh_error))
        return np.max([estimated.error_indicator(target) for estimated in failing], axis=0)
