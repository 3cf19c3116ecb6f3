"""One mesh on which many strokes are tried, so that the objective is a smooth function of the stroke."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import Forcing, InitialState, Source
from femcilia.fem.problem import Problem
from femcilia.fem.space import Space
from femcilia.meshing.generated.first_grid import first_grid
from femcilia.meshing.generated.local_grid import LocalGrid
from femcilia.meshing.generated.request import MeshRequest
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.solver.discretization import Discretization
from femcilia.solver.estimated_uptake import EstimatedUptake
from femcilia.solver.refinement import Goal, Progress, refine_grid
from femcilia.solver.uptake import Uptake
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
    patches: Sequence[Forcing]  # projected on the mesh once, for all strokes
    sources: Source
    sign: int  # 1 to seek the most uptake, and −1 the most release

    @classmethod
    def for_strokes(
        cls, case: Case, strokes: Sequence[dict[str, Any]], accuracy: float, progress: Progress, sign: int = 1
    ) -> "FixedDiscretization":
        """A mesh that gives the objective of each of these strokes to the accuracy."""
        time = None if case.times is None else {"at": [float(case.times[-1])]}
        case = resolve_regions(case).replace(time=time, mesh=None, output=None)._centred
        cases = [with_stroke(case, stroke) for stroke in strokes]
        orders = Discretization().orders(accuracy)

        def estimated(grid: LocalGrid) -> _Worst:
            mesh = grid.mesh()
            return _Worst([EstimatedUptake([each], mesh, orders, True, accuracy) for each in cases])

        request = replace(
            MeshRequest.for_case(case, accuracy),
            flows=tuple(leg.velocity for each in cases for leg in each.legs),
            times=None if case.time is None else case.last_time * np.array([_EARLY, 1]),
            forward=True,
        )
        goal = Goal(
            name="mesh for the search",
            tolerance=accuracy,
            order=orders.answer,
            target=accuracy,
            most_unknowns=_MOST_UNKNOWNS,
            most_passes=_MOST_PASSES,
            mirrored=request.is_mirrored,
        )
        _, worst = refine_grid(LocalGrid.of(first_grid(request)), estimated, goal, progress)

        uptake = worst.solutions[0].uptake
        assert isinstance(uptake, Uptake)
        system = uptake.problem.system(reverse=True)
        [own] = uptake.forcings
        patches = [InitialState(system.l2.projection(own.patches.load))] if case.patches else []
        return cls(case, worst.space.mesh, orders.answer, accuracy, patches, own.sources, sign)

    @property
    def end(self) -> float:
        return self.case.last_time

    def evaluate(self, stroke: dict[str, Any], instants: NDArray) -> Evaluation:
        """A stroke, solved so that its fields are accurate at these instants before the end."""
        problem = Problem(with_stroke(self.case, stroke), self.mesh, self.order)
        return Evaluation(problem, self.patches, self.sources, self.sign, instants, self.accuracy)


@dataclass(frozen=True)
class _Worst:
    """Several solutions on one mesh, which `refine_grid` sees as the worst of them."""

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

    @property
    def other_errors(self) -> float:
        return max(estimated.other_errors for estimated in self.solutions)

    def error_indicator(self, target: float) -> NDArray:
        failing = (each for each in self.solutions if each.mesh_error >= min(target, self.mesh_error))
        return np.max([estimated.error_indicator(target) for estimated in failing], axis=0)
