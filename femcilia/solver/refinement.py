"""The loops that raise the order and refine the mesh, until an estimate meets its target."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.space import Space
from femcilia.meshing.generated.lines import GridLines
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.refinement import refine_triangles

LARGEST_ERROR = 1e3  # keeps an overflow out of the indicator

Progress = Callable[[str], None]


def silent(_: str) -> None:
    """The progress callback that shows nothing."""


@dataclass(frozen=True)
class RefinementTuning:
    """These change the cost of a solve, and not the trust in its estimate."""

    most_raises: int = 2
    """If so many more orders would not suffice, a finer mesh is cheaper."""

    aim: float = 0.3
    """Of the target, because a pass that falls just short costs a whole further pass."""

    tightening: float = 0.03
    """After a pass that gained little the indicator was off, so the aim is multiplied by this."""

    most_parts: int = 3
    """Of a row or a column. The indicator sees only the present mesh, and cannot predict finer cuts."""

    least_gain: float = 0.1
    """Of an interval's even share of the aim: a cut that gains less is not made."""

    most_stalls: int = 3
    """If so many passes in a row fail to halve the error, round-off or a singularity is in the way."""

    unresolved: float = 0.1
    """Above this error nothing converges yet, so a pass that gains little is no stall."""

    largest_rest: float = 1e3
    """Other errors of more than this times the target are usually effects of the mesh."""

    least_mesh_share: float = 0.1
    """The mesh's error is never asked to be below this share of the target."""

    marked_share: float = 0.95
    local_growth: float = 1.5
    """A local pass splits the triangles with this share of the error, which multiplies them all by this."""

    most_local_passes: int = 30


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

    def error_indicator(self, target: float) -> NDArray:
        """`mesh_error`, shared out over the directions ξ and η and over the elements, (2, elements)."""


class RaisableSolution(EstimatedSolution, Protocol):
    """One that can go up in order on its mesh."""

    @property
    def expected_gain(self) -> float:
        """The share of `mesh_error` that one more order should leave."""

    def raise_order(self) -> None: ...


S = TypeVar("S", bound=EstimatedSolution)


@dataclass(frozen=True)
class Goal:
    """What to reach, at what cost at most, and what to call it while the user waits."""

    name: str
    target: float
    most_unknowns: int
    mirrored: bool = False  # whether the grid must stay symmetric about the equator
    most_passes: int = 12  # a safeguard: a hopeless case usually stalls, or runs out of unknowns, sooner


def raise_order_if_enough(solution: RaisableSolution, target: float, highest_order: int) -> None:
    """Go up while an order or two promise to meet the target. Each costs less than a finer mesh."""
    while solution.space.order < highest_order:
        raises = min(highest_order - solution.space.order, _TUNING.most_raises)
        allowed = target - _other_errors(solution)
        predicted = solution.mesh_error * solution.expected_gain**raises
        if not predicted < allowed < solution.mesh_error:
            return
        solution.raise_order()


def refine_grid(
    grid: GridLines,
    solve_on: Callable[[GridLines], S],
    goal: Goal,
    progress: Progress,
    solution: S | None = None,
) -> tuple[GridLines, S]:
    """Cut rows and columns. Returns the first solution that meets the goal, or else the best one.

    `solution` is that on `grid`, if it is known.
    """
    progress(f"{goal.name}: first mesh")
    if solution is None:
        solution = solve_on(grid)
    best_grid, best = grid, solution
    stalls = 0
    for _ in range(goal.most_passes - 1):
        mesh_target = _mesh_target(solution, goal.target)
        if solution.error <= goal.target or solution.mesh_error <= mesh_target:
            break
        if stalls == _TUNING.most_stalls:
            break
        aim = _TUNING.aim * _TUNING.tightening**stalls * mesh_target
        finer = _finer(grid, solution.space, solution.error_indicator(mesh_target), aim, goal)
        if finer is None:
            break
        _report(solution, goal, progress)
        grid, solution = finer, solve_on(finer)
        has_advanced = solution.error < best.error / 2 or solution.error > _TUNING.unresolved
        stalls = 0 if has_advanced else stalls + 1
        if not solution.error >= best.error:
            best_grid, best = grid, solution
    return best_grid, best


def refine_triangles_locally(
    mesh: PlaneMesh, solve_on: Callable[[PlaneMesh], S], goal: Goal, progress: Progress
) -> S:
    """Split the triangles that hold most of the error (Dörfler's marking), until the goal is met."""
    for _ in range(_TUNING.most_local_passes):
        solution = solve_on(mesh)
        mesh_target = _mesh_target(solution, goal.target)
        is_too_large = _TUNING.local_growth * solution.space.size > goal.most_unknowns
        if solution.mesh_error <= mesh_target or is_too_large:
            break
        _report(solution, goal, progress)
        errors = solution.error_indicator(mesh_target).sum(axis=0)
        worst_first = np.argsort(-errors)
        count = 1 + np.searchsorted(np.cumsum(errors[worst_first]), _TUNING.marked_share * errors.sum())
        mesh = refine_triangles(mesh, worst_first[:count])
    return solution


def distribute(error: float, shares: NDArray) -> NDArray:
    """The shares, scaled to add up to the error; equal ones if they say nothing."""
    if not 0 < shares.sum() < np.inf:
        shares = np.ones_like(shares)
    return min(error, LARGEST_ERROR) * shares / shares.sum()


def _report(solution: EstimatedSolution, goal: Goal, progress: Progress) -> None:
    progress(f"{goal.name}: error {solution.error:.0e} with {solution.space.size:,} unknowns, refining")


def _other_errors(solution: EstimatedSolution) -> float:
    return solution.error - solution.mesh_error


def _mesh_target(solution: EstimatedSolution, target: float) -> float:
    """What the other errors leave of the target. If they miss it themselves, the mesh only matches them."""
    others = _other_errors(solution)
    left = target - others
    matching = min(others, _TUNING.largest_rest * target)
    return max(left, matching, _TUNING.least_mesh_share * target)


def _finer(grid: GridLines, space: Space, indicator: NDArray, aim: float, goal: Goal) -> GridLines | None:
    """Cut the intervals that gain most, until the predicted error is the aim or the unknowns run out.

    An interval is a row or a column. Cut into n parts, it keeps n^−rate of its error.
    """
    row_errors, column_errors = _by_row_and_column(grid, space.mesh, indicator)
    if goal.mirrored:
        column_errors = (column_errors + column_errors[::-1]) / 2
    errors = np.concatenate([row_errors, column_errors])
    rows, columns = slice(len(row_errors)), slice(len(row_errors), None)
    # Halfway between the order of the field and the doubled order of J, which only fine meshes reach.
    rate = space.order + 1.0
    unknowns_per_element = space.size / (len(row_errors) * len(column_errors))

    parts = np.ones(len(errors), int)
    while errors @ parts**-rate > aim:
        gains = errors * (parts**-rate - (parts + 1) ** -rate)
        gains[parts == _TUNING.most_parts] = 0
        if gains.max() < _TUNING.least_gain * aim / len(errors):
            break
        # Mirror images tie, and are cut together.
        more_parts = parts + (gains == gains.max())
        if unknowns_per_element * more_parts[rows].sum() * more_parts[columns].sum() > goal.most_unknowns:
            break
        parts = more_parts
    return grid.split(parts[rows], parts[columns]) if parts.max() > 1 else None


def _by_row_and_column(grid: GridLines, mesh: PlaneMesh, indicator: NDArray) -> tuple[NDArray, NDArray]:
    """The errors in ξ summed over each row, and those in η over each column."""
    xi, eta = mesh.points[:, mesh.elements].mean(axis=1)
    in_xi, in_eta = indicator
    row = np.searchsorted(grid.xi[1:-1], xi)
    column = np.searchsorted(grid.eta[1:-1], eta)
    return np.bincount(row, in_xi, len(grid.xi) - 1), np.bincount(column, in_eta, len(grid.eta) - 1)
