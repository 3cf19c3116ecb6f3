"""The fewest causes that make a table agree. Each set is fitted on a surrogate and confirmed by a solve."""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.limits import MAX_TIME, MIN_TIME
from femcilia.model.flows.velocity import Still
from femcilia.studies.compare.conventions import shared_conventions
from femcilia.studies.compare.rows import Curves, Rows, Side, allowance, take, worst_in_row
from femcilia.studies.compare.surrogate import SOLVED, Fit, Surrogate
from femcilia.studies.compare.trials import FACTOR, FLOW, FROM_TIME, RADIUS, TIME_FACTOR, Causes, Trials

# The search leaves enough of the solves to confirm a cause in every case of the table, or in a few cases
# several times. Only a table of very many cases then needs more.
_MOST_SOLVES, _LEAST_RESERVE, _LEAST_SEARCH = 30, 5, 18
# The search takes up to three cases until it has this many rows, and thins those to the most.
_ENOUGH_ROWS, _MOST_ROWS = 8, 120
# A cause must cut the misfit by this factor. Any free parameter takes up some of a discretisation's error.
_DECISIVE = 4
# A coarse grid mimics a factor this near 1 so well that one is believed only if it cuts the misfit far more.
_SLIGHT, _DECISIVE_IF_SLIGHT = 0.15, 30
# Several values that are no conventions can mimic a fault of another kind. By their number, the share of the
# tolerance that they may leave.
_SHARE_BY_FITTED = (1, 1, 0.25, 0.01, 0.001)
# A solve is spent where the surrogate promises to leave no more than this share of the misfit.
_PROMISING, _MOST_STEPS = 0.6, 5
_TRUSTED_STEP = 0.02  # in the surrogate's coordinates
_NEAR_CONVENTION = 0.05
# Rows are left out up to this share of the last time, and beyond `_LATE` a better explanation is sought.
_LATEST, _LATE = 0.5, 0.02
_FAILING_SHARE = 1 / 3  # of the rows left out: a lone outlier is no start-up error
_DISTINCT = 2  # explanations whose misfits and starts are within this factor cannot be told apart

Names = tuple[str, ...]


@dataclass(frozen=True)
class Explanation:
    """With these causes the table is within `left` of `ours`, in the rows that are `kept`."""

    causes: Causes
    left: float
    ours: Curves
    kept: NDArray
    misfit: float
    conventional: bool

    @property
    def start(self) -> float:
        """The table's own time from which it agrees, or 0."""
        return self.causes.get(FROM_TIME, 0.0) * self.causes.get(TIME_FACTOR, 1.0)


class Diagnosis:
    def __init__(self, rows: Rows, theirs: Curves, ours: Side, trials: Trials) -> None:
        self._rows, self._theirs, self._ours, self._trials = rows, theirs, ours, trials
        self._integrates = _integrates(rows, theirs)
        some = _sample(rows, worst_in_row(rows, theirs, ours.curves))
        self._surrogate = Surrogate(
            rows.take(some), take(theirs, some), take(ours.curves, some), trials, self._integrates
        )
        self._solved: dict[tuple[float | None, ...], Side] = {(None, None, None): ours}

    def explain(self, tolerance: float) -> list[Explanation]:
        """The smallest set of causes that brings the table within the tolerance, and any as good."""
        candidates, surrogate = _candidates(self._rows), self._surrogate
        by_size: list[list[Names]] = []
        found: list[Explanation] = []
        for size in range(1, len(candidates) + 1):
            sets = [names for names in combinations(candidates, size) if self._testable(names, self._rows)]
            sets = [names for names in sets if FROM_TIME in names or not found]
            by_size.append([names for names in sets if surrogate.prepare(names, self._may_search)])
            for names in sorted(by_size[-1], key=lambda names: surrogate.fit(names).misfit):
                self._refine(names, tolerance)
            # The new solves also sharpen the fits of the smaller sets.
            found = self._smallest(by_size, tolerance) or found
            if self._is_early(found):
                break
        return found

    def _smallest(self, by_size: list[list[Names]], tolerance: float) -> list[Explanation]:
        """Leaving out many rows can hide a cause, so a larger set wins if it holds from far earlier."""
        found: list[Explanation] = []
        for sets in by_size:
            if not self._is_early(found):
                better = self._best(sets, tolerance)
                if better and (not found or _DECISIVE * better[0].start <= found[0].start):
                    found = better
        return found

    def _is_early(self, found: list[Explanation]) -> bool:
        return bool(found) and (self._rows.t is None or found[0].start <= _LATE * self._rows.t.max())

    def _best(self, sets: list[Names], tolerance: float) -> list[Explanation]:
        found = []
        for names in sorted(sets, key=lambda names: self._surrogate.fit(names).misfit):
            fit = self._surrogate.fit(names)
            if not fit.misfit <= min(tolerance, self._simpler_misfit(names) / _DECISIVE):
                continue
            rounded = self._rounded(names, fit, tolerance)
            for each in [rounded] + [fit] * (rounded is not fit):
                needed = self._needs_all(names, each.causes, fit.misfit, tolerance)
                if needed and (explanation := self._confirmed(names, each, tolerance)):
                    found.append(explanation)
                    break
        if not found:
            return []
        earliest = min(each.start for each in found)
        found = [each for each in found if each.start <= _DISTINCT * earliest]
        noise = max(min(each.misfit for each in found), self._ours.error or 0.0)
        found = [each for each in found if each.misfit <= _DISTINCT * noise]
        return [each for each in found if each.conventional] or found

    def _may_search(self) -> bool:
        most = max(_MOST_SOLVES - max(self._rows.case_count, _LEAST_RESERVE), _LEAST_SEARCH)
        return self._trials.count + self._surrogate.rows.case_count <= most

    def _misfits_without(self, names: Names) -> dict[str, float]:
        """The least misfit without each of the fitted causes."""
        return {name: self._surrogate.fit({*names} - {name}).misfit for name in names if name != FROM_TIME}

    def _simpler_misfit(self, names: Names) -> float:
        return min(self._misfits_without(names).values(), default=math.inf)

    def _needs_all(self, names: Names, causes: Causes, misfit: float, tolerance: float) -> bool:
        """Whether each cause does more than any free parameter would."""
        fitted = sum(not self._is_convention(name, value) for name, value in causes.items())
        if misfit > tolerance * _SHARE_BY_FITTED[fitted]:
            return False
        for name, simpler in self._misfits_without(names).items():
            slight = name != RADIUS and abs(causes[name] - 1) < _SLIGHT
            # Without its early rows, a curve cannot tell such a factor from a coarse grid at all.
            if slight and FROM_TIME in names:
                return False
            if simpler < misfit * (_DECISIVE_IF_SLIGHT if slight else _DECISIVE):
                return False
            if simpler < tolerance / _DECISIVE and not self._is_convention(name, causes[name]):
                return False
        return True

    def _is_convention(self, name: str, value: float) -> bool:
        return value in shared_conventions(name, self._rows.cases).values()

    def _refine(self, names: Names, tolerance: float) -> None:
        """Solve at the surrogate's best point, for as long as that promises a better fit."""
        surrogate, simpler = self._surrogate, self._simpler_misfit(names)
        if set(SOLVED) <= set(names):
            flow, neither = surrogate.fit({*names} - {RADIUS}), surrogate.fit({*names} - {*SOLVED})
            if flow.misfit <= _PROMISING * neither.misfit:
                surrogate.cross(flow.causes[FLOW], self._may_search)
        for _ in range(_MOST_STEPS if set(names) & set(SOLVED) else 0):
            fit = surrogate.fit(names)
            settled = surrogate.is_sampled(fit.causes, min(_TRUSTED_STEP, math.sqrt(tolerance) / 10))
            hopeful = (
                fit.misfit <= max(_PROMISING * fit.sampled, tolerance) and fit.misfit <= _PROMISING * simpler
            )
            if settled or not (hopeful and self._may_search() and surrogate.add(fit.causes)):
                break

    def _rounded(self, names: Names, fit: Fit, tolerance: float) -> Fit:
        """With the values of conventions and a round radius, where these fit about as well."""
        fixed: dict[str, float] = {}
        bound = max(_DISTINCT * fit.misfit, tolerance / _DECISIVE)
        for name in (each for each in (FACTOR, TIME_FACTOR, FLOW, RADIUS) if each in names):
            value, usual = fit.causes[name], [*shared_conventions(name, self._rows.cases).values()]
            usual.sort(key=lambda each: abs(each - value))
            if name == RADIUS:
                usual = [float(f"{value:.{digits}g}") for digits in (1, 2, 3)]
                usual = [each for each in (math.inf, *usual) if each >= self._surrogate.nearest_radius]
            for near in usual:
                if math.isfinite(near) and abs(near - value) > _NEAR_CONVENTION * abs(value):
                    continue
                if (rounded := self._surrogate.fit_rest(names, fixed | {name: near})).misfit <= bound:
                    fixed[name], fit = near, rounded
                    break
        return fit

    def _confirmed(self, names: Names, fit: Fit, tolerance: float) -> Explanation | None:
        """The verdict on every row, against a solve with the causes."""
        causes, rows = dict(fit.causes), self._rows
        stretch = causes.get(TIME_FACTOR, 1.0)
        if rows.t is not None:
            rows = replace(rows, t=np.clip(rows.t / stretch, MIN_TIME, MAX_TIME))
        key = tuple(causes.get(name) for name in (TIME_FACTOR, *SOLVED))
        if key not in self._solved:
            if self._trials.count + rows.case_count > _MOST_SOLVES and len(self._solved) > 1:
                return None
            try:
                self._solved[key] = self._trials.solve(rows, causes)
            except InputError:
                return None
        ours, factor = self._solved[key], causes.get(FACTOR, 1.0)
        theirs = {
            name: values / (factor * stretch if name == "Q" and self._integrates else factor)
            for name, values in self._theirs.items()
        }
        allowed = allowance(tolerance, None, ours.error)
        kept, left = _agreeing_end(rows, theirs, ours.curves, allowed)
        if (
            not ours.converged
            or kept.all() == (FROM_TIME in names)
            or not self._testable(names, rows.take(kept))
        ):
            return None
        if rows.t is not None and FROM_TIME in names:
            causes[FROM_TIME] = float(f"{rows.t[kept].min():.12g}")
            failing = worst_in_row(rows, theirs, ours.curves)[~kept] > allowed / _DISTINCT
            if causes[FROM_TIME] > _LATEST * rows.t.max() or failing.mean() < _FAILING_SHARE:
                return None
        conventional = all(self._is_convention(name, value) for name, value in fit.causes.items())
        ordered = {name: float(causes[name]) for name in names}
        return Explanation(ordered, left, ours.curves, kept, fit.misfit, conventional)

    @staticmethod
    def _testable(names: Names, rows: Rows) -> bool:
        """Each cause needs a row to fix its value and one to test it, and one more is asked for."""
        places = np.column_stack([each for each in (rows.which, rows.t, rows.points) if each is not None])
        return len(np.unique(places, axis=0)) > 2 * len(names)


def _candidates(rows: Rows) -> list[str]:
    cases = rows.cases
    possible = {
        FROM_TIME: rows.t is not None,
        FACTOR: rows.points is None,
        TIME_FACTOR: rows.t is not None,
        FLOW: any(not isinstance(leg.velocity, Still) for case in cases for leg in case.legs),
        RADIUS: len({case.domain for case in cases}) == 1 and not cases[0].domain.wall,
    }
    return [name for name, yes in possible.items() if yes]


def _sample(rows: Rows, differences: NDArray) -> NDArray:
    """Rows of the case that differs most, and then of the one that differs least and of a middling one."""
    groups = sorted((index for _, index in rows.groups()), key=lambda index: -differences[index].max())
    some = np.array([], int)
    for rank in dict.fromkeys([0, len(groups) - 1, len(groups) // 2]):
        if len(some) < _ENOUGH_ROWS:
            some = np.union1d(some, groups[rank])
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
    return len(late) > 1 and math.isclose(area, Q[-1] - Q[0], rel_tol=_NEAR_CONVENTION)


def _agreeing_end(rows: Rows, theirs: Curves, ours: Curves, allowed: float) -> tuple[NDArray, float]:
    """The rows from some time on that agree, and their difference. Leaving rows out can lower the scale."""
    kept, t = np.ones(len(rows), bool), np.zeros(len(rows)) if rows.t is None else rows.t
    while kept.any():
        found = worst_in_row(rows.take(kept), take(theirs, kept), take(ours, kept))
        if found.max() <= allowed:
            return kept, float(found.max())
        kept &= t > t[kept][~(found <= allowed)].max()
    return kept, math.inf
