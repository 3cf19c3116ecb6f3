"""What a value, a release, decay or a source costs, beside the absorbing cell in the same flow."""

from functools import partial
from typing import Any

from femcilia import Ball, Case
from femcilia.solver import solve_together
from validation.benchmark.guards import Measurement, guard
from validation.benchmark.timing import forget, solve_afresh, timed_in_turns
from validation.report import Table

_BALL = Ball(center=(1, 0, 3), radius=0.7)
_IN_TIME = {"time": {"at": [0.5, 2, 8, 30]}}
_ABSORBING = {
    "steady, sinking, Pe = 1000": Case(peclet=1000, flow={"kind": "sinking"}),
    "steady, at a wall": Case(peclet=40, flow={"mode": 1}, domain={"wall": 3}),
    "in time, a long cell": Case(peclet=30, flow={"mode": 2}, cell={"aspect": 2}, **_IN_TIME),
    "in time, a ball, Pe = 300": Case(peclet=300, flow={"mode": 1}, patches=[_BALL], **_IN_TIME),
}
_CHANGES: dict[str, dict[str, Any]] = {
    "a value": {"surface.value": 2},
    "a release": {"surface.release": 1, "background.level": 0},
    "a release and uptake": {"surface.release": 1, "surface.damkohler": 3},
    "decay": {"reaction.decay": 0.1},
    "a source": {"sources": [_BALL], "patches": None},
}
_SHARED_SOURCES = 20


def ratios() -> Measurement:
    by_case = [_over_twin(case) for case in _ABSORBING.values()]
    rows, checks = [], []
    for name, row in zip(_CHANGES, zip(*by_case, strict=True), strict=True):
        rows.append([name, *row])
        checks.append(guard(f"the largest time with {name}, over that of the absorbing cell", max(row)))
    checks.append(guard(f"{_SHARED_SOURCES} sources that share a solve, over one", _shared_over_single()))
    table = Table("Time over that of the absorbing cell", ["with", *_ABSORBING], rows)
    return Measurement(tables=[table], checks=checks)


def _over_twin(absorbing: Case) -> list[float]:
    cases = [absorbing, *(absorbing.with_settings(settings) for settings in _CHANGES.values())]
    twin, *others = timed_in_turns(*(partial(solve_afresh, case) for case in cases))
    return [seconds / twin for seconds in others]


def _shared_over_single() -> float:
    case = Case(peclet=30, flow={"mode": 1}, background={"level": 0}, sources=[_BALL], **_IN_TIME)
    cases = [case.replace(sources=[_BALL.moved((k / 10, 0, 3))]) for k in range(_SHARED_SOURCES)]

    def together() -> None:
        forget()
        solve_together(cases)

    shared, single = timed_in_turns(together, partial(solve_afresh, case))
    return shared / single
