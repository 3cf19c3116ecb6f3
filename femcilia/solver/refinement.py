"""The loop that refines a grid until an estimate meets its target."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.space import Space
from femcilia.meshing.generated.lines import GridLines
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.refinement import refine_triangles

# Aim below the target, because a pass that falls just short costs a whole further pass.
_SAFETY = 0.3
# After a pass that gained little the indicator was off, so the aim is tightened by this factor.
_TIGHTENING = 0.03
_MOST_PARTS = 3  # the indicator sees only the present mesh, and cannot predict finer cuts
_LEAST_GAIN = 0.1  # of an interval's even share of the aim: a cut that gains less is not made
# After this many passes in a row that fail to halve the error, round-off or a singularity is in the way.
_MOST_STALLS = 3
_UNRESOLVED = 0.1  # above this error nothing converges yet, so a pass that gains little is no stall
# The mesh's error need not be far below the other errors, while those are at most this many times the target.
# Beyond that they are usually effects of the mesh. It is never asked to be below this share of the target.
_LARGEST_REST, _LEAST_MESH_SHARE = 1e3, 0.1
# A pass of local refinement splits the triangles with this share of the error, and adds about half to them
# all.
_MARKED_SHARE, _LOCAL_GROWTH, _MOST_LOCAL_PASSES = 0.95, 1.5, 30
LARGEST_ERROR = 1e3  # keeps an overflow out of the indicator

Progress = Callable[[str], None]


def silent(_: str) -> None:
    """The progress callback that shows nothing."""


class EstimatedSolution(Protocol):
    """A solution on one grid, with an estimate of its error."""

    @property
    def space(self) -> Space: ...

    @property
    def error(self) -> float:
        """The whole estimate."""

    @property
    def mesh_error(self) -> float:
        """The part of the estimate that a finer grid would reduce."""

    def error_indicator(self, target: float) -> NDArray:
        """`mesh_error`, shared out over directions and elements, (2, elements)."""


A = TypeVar("A", bound=EstimatedSolution)


@dataclass(frozen=True)
class Goal:
    """What to reach, at what cost at most, and what to call it while the user waits."""

    name: str
    target: float
    most_unknowns: int
    mirrored: bool = False
    most_passes: int = 12  # a safeguard: a hopeless case usually stalls, or runs out of unknowns, sooner


def refine_adaptively(
    grid: GridLines,
    solve_on: Callable[[GridLines], A],
    goal: Goal,
    progress: Progress,
    first: A | None = None,
) -> tuple[GridLines, A]:
    """The first solution that meets the goal, or else the best one. `first` is that on `grid`, if known."""
    progress(f"{goal.name}: first mesh")
    best = latest = grid, first or solve_on(grid)
    stalled = 0
    for _ in range(goal.most_passes - 1):
        grid, estimated = latest
        mesh_target = _mesh_target(goal.target, estimated.error - estimated.mesh_error)
        if estimated.error <= goal.target or estimated.mesh_error <= mesh_target or stalled == _MOST_STALLS:
            break
        finer = _finer(grid, estimated, mesh_target, _SAFETY * _TIGHTENING**stalled, goal)
        if finer is None:
            break
        progress(f"{goal.name}: error {estimated.error:.0e} with {estimated.space.size:,} unknowns, refining")
        latest = finer, solve_on(finer)
        stalled = 0 if latest[1].error < best[1].error / 2 or latest[1].error > _UNRESOLVED else stalled + 1
        if not latest[1].error >= best[1].error:
            best = latest
    return best


def refine_locally(mesh: PlaneMesh, solve_on: Callable[[PlaneMesh], A], goal: Goal, progress: Progress) -> A:
    """Split the triangles that hold most of the error (Dörfler's marking), until the goal is met."""
    for _ in range(_MOST_LOCAL_PASSES):
        found = solve_on(mesh)
        target = _mesh_target(goal.target, found.error - found.mesh_error)
        if found.mesh_error <= target or found.space.size * _LOCAL_GROWTH > goal.most_unknowns:
            break
        progress(f"{goal.name}: error {found.error:.0e} with {found.space.size:,} unknowns, refining")
        shares = found.error_indicator(target).sum(axis=0)
        worst = np.argsort(-shares)
        marked = worst[: 1 + np.searchsorted(np.cumsum(shares[worst]), _MARKED_SHARE * shares.sum())]
        mesh = refine_triangles(mesh, marked)
    return found


def _mesh_target(target: float, rest: float) -> float:
    """What the other errors leave of the target. If they miss it themselves, the mesh only matches them."""
    return max(target - rest, min(rest, _LARGEST_REST * target), _LEAST_MESH_SHARE * target)


def _finer(
    grid: GridLines, estimated: EstimatedSolution, mesh_target: float, share: float, goal: Goal
) -> GridLines | None:
    """Cut the intervals that gain most, until the predicted error is the aim or the unknowns run out."""
    radial, polar = _by_interval(grid, estimated.space, estimated.error_indicator(mesh_target))
    aim = share * mesh_target
    if goal.mirrored:
        polar = (polar + polar[::-1]) / 2
    errors = np.concatenate([radial, polar])
    # Halfway between the order of the field and the doubled order of J, which only fine meshes reach.
    rate = estimated.space.order + 1
    parts = np.ones(len(errors), int)
    per_element = estimated.space.size / (len(radial) * len(polar))
    while errors @ parts ** -float(rate) > aim:
        gains = np.where(parts < _MOST_PARTS, errors * (parts ** -float(rate) - (parts + 1.0) ** -rate), 0)
        if gains.max() < _LEAST_GAIN * aim / len(errors):
            break
        more = parts + (gains == gains.max())
        if per_element * more[: len(radial)].sum() * more[len(radial) :].sum() > goal.most_unknowns:
            break
        parts = more
    return grid.split(parts[: len(radial)], parts[len(radial) :]) if parts.max() > 1 else None


def _by_interval(grid: GridLines, space: Space, shares: NDArray) -> list[NDArray]:
    centres = space.mesh.points[:, space.mesh.elements].mean(axis=1)
    return [
        np.bincount(np.searchsorted(lines[1:-1], centre), share, len(lines) - 1)
        for lines, centre, share in zip((grid.xi, grid.eta), centres, shares, strict=True)
    ]


def distribute(error: float, shares: NDArray) -> NDArray:
    """The shares, scaled to add up to the error; equal ones if they say nothing."""
    total = shares.sum()
    if not 0 < total < np.inf:
        shares, total = np.ones_like(shares), shares.size
    return min(error, LARGEST_ERROR) * shares / total
