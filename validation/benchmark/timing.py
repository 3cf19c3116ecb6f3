"""CPU time and true error of one run, the two axes of every comparison."""

import resource
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

from numpy.typing import NDArray

from femcilia import Case, Result, solve
from femcilia.fem.elements import reference_element
from femcilia.geometry import geometry_for
from femcilia.meshing.generated.scales import measured_scales
from femcilia.model.cell import _fitted
from femcilia.model.flows.slip import band_flow
from femcilia.model.flows.stokes import _fit, capacitance, stokes_flow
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


def forget() -> None:
    """Empty the caches through which one solve speeds up the next: elements, maps, flows and their scales."""
    for cached in (
        reference_element,
        geometry_for,
        _fitted,
        _fit,
        stokes_flow,
        capacitance,
        band_flow,
        measured_scales,
    ):
        cached.cache_clear()


def solve_afresh(case: Case, tolerance: float | None = None) -> Result:
    """A whole solve, from the case's table on."""
    forget()
    return solve(Case.from_dict(case.to_dict(), case.files), tolerance=tolerance, fields=False)


def command_seconds(folder: str, *arguments: str) -> tuple[float, float]:
    """The CPU time and the elapsed time of a whole command."""
    before, began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "femcilia", *arguments], cwd=folder, check=True, capture_output=True
    )
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, time.perf_counter() - began


def in_new_process(work: Callable[[], T]) -> T:
    """A process remembers only its largest size, so each measurement of memory needs its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work).result()


def peak_kilobytes() -> int:
    # getrusage would count the parent's peak as well.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def worst_error(case: Case, got: Mapping[str, NDArray], exact: Mapping[str, NDArray]) -> float:
    return max(deviation(case, got, exact).values())


def fastest(runs: list[Run], error: float) -> Run | None:
    return min((run for run in runs if run.error <= error), key=lambda run: run.seconds, default=None)
