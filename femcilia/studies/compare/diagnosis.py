"""The causes that make a table agree: fitted, weighed against their rivals, and confirmed by a solve."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.limits import MAX_TIME, MIN_TIME
from femcilia.model.flows.velocity import Still
from femcilia.studies.compare import evidence
from femcilia.studies.compare.rows import (
    Curves,
    Rows,
    Side,
    allowance,
    distinct_points,
    row_scales,
    take,
    worst_in_row,
)
from femcilia.studies.compare.search import Hypothesis, Search
from femcilia.studies.compare.surrogate import SOLVED, Surrogate
from femcilia.studies.compare.trials import FACTOR, FLOW, FROM_TIME, RADIUS, TIME_FACTOR, Causes, Trials

_CAUSES = (FROM_TIME, FACTOR, TIME_FACTOR, FLOW, RADIUS)
# The solves of the search, before those that confirm a cause in every case of the table. A steady solve
# costs about a tenth of one over a wide range of times, and gives only one row.
_TRANSIENT_SOLVES, _STEADY_SOLVES = 24, 84
# The search takes cases until it has this many rows, and thins those to the most.
_ENOUGH_ROWS, _MOST_ROWS = 6, 120
_MOST_CURVES = 3
# The shares of the last time before which rows fade from a fit: none, a few, and many.
_START_UPS = (0.0, 0.01, 0.1)
_LATEST = 0.5  # rows are left out up to this share of the last time
_FAILING_SHARE = 1 / 3  # of the rows left out: a lone outlier is no start-up error
_MOST_LIKELY_MISFIT = 0.1  # what leaves more is not even a hint
# The misfit that round values may leave: in a cause, as a share of the tolerance, and in a hint.
_ROUNDING_SHARE, _LIKELY_ROUNDING = 0.25, 0.005
_LEAST_SIGNAL = 0.1  # of the floor in the measure of the tolerance
_SURROGATE_ERROR = 1e-5  # of its interpolation in time
_SAME_AREA = 0.05  # relative, between a table's Q and the trapezoidal rule on its J


@dataclass(frozen=True)
class Explanation:
    """With these causes the table is within `left` of `ours`, in the rows that are `kept`."""

    causes: Causes
    left: float
    ours: Curves
    kept: NDArray


@dataclass(frozen=True)
class Findings:
    """The causes that make the table agree, if any. A `likely` hypothesis falls short of that."""

    explanation: Explanation | None = None
    likely: Hypothesis | None = None


class Diagnosis:
    """`scaled` are the quantities that a wrong factor multiplies."""

    def __init__(self, rows: Rows, theirs: Curves, ours: Side, scaled: list[str], trials: Trials) -> None:
        self._scaled = scaled
        self._rows, self._theirs, self._ours, self._trials = rows, theirs, ours, trials
        self._integrates = _integrates(rows, theirs)
        some = _sample(rows, worst_in_row(rows, theirs, ours.curves))
        most_solves = _STEADY_SOLVES if rows.t is None else _TRANSIENT_SOLVES
        self._surrogate = Surrogate(
            rows.take(some),
            take(theirs, some),
            take(ours.curves, some),
            trials,
            self._integrates,
            scaled,
            most_solves,
        )
        self._solved: dict[tuple[float | None, ...], Side] = {(None, None, None): ours}

    def find(self) -> Findings:
        """Early rows are trusted first, and fade from the fits only if no cause explains them."""
        rows, tolerance = self._rows, self._trials.tolerance
        noise = max(self._ours.error or 0.0, _SURROGATE_ERROR)
        if not self._surrogate.prepare(()):
            return Findings(self._confirmed(Hypothesis({}, 0.0)))
        candidates = _candidates(rows, self._ours.curves, list(self._theirs))
        likely, likely_gain = None, 0.0
        for start_up in _START_UPS if rows.t is not None else (0.0,):
            search = Search(self._surrogate, start_up, tolerance, noise)
            ranked = search.ranked(candidates, _testable_causes(rows))
            best = ranked[0]
            standard = evidence.CERTAIN_FROM_LATE_ROWS if start_up else evidence.CERTAIN
            if certain := evidence.shown_causes(ranked, standard, tolerance):
                # The causes must keep their values, and make the table agree, without the doubtful ones.
                alone = evidence.with_causes(ranked, certain)
                is_stable = all(evidence.has_same_value(alone, best, name) for name in certain)
                rounded = search.with_round_values(alone, _ROUNDING_SHARE * tolerance)
                if is_stable and (explanation := self._confirmed(rounded) or self._confirmed(alone)):
                    return Findings(explanation)
            names = evidence.shown_causes(ranked, evidence.LIKELY, tolerance)
            gain = evidence.with_causes(ranked, set()).score / best.score
            if names and best.misfit <= _MOST_LIKELY_MISFIT and gain > likely_gain:
                likely = search.with_round_values(best, _LIKELY_ROUNDING).only(names)
                likely_gain = gain
        return Findings(self._confirmed(Hypothesis({}, 0.0)), likely)

    def _confirmed(self, hypothesis: Hypothesis) -> Explanation | None:
        """The verdict on every row, against a solve with the causes. Early rows may have to be left out."""
        tolerance = self._trials.tolerance
        if hypothesis.misfit > tolerance:
            return None
        causes, rows = dict(hypothesis.causes), self._rows
        stretch, factor = causes.get(TIME_FACTOR, 1.0), causes.get(FACTOR, 1.0)
        if rows.t is not None:
            rows = replace(rows, t=np.clip(rows.t / stretch, MIN_TIME, MAX_TIME))
        ours = self._solve(rows, causes)
        if ours is None or not ours.converged:
            return None
        divisors = {name: factor if name in self._scaled else 1.0 for name in self._theirs}
        if self._integrates:
            divisors["Q"] *= stretch
        theirs = {name: values / divisors[name] for name, values in self._theirs.items()}
        allowed = allowance(tolerance, None, ours.error)
        kept, left = _agreeing_end(rows, theirs, ours.curves, allowed)
        if not kept.any():
            return None
        if rows.t is not None and not kept.all():
            causes[FROM_TIME] = float(f"{rows.t[kept].min():.12g}")
            failing = worst_in_row(rows, theirs, ours.curves)[~kept] > allowed / 2
            if causes[FROM_TIME] > _LATEST * rows.t.max() or failing.mean() < _FAILING_SHARE:
                return None
        if len(causes) > _testable_causes(rows.take(kept)):
            return None
        in_order = {name: float(causes[name]) for name in _CAUSES if name in causes}
        return Explanation(in_order, left, ours.curves, kept)

    def _solve(self, rows: Rows, causes: Causes) -> Side | None:
        """None if the causes make no valid case."""
        key = tuple(causes.get(name) for name in (TIME_FACTOR, *SOLVED))
        if key not in self._solved:
            try:
                self._solved[key] = self._trials.solve(rows, causes)
            except InputError:
                return None
        return self._solved[key]


def _testable_causes(rows: Rows) -> int:
    """Each cause needs a row to fix its value and one to test it, and one more is asked for."""
    places = np.column_stack([each for each in (rows.which, rows.t, rows.points) if each is not None])
    return (len(distinct_points(places)[0]) - 1) // 2


def _candidates(rows: Rows, ours: Curves, quantities: list[str]) -> list[str]:
    cases = rows.cases
    scales = row_scales(rows, ours, quantities)
    # Where the uptake vanishes by symmetry, our values are noise, and no multiple of them means anything.
    has_uptake = any((np.abs(ours[name]) > _LEAST_SIGNAL * scales[name]).any() for name in quantities)
    possible = {
        FACTOR: rows.points is None and has_uptake,
        TIME_FACTOR: rows.t is not None,
        FLOW: any(not isinstance(leg.velocity, Still) for case in cases for leg in case.legs),
        RADIUS: len({case.domain for case in cases}) == 1 and cases[0].domain.wall is None,
    }
    if rows.has_given_flux and set(quantities) <= {"J", "Q"}:
        possible |= {FLOW: False, RADIUS: False, TIME_FACTOR: "Q" in quantities}
    return [name for name, yes in possible.items() if yes]


def _sample(rows: Rows, differences: NDArray) -> NDArray:
    """Rows of the case that differs most, and of others that are spread over the table."""
    groups = [index for _, index in rows.groups()]
    rows_per_case = len(rows) / len(groups)
    case_count = min(math.ceil(_ENOUGH_ROWS / rows_per_case), len(groups) if rows.t is None else _MOST_CURVES)
    chosen = np.linspace(0, len(groups) - 1, case_count).round().astype(int)
    worst = np.argmax([differences[index].max() for index in groups])
    chosen[np.abs(chosen - worst).argmin()] = worst
    some = np.unique(np.concatenate([groups[k] for k in chosen]))
    # Half are spread evenly, and half favour the early rows, where a curve changes fastest.
    spread = np.linspace(1, len(some), _MOST_ROWS // 2), np.geomspace(1, len(some), _MOST_ROWS // 2)
    some = some[np.unique(np.round(spread).astype(int)) - 1]
    if rows.points is not None:
        some = np.union1d(some, np.linalg.norm(rows.points, axis=1).argmax())
    return some


def _integrates(rows: Rows, theirs: Curves) -> bool:
    """Whether the table's Q is the integral of its J over its own times, and so shares their unit."""
    if rows.t is None or not {"J", "Q"} <= theirs.keys():
        return False
    late = np.array_split(next(rows.groups())[1], 2)[-1]
    J, Q = theirs["J"][late], theirs["Q"][late]
    area = np.diff(rows.t[late]) @ (J[1:] + J[:-1]) / 2
    return len(late) > 1 and math.isclose(area, Q[-1] - Q[0], rel_tol=_SAME_AREA)


def _agreeing_end(rows: Rows, theirs: Curves, ours: Curves, allowed: float) -> tuple[NDArray, float]:
    """The rows from some time on that agree, and their difference. Leaving rows out can lower the scale."""
    kept, t = np.ones(len(rows), bool), np.zeros(len(rows)) if rows.t is None else rows.t
    while kept.any():
        found = worst_in_row(rows.take(kept), take(theirs, kept), take(ours, kept))
        if found.max() <= allowed:
            return kept, float(found.max())
        kept &= t > t[kept][~(found <= allowed)].max()
    return kept, math.inf
