"""femcilia and its peers on the same cases, each over its range of settings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec

from femcilia.solver.spectral import spectral_problem
from spectral_ref import PaperScheme
from validation.benchmark.guards import Measurement, confirmed, guard
from validation.benchmark.race_cases import RACES, Curves, Race
from validation.benchmark.timing import Run, solve_afresh, timed, timed_in_turns, worst_error
from validation.report import Check

_TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7)
_RACED_ERRORS = (1e-4, 1e-6)
# How near NGSolve's finest setting must come to a reference from femcilia: a tenth of the least tolerance.
_CONFIRMED = 1e-8

# The cheapest found for errors of 1e-2, 1e-3 and 1e-4, by balancing the errors of modes, points and steps.
# The step grows with time, which the paper does not ask for and which saves it most of its steps.
_PAPER_SCHEMES = [
    PaperScheme(
        modes=modes, points=points, step=0.03 * share, relative_step=share, outer_radius=24, stretch=0.02
    )
    for modes, points, share in [(13, 100, 6e-2), (17, 315, 6.1e-3), (23, 1010, 6.1e-4)]
]


@dataclass(frozen=True)
class Duel:
    """femcilia at the tolerance `error` and a peer's cheapest setting that reaches it, timed in turns."""

    error: float
    own: Run
    peer: Run

    @property
    def lead(self) -> float:
        return self.peer.seconds / self.own.seconds


@dataclass(frozen=True, kw_only=True)
class Standings(Measurement):
    title: str
    runs: list[Run]
    duels: Sequence[Duel] = ()


def all_standings() -> list[Standings]:
    standings = {name: confirmed(partial(_against_ngsolve, race)) for name, race in RACES.items()}
    gradient = standings["gradient"]
    # Outside `confirmed`, since they take over a minute and no check rests on them.
    standings["gradient"] = replace(gradient, runs=gradient.runs + _paper_runs(RACES["gradient"]))
    return list(standings.values())


def _against_ngsolve(race: Race) -> Standings:
    exact = race.true_uptake()
    own = _femcilia_runs(race, exact)
    runs, checks = list(own.values()), [_accuracy(race, own)]
    duels = []
    if find_spec("ngsolve"):
        peer = _ngsolve_runs(race, exact)
        runs += peer.values()
        for error in _RACED_ERRORS:
            duels.append(_duel(race, error, own[error], peer))
            checks.append(
                guard(f"lead over NGSolve: {race.name} at {error:.0e}", duels[-1].lead, is_lead=True)
            )
        if race.reference == "fem":
            finest = peer[race.script.SETTINGS[-1]]
            checks.append(
                Check(f"{race.name}: NGSolve's finest from the reference", finest.error, _CONFIRMED)
            )
    if race.name == "gradient":
        checks.append(_lead_over_paper(race))
    return Standings(title=race.title, runs=runs, duels=duels, checks=checks)


def _accuracy(race: Race, own: dict[float, Run]) -> Check:
    worst = max(run.error / tolerance for tolerance, run in own.items())
    return Check(f"{race.name}: femcilia's largest true error over its tolerance", worst, 1)


def _duel(race: Race, error: float, own: Run, peer: dict[tuple, Run]) -> Duel:
    """The settings rise in cost, so the first that is accurate enough is the cheapest."""
    setting = next((setting for setting, run in peer.items() if run.error <= error), None)
    if setting is None:
        return Duel(error, own, Run("NGSolve", "none is accurate enough", math.nan, math.nan))
    own_seconds, peer_seconds = timed_in_turns(
        partial(solve_afresh, race.case, error), partial(race.ngsolve_uptake, setting)
    )
    return Duel(error, replace(own, seconds=own_seconds), replace(peer[setting], seconds=peer_seconds))


def _femcilia_runs(race: Race, exact: Curves) -> dict[float, Run]:
    runs = {}
    for tolerance in _TOLERANCES:
        seconds, result = timed(partial(solve_afresh, race.case, tolerance))
        error = worst_error(race.case, vars(result), exact)
        runs[tolerance] = Run("femcilia", f"tolerance {tolerance:g}", seconds, error)
    return runs


def _ngsolve_runs(race: Race, exact: Curves) -> dict[tuple, Run]:
    runs = {}
    for setting in race.script.SETTINGS:
        seconds, curves = timed(partial(race.ngsolve_uptake, setting))
        description = f"order {setting.order}, {setting.rows} × {setting.columns} elements"
        runs[setting] = Run("NGSolve", description, seconds, worst_error(race.case, curves, exact))
    return runs


def _paper_runs(race: Race) -> list[Run]:
    exact = race.true_uptake()
    runs = []
    for scheme in _PAPER_SCHEMES:
        seconds, solution = timed(partial(scheme.solve, spectral_problem(race.case)))
        setting = f"{scheme.modes} modes, {scheme.points} points, Δt/t ≤ {scheme.relative_step:g}"
        runs.append(
            Run("the paper's scheme", setting, seconds, worst_error(race.case, vars(solution), exact))
        )
    return runs


def _lead_over_paper(race: Race) -> Check:
    """At 1e-3, where the scheme is still quick enough to be timed in turns."""
    own_seconds, paper_seconds = timed_in_turns(
        partial(solve_afresh, race.case, 1e-3), partial(_PAPER_SCHEMES[1].solve, spectral_problem(race.case))
    )
    return guard("lead over the paper's scheme at 1e-03", paper_seconds / own_seconds, is_lead=True)
