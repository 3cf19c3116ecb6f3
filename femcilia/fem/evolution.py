"""The solution of M c′ + A c = f at any time, by shift-and-invert Arnoldi.

With K = A + σM, let G solve K G = f + σ M c(0) under the boundary values. Then c = G − h + σ∫h, where
h solves the homogeneous problem from M h(0) = M (G − c(0)). Only M c(0) enters, so the start is the
projection of the initial data under the boundary values. h is sought in the Krylov space of K⁻¹M
(van den Eshof and Hochbruck, 2006), and one σ serves a window of times.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.decay import decay_changes
from femcilia.fem.transport import Drive, Transport

# One shift serves times up to this ratio apart. Wider windows need more vectors than a factorisation costs.
_WINDOW = 100
# The shifts that needed the fewest vectors in trials rise with the digits wanted. This rule gives both
# σ√(t_first t_last) where diffusion rules, and σ·t_last per unit of sharpness where a front travels.
_SHIFT_AT_NO_DIGITS, _SHIFT_PER_DIGIT = 3.5, 0.8
MOST_VECTORS = 400
_FEWEST_VECTORS = 12
_WATCHED_TIMES = 24
# Each check has a seventh more vectors than the last, so that slow convergence still shows as change.
_CHECK_GROWTH = 1.14
_UNSEEN = 2  # the error over the last change, where convergence is slowest

View = Callable[[NDArray], NDArray]  # a linear map from rows of unknowns to rows of numbers


def some_of(times: NDArray) -> NDArray:
    """Enough of the times to judge a smooth curve by, the first and the last among them."""
    return times[np.unique(np.linspace(0, len(times) - 1, _WATCHED_TIMES).round().astype(int))]


def whole(vectors: NDArray) -> NDArray:
    return vectors


@dataclass(frozen=True)
class Window:
    """A solution in a few vectors: G and then the Krylov basis, in which h′ = −rates·h from `start`."""

    basis: NDArray
    rates: NDArray
    start: NDArray
    shift: float

    def sample(self, times: NDArray, view: View, levels: int = 3) -> NDArray:
        """A view of the first few of c′, c, ∫c and ∫∫c, as (levels, times, numbers)."""
        powers = np.array([0 * times, 1 + 0 * times, times, times**2 / 2])[:levels]
        if not len(self.rates):
            return powers[..., None] * view(self.basis)
        slowness = np.linalg.inv(self.rates)
        settled = self.shift * slowness @ self.start
        fading = self.start + settled
        # c = G + settled − exp(−rates·t)·fading, and each integral of that brings a factor −slowness.
        starts = np.array([self.rates @ fading, -fading, slowness @ fading, -slowness @ slowness @ fading])
        weights = decay_changes(self.rates, starts[:levels].T, times).transpose(1, 2, 0)
        weights += powers[..., None] * settled
        weights[:2] += starts[:2, None]
        weights[3:] -= times[:, None] * starts[2]
        return np.concatenate([powers[..., None], weights], axis=2) @ view(self.basis)


# What must converge in a window at some times, and the sizes against which its changes count.
Watch = Callable[[Window, NDArray], tuple[NDArray, NDArray]]


@dataclass(frozen=True)
class Trajectory:
    """A solution, window by window. `error` is estimated from the last change of what was watched."""

    ends: Sequence[float]
    windows: Sequence[Window]
    error: float

    def sample(self, times: NDArray, view: View, levels: int = 3) -> NDArray:
        """As `Window.sample`, at rising times."""
        groups = np.split(times, np.searchsorted(times, self.ends[:-1], side="right"))
        pairs = zip(self.windows, groups, strict=True)
        return np.hstack([window.sample(group, view, levels) for window, group in pairs if len(group)])


@dataclass(frozen=True)
class Effort:
    """How far to take each window's Krylov space: to this accuracy, or to this size if that comes first.

    After `horizon` the front that leaves the cell at t = 0 is past everything that is watched.
    """

    accuracy: float
    vectors: int = MOST_VECTORS
    horizon: float = np.inf


def settle(system: Transport, drive: Drive) -> Trajectory:
    """The steady state, as a trajectory that does not move. A load is fed in without end."""
    fed = replace(drive, source=drive.source + drive.load)
    return Trajectory([np.inf], [_motionless(_lift(system, fed, 0.0))], 0.0)


def evolve(system: Transport, drive: Drive, times: NDArray, watch: Watch, effort: Effort) -> Trajectory:
    """The solution, accurate at these rising, positive times."""
    groups = _split_into_windows(times)
    windows, errors = zip(*(_converge(system, drive, group, watch, effort) for group in groups), strict=True)
    return Trajectory([group[-1] for group in groups], windows, max(errors))


def _split_into_windows(times: NDArray) -> list[NDArray]:
    groups = []
    while len(times):
        span = times[-1] / times[0]
        width = span ** (1 / max(1, np.ceil(np.log(span) / np.log(_WINDOW))))
        count = np.searchsorted(times, min(1.3 * width, _WINDOW) * times[0] * 1.001, side="right")
        groups.append(times[:count])
        times = times[count:]
    return groups


def _motionless(state: NDArray) -> Window:
    return Window(state[None], np.zeros((0, 0)), np.zeros(0), 0.0)


def _lift(system: Transport, drive: Drive, shift: float) -> NDArray:
    space, boundary = system.space, drive.boundary
    pull = space.multiply(system.stiffness, boundary) + shift * space.multiply(system.mass, boundary)
    return boundary + system.shifted(shift).solve(drive.source + shift * drive.load - pull)


def _converge(
    system: Transport, drive: Drive, times: NDArray, watch: Watch, effort: Effort
) -> tuple[Window, float]:
    """Grow one window's space until what is watched stops changing."""
    shift, sizes = _plan(system, times, effort)
    watched = some_of(times)
    best, least, before = None, np.inf, None
    for window in _arnoldi(system, drive, shift, sizes):
        if not len(window.rates):
            return window, 0.0
        with np.errstate(all="ignore"):
            values, scales = watch(window, watched)
            change = np.inf if before is None else _UNSEEN * np.max(np.abs(values - before) / scales)
        if best is None or change <= least or (effort.accuracy == 0 and np.isfinite(change)):
            best, least = window, change
        if least <= effort.accuracy:
            break
        before = values if np.isfinite(values).all() else before
    assert best is not None
    return replace(best, basis=best.basis.copy()), float(least)


def _plan(system: Transport, times: NDArray, effort: Effort) -> tuple[float, list[int]]:
    """The shift, and the sizes of the space at which to check for convergence."""
    strength = _SHIFT_AT_NO_DIGITS - _SHIFT_PER_DIGIT * np.log10(effort.accuracy or 1e-6)
    sharpness = system.front_sharpness(times[-1])
    felt = system.front_sharpness(min(times[-1], effort.horizon)) if times[0] < effort.horizon else 0.0
    reach = min(strength * max(np.sqrt(times[-1] / times[0]), felt), 1.3 * effort.vectors)
    # Each vector carries a front on by a time 2/σ. Until it arrives, nothing changes and all looks converged.
    size = max(_FEWEST_VECTORS, round(min(reach / 2, 6 * sharpness)))
    sizes = []
    while size < effort.vectors / _CHECK_GROWTH:
        sizes.append(size)
        size = max(size + 4, round(size * _CHECK_GROWTH))
    return reach / times[-1], [*(sizes or [max(1, effort.vectors - 4)]), effort.vectors]


def _arnoldi(system: Transport, drive: Drive, shift: float, sizes: list[int]) -> Iterator[Window]:
    space, factors = system.space, system.shifted(shift)
    lift = _lift(system, drive, shift)
    vector = factors.solve(space.multiply(system.mass, lift) - drive.load)
    length = np.hypot.reduce(vector)  # the squares of a faint concentration would underflow
    if length == 0:
        yield _motionless(lift)
        return
    basis = np.empty((sizes[-1] + 2, space.size))
    basis[0], basis[1] = lift, vector / length
    hessenberg = np.zeros((sizes[-1] + 1, sizes[-1]))
    for m in range(1, sizes[-1] + 1):
        known = basis[1 : m + 1]
        vector = factors.solve_product(basis[m])
        for _ in range(2):  # one pass of Gram–Schmidt loses orthogonality
            overlap = known @ vector
            vector -= overlap @ known
            hessenberg[:m, m - 1] += overlap
        hessenberg[m, m - 1] = np.linalg.norm(vector)
        basis[m + 1] = vector / hessenberg[m, m - 1]
        if m in sizes:
            inverse = np.linalg.inv(hessenberg[:m, :m])
            yield Window(basis[: m + 1], inverse - shift * np.eye(m), length * inverse[:, 0], shift)
