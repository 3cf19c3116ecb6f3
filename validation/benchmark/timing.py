"""CPU time and true error of one run, the two axes of every comparison."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from numpy.typing import NDArray

from femcilia import Case, Result, solve
from femcilia.fem.elements import reference_element
from femcilia.result.measure import deviation

T = TypeVar("T")
# Short runs are repeated until they have taken this long, and the fastest counts.
_ENOUGH_SECONDS, _MOST_REPEATS = 2.0, 7


@dataclass(frozen=True)
class Run:
    solver: str
    setting: str
    seconds: float
    error: float


def timed(work: Callable[[], T]) -> tuple[float, T]:
    durations: list[float] = []
    while len(durations) < _MOST_REPEATS and sum(durations) < _ENOUGH_SECONDS:
        began = time.process_time()
        outcome = work()
        durations.append(time.process_time() - began)
    return min(durations), outcome


def solve_afresh(case: Case, tolerance: float | None = None) -> Result:
    """A whole solve. The tables of shape functions are all that one solve leaves to the next, so they go."""
    reference_element.cache_clear()
    return solve(case, tolerance=tolerance, fields=False)


def worst_error(case: Case, got: Mapping[str, NDArray], exact: Mapping[str, NDArray]) -> float:
    return max(deviation(case, got, exact).values())


def fastest(runs: list[Run], error: float) -> Run | None:
    return min((run for run in runs if run.error <= error), key=lambda run: run.seconds, default=None)
