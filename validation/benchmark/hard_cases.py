"""The time and memory of travelling fronts, and of the slowest kinds of case."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import NamedTuple

from femcilia import Ball, Case, Gaussian
from femcilia.model import Patch
from validation.benchmark.guards import Measurement, guard
from validation.benchmark.race_cases import GRADIENT
from validation.benchmark.timing import (
    in_new_process,
    one_core,
    peak_kilobytes,
    run_python,
    solve_afresh,
    timed_in_turns,
)
from validation.report import Check, Table
from validation.yardstick import yardstick

_YARDSTICKS_A_TURN = 3  # one is too brief to show the machine's speed during a long solve
_SWIMMER, _SESSILE = {"kind": "swimming", "mode": 1}, {"mode": 1}


def _crossing(peclet: float, flow: dict, patch: Patch, times: list[float]) -> Case:
    return Case.from_dict(
        {"peclet": peclet, "flow": flow, "background": {"level": 0}, "patch": [patch], "time": {"at": times}}
    )


_BACTERIA = _crossing(6250, _SESSILE, Ball(center=(0.8, 0, 4), radius=1.2), [4, 8, 12, 16, 24])
_FRONTS = {
    "a ball of bacteria, Pe = 6250": _BACTERIA,
    "a Gaussian, Pe = 10⁵": _crossing(1e5, _SESSILE, Gaussian(center=(0.5, 0, 3), radius=0.7), [2, 5, 8, 12]),
    "a swimmer crosses a ball, Pe = 1000": _crossing(
        1000, _SWIMMER, Ball(center=(0.3, 0, 10), radius=2), [8, 10, 13, 16, 20]
    ),
    "a swimmer reaches a far cloud, Pe = 1000": _crossing(
        1000, _SWIMMER, Gaussian(center=(1, 0, 30), radius=3), [20, 30, 37, 45, 60]
    ),
    "a gradient, Pe = 10⁴": GRADIENT.with_settings({"peclet": 1e4, "time.at": [1, 10, 50, 200]}),
    "sinking in a gradient, Pe = 1000": GRADIENT.with_settings(
        {"peclet": 1000, "flow.kind": "sinking", "background.gradient": 0.01, "time.at": [3, 30, 100, 300]}
    ),
}
_SLOW_KINDS = {
    "a stalked cell with a band, a mouth and a ball, Pe = 10⁴": Case(
        peclet=1e4,
        flow={"band": [25, 80]},
        domain={"wall": 4},
        surface={"cap": 30},
        background={"level": 0},
        patches=[Ball(center=(0.7, 0, 3.5), radius=0.9)],
        time={"end": 45},
    ),
    "a schedule and a ball, Pe = 5000": Case(
        peclet=5000,
        flow={"schedule": [{"until": 5, "mode": 1}, {"mode": 2}]},
        background={"level": 0},
        patches=[Ball(center=(0.8, 0, 2.8), radius=0.8)],
        time={"end": 25},
    ),
    "steady eddies round a spheroid, Pe = 10⁵": Case(
        peclet=1e5, flow={"kind": "swimming", "mode": 3}, cell={"aspect": 0.7}
    ),
    "a steady mouth at a wall, Pe = 10⁵": Case(
        peclet=1e5,
        flow={"modes": {"1": 0.6, "2": -1.0}},
        cell={"aspect": 0.7},
        domain={"wall": 1.5},
        surface={"cap": 28},
    ),
}


class _Cost(NamedTuple):
    seconds: float
    yardsticks: float
    megabytes: float  # the peak of the whole process
    memory_growth: float  # that peak over the one with only the libraries loaded
    converged: bool


def fronts() -> Measurement:
    costs = _measured("Travelling fronts", _FRONTS)
    return replace(costs, checks=[*costs.checks, _with_fields()])


def slow_kinds() -> Measurement:
    return _measured("The slowest kinds of case", _SLOW_KINDS)


def _measured(caption: str, cases: dict[str, Case]) -> Measurement:
    costs = {name: in_new_process(partial(_cost, case)) for name, case in cases.items()}
    rows = [[name, cost.seconds, cost.yardsticks, round(cost.megabytes)] for name, cost in costs.items()]
    checks = [guard(f"yardsticks for {name}", cost.yardsticks) for name, cost in costs.items()]
    growth = max(cost.memory_growth for cost in costs.values())
    checks.append(guard(f"{caption.lower()}: peak memory over that of the libraries", growth))
    missed = sum(not cost.converged for cost in costs.values())
    checks.append(Check(f"{caption.lower()}: solves that miss their tolerance", missed, 0))
    return Measurement(
        tables=[Table(caption, ["case", "seconds", "yardsticks", "peak MB"], rows)], checks=checks
    )


@one_core()
def _cost(case: Case) -> _Cost:
    solve_afresh(GRADIENT, 0.1)  # loads the libraries
    idle = peak_kilobytes()
    peaks, verdicts = [], []

    def solve_once() -> None:
        verdicts.append(solve_afresh(case).converged)
        peaks.append(peak_kilobytes())

    seconds, *units = timed_in_turns(solve_once, *[yardstick] * _YARDSTICKS_A_TURN)
    # Later solves find the heap in pieces.
    peak = peaks[0]
    return _Cost(seconds, seconds / fmean(units), peak / 1000, peak / idle, all(verdicts))


def _with_fields() -> Check:
    case = _BACTERIA.with_settings({"time.snapshots": [4, 8, 12]})
    with TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(case.to_toml())
        command = partial(run_python, folder, "-m", "femcilia", "run", "case.toml")
        alone, whole = timed_in_turns(partial(command, "--no-fields"), command)
    return guard("`run` of the bacteria with three snapshots, over --no-fields", whole / alone)
