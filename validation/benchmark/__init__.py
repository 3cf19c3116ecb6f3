"""Speed at equal true error beside other solvers, and how cost grows. All on one core, in one run."""

from dataclasses import astuple
from importlib.util import find_spec

from validation.benchmark import (
    capture,
    clipping,
    geometries,
    growth,
    hard_cases,
    pypesh_race,
    races,
    saturation,
    twins,
)
from validation.benchmark.figure import race_figure
from validation.benchmark.guards import MARGIN, confirmed
from validation.benchmark.timing import one_core
from validation.report import Plate, Section, Table

_MEASURES = (
    hard_cases.slow_kinds,
    hard_cases.fronts,
    geometries.ratios,
    twins.ratios,
    saturation.ratios,
    clipping.ratios,
    growth.ratios,
    capture.ratios,
)
_METHOD = (
    "CPU time on one core against true error, which is the distance to the spectral solver at a tolerance of "
    "10⁻⁹. For the wall and the ball it is the distance to femcilia at 10⁻⁸, which NGSolve's finest setting "
    "confirms. femcilia's time is a whole solve: flow, mesh, assembly and error estimate, with nothing kept "
    "from an earlier one. It is given the error as its tolerance, although a looser one may do. The peers "
    "make no estimate, and get their cheapest setting that is accurate enough, found with the answer known. "
    "A lead is the peer's time over femcilia's: below 1, the peer is faster."
    "\n\n"
    "A yardstick is the time of a fixed piece of work in SciPy. Each bound on a ratio of times or of memory "
    f"is a guard against regressions: {MARGIN:g} times worse than on a healthy tree. "
    "What fails is measured once more, and only a second failure counts."
)


@one_core()
def run() -> Section:
    standings = [*races.all_standings(), confirmed(pypesh_race.standings)]
    tables = [_leads(standings), *(table for race in standings for table in race.tables)]
    tables += map(_runs, standings)
    checks = [check for race in standings for check in race.checks]
    for measure in _MEASURES:
        measurement = confirmed(measure)
        tables += measurement.tables
        checks += measurement.checks

    prose = _METHOD
    if missing := [peer for peer in ("NGSolve", "pypesh") if not find_spec(peer.lower())]:
        prose += f"\n\nNot installed: {', '.join(missing)}. pip install '.[peers]' adds them."
    plate = Plate("benchmark", "True error against CPU time.", race_figure(standings))
    return Section(title="Benchmark", prose=prose, figures=[plate], tables=tables, checks=checks)


def _leads(standings: list[races.Standings]) -> Table:
    header = ["case", "error asked", "femcilia (s)", "its error", "NGSolve (s)", "its error", "lead"]
    rows = [
        [
            race.title,
            f"{duel.error:.0e}",
            duel.own.seconds,
            duel.own.error,
            duel.peer.seconds,
            duel.peer.error,
            duel.lead,
        ]
        for race in standings
        for duel in race.duels
    ]
    return Table("Against NGSolve", header, rows)


def _runs(race: races.Standings) -> Table:
    return Table(
        race.title, ["solver", "setting", "seconds", "true error"], [astuple(run) for run in race.runs]
    )
