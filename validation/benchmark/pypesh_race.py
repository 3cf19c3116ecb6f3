"""femcilia and pypesh on the nine Sherwood numbers of a sinking sphere that collects prey."""

import contextlib
import tempfile
from functools import partial
from importlib.util import find_spec
from statistics import fmean

from femcilia import solve
from validation.benchmark.guards import guard
from validation.benchmark.races import Duel, Standings
from validation.benchmark.timing import Run, solve_afresh, timed, timed_in_turns
from validation.prey import PYPESH, PypeshPoint
from validation.report import Check, Table

_TITLE = "Prey of a sinking sphere, nine cases"
_TOLERANCES = (1e-3, 1e-4, 1e-6)
_REFERENCE_TOLERANCE = 1e-9


def standings() -> Standings:
    """Each run has the mean time of the nine, and their worst error."""
    exact = {
        point: point.sherwood(solve(point.case, "spectral", _REFERENCE_TOLERANCE, fields=False))
        for point in PYPESH
    }
    runs = [_overall([_own_run(*item, tolerance) for item in exact.items()]) for tolerance in _TOLERANCES]
    worst = max(run.error / tolerance for run, tolerance in zip(runs, _TOLERANCES, strict=True))
    checks = [Check("prey: femcilia's largest true error over its tolerance", worst, 1)]
    if not find_spec("pypesh"):
        return Standings(title=_TITLE, runs=runs, checks=checks)

    # It keeps its meshes, of 10 MB and more, in the working directory.
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        duels = {point: _duel(point, sherwood) for point, sherwood in exact.items()}
    own = _overall([duel.own for duel in duels.values()])
    peer = _overall([duel.peer for duel in duels.values()])
    least_accurate = max(duel.own.error / duel.peer.error for duel in duels.values())
    checks.append(Check("prey: femcilia's error over pypesh's, the largest of the nine", least_accurate, 1))
    checks.append(guard("lead over pypesh on its nine values", peer.seconds / own.seconds, is_lead=True))
    return Standings(title=_TITLE, runs=[*runs, peer], tables=[_table(duels)], checks=checks)


def _own_run(point: PypeshPoint, exact: float, tolerance: float) -> Run:
    seconds, result = timed(partial(solve_afresh, point.case, tolerance))
    return Run("femcilia", f"tolerance {tolerance:g}", seconds, abs(point.sherwood(result) / exact - 1))


def _duel(point: PypeshPoint, exact: float) -> Duel:
    """Each with its defaults. Making pypesh's mesh is left out of its time."""
    from pypesh.fem import sherwood_fem

    peer_work = partial(sherwood_fem, point.peclet, 1 - point.beta)
    peer_error = abs(float(peer_work()) / exact - 1)
    own_work = partial(solve_afresh, point.case)
    own_error = abs(point.sherwood(own_work()) / exact - 1)
    own_seconds, peer_seconds = timed_in_turns(own_work, peer_work)
    return Duel(
        peer_error,
        own=Run("femcilia", "its default tolerance", own_seconds, own_error),
        peer=Run("pypesh", "its own meshes", peer_seconds, peer_error),
    )


def _overall(runs: list[Run]) -> Run:
    seconds, error = fmean(run.seconds for run in runs), max(run.error for run in runs)
    return Run(runs[0].solver, runs[0].setting, seconds, error)


def _table(duels: dict[PypeshPoint, Duel]) -> Table:
    header = ["β", "Pe", "femcilia (s)", "its error", "pypesh (s)", "its error", "lead"]
    rows = [
        [
            f"{point.beta:g}",
            f"{point.peclet:g}",
            duel.own.seconds,
            duel.own.error,
            duel.peer.seconds,
            duel.peer.error,
            duel.lead,
        ]
        for point, duel in duels.items()
    ]
    return Table("Against pypesh", header, rows)
