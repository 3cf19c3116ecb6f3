"""The cost of travelling fronts, of shaped cells and of walls."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from threadpoolctl import threadpool_limits

from femcilia import Ball, Case, Gaussian
from femcilia.model import Patch
from validation.benchmark.races import GRADIENT
from validation.benchmark.timing import command_seconds, in_new_process, peak_kilobytes, solve_afresh, timed
from validation.report import Check, Table

_SWIMMER, _SESSILE = {"kind": "swimming", "mode": 1}, {"mode": 1}
_MOST_MEGABYTES = 1000


def _crossing(peclet: float, flow: dict, food: Patch, times: list[float]) -> Case:
    return Case.from_dict(
        {"peclet": peclet, "flow": flow, "background": {"level": 0}, "patch": [food], "time": {"at": times}}
    )


_BACTERIA = _crossing(6250, _SESSILE, Ball(center=(0.8, 0, 4), radius=1.2), [4, 8, 12, 16, 24])
_FRONTS = {
    "bacteria as food, Pe = 6250": _BACTERIA,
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
_ON_THE_SPHERE = {
    "steady, Pe = 100": Case.from_example("steady", {"peclet": 100}),
    "gradient-pe100": GRADIENT,
    "off-axis": Case.from_example("off-axis", {"patch.0.center": [1.5, 0, 3.5]}),
}
# With the most that each may cost, in times of the sphere.
_GEOMETRIES: dict[str, tuple[dict[str, object], float]] = {
    "aspect 1/3": ({"cell.aspect": 1 / 3}, 5),
    "aspect 4": ({"cell.aspect": 4}, 5),
    "the outline of stentor": ({"cell": Case.from_example("stentor").cell}, 5),
    "a wall at 4": ({"domain.wall": 4}, 10),
    "a wall at 1.1": ({"domain.wall": 1.1}, 10),
    "aspect 2, a wall at 3": ({"cell.aspect": 2, "domain.wall": 3}, 10),
}


def fronts() -> tuple[Table, list[Check]]:
    costs = {name: in_new_process(partial(_cost, case)) for name, case in _FRONTS.items()}
    unit = _cost(GRADIENT)[0]
    rows = [[name, seconds, seconds / unit, size] for name, (seconds, size) in costs.items()]
    table = Table("Travelling fronts", ["case", "seconds", "in times of gradient-pe100", "MB"], rows)
    memory = Check("MB of the largest front", max(size for _, size in costs.values()), _MOST_MEGABYTES)
    return table, [memory, _with_fields()]


def _with_fields() -> Check:
    """Elapsed time, since the fields use every core."""
    with TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(
            _BACTERIA.with_settings({"time.snapshots": [4, 8, 12]}).to_toml()
        )
        alone, whole = (
            command_seconds(folder, "run", "case.toml", *more)[1] for more in (["--no-fields"], [])
        )
    return Check(
        f"bacteria with three snapshots ({whole:.1f} s) over --no-fields ({alone:.1f} s)", whole / alone, 10
    )


def geometries() -> tuple[Table, list[Check]]:
    sphere = [_cost(case)[0] for case in _ON_THE_SPHERE.values()]
    rows, checks = [["the sphere, in seconds", *sphere]], []
    sizes: list[float] = []
    for name, (settings, most) in _GEOMETRIES.items():
        cases = [case.with_settings(settings) for case in _ON_THE_SPHERE.values()]
        seconds, size = zip(*in_new_process(partial(_costs, cases)), strict=True)
        ratios = [own / unit for own, unit in zip(seconds, sphere, strict=True)]
        rows.append([name, *ratios])
        checks.append(Check(f"time with {name} over that of the free sphere", max(ratios), most))
        sizes += size
    table = Table("Time over that of the free sphere, flow included", ["geometry", *_ON_THE_SPHERE], rows)
    return table, [*checks, Check("MB of the largest of them", max(sizes), _MOST_MEGABYTES)]


def _costs(cases: list[Case]) -> list[tuple[float, float]]:
    return [_cost(case) for case in cases]


def _cost(case: Case) -> tuple[float, float]:
    """CPU seconds, and the peak memory of the whole process in MB."""
    with threadpool_limits(1):
        solve_afresh(GRADIENT, 0.1)  # loads the libraries
        return timed(partial(solve_afresh, case))[0], peak_kilobytes() / 1000
