"""The loop that raises the order and refines the mesh, until an estimate meets its target."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.space import Space
from femcilia.meshing.generated.local_grid import LocalGrid
from femcilia.meshing.plane import PlaneMesh
from femcilia.solver.marking import marked_cuts

LARGEST_ERROR = 1e3  # keeps an overflow out of the indicator

Progress = Callable[[str], None]


def silent(_: str) -> None:
    """The progress callback that shows nothing."""


@dataclass(frozen=True)
class RefinementTuning:
    """These change the cost of a solve, and not the trust in its estimate."""

    aim: float = 0.15
    """Of the target, because a pass that falls just short costs a whole further pass."""

    tightening: float = 0.1
    """If a pass hardly lowers the error, the indicator was off, and the aim is multiplied by this."""

    most_stalls: int = 3
    """If so many passes in a row fail to halve the error, round-off or a singularity is in the way."""

    unresolved: float = 0.1
    """Above this error nothing converges yet, so a pass that hardly lowers it is no stall."""

    largest_rest: float = 1e3
    """Other errors of more than this times the target are usually effects of the mesh."""

    least_mesh_share: float = 0.1
    """The mesh's error is never asked to be below this share of the target."""


_TUNING = RefinementTuning()


class EstimatedSolution(Protocol):
    """A solution on one mesh, with an estimate of its error."""

    @property
    def space(self) -> Space: ...

    @property
    def error(self) -> float:
        """The whole estimate."""

    @property
    def mesh_error(self) -> float:
        """The part of the estimate that a finer mesh would reduce."""

    @property
    def other_errors(self) -> float:
        """The rest of it."""

    def error_indicator(self, target: float) -> NDArray:
        """`mesh_error`, shared out over the directions ξ and η and over the elements, (2, elements)."""


class RaisableSolution(EstimatedSolution, Protocol):
    """One that can go up in order on its mesh."""

    @property
    def expected_gain(self) -> float:
        """The share of `mesh_error` that one more order should leave."""

    def raise_order(self) -> None: ...


S = TypeVar("S", bound=EstimatedSolution)


@dataclass(frozen=True, kw_only=True)
class Goal:
    """What to reach, and at what cost at most."""

    name: str
    tolerance: float
    order: int
    """These are shown while the user waits. The order is that at which a pass begins."""

    target: float
    most_unknowns: int
    most_passes: int = 12
    """A safeguard: a hopeless case usually stalls, or runs out of unknowns, sooner."""

    highest_order: int = 0
    """Up to this the order may rise on each mesh. That takes a `RaisableSolution`."""

    mirrored: bool = False
    """Whether the grid must stay symmetric about the equator."""


def refine_grid(
    grid: LocalGrid, solve_on: Callable[[LocalGrid], S], goal: Goal, progress: Progress
) -> tuple[LocalGrid, S]:
    """Cut elements. Returns the first solution that meets the goal, or else the best one."""

    def solved(grid: LocalGrid, number: int, last_error: float | None, stalls: int) -> S:
        progress(_status(goal, number, grid, goal.order, last_error))
        solution = solve_on(grid)
        while _higher_order_suffices(solution, goal, more=1 + stalls):
            progress(_status(goal, number, grid, solution.space.order + 1, solution.error))
            cast(RaisableSolution, solution).raise_order()
        return solution

    solution = solved(grid, 1, None, stalls=0)
    best_grid, best = grid, solution
    stalls = 0
    for number in range(2, goal.most_passes + 1):
        mesh_target = _mesh_target(solution, goal.target)
        if solution.error <= goal.target or solution.mesh_error <= mesh_target:
            break
        if stalls == _TUNING.most_stalls:
            break
        aim = _TUNING.aim * _TUNING.tightening**stalls * mesh_target
        finer = _finer(grid, solution, solution.error_indicator(mesh_target), aim, goal)
        if finer.count == grid.count:
            break
        grid = finer
        solution = solved(grid, number, solution.error, stalls)
        has_advanced = solution.error < best.error / 2 or solution.error > _TUNING.unresolved
        stalls = 0 if has_advanced else stalls + 1
        if solution.error < best.error or np.isnan(best.error):
            best_grid, best = grid, solution
    return best_grid, best


def distribute(error: float, shares: NDArray) -> NDArray:
    """The shares, scaled to add up to the error; equal ones if they say nothing."""
    if not 0 < shares.sum() < np.inf:
        shares = np.ones_like(shares)
    return min(error, LARGEST_ERROR) * shares / shares.sum()


def _higher_order_suffices(solution: EstimatedSolution, goal: Goal, more: int) -> bool:
    """Whether up to so many more are needed, and promise to meet the target.

    One costs less than a finer mesh. Several are worth trying once finer meshes have stopped helping.
    """
    more = min(more, goal.highest_order - solution.space.order)
    if more < 1:
        return False
    allowed = goal.target - solution.other_errors
    predicted = solution.mesh_error * cast(RaisableSolution, solution).expected_gain ** more
    return predicted < allowed < solution.mesh_error


def _status(goal: Goal, number: int, grid: LocalGrid, order: int, error: float | None) -> str:
    unknowns = int(float(f"{grid.count * order**2:.2g}"))
    known = "not yet known" if error is None else f"{error:.1e} so far"
    size = f"pass {number}, about {unknowns:,} unknowns"
    return f"{goal.name}: {size}, error {known}, tolerance {goal.tolerance:g}"


def _mesh_target(solution: EstimatedSolution, target: float) -> float:
    """What the other errors leave of the target. If they miss it themselves, the mesh only matches them."""
    others = solution.other_errors
    if others < target:
        return max(target - others, _TUNING.least_mesh_share * target)
    return float(np.fmin(others, _TUNING.largest_rest * target))


def _finer(
    grid: LocalGrid, solution: EstimatedSolution, indicator: NDArray, aim: float, goal: Goal
) -> LocalGrid:
    mesh = solution.space.mesh
    errors = _by_rectangle(grid, mesh, indicator)
    if goal.mirrored:
        errors = (errors + errors[:, grid.mirror_images()]) / 2
    most_growth = goal.most_unknowns / solution.space.size
    cuts = marked_cuts(errors, solution.space.order, aim, most_growth)
    finer, _ = grid.cut(cuts)
    return finer


def _by_rectangle(grid: LocalGrid, mesh: PlaneMesh, indicator: NDArray) -> NDArray:
    """Quads are the grid's rectangles. A triangle counts for the one that holds its centre.

    Triangles have no hanging nodes. So a whole row or column shares its error, and is cut as one.
    """
    if mesh.is_grid:
        return indicator
    rectangles = grid.rectangles_at(*mesh.points[:, mesh.elements].mean(axis=1))
    shared = []
    for errors, starts in zip(indicator, grid.low, strict=True):
        _, strips, counts = np.unique(starts, return_inverse=True, return_counts=True)
        means = np.bincount(strips[rectangles], errors, len(counts)) / counts
        shared.append(means[strips])
    return np.array(shared)
