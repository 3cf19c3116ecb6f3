"""One case of the survey: its estimate against its true error."""

import logging
import math
import signal
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from femcilia import Case, UnsupportedError, solve
from femcilia.limits import MIN_TOLERANCE
from femcilia.meshing.level_sets import Size
from femcilia.result.measure import PLUME_ALLOWANCE, deviation
from femcilia.solver.spectral import spectral_problem
from spectral_ref import solve as solve_spectral
from validation.survey.cases import draw
from validation.yardstick import yardstick_seconds

# A reference aims at these shares of the tolerance and of the estimate, and can judge an estimate if its own
# is at most the last share of it.
_OF_TOLERANCE, _OF_ESTIMATE, _TRUSTED = 0.03, 0.15, 0.3
# The spectral solver gets this many seconds of work. It is not tried beyond these Péclet numbers, steady and
# in time, nor on more modes than this, where that would not do.
_BUDGET, _SPECTRAL_PECLETS, _SPECTRAL_MODES = 1.5, (1e4, 200), 16
# For one solve. In seconds, a slow machine would stop more cases than a fast one.
MOST_YARDSTICKS = 80
SATURATING_TIME = 3  # times as long, since a saturating case may cost ten to sixty linear ones
_FINER_COST = 4  # in solves: a finer one that could not finish in time is not begun


@dataclass(frozen=True)
class Trial:
    number: int
    kinds: frozenset[str]
    tolerance: float
    seconds: float
    estimate: float = math.inf
    converged: bool = False
    judge: str = ""
    true_error: float = math.nan
    probe_error: float = 0.0
    reference_error: float = math.inf

    @property
    def stopped(self) -> bool:
        return self.estimate == math.inf

    @property
    def judged(self) -> bool:
        return self.reference_error <= _TRUSTED * self.estimate < math.inf

    @property
    def ratio(self) -> float:
        return self.true_error / self.estimate


class _Reference(NamedTuple):
    method: str
    values: Mapping[str, Any]


def kinds_of(case: Case) -> frozenset[str]:
    is_fast_transient = case.times is not None and case.peclet > 1000
    is_round_and_free = case.cell.shape == "sphere" and case.domain.wall is None
    found = {
        "steady": case.times is None,
        "transient, background only": case.times is not None and not case._shapes,
        "patches": bool(case.patches),
        "transient, Pe above 1000": is_fast_transient,
        "bands and slip tables": any(leg.velocity.is_rough for leg in case.flow.legs),
        "schedules": len(case.flow.legs) > 1,
        "strain": bool(case.flow.strain),
        "unit speed or slip": case.flow.normalize in ("speed", "slip"),
        "caps and rings": bool(case.surface._edges),
        "value": case.surface.value is not None,
        "release": case.surface.release is not None,
        "saturation": case.surface._saturates,
        "saturation off the axis": case.surface._saturates and not case.axisymmetric,
        "prey of finite size": case.surface.prey_radius is not None,
        "decay": bool(case.reaction.decay),
        "sources": bool(case.sources),
        "enhancement": case.output.enhancement,
        "plumes": bool(case.output.plume),
        "probes": len(case.probes) > 0,
        "outer sphere": case.domain.radius is not None,
        "shaped cells": case.cell.shape != "sphere",
        "aspects beyond 1/5 to 5": not 0.2 <= (case.cell.aspect or 1) <= 5,
        "walls": case.domain.wall is not None,
        "transient shapes and walls, Pe above 1000": is_fast_transient and not is_round_and_free,
    }
    return frozenset(kind for kind, holds in found.items() if holds)


def _most_seconds(case: Case) -> float:
    factor = SATURATING_TIME if case.surface._saturates else 1
    return factor * MOST_YARDSTICKS * yardstick_seconds()


@contextmanager
def _time_limit(case: Case) -> Iterator[None]:
    """Leave the block when its CPU time is up, where the system can tell."""

    def stop(*_: object) -> None:
        raise TimeoutError

    if not hasattr(signal, "setitimer"):
        yield
        return
    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, _most_seconds(case))
    try:
        with suppress(TimeoutError):
            yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def _reference(case: Case, estimate: float, seconds: float) -> _Reference | None:
    aim = max(min(_OF_TOLERANCE * case.tolerance, _OF_ESTIMATE * estimate), MIN_TOLERANCE)
    few_modes = all(leg.velocity.shortest_waves[0] <= _SPECTRAL_MODES for leg in case.flow.legs)
    is_mild = few_modes and case.peclet <= _SPECTRAL_PECLETS[case.times is not None]
    if is_mild and not (case.surface._edges or case.output.plume or case.output.enhancement):
        with suppress(UnsupportedError):
            solution = solve_spectral(spectral_problem(case), aim, budget=_BUDGET)
            if solution.error <= _TRUSTED * estimate:
                return _Reference("spectral", vars(solution))
    if _FINER_COST * seconds < _most_seconds(case):
        with _time_limit(case):
            return _Reference("finer", vars(solve(case, tolerance=aim, fields=False)))
    return None


def _plume_error(plume: Sequence[Mapping[str, Any]], exact: Sequence[Mapping[str, Any]]) -> float:
    def size(region: Mapping[str, Any]) -> Size:
        return Size(*(region[name] for name in Size._fields)) if region["volume"] else Size()

    distances = [size(truth).distance(size(region)) for region, truth in zip(plume, exact, strict=True)]
    return max(distances) / PLUME_ALLOWANCE


def judge(seed: int, number: int) -> Trial:
    logging.getLogger("femcilia").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        case = draw(seed, number)
        result = None
        with _time_limit(case):
            began = time.process_time()
            result = solve(case, fields=False)
        trial = Trial(number, kinds_of(case), case.tolerance, time.process_time() - began)
        if result is None:
            return trial
        trial = replace(trial, estimate=result.error, converged=result.converged)
        reference = _reference(case, result.error, trial.seconds)
    if reference is None:
        return trial
    errors = deviation(case, vars(result), reference.values)
    probe_error = errors.pop("probes", 0.0)
    if result.plume:
        errors["plume"] = _plume_error(result.plume, reference.values["plume"])
    return replace(
        trial,
        judge=reference.method,
        true_error=max(errors.values()),
        probe_error=probe_error,
        reference_error=reference.values["error"],
    )
