"""What saturation costs, beside the same case with the linear law."""

from functools import partial
from typing import NamedTuple

from femcilia import Ball, Case, Gaussian
from validation.benchmark.guards import Measurement
from validation.benchmark.timing import solve_afresh, timed_in_turns
from validation.report import Check, Table

_SURFACE = {"damkohler": 10, "saturation": 0.3}
_MODE_1, _EMPTY = {"mode": 1}, {"level": 0}
_IN_TIME = {"at": [1, 3, 6, 12]}


class _Kind(NamedTuple):
    most_cost: float  # over the linear law. It is a promise, and so takes the place of a guard
    cases: dict[str, Case]


def _in_patch(patch: Ball | Gaussian) -> Case:
    return Case(peclet=30, flow=_MODE_1, surface=_SURFACE, background=_EMPTY, patches=[patch], time=_IN_TIME)


_KINDS = {
    "steady": _Kind(
        2,
        {
            "mode 1, Pe = 100": Case(peclet=100, flow=_MODE_1, surface=_SURFACE),
            "sinking, starved behind, Pe = 1000": Case(
                peclet=1000, flow={"kind": "sinking"}, surface={"damkohler": 300, "saturation": 0.02}
            ),
            "at a wall": Case(peclet=40, flow=_MODE_1, surface=_SURFACE, domain={"wall": 3}),
        },
    ),
    "in time": _Kind(
        10,
        {
            "a gradient, Pe = 30": Case(
                peclet=30, flow=_MODE_1, surface=_SURFACE, background={"gradient": 0.05}, time=_IN_TIME
            ),
            "a rich ball on the axis": _in_patch(Ball(center=(0, 0, 3), radius=0.8, amplitude=10)),
        },
    ),
    "off the axis": _Kind(
        60,
        {
            "a rich Gaussian": _in_patch(Gaussian(center=(1, 0, 3), radius=0.6, amplitude=10)),
            "a rich ball": _in_patch(Ball(center=(1, 0, 3), radius=0.8, amplitude=10)),
        },
    ),
}


def ratios() -> Measurement:
    rows, checks = [], []
    for name, kind in _KINDS.items():
        costs = []
        for title, case in kind.cases.items():
            linear = case.with_settings({"surface.saturation": None})
            saturating_seconds, linear_seconds = timed_in_turns(
                partial(solve_afresh, case), partial(solve_afresh, linear)
            )
            costs.append(saturating_seconds / linear_seconds)
            rows.append([f"{name}: {title}", saturating_seconds, linear_seconds, costs[-1]])
        checks.append(
            Check(f"{name}: the largest time with saturation over without", max(costs), kind.most_cost)
        )
    table = Table("The cost of saturation", ["case", "saturating (s)", "linear (s)", "ratio"], rows)
    return Measurement(tables=[table], checks=checks)
