"""Can the error estimate be fooled, and how long is the wait? Random cases against far better solves."""

from collections import Counter

import numpy as np
from matplotlib.figure import Figure

from validation.parallel import parallel_map
from validation.report import Check, Plate, Section, Table
from validation.survey.trial import MOST_YARDSTICKS, SATURATING_TIME, Trial, judge

SEED, CASES = 748213609, 2000
_MOST_RATIO = 2.0
# These guard against regressions. Each leaves room for the spread between seeds and between machines.
_LEAST_JUDGED = 0.85
_LEAST_MEDIAN = 0.03  # with a lower ratio, solves are finer than they need be
_MOST_STOPPED = 0.04
_LEAST_QUICK = 0.88
_TIMED_TOLERANCE, _QUICK_MEDIANS = 1e-4, 20


def run(seed: int = SEED, cases: int = CASES) -> Section:
    return report(seed, parallel_map(judge, [seed] * cases, range(cases)))


def report(seed: int, trials: list[Trial]) -> Section:
    judged = [trial for trial in trials if trial.judged]
    ratios, judges = [trial.ratio for trial in judged], Counter(trial.judge for trial in judged)
    kinds = sorted({kind for trial in trials for kind in trial.kinds})
    groups = {"all": trials} | {kind: [each for each in trials if kind in each.kinds] for kind in kinds}
    # The benchmark times saturating cases against linear ones.
    linear = [trial for trial in trials if "saturation" not in trial.kinds]
    seconds = np.array([trial.seconds for trial in linear if trial.tolerance == _TIMED_TOLERANCE])
    quick = float(np.mean(seconds <= _QUICK_MEDIANS * np.median(seconds)))
    finished = [trial for trial in trials if not trial.stopped]
    passed = [trial for trial in judged if trial.converged]
    flagged = [
        trial for trial in trials if not trial.converged or (trial.judged and trial.ratio > _MOST_RATIO)
    ]
    return Section(
        title="Survey of the error estimate",
        prose=(
            f"{len(trials)} random cases from seed {seed}, over all that a case can hold and the whole "
            f"promised range. The spectral solver judges {judges['spectral']} of them, and a much finer "
            f"solve {judges['finer']}. For the other {len(trials) - len(judged)}, neither came far enough "
            "below the estimate within its time."
        ),
        figures=[
            Plate(
                "survey", "True error against the estimate, and the spread of their ratio.", _figure(judged)
            )
        ],
        tables=[
            Table(
                "True error over estimate, and the solve's CPU time",
                [
                    "cases",
                    "count",
                    "judged",
                    "median",
                    "95%",
                    "largest",
                    "not converged",
                    f"stopped at {MOST_YARDSTICKS} yardsticks, or {SATURATING_TIME} times that",
                    "median s",
                    "99% s",
                ],
                [_row(name, group) for name, group in groups.items()],
            ),
            Table(
                "Cases that did not converge or were underestimated. `draw(seed, number)` gives each",
                ["number", "kinds", "tolerance", "estimate", "true error", "seconds"],
                [
                    [t.number, ", ".join(sorted(t.kinds)), t.tolerance, t.estimate, t.true_error, t.seconds]
                    for t in flagged
                ],
            ),
        ],
        checks=[
            Check(
                "share of the cases that are judged", len(judged) / len(trials), _LEAST_JUDGED, at_least=True
            ),
            Check("largest true error over estimate", max(ratios), _MOST_RATIO),
            Check("median true error over estimate", float(np.median(ratios)), _LEAST_MEDIAN, at_least=True),
            Check(
                "largest true error over tolerance, if converged",
                max(t.true_error / t.tolerance for t in passed),
                1.0,
            ),
            Check("the same of probes", max(t.probe_error / t.tolerance for t in passed), 1.0),
            Check("solves that ended without converging", sum(not trial.converged for trial in finished), 0),
            Check("share of the solves that were stopped", 1 - len(finished) / len(trials), _MOST_STOPPED),
            Check("share of the linear solves at 1e-4 within 20 medians", quick, _LEAST_QUICK, at_least=True),
        ],
    )


def _row(name: str, trials: list[Trial]) -> list[str | int | float]:
    ratios = [trial.ratio for trial in trials if trial.judged]
    spread = np.quantile(ratios or [np.nan], [0.5, 0.95, 1])
    seconds = np.quantile([trial.seconds for trial in trials], [0.5, 0.99])
    stopped = sum(trial.stopped for trial in trials)
    failed = sum(not trial.converged for trial in trials) - stopped
    return [name, len(trials), len(ratios), *spread.tolist(), failed, stopped, *seconds.tolist()]


def _figure(trials: list[Trial]) -> Figure:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    scatter, spread = figure.subplots(1, 2)
    for label, marker, steady in (("transient", "o", False), ("steady", "s", True)):
        points = [(t.estimate, t.true_error) for t in trials if ("steady" in t.kinds) == steady]
        scatter.loglog(*np.reshape(points, (-1, 2)).T, marker, markersize=2, label=label)
    span = np.array([min(t.estimate for t in trials), max(t.estimate for t in trials)])
    scatter.loglog(span, _MOST_RATIO * span, "k--", linewidth=1, label="twice the estimate")
    scatter.set(xlabel="estimate", ylabel="true error", ylim=(span[0] / 1e3, None))
    scatter.legend()
    ratios = np.clip([trial.ratio for trial in trials], 1e-3, 10)
    spread.hist(ratios, np.geomspace(1e-3, 10, 25))
    spread.axvline(_MOST_RATIO, color="k", linestyle="--", linewidth=1)
    spread.set(xscale="log", xlabel="true error / estimate (smaller ratios in the first bar)", ylabel="cases")
    return figure
