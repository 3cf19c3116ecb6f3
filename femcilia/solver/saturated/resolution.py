"""The harmonics and the time steps that a saturating case needs, from runs with more and more of each."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.nonlinear.history import History
from femcilia.fem.time.monitors import largest
from femcilia.solver.harmonic_loads import MOST_HARMONICS, HarmonicLoads
from femcilia.solver.saturated.runs import Runs
from femcilia.solver.saturated.tuning import TUNING

_DOUBLED_UP_TO = 8  # harmonics. Beyond, their number grows by half
_LEAST_GROWTH = 1.25  # a run with hardly more harmonics would agree, whatever its error

Difference = Callable[[History, History], float]
"""Of a run from one with more harmonics or steps, in the measure of the accuracy."""


class Resolved(NamedTuple):
    """A run, and the errors that its steps, harmonics and iterations leave, by their names in a result."""

    history: History
    errors: dict[str, float]


class _Finer(NamedTuple):
    """A run, and the share of the last one's error that it is expected to have."""

    history: History
    gain: float


def resolved(runs: Runs, difference: Difference, *, leading_only: bool = False) -> Resolved:
    """Harmonics are found first, with the same steps, whose error then cancels. The leading are 0 and 1."""
    is_axisymmetric = runs.problem.case.axisymmetric
    history = runs.adaptive(harmonics=0 if is_axisymmetric else 1)
    errors = {}
    if not (is_axisymmetric or leading_only):
        history, errors["harmonics"] = _refined(history, _more_harmonics(runs, history), difference, runs)
    if runs.times is not None:
        history, errors["time"] = _refined(history, _halved_steps(runs, history), difference, runs)
        errors["time"] += runs.start.error
    return _with_iteration(history, errors)


def repeated(runs: Runs, like: Resolved) -> Resolved:
    """With the harmonics and steps of a run at another order on the same mesh, and so with its errors."""
    return _with_iteration(runs.given(like.history.harmonics, like.history.step_sizes), like.errors)


def _refined(
    coarse: History, finer: Iterator[_Finer], difference: Difference, runs: Runs
) -> tuple[History, float]:
    """The first run that is known to be accurate enough, or else the last one, with its error."""
    last_change, error = 0.0, np.inf
    for fine, expected_gain in finer:
        change = max(difference(coarse, fine), TUNING.least_gain * last_change)
        seen_gain = change / last_change if last_change else 0.0
        gain = min(max(expected_gain, seen_gain), TUNING.slowest_gain)
        # The changes to come form a geometric series.
        of_coarse = change / (1 - gain)
        if of_coarse <= runs.accuracy:
            return coarse, of_coarse
        coarse, error, last_change = fine, gain * of_coarse, change
        work = sum(map(len, fine.step_sizes)) * fine.last.states[-1].size
        if not runs.accuracy < error < np.inf or work > TUNING.most_work:
            break
    return coarse, error


def _more_harmonics(runs: Runs, history: History) -> Iterator[_Finer]:
    affordable = np.clip(TUNING.most_unknowns // runs.problem.space.size, 2, MOST_HARMONICS)
    while (last := history.harmonics) * _LEAST_GROWTH < affordable:
        history = runs.given(_next_highest(runs.loads, last), history.step_sizes)
        yield _Finer(history, max(TUNING.harmonic_gain, _decay(history.spectrum, last)))


def _decay(spectrum: NDArray, last: int) -> float:
    """The mean square of the harmonics after the `last`, over that of those before it.

    The law turns a harmonic into a change of the mean in proportion to its square. A narrow patch has many
    of the same strength, and each then adds as much as the one before.
    """
    first = last * last // (len(spectrum) - 1) + 1
    return float(spectrum[last + 1 :].mean() / largest(spectrum[first : last + 1].mean()))


def _next_highest(loads: HarmonicLoads, last: int) -> int:
    highest = 2 * last if 2 * last <= _DOUBLED_UP_TO else last + last // 2
    notable = 0.0 if loads.is_axisymmetric else TUNING.notable_load * loads.largest_after(last)
    if notable > loads.negligible:
        later = range(last + 1, MOST_HARMONICS + 1)
        highest = max(highest, next((m for m in later if largest(loads.of(m)) >= notable), 0))
    return min(highest, MOST_HARMONICS)


def _halved_steps(runs: Runs, history: History) -> Iterator[_Finer]:
    for _ in range(TUNING.most_halvings):
        halves = [(np.repeat(sizes, 2) / 2).tolist() for sizes in history.step_sizes]
        history = runs.given(history.harmonics, halves)
        yield _Finer(history, TUNING.time_gain)


def _with_iteration(history: History, errors: dict[str, float]) -> Resolved:
    of_iteration = max(TUNING.iteration_doubt * history.iteration_error, errors.get("iteration", 0.0))
    return Resolved(history, errors | {"iteration": of_iteration})
