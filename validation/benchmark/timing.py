"""CPU time and true error of one run, the two axes of every comparison."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from femcilia import Case, Result, solve
from femcilia.result.measure import deviation
from validation.parallel import ONE_THREAD

T = TypeVar("T")
# Short runs are repeated until they have taken this long, and the fastest counts.
_ENOUGH_SECONDS, _MOST_REPEATS = 1.0, 7
# Timings that a guard rests on get at least two turns, unless the first is long enough to even out the noise.
_LONG_TURN_SECONDS, _MOST_TURNS = 20.0, 15
# These caches hold a loaded library. That is part of the imports, which no solver's time includes.
_LIBRARY_CACHES = ("_load_gmsh", "_registry")


@dataclass(frozen=True)
class Run:
    solver: str
    setting: str
    seconds: float
    error: float


@contextmanager
def one_core() -> Iterator[None]:
    """One BLAS thread, and one core where the platform allows it. Child processes inherit the core."""
    with ExitStack() as undo:
        undo.enter_context(threadpool_limits(1))
        if hasattr(os, "sched_setaffinity"):
            cores = os.sched_getaffinity(0)
            undo.callback(os.sched_setaffinity, 0, cores)
            os.sched_setaffinity(0, {max(cores)})
        yield


def timed(work: Callable[[], T]) -> tuple[float, T]:
    durations: list[float] = []
    while len(durations) < _MOST_REPEATS and sum(durations) < _ENOUGH_SECONDS:
        began = time.process_time()
        outcome = work()
        durations.append(time.process_time() - began)
    return min(durations), outcome


def timed_in_turns(*works: Callable[[], object]) -> list[float]:
    """The mean CPU time of each. They take turns, so that a slow spell of the machine falls on all alike.

    The least time would not do for a ratio: a brief fast spell favours only the work that it falls on.
    """
    turns: list[list[float]] = []
    while len(turns) < _MOST_TURNS:
        turns.append([_cpu_seconds(work) for work in works])
        enough = _LONG_TURN_SECONDS if len(turns) == 1 else _ENOUGH_SECONDS * len(works)
        if np.sum(turns) >= enough:
            break
    warm_turns = turns[1:] if len(turns) > 2 else turns
    return np.mean(warm_turns, axis=0).tolist()


def _cpu_seconds(work: Callable[[], object]) -> float:
    """With that of the commands that it runs."""

    def clock() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    began = clock()
    work()
    return clock() - began


def forget() -> None:
    """Empty every cache through which one solve speeds up the next."""
    caches, constants = _long_lived(len(sys.modules))
    for cache in caches:
        cache.cache_clear()
    for constant in constants:
        _forget_properties(constant)


@lru_cache(maxsize=1)
def _long_lived(module_count: int) -> tuple[list[Any], list[object]]:
    """The caches and the constants among femcilia's globals, so that a new one cannot be missed.

    Looking takes milliseconds, and is done again only when `module_count` tells of a new import.
    """
    modules = [module for name, module in sys.modules.items() if name.startswith("femcilia.")]
    values = [
        value for module in modules for name, value in vars(module).items() if name not in _LIBRARY_CACHES
    ]
    caches = [value for value in values if hasattr(type(value), "cache_clear")]
    constants = [value for value in values if type(value).__module__.startswith("femcilia.")]
    return caches, constants


def _forget_properties(constant: object) -> None:
    """Constants such as the unit sphere's outline outlive a solve, and their cached properties with them."""
    for name in list(getattr(constant, "__dict__", ())):
        if isinstance(getattr(type(constant), name, None), cached_property):
            del vars(constant)[name]


def solve_afresh(case: Case, tolerance: float | None = None) -> Result:
    """A whole solve, from the case's table on."""
    forget()
    return solve(Case.from_dict(case.to_dict(), case.files), tolerance=tolerance, fields=False)


def run_python(folder: str, *arguments: str, **variables: str) -> None:
    environment = os.environ | ONE_THREAD | variables
    subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, check=True, capture_output=True)


def in_new_process(work: Callable[[], T]) -> T:
    """A process remembers only its largest size, so each measurement of memory needs its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work).result()


def peak_kilobytes() -> int:
    # getrusage would count the parent's peak as well.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def worst_error(case: Case, got: Mapping[str, NDArray], exact: Mapping[str, NDArray]) -> float:
    return max(deviation(case, got, exact).values())
