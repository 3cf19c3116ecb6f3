"""Can the error estimate be fooled? Random cases against the spectral solver at a far tighter tolerance."""

import numpy as np
from matplotlib.figure import Figure

from validation.parallel import parallel_map
from validation.report import Check, Plate, Section, Table
from validation.survey.cases import draw
from validation.survey.trial import Trial, judge

SEED, CASES = 2026, 260
_FEWEST_JUDGED = 200
_MOST_RATIO, _LEAST_MEDIAN = 2.0, 0.05


def run() -> Section:
    trials = parallel_map(judge, [draw(SEED, number) for number in range(CASES)])
    judged = [trial for trial in trials if trial.judged]
    ratios = [trial.ratio for trial in judged]
    groups = {
        "all": judged,
        "steady": [t for t in judged if t.case.times is None],
        "transient, background only": [t for t in judged if t.case.times is not None and not t.case.patches],
        "transient, with patches": [t for t in judged if t.case.patches],
    }
    return Section(
        title="Survey of the error estimate",
        prose=(
            f"{CASES} random cases from seed {SEED}: every kind of flow, modes to 8, schedules, finite "
            "Damköhler numbers, steady Pe from 0.01 to 10⁶, transient Pe to 1000, times from 10⁻³ to 10⁴, "
            "five shapes of patch, and tolerances from 10⁻² to 10⁻⁶ (10⁻⁸ when steady). The true error is "
            "the distance to the spectral solver, asked for a thousandth of the tolerance.\n\n"
            f"In {CASES - len(judged)} cases the spectral solver's own error is over a fifth of the "
            "estimate, so it cannot judge them. They count only in the last two checks."
        ),
        figures=[
            Plate(
                "survey", "True error against the estimate, and the spread of their ratio.", _figure(judged)
            )
        ],
        tables=[
            Table(
                "True error over estimate, and the solve's CPU time",
                ["cases", "count", "5%", "median", "95%", "largest", "median seconds", "most seconds"],
                [_row(name, group) for name, group in groups.items()],
            )
        ],
        checks=[
            Check("cases judged", len(judged), _FEWEST_JUDGED, at_least=True),
            Check("largest true error over estimate", max(ratios), _MOST_RATIO),
            Check("median true error over estimate", float(np.median(ratios)), _LEAST_MEDIAN, at_least=True),
            Check(
                "largest true error over tolerance", max(t.true_error / t.case.tolerance for t in judged), 1.0
            ),
            Check("cases that did not converge", sum(not trial.converged for trial in trials), 0),
            Check(
                "largest distance between the methods over twice their estimates",
                max(t.true_error / (2 * (t.estimate + t.reference_error)) for t in trials),
                1.0,
            ),
        ],
    )


def _row(name: str, trials: list[Trial]) -> list[str | int | float]:
    spread = np.quantile([trial.ratio for trial in trials], [0.05, 0.5, 0.95, 1])
    seconds = np.quantile([trial.seconds for trial in trials], [0.5, 1])
    return [name, len(trials), *spread.tolist(), *seconds.tolist()]


def _figure(trials: list[Trial]) -> Figure:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    scatter, spread = figure.subplots(1, 2)
    for label, marker, steady in (("steady", "s", True), ("transient", "o", False)):
        points = [(t.estimate, t.true_error) for t in trials if (t.case.times is None) == steady]
        scatter.loglog(*np.transpose(points), marker, markersize=3, label=label)
    span = np.array([min(t.estimate for t in trials), max(t.estimate for t in trials)])
    scatter.loglog(span, _MOST_RATIO * span, "k--", linewidth=1, label="twice the estimate")
    scatter.set(xlabel="estimate", ylabel="true error")
    scatter.legend()
    ratios = np.clip([trial.ratio for trial in trials], 1e-3, None)
    spread.hist(ratios, np.geomspace(1e-3, 10, 25))
    spread.axvline(_MOST_RATIO, color="k", linestyle="--", linewidth=1)
    spread.set(xscale="log", xlabel="true error / estimate (smaller ratios in the first bar)", ylabel="cases")
    return figure
