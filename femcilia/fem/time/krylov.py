"""The solution of M c′ + A c = f at any time, by shift-and-invert Arnoldi.

With K = A + σM, let G solve K G = f + σ M c(0) under the boundary values. Then c = G − h + σ∫h, where
h solves the homogeneous problem from M h(0) = M (G − c(0)). Only M c(0) enters, so the start is the
projection of the initial data under the boundary values. h is sought in the Krylov space of K⁻¹M
(van den Eshof and Hochbruck, 2006), and one σ serves a window of times.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.time.exponential import decay_integrals
from femcilia.fem.time.solution import LinearMap, Monitor, Solution, some_of, split_times
from femcilia.fem.transport import Forcing, Transport

# One shift serves times up to this ratio apart. Wider windows need more vectors than a factorisation costs.
_WINDOW = 100
_AT_WINDOW_END = 1.001  # a time that rounding has put just past a window still belongs to it
_WINDOW_SLACK = 1.3  # over an even split, so that a last window is not left with a single time
# A wider window than the first may be split once it has so many vectors, and is this far from its accuracy.
_NARROW_WINDOW, _SLOW_SIZE, _FAR_FROM_DONE = 10, 60, 10
# The shifts that needed the fewest vectors in trials rise with the digits wanted. This rule gives both
# σ√(t_first t_last) where diffusion rules, and σ·t_last per unit of sharpness where a front travels.
_SHIFT_AT_NO_DIGITS, _SHIFT_PER_DIGIT = 3.5, 0.8
_FIXED_SIZE_ACCURACY = 1e-6  # what the shift is chosen for when only the size is given
_MOST_SHIFT = 1.3  # σ·t_last per vector allowed: at 2 the last vector would only just carry a front there
MOST_VECTORS = 400  # 800 MB at the limit on unknowns
_FEWEST_VECTORS = 12  # fewer can agree with the next check by chance
_FIRST_CHECK_PER_SHARPNESS = 6  # where diffusion rules, food at the cell need not arrive first
# Each check has a seventh more vectors than the last, so that slow convergence still shows as change.
_CHECK_GROWTH, _LEAST_GROWTH = 1.14, 4
# The sharpness of a front per duration of it that fits into the time, from the same trials.
_PER_DURATION = 0.55
# A mesh carries no sharper front than this per row and order, or than this if it has few.
_PER_ROW, _SHARPEST_ON_ANY_MESH = 0.13, 15.0
_KEPT_SHARE = 0.3  # of a vector's square. A pass of Gram–Schmidt that leaves less is repeated
_ROUNDING = 1e-16  # of that square: what is left once the space is invariant
# Where convergence is slow, two checks can agree by chance. So a change counts as at least this share of what
# the changes before it predict, with this gain for as long as none has been seen. From 839 random windows.
_PREDICTED_SHARE, _USUAL_GAIN = 0.5, 0.2


@dataclass(frozen=True)
class Window:
    """A solution in a few vectors: G and then the Krylov basis, in which h′ = −rates·h from `start`."""

    basis: NDArray
    rates: NDArray
    start: NDArray
    shift: float
    error: float = 0.0

    @property
    def steps(self) -> int:
        return len(self.rates)

    def factors(self, times: NDArray) -> Iterator[tuple[NDArray, NDArray]]:
        yield self.sample(times, lambda basis: np.eye(len(basis)), 2), self.basis

    def sample(self, times: NDArray, view: LinearMap, levels: int = 3) -> NDArray:
        powers = np.array([0 * times, 1 + 0 * times, times, times**2 / 2])[:levels]
        if not len(self.rates):
            return powers[..., None] * view(self.basis)
        # c = G − start + ∫ exp(−rates·t)·speed dt.
        speed = self.rates @ self.start + self.shift * self.start
        weights = decay_integrals(self.rates, speed, times, levels) - powers[..., None] * self.start
        return np.concatenate([powers[..., None], weights], axis=2) @ view(self.basis)


@dataclass(frozen=True)
class _Windows:
    """A solution, window by window."""

    ends: Sequence[float]
    windows: Sequence[Window]

    @property
    def error(self) -> float:
        return max(window.error for window in self.windows)

    @property
    def steps(self) -> int:
        return max(window.steps for window in self.windows)

    def sample(self, times: NDArray, view: LinearMap, levels: int = 3) -> NDArray:
        return np.hstack([window.sample(group, view, levels) for window, group in self._split(times)])

    def factors(self, times: NDArray) -> Iterator[tuple[NDArray, NDArray]]:
        return (each for window, group in self._split(times) for each in window.factors(group))

    def _split(self, times: NDArray) -> Iterator[tuple[Window, NDArray]]:
        groups = split_times(times, self.ends[:-1])
        return ((window, group) for window, group in zip(self.windows, groups, strict=True) if len(group))


class Front(NamedTuple):
    """How long a front takes to pass a point of a patch, and when it has passed them all."""

    duration: float
    passed: float


@dataclass(frozen=True)
class KrylovOptions:
    """How far to take each window's Krylov space: to this accuracy, or to this size if that comes first.

    `fronts` are those that the monitored values depend on, and None stands for any that the flow can make.
    Any other front counts as if its sharpness were at most `background_sharpness`.
    """

    accuracy: float
    vectors: int = MOST_VECTORS
    fronts: Sequence[Front] | None = None
    background_sharpness: float = 0.0


def steady_state(system: Transport, forcing: Forcing) -> Solution:
    """The steady state, as a solution that does not move. A load is fed in without end."""
    fed = replace(forcing, source=forcing.source + forcing.load)
    return _motionless(_lift(system, fed, 0.0))


def evolve(
    system: Transport, forcing: Forcing, times: NDArray, monitor: Monitor, options: KrylovOptions
) -> Solution:
    """The solution, accurate at these rising, positive times."""
    groups, windows = _split_into_windows(times), {}
    while groups:
        group = groups.pop()
        windows[group[-1]], left = _converge(system, forcing, group, monitor, options)
        groups += [left] if len(left) else []
    return _Windows(sorted(windows), [windows[end] for end in sorted(windows)])


def _split_into_windows(times: NDArray) -> list[NDArray]:
    groups = []
    while len(times):
        span = times[-1] / times[0]
        width = span ** (1 / max(1, np.ceil(np.log(span) / np.log(_WINDOW))))
        group, times = split_times(times, [min(_WINDOW_SLACK * width, _WINDOW) * times[0] * _AT_WINDOW_END])
        groups.append(group)
    return groups


def _motionless(state: NDArray) -> Window:
    return Window(state[None], np.zeros((0, 0)), np.zeros(0), 0.0)


def _lift(system: Transport, forcing: Forcing, shift: float) -> NDArray:
    space, boundary = system.space, forcing.boundary
    of_boundary = space.multiply(system.stiffness, boundary) + shift * space.multiply(system.mass, boundary)
    return boundary + system.shifted(shift).solve(forcing.source + shift * forcing.load - of_boundary)


def _converge(
    system: Transport, forcing: Forcing, times: NDArray, monitor: Monitor, options: KrylovOptions
) -> tuple[Window, NDArray]:
    """Grow one window's space until what is monitored stops changing. Returns any times that it leaves out.

    Eddies oscillate early on, and a shift that suits the last time follows that only with very many vectors.
    So a slow window leaves its earlier half to another, once the later half has converged or vectors run out.
    """
    shift, sizes = _plan(system, times, options)
    early, late = np.split(times, [np.searchsorted(times, np.sqrt(times[0] * times[-1]))])
    can_split = options.accuracy > 0 and times[-1] > _NARROW_WINDOW * times[0]
    whole, later = _changes(monitor, times), _changes(monitor, late)
    best, least = None, np.inf
    for window in _arnoldi(system, forcing, shift, sizes):
        if not len(window.rates):
            return window, times[:0]
        change = whole(window)
        if best is None or change <= least or (options.accuracy == 0 and np.isfinite(change)):
            best, least = window, change
        if least <= options.accuracy:
            break
        slow = can_split and window.steps >= _SLOW_SIZE and least > _FAR_FROM_DONE * options.accuracy
        enough = least if window.steps == options.vectors else options.accuracy
        if slow and (change := later(window)) <= enough:
            return replace(window, basis=window.basis.copy(), error=change), early
    assert best is not None
    return replace(best, basis=best.basis.copy(), error=least), times[:0]


def _changes(monitor: Monitor, times: NDArray) -> Callable[[Window], float]:
    """The error of each window in turn, from its change since the last that was finite."""
    monitored, before, changes = some_of(times), None, [0.0]

    @np.errstate(all="ignore")
    def change(window: Window) -> float:
        nonlocal before
        values, scales = monitor(window, monitored)
        found = np.inf if before is None else np.max(np.abs(values - before) / scales)
        before = values if np.isfinite(values).all() else before
        if not np.isfinite(found):
            return float(found)
        gain = min(changes[-1] / changes[-2], 1) if len(changes) > 2 and changes[-2] else _USUAL_GAIN
        changes.append(found)
        return float(max(found, _PREDICTED_SHARE * gain * changes[-2]))

    return change


def _plan(system: Transport, times: NDArray, options: KrylovOptions) -> tuple[float, list[int]]:
    """The shift, and the sizes of the space at which to check for convergence.

    A frequency ω at the time t takes about t(σ² + ω²)/2σ vectors. σ = ω√(t/t_last) balances the two terms.
    """
    strength = _SHIFT_AT_NO_DIGITS - _SHIFT_PER_DIGIT * np.log10(options.accuracy or _FIXED_SIZE_ACCURACY)
    last, sharpness = times[-1], system.front_sharpness(times[-1])
    if options.fronts is None:
        rows = system.space.mesh.rows
        resolved = min(sharpness, max(_PER_ROW * system.space.order * rows, _SHARPEST_ON_ANY_MESH))
    else:
        passing = (front for front in options.fronts if times[0] < front.passed)
        resolved = _PER_DURATION * max(
            (np.sqrt(min(last, f.passed) * last) / f.duration for f in passing), default=0
        )
        resolved = min(max(resolved, options.background_sharpness), sharpness)
    reach = min(strength * max(np.sqrt(last / times[0]), resolved), _MOST_SHIFT * options.vectors)
    # Each vector carries a front on by a time 2/σ. Until it arrives, nothing changes and all looks converged.
    arrival = reach / 2
    if options.fronts is not None and not options.fronts:
        arrival = min(arrival, _FIRST_CHECK_PER_SHARPNESS * sharpness)
    size, sizes = max(_FEWEST_VECTORS, round(arrival)), []
    while size < options.vectors / _CHECK_GROWTH:
        sizes.append(size)
        size = max(size + _LEAST_GROWTH, round(size * _CHECK_GROWTH))
    return reach / last, [*(sizes or [max(1, options.vectors - _LEAST_GROWTH)]), options.vectors]


def _arnoldi(system: Transport, forcing: Forcing, shift: float, sizes: list[int]) -> Iterator[Window]:
    """The basis is orthonormal in L². Then the small system decays as the large one does."""
    space, factors = system.space, system.shifted(shift)
    lift = _lift(system, forcing, shift)
    vector = factors.solve(space.multiply(system.mass, lift) - forcing.load)
    height = np.abs(vector).max()  # the squares of a faint concentration would underflow
    if height == 0:
        yield _motionless(lift)
        return
    length = height * np.sqrt(vector / height @ system.moments(vector / height))
    basis = np.empty((sizes[-1] + 2, space.size))
    basis[0], basis[1] = lift, vector / length
    hessenberg = np.zeros((sizes[-1] + 1, sizes[-1]))
    for m in range(1, sizes[-1] + 1):
        known, column = basis[1 : m + 1], hessenberg[:, m - 1]
        # The spectrum lies in a disc about 1/2σ. Without that part, one pass of Gram–Schmidt mostly does.
        column[m - 1] = 0.5 / shift
        vector = factors.solve_product(basis[m]) - column[m - 1] * basis[m]
        for _ in range(2):
            moments = system.moments(vector)
            overlap, before = known @ moments, vector @ moments
            vector -= overlap @ known
            column[:m] += overlap
            if (after := before - overlap @ overlap) > _KEPT_SHARE * before:
                break
        column[m] = np.sqrt(max(after, _ROUNDING * before))
        basis[m + 1] = vector / column[m]
        complete = m == space.size - len(system.fixed)
        if m in sizes or complete:
            inverse = np.linalg.inv(hessenberg[:m, :m])
            window = Window(basis[: m + 1], inverse - shift * np.eye(m), length * inverse[:, 0], shift)
            yield window
        if complete:
            # No further vector can be orthogonal to these. The window is exact, so a second check repeats it.
            yield window
            return
