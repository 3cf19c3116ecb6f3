"""What a shaped cell or a wall costs, beside the free sphere."""

from functools import partial

import numpy as np

from femcilia import Case
from validation.benchmark.guards import Measurement, guard
from validation.benchmark.race_cases import GRADIENT
from validation.benchmark.timing import in_new_process, one_core, peak_kilobytes, solve_afresh, timed_in_turns
from validation.report import Table

_ON_THE_SPHERE = {
    "steady, Pe = 100": Case.from_example("steady", {"peclet": 100}),
    "gradient-pe100": GRADIENT,
    "off-axis": Case.from_example("off-axis", {"patch.0.center": [1.5, 0, 3.5]}),
}
_GEOMETRIES: dict[str, dict[str, object]] = {
    "aspect 1/3": {"cell.aspect": 1 / 3},
    "aspect 4": {"cell.aspect": 4},
    "the outline of stentor": {"cell": Case.from_example("stentor").cell},
    "a wall at 4": {"domain.wall": 4},
    "a wall at 1.1": {"domain.wall": 1.1},
    "aspect 2, a wall at 3": {"cell.aspect": 2, "domain.wall": 3},
}


def ratios() -> Measurement:
    return in_new_process(_ratios)


@one_core()
def _ratios() -> Measurement:
    solve_afresh(GRADIENT, 0.1)  # loads the libraries
    idle = peak_kilobytes()
    sphere, *others = np.transpose([_seconds(case) for case in _ON_THE_SPHERE.values()])
    rows, checks = [["the sphere, in seconds", *sphere]], []
    for name, seconds in zip(_GEOMETRIES, others, strict=True):
        rows.append([name, *(seconds / sphere)])
        checks.append(guard(f"time with {name}, over that of the free sphere", seconds.sum() / sphere.sum()))
    checks.append(guard("shapes and walls: peak memory over that of the libraries", peak_kilobytes() / idle))
    caption = (
        f"Time over that of the free sphere, flow included. The peak is {peak_kilobytes() / 1000:.0f} MB"
    )
    return Measurement(tables=[Table(caption, ["geometry", *_ON_THE_SPHERE], rows)], checks=checks)


def _seconds(on_the_sphere: Case) -> list[float]:
    """On the sphere, and then with each geometry."""
    cases = [on_the_sphere, *(on_the_sphere.with_settings(settings) for settings in _GEOMETRIES.values())]
    return timed_in_turns(*(partial(solve_afresh, case) for case in cases))
