"""How cost grows with output times, end time, unknowns and snapshots, and what the command adds."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from femcilia import solve
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.meshing.generated.first_grid import first_grid
from femcilia.meshing.generated.request import MeshRequest
from femcilia.solver.uptake import Uptake
from validation.benchmark.races import GRADIENT
from validation.benchmark.timing import in_new_process, peak_kilobytes, solve_afresh, timed
from validation.parallel import ONE_THREAD
from validation.report import Check

_COMMAND_REPEATS = 7
_IMPORTS = "import skfem, pygmsh, scipy.sparse.linalg"


def checks() -> list[Check]:
    few = _seconds_for(np.geomspace(0.1, 200, 10))
    (small, quick, light), (large, slow, heavy) = (
        in_new_process(partial(_refined, parts)) for parts in (3, 10)
    )
    unknowns = large / small
    few_kept, many_kept = (in_new_process(partial(_snapshot_memory, count)) for count in (40, 400))
    return [
        Check(
            "time of 1,000 output times over that of 10",
            _seconds_for(np.geomspace(0.1, 200, 1000)) / few,
            1.5,
        ),
        Check("time to t = 2000 over that to t = 200", _seconds_for(np.geomspace(0.1, 2000, 10)) / few, 3),
        Check(
            f"exponent of time in the unknowns, {small:,} to {large:,}",
            np.log(slow / quick) / np.log(unknowns),
            1.5,
        ),
        Check(
            "growth of memory over that of N log N",
            heavy / light / (unknowns * np.log(large) / np.log(small)),
            1,
        ),
        Check("memory of 400 snapshots over that of 40", many_kept / few_kept, 2),
        _start_up(),
    ]


def _seconds_for(times: np.ndarray) -> float:
    return timed(partial(solve_afresh, GRADIENT.with_settings({"time.at": times.tolist()})))[0]


def _cost(work: Callable[[], object]) -> tuple[float, int]:
    """CPU seconds, and the growth of the peak memory, in a process that has imported all it needs."""
    with threadpool_limits(1):
        solve(GRADIENT.with_settings({"time.at": [1]}), tolerance=0.1, fields=True)
        before, began = peak_kilobytes(), time.process_time()
        work()
        return time.process_time() - began, peak_kilobytes() - before


def _refined(parts: int) -> tuple[int, float, int]:
    grid = first_grid(MeshRequest.for_case(GRADIENT, GRADIENT.tolerance)).split(
        np.array(parts), np.array(parts)
    )
    problem = Problem(GRADIENT, grid.mesh(), order=5)
    return problem.space.size, *_cost(lambda: Uptake(problem, [GRADIENT], TimeGoal(1e-5)))


def _snapshot_memory(count: int) -> float:
    case = GRADIENT.with_settings({"time.snapshots": np.linspace(5, 200, count).tolist()})
    return _cost(lambda: solve(case))[1]


def _start_up() -> Check:
    """Both commands get cached bytecode, which an installed package has and a checkout may lack."""

    def cpu_seconds(*arguments: str) -> float:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([sys.executable, *arguments], capture_output=True, check=True, env=environment)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | ONE_THREAD | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        pairs = [
            (cpu_seconds("-m", "femcilia", "run", GRADIENT.name, "--json"), cpu_seconds("-c", _IMPORTS))
            for _ in range(_COMMAND_REPEATS)
        ]
    command, imports = np.min(pairs, axis=0)
    solving = timed(partial(solve_afresh, GRADIENT))[0]
    name = (
        f"`run --json` ({command:.2f} s) less the solve ({solving:.2f} s), over the imports ({imports:.2f} s)"
    )
    return Check(name, (command - solving) / imports, 1.5)
