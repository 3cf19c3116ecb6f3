"""The harmonics and the time steps that a saturating case needs, from runs with more and more of each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.nonlinear.evolution import CoupledHarmonics
from femcilia.fem.nonlinear.history import History, Wanted
from femcilia.fem.nonlinear.iteration import IterationGoal, OnSurface
from femcilia.fem.nonlinear.radau import radau
from femcilia.fem.nonlinear.step_sizes import AdaptiveSizes, GivenSizes, StepSizes
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import Front, TimeGoal
from femcilia.fem.time.monitors import largest
from femcilia.result.measure import floors
from femcilia.solver.harmonic_loads import MOST_HARMONICS, HarmonicLoads


@dataclass(frozen=True)
class ResolutionTuning:
    """A gain is the share of the error that one refinement leaves, at worst."""

    first_harmonics: int = 3
    harmonic_growth: float = 1.5
    harmonic_gain: float = 0.4
    """The kink in the flux of a half starved cell makes the error fall only as m^(−5/2)."""

    notable_load: float = 0.3
    """A symmetric patch lacks some harmonics. Each run adds one with this share of the largest left out."""

    most_unknowns: int = 250_000
    """Over all harmonics, at the order that finds their number. The answer then takes up to 2 GB."""

    first_fineness: int = 2
    first_accuracy: float = 3.0
    """Of the accuracy that is wanted. The steps' own estimates err high, so the first run mostly has that."""

    time_gain: float = 0.35
    """Halving smooth steps leaves a sixteenth or less, but the first instants converge at order 3/2."""

    most_halvings: int = 4
    most_work: float = 3e8
    """In unknowns × steps: about a minute. No further run follows one that took a third of it."""

    slowest_gain: float = 0.7
    least_gain: float = 0.02
    """A change counts as at least this share of the one before, since two runs can agree by chance."""

    tight_accuracy: float = 2e-6
    """Below it five stages are cheaper than four."""

    least_accuracy: float = 1e-8
    """The steps that more would take are not worth their digits."""

    iteration_share: float = 0.01
    iteration_doubt: float = 10
    """The iteration's last change, as a share of the accuracy, and its error over that change."""

    nodes_per_front: int = 8
    """A mesh carries no sharper front than this."""


_TUNING = ResolutionTuning()

Difference = Callable[[History, History], float]
"""Of a run from one with more harmonics or steps, in the measure of the accuracy."""


class Resolved(NamedTuple):
    """A run, and the errors that its steps, harmonics and iterations leave, by their names in a result."""

    history: History
    errors: dict[str, float]


class Runs:
    """Runs of one problem to the last of the `times`, or in the steady state for None."""

    def __init__(
        self, problem: Problem, times: NDArray | None, goal: TimeGoal, wanted: Wanted, *, for_uptake: bool
    ) -> None:
        self._problem = problem
        self._times = times
        self._fronts = goal.fronts
        self._wanted = wanted
        self._for_uptake = for_uptake
        self._accuracy = max(goal.accuracy, _TUNING.least_accuracy)
        self._method = radau(5 if self._accuracy < _TUNING.tight_accuracy else 4)
        self.loads = HarmonicLoads(problem.space, problem.case, self._accuracy)

        case = problem.case
        area = case.surface._area(case.geometry) / (4 * np.pi)
        self._floors = OnSurface(
            c=np.max(floors(case, "surface_concentration")), q=np.max(floors(case, "J")) / area
        )

    def resolved(self, difference: Difference, most_harmonics: int = MOST_HARMONICS) -> Resolved:
        """Harmonics are found first, with the same long steps, whose error then cancels."""
        is_axisymmetric = self._problem.case.axisymmetric
        first = 0 if is_axisymmetric else min(_TUNING.first_harmonics, most_harmonics)
        history = self._run(first, self._adaptive_sizes())
        errors = {}
        if not is_axisymmetric and first < most_harmonics:
            history, errors["harmonics"] = self._refined(
                history, self._with_more_harmonics, difference, _TUNING.harmonic_gain
            )
        if self._times is not None:
            history, errors["time"] = self._refined(
                history, self._with_shorter_steps, difference, _TUNING.time_gain
            )
        return _with_iteration(history, errors)

    def repeated(self, other: Resolved) -> Resolved:
        """With the harmonics and steps of a run on another space of the same mesh, and so with its errors."""
        history = self._run(other.history.harmonics, GivenSizes(other.history.step_sizes))
        return _with_iteration(history, other.errors)

    def _refined(
        self,
        coarse: History,
        refine: Callable[[History, int], History | None],
        difference: Difference,
        usual_gain: float,
    ) -> tuple[History, float]:
        """The first run that is known to be accurate enough, or else the last one, with its error."""
        last_change, error, count = 0.0, np.inf, 1
        while (fine := refine(coarse, count)) is not None:
            change = max(difference(coarse, fine), _TUNING.least_gain * last_change)
            gain = (
                np.clip(change / last_change, usual_gain, _TUNING.slowest_gain) if last_change else usual_gain
            )
            # The changes to come form a geometric series.
            of_coarse = float(change / (1 - gain))
            if of_coarse <= self._accuracy:
                return coarse, of_coarse
            coarse, error = fine, float(gain * of_coarse)
            if not self._accuracy < error < np.inf or self._is_costly(fine):
                break
            last_change, count = change, count + 1
        return coarse, error

    def _is_costly(self, history: History) -> bool:
        steps = sum(map(len, history.step_sizes))
        work = steps * history.last.states[1:].size
        return 3 * work > _TUNING.most_work

    def _with_more_harmonics(self, history: History, count: int) -> History | None:
        affordable = min(_TUNING.most_unknowns // self._problem.space.size, MOST_HARMONICS)
        if history.harmonics >= affordable and count > 1:
            return None
        highest = int(np.ceil(_TUNING.harmonic_growth * history.harmonics))
        if not self.loads.is_axisymmetric:
            notable = _TUNING.notable_load * self.loads.largest_after(history.harmonics)
            later = range(history.harmonics + 1, MOST_HARMONICS + 1)
            if notable > self.loads.negligible:
                highest = max(highest, next((m for m in later if largest(self.loads.of(m)) >= notable), 0))
        return self._run(min(highest, MOST_HARMONICS), GivenSizes(history.step_sizes))

    def _with_shorter_steps(self, history: History, count: int) -> History | None:
        if count > _TUNING.most_halvings:
            return None
        halves = [np.repeat(sizes, 2) / 2 for sizes in history.step_sizes]
        return self._run(history.harmonics, GivenSizes(halves))

    def _adaptive_sizes(self) -> StepSizes:
        if self._times is None:
            return GivenSizes([])
        fineness = _TUNING.first_fineness
        accuracy = _TUNING.first_accuracy * self._accuracy
        return AdaptiveSizes(
            self._times, self._known_fronts(self._times[-1]), fineness, accuracy, self._floors
        )

    def _known_fronts(self, last_time: float) -> Sequence[Front]:
        """Those of the goal, or else the sharpest that the flow can make of a patch."""
        if self._fronts is not None or not self._problem.case._shapes:
            return self._fronts or ()
        space = self._problem.space
        system = self._problem.system(last_time, reverse=self._for_uptake)
        sharpness = min(
            system.front_sharpness(last_time), space.order * space.mesh.rows / _TUNING.nodes_per_front
        )
        return [Front(duration=last_time / max(sharpness, 1), passed=np.inf)]

    def _run(self, harmonics: int, sizes: StepSizes) -> History:
        loads = self.loads
        of_mean = np.array([loads.mean(), 0 * loads.mean()])
        by_wave = [of_mean, *map(loads.of, range(1, harmonics + 1))]
        has_sines = any(largest(sine) > loads.negligible for _, sine in by_wave)
        forcings = [[loads.forcings(load) for load in waves[: 1 + has_sines]] for waves in by_wave]
        goal = IterationGoal(_TUNING.iteration_share * self._accuracy, self._floors)
        coupled = CoupledHarmonics(self._problem, forcings, goal, for_uptake=self._for_uptake)
        if self._times is None:
            return History([coupled.steady_state()], coupled.nodes, self._wanted)
        return History(coupled.steps(self._method, sizes, self._times[-1]), coupled.nodes, self._wanted)


def rough_times(times: NDArray) -> NDArray:
    """Enough to see a front in most elements that it crosses, on its way to any of these times."""
    early = np.geomspace(times[0] / 8, times[-1], 16)
    return np.union1d(early, np.linspace(0, times[-1], 25)[1:])


def _with_iteration(history: History, errors: dict[str, float]) -> Resolved:
    of_iteration = max(_TUNING.iteration_doubt * history.iteration_error, errors.get("iteration", 0.0))
    return Resolved(history, errors | {"iteration": of_iteration})
