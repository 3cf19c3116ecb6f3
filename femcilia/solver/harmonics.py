"""The three-dimensional field as a sum over azimuthal harmonics, each solved on the same mesh."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import BackgroundForcing, Forcing, Source
from femcilia.fem.linear_field import LinearField
from femcilia.fem.piecewise import PiecewiseSolution
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.fem.time.monitors import field_monitor, largest, some_of
from femcilia.fem.time.solution import STEADY, LinearMap, identity
from femcilia.solver.harmonic_loads import LOOK_AHEAD, MOST_HARMONICS, HarmonicLoads
from femcilia.threads import has_second_core, side_by_side

DIFFUSIVE_STEPS = 40  # a solve without a travelling front takes fewer
_TAIL = 3  # the harmonics left out add up to about so many times the first of them
# Of `HarmonicSeries.work`. With less, a solve is mostly Python, which runs on one thread at a time.
_WORTH_A_THREAD = 1e5

Size = Callable[[NDArray], float]


class WaveSolution(Protocol):
    """What a harmonic needs of a `PiecewiseSolution`."""

    @property
    def error(self) -> float: ...

    @property
    def steps(self) -> Sequence[int]: ...

    def states(self, times: NDArray, view: LinearMap = identity) -> NDArray: ...


@dataclass(frozen=True)
class Harmonic:
    """The coefficients of cos mφ and of sin mφ, which are `mixing` (2, solutions) times the solutions."""

    m: int
    solutions: Sequence[WaveSolution]
    mixing: NDArray

    def values(self, times: NDArray, view: LinearMap = identity) -> NDArray:
        """A view of the two coefficients, (2, times, numbers)."""
        return np.tensordot(self.mixing, [solution.states(times, view) for solution in self.solutions], 1)

    @property
    def time_error(self) -> float:
        return max(solution.error for solution in self.solutions)


class HarmonicSeries:
    """Iterating over it solves for one harmonic after another, until a view of the field no longer changes.

    `size` turns a view of the disturbance into the size that errors count against. With `leading_only` the
    series ends at m = 1. It also ends once its `work` is over the `budget`. A `time_goal` replaces the
    usual one, which is the `accuracy`. With `only_in_view` no other view is wanted accurately. After the
    iteration:

    scale      the size of the largest harmonic
    error      relative to that: of time, of the patches' quadrature, and of the harmonics left out
    left_out   that last part
    mean_error the part that concerns the azimuthal mean
    work       what travelling fronts have cost, in unknowns times linear solves
    """

    def __init__(
        self,
        problem: Problem,
        times: NDArray | None,
        view: LinearMap,
        size: Size,
        accuracy: float,
        *,
        leading_only: bool = False,
        only_in_view: bool = False,
        budget: float = np.inf,
        time_goal: TimeGoal | None = None,
    ) -> None:
        self._problem = problem
        self._times = times
        self._view = view
        self._size = size
        self._accuracy = accuracy
        self._leading_only = leading_only
        self._only_in_view = only_in_view
        self._budget = budget
        self._time_goal = time_goal or TimeGoal(accuracy)
        self._loads = HarmonicLoads(problem.space, problem.case, accuracy)
        self._lateral_slope, _, _ = problem.case.background.slope

        self.sample_times = STEADY if times is None else times
        self.scale = 0.0
        self.error = self._loads.quadrature_error
        self.left_out = 0.0
        self.mean_error = 0.0
        self.work = 0.0

    def __iter__(self) -> Iterator[Harmonic]:
        first = self._first_harmonics()
        for harmonic in first:
            self._account_for(harmonic)
            yield harmonic

        left_out = 0.0
        last_damping = np.inf
        for harmonic in self._higher_harmonics(len(first)):
            height = self._account_for(harmonic)
            yield harmonic
            if self._loads.is_axisymmetric or self._leading_only:
                break
            # Diffusion damps every later harmonic at least as much as the last two.
            damping = height / largest(self._loads.of(harmonic.m))
            next_height = max(damping, last_damping) * self._loads.largest_after(harmonic.m)
            left_out = self._tail(harmonic.m) * next_height / self.scale
            last_damping = damping
            is_over_budget = self.work > self._budget and harmonic.m >= LOOK_AHEAD
            if left_out < self._accuracy or is_over_budget:
                break
        if np.isfinite(left_out):
            self.left_out = left_out
            self.error += left_out

    def _tail(self, m: int) -> float:
        """Diffusion damps a patch's harmonics exponentially, but those of a source only as a power of m."""
        return _TAIL + m / 2 if self._problem.case.sources else _TAIL

    def _account_for(self, harmonic: Harmonic) -> float:
        """Add a harmonic to the scale, the error and the work. Returns its largest amplitude in the view."""
        cosine, sine = harmonic.values(some_of(self.sample_times), self._view)
        amplitudes = cosine if harmonic.m == 0 else np.hypot(cosine, sine)
        self.scale = max(self.scale, self._size(amplitudes))
        self.error += harmonic.time_error / max(harmonic.m, 1)
        for solution in harmonic.solutions:
            for steps in solution.steps:
                self.work += self._problem.space.size * max(steps - DIFFUSIVE_STEPS, 0)
        return largest(amplitudes)

    def _higher_harmonics(self, first: int) -> Iterator[Harmonic]:
        """Those from this one on that are not 0, in rising order."""
        if self._loads.is_axisymmetric:
            last = 1 if self._lateral_slope else 0
        else:
            last = 1 if self._leading_only else MOST_HARMONICS
        numbers = range(first, last + 1)
        if last > 1 and self.work > _WORTH_A_THREAD and has_second_core():
            harmonics = self._solve_in_pairs(numbers)
        else:
            harmonics = (self._solve(m, self._loads.of(m), self.scale) for m in numbers)
        return (harmonic for harmonic in harmonics if harmonic is not None)

    def _solve_in_pairs(self, numbers: range) -> Iterator[Harmonic | None]:
        """Harmonics are independent. The loads reach to one past the last."""
        for m in numbers[::2]:
            solve_this = partial(self._solve, m, self._loads.of(m), self.scale)
            solve_next = partial(self._solve, m + 1, self._loads.of(m + 1), self.scale)
            yield from side_by_side(solve_this, solve_next, is_heavy=True)

    def _first_harmonics(self) -> list[Harmonic]:
        """The azimuthal mean."""
        case = self._problem.case
        _, _, slope_along_z = case.background.slope
        others = [
            BackgroundForcing(LinearField.sustained_by(case)),
            Source(np.zeros(self._problem.space.size), case.surface.release or 0.0),
            *self._loads.forcings(self._loads.mean()),
        ]
        solutions = self._evolve_with(LinearField.along_axis(case, slope_along_z), 0, others, least_scale=0.0)
        mean = Harmonic(0, solutions, mixing=np.outer([1.0, 0.0], np.ones(len(solutions))))
        self.mean_error = mean.time_error
        return [mean]

    def _solve(self, m: int, loads: NDArray, least_scale: float) -> Harmonic | None:
        """From the loads of cos mφ and sin mφ. None if both are negligible."""
        if m == 1 and self._lateral_slope:
            of_cosine, of_sine = loads
            gradient = LinearField(lateral=self._lateral_slope)
            cosines = self._evolve_with(gradient, m, self._loads.forcings(of_cosine), least_scale)
            sine = self._evolve(self._problem, m, self._loads.forcings(of_sine), least_scale)
            mixing = np.repeat(np.eye(2), [len(cosines), 1], axis=1)
            return Harmonic(m, [*cosines, sine], mixing)

        # A single patch has one phase, so its two loads are multiples of one, which needs one solve.
        mixing, _, _ = np.linalg.svd(loads, full_matrices=False)
        independent = mixing.T @ loads
        is_kept = np.abs(independent).max(axis=1) > self._loads.negligible
        if not is_kept.any():
            return None
        forcings = map(self._loads.forcings, independent[is_kept])
        solutions = [self._evolve(self._problem, m, each, least_scale) for each in forcings]
        return Harmonic(m, solutions, mixing[:, is_kept])

    def _evolve_with(
        self, gradient: LinearField, m: int, others: list[Forcing], least_scale: float
    ) -> list[PiecewiseSolution]:
        """Solutions that add up to the whole. A gradient that decays needs its own."""
        problem, forcing = self._problem, BackgroundForcing(gradient)
        if gradient.is_uniform or not problem.case.reaction.decay:
            return [self._evolve(problem, m, [forcing, *others], least_scale)]
        of_gradient = self._evolve(problem.for_gradient(), m, [forcing], least_scale)
        return [of_gradient, self._evolve(problem, m, others, least_scale)]

    def _evolve(
        self, problem: Problem, m: int, forcings: list[Forcing], least_scale: float
    ) -> PiecewiseSolution:
        """A weak harmonic needs only the digits that count against the strong ones before it."""
        monitor = field_monitor(self._view, lambda values: max(least_scale, self._size(values)))
        return problem.solve(forcings, self._times, self._time_goal, lambda _: monitor, m=m)
