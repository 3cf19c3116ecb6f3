"""How cost grows with output times, end time, unknowns and snapshots, and what the command adds."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np

from femcilia import solve
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.meshing.generated.first_grid import first_grid
from femcilia.meshing.generated.request import MeshRequest
from femcilia.meshing.plane import PlaneMesh
from femcilia.quadrature.gauss import split_evenly
from femcilia.solver.uptake import Uptake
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
from validation.report import Check

_IMPORTS = "import skfem, pygmsh, scipy.sparse.linalg"
_COARSE_PARTS, _FINE_PARTS = 3, 10  # of each interval of the first grid, so 11 times the unknowns


def ratios() -> Measurement:
    few, many, longer = timed_in_turns(_solve_to(200, 10), _solve_to(200, 1000), _solve_to(2000, 10))
    coarse, fine = (
        in_new_process(partial(_kilobytes_per_unknown, parts)) for parts in (_COARSE_PARTS, _FINE_PARTS)
    )
    checks = [
        guard("time of 1,000 output times over that of 10", many / few),
        guard("time to t = 2000 over that to t = 200", longer / few),
        guard("growth of the time for each unknown, with 11 times as many", _time_growth()),
        guard("growth of the memory for each unknown, with 11 times as many", fine / coarse),
        guard("memory of 400 snapshots over that of 40", _snapshot_bytes(400) / _snapshot_bytes(40)),
        _start_up(),
    ]
    return Measurement(checks=checks)


def _solve_to(last_time: float, count: int) -> Callable[[], object]:
    times = np.geomspace(0.1, last_time, count)
    return partial(solve_afresh, GRADIENT.with_settings({"time.at": times.tolist()}))


def _solve_refined(parts: int) -> int:
    """Solve on the first grid with each interval cut into so many parts, and return the unknowns."""
    grid = first_grid(MeshRequest.for_case(GRADIENT, GRADIENT.tolerance))
    mesh = PlaneMesh.from_grid(split_evenly(grid.xi, parts), split_evenly(grid.eta, parts), grid.geometry)
    problem = Problem(GRADIENT, mesh, order=5)
    Uptake(problem, [GRADIENT], TimeGoal(1e-5))
    return problem.space.size


def _time_growth() -> float:
    coarse, fine = (partial(_solve_refined, parts) for parts in (_COARSE_PARTS, _FINE_PARTS))
    before, fine_seconds, after = timed_in_turns(coarse, fine, coarse)
    coarse_seconds = (before + after) / 2
    return fine_seconds / coarse_seconds / (_FINE_PARTS / _COARSE_PARTS) ** 2


@one_core()
def _kilobytes_per_unknown(parts: int) -> float:
    """From the growth of the process, since Python does not see SuperLU's memory."""
    solve_afresh(GRADIENT, 0.1)  # loads the libraries
    idle = peak_kilobytes()
    unknowns = _solve_refined(parts)
    return (peak_kilobytes() - idle) / unknowns


def _snapshot_bytes(count: int) -> int:
    """The peak of Python's and NumPy's memory. It is too small to show in the size of the process."""
    case = GRADIENT.with_settings({"time.snapshots": np.linspace(5, 200, count).tolist()})
    solve(case)  # loads the libraries
    tracemalloc.start()
    try:
        solve(case)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _start_up() -> Check:
    """Both commands get cached bytecode, which an installed package has and a checkout may lack."""
    with TemporaryDirectory() as folder:
        python = partial(run_python, folder, PYTHONDONTWRITEBYTECODE="", PYTHONPYCACHEPREFIX=folder)
        command = partial(python, "-m", "femcilia", "run", GRADIENT.name, "--json")
        command()
        whole, imports, solving = timed_in_turns(
            command, partial(python, "-c", _IMPORTS), partial(solve_afresh, GRADIENT)
        )
    return guard(
        "`run --json` less the solve, over the imports of its libraries", (whole - solving) / imports
    )
