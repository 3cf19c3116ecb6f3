"""Speed at equal true error beside other solvers, and how cost grows. All on one thread, in one run."""

import math

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from threadpoolctl import threadpool_limits

from validation.benchmark import capture, growth, hard_cases, races
from validation.benchmark.timing import Run, fastest
from validation.report import Check, Plate, Section, Table


def run() -> Section:
    with threadpool_limits(1):
        exact, exact_sinking = races.exact_uptake(races.GRADIENT), races.exact_uptake(races.SINKING)
        own, ngsolve = races.femcilia_runs(races.GRADIENT, exact), races.ngsolve_runs(exact)
        paper = races.paper_runs(exact)
        sinking = races.femcilia_runs(races.SINKING, exact_sinking) + races.pypesh_runs(exact_sinking)
        checks = [_lead(own, ngsolve, 1e-4, 3), _lead(own, ngsolve, 1e-6, 12)] if ngsolve else []
        checks += [_lead(own, paper, 1e-4, 100), *growth.checks(), *capture.checks()]
        hard = [hard_cases.fronts(), hard_cases.geometries()]
    missing = {"NGSolve", "pypesh"} - {run.solver for run in ngsolve + sinking}
    races_run = {
        "Mode 1 in a gradient, Pe = 100": own + ngsolve + paper,
        "Steady sinking sphere, Pe = 100": sinking,
    }
    return Section(
        title="Benchmark",
        prose=(
            "CPU time on one thread against true error, which is the distance to the spectral solver at a "
            "tolerance of 10⁻⁹. femcilia's time is a whole solve: mesh, assembly and error estimate, with "
            "nothing kept from an earlier one. The peers make no estimate, and get their cheapest setting "
            "that is accurate enough. femcilia is given the error as its tolerance, although a looser one "
            "may do."
            + (
                f"\n\nNot installed: {', '.join(sorted(missing))}. pip install '.[peers]' adds them."
                if missing
                else ""
            )
        ),
        figures=[Plate("benchmark", "True error against CPU time.", _figure(races_run))],
        tables=[
            Table(
                title,
                ["solver", "setting", "seconds", "true error"],
                [list(vars(run).values()) for run in runs],
            )
            for title, runs in races_run.items()
        ]
        + [table for table, _ in hard],
        checks=checks + [check for _, more in hard for check in more],
    )


def _lead(own: list[Run], peer: list[Run], error: float, least: float) -> Check:
    ours, theirs = own[races.TOLERANCES.index(error)], fastest(peer, error)
    ratio = theirs.seconds / ours.seconds if theirs and ours.error <= error else math.nan
    return Check(
        f"time of {peer[0].solver} over femcilia's, at an error of {error:g}", ratio, least, at_least=True
    )


def _figure(races_run: dict[str, list[Run]]) -> Figure:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for ax, (title, runs) in zip(figure.subplots(1, 2), races_run.items(), strict=True):
        for solver, marker in zip(dict.fromkeys(run.solver for run in runs), "os^", strict=False):
            own = [run for run in runs if run.solver == solver]
            ax.loglog([run.seconds for run in own], [run.error for run in own], marker=marker, label=solver)
        ax.set(title=title, xlabel="CPU time (s)", ylabel="true error")
        ax.xaxis.set_minor_formatter(NullFormatter())
        ax.set_xlim(left=0.01)
        ax.grid(alpha=0.3)
        ax.legend()
    return figure
