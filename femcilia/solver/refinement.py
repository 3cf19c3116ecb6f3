"""The loop that refines a grid until an estimate meets its target."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.space import Space
from femcilia.meshing.grading import Grid

# Aim below the target, because a pass that falls just short costs a whole further pass.
_AIM = 0.3
# After a pass that gained little the blame was misplaced, so the next casts its net this much wider.
_DOUBT = 0.03
_MOST_PARTS = 3
# After this many passes in a row that fail to halve the error, round-off or a singularity is in the way.
_PATIENCE = 3

Progress = Callable[[str], None]


def silent(_: str) -> None:
    """The progress callback that shows nothing."""


class Attempt(Protocol):
    """A solution on one grid."""

    @property
    def space(self) -> Space: ...

    @property
    def error(self) -> float:
        """The whole estimate."""

    @property
    def mesh_error(self) -> float:
        """The part of the estimate that a finer grid would reduce."""

    def blame(self, target: float) -> NDArray:
        """`mesh_error`, shared out over directions and cells, (2, cells)."""


A = TypeVar("A", bound=Attempt)


@dataclass(frozen=True)
class Goal:
    """What to reach, at what cost at most, and what to call it while the user waits."""

    name: str
    target: float
    most_unknowns: int
    mirrored: bool = False
    most_passes: int = 12


def refine(grid: Grid, attempt_on: Callable[[Grid], A], goal: Goal, progress: Progress) -> tuple[Grid, A]:
    """The first attempt that meets the goal, or else the best one."""
    progress(f"{goal.name}: first mesh")
    best = latest = grid, attempt_on(grid)
    stalled = 0
    for _ in range(goal.most_passes - 1):
        grid, attempt = latest
        rest = attempt.error - attempt.mesh_error
        room = max(goal.target - rest, min(rest, 1e3 * goal.target), 0.1 * goal.target)
        if attempt.error <= goal.target or attempt.mesh_error <= room or stalled == _PATIENCE:
            break
        finer = _finer(grid, attempt, room, _AIM * _DOUBT**stalled, goal)
        if finer is None:
            break
        progress(f"{goal.name}: error {attempt.error:.0e} with {attempt.space.size:,} unknowns, refining")
        latest = finer, attempt_on(finer)
        stalled = 0 if latest[1].error < min(best[1].error / 2, 1) or latest[1].error > 0.1 else stalled + 1
        if not latest[1].error >= best[1].error:
            best = latest
    return best


def _finer(grid: Grid, attempt: Attempt, room: float, share: float, goal: Goal) -> Grid | None:
    """Cut the intervals that gain most, until the predicted error is the aim or the unknowns run out."""
    radial, polar = _by_interval(grid, attempt.space, attempt.blame(room))
    aim = share * room
    if goal.mirrored:
        polar = (polar + polar[::-1]) / 2
    errors = np.concatenate([radial, polar])
    # Halfway between the order of the field and the doubled order of J, which only fine meshes reach.
    rate = attempt.space.order + 1
    parts = np.ones(len(errors), int)
    per_cell = attempt.space.size / (len(radial) * len(polar))
    while errors @ parts ** -float(rate) > aim:
        gains = np.where(parts < _MOST_PARTS, errors * (parts ** -float(rate) - (parts + 1.0) ** -rate), 0)
        if gains.max() < aim / (10 * len(errors)):
            break
        more = parts + (gains == gains.max())
        if per_cell * more[: len(radial)].sum() * more[len(radial) :].sum() > goal.most_unknowns:
            break
        parts = more
    return grid.split(parts[: len(radial)], parts[len(radial) :]) if parts.max() > 1 else None


def _by_interval(grid: Grid, space: Space, shares: NDArray) -> list[NDArray]:
    centres = space.mesh.points[:, space.mesh.cells].mean(axis=1)
    return [
        np.bincount(np.searchsorted(lines[1:-1], centre), share, len(lines) - 1)
        for lines, centre, share in zip((grid.xi, grid.theta), centres, shares, strict=True)
    ]


def share_out(error: float, shares: NDArray) -> NDArray:
    """The shares, scaled to add up to the error; equal ones if they say nothing."""
    total = shares.sum()
    if not 0 < total < np.inf:
        shares, total = np.ones_like(shares), shares.size
    return min(error, 1e3) * shares / total
