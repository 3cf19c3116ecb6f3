"""The sets of causes that a table suggests, each fitted on the surrogate, and ranked."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations

from femcilia.studies.compare.conventions import other_lengths, shared_conventions
from femcilia.studies.compare.surrogate import SOLVED, Surrogate
from femcilia.studies.compare.trials import FLOW, RADIUS, TIME_FACTOR, Causes

_MOST_CAUSES = 3  # four free values would fit almost any smooth table
# Any free value takes up some of a grid's error, so it must cut the misfit by this factor to count.
# The value of a convention is not free, and needs less.
_FREE_COST, _CONVENTION_COST = 4, 2
_NEAR_CONVENTION = 0.2  # relative: only so near a fitted value is a convention tried in its place
_SAME_VALUE, _SAME_RADIUS = 0.02, 0.1  # relative: a code with an error of its own moves a fit this much
# Between its solves the surrogate may overstate a misfit by this factor.
_SURROGATE_SLACK = 8
# A solve is spent on a set only if each of its causes promises to leave at most this share of the misfit.
_PROMISING = 0.7
_TRUSTED_STEP = 0.02  # in the surrogate's coordinates


@dataclass(frozen=True)
class Hypothesis:
    """Values of some causes, and the misfit that they leave. The `conventional` ones were not fitted."""

    causes: Causes
    misfit: float
    conventional: frozenset[str] = frozenset()

    @property
    def fitted(self) -> set[str]:
        return set(self.causes) - self.conventional

    @property
    def score(self) -> float:
        """The lower, the likelier."""
        return self.misfit * _FREE_COST ** len(self.fitted) * _CONVENTION_COST ** len(self.conventional)

    def only(self, names: Collection[str]) -> "Hypothesis":
        causes = {name: value for name, value in self.causes.items() if name in names}
        return Hypothesis(causes, self.misfit, self.conventional.intersection(names))


@dataclass(frozen=True)
class Search:
    """Rows before the share `start_up` of the last time fade from the fits. Misfits end at `noise`."""

    surrogate: Surrogate
    start_up: float
    tolerance: float
    noise: float

    def ranked(self, candidates: Collection[str], most_causes: int) -> list[Hypothesis]:
        """A hypothesis for each set of the candidates, the empty one too, with the likeliest first."""
        sizes = range(min(most_causes, _MOST_CAUSES) + 1)
        sets = [frozenset(names) for size in sizes for names in combinations(candidates, size)]
        sets = [names for names in sets if self.surrogate.prepare(names)]
        # Solve where the best sets have their values, until the surrogate can be trusted there.
        while True:
            hypotheses = [self._with_conventions(names) for names in sets]
            # These pairs are so common that they are tried even on too few rows to fit two values.
            for pair in other_lengths(self.surrogate.rows.cases):
                if all(frozenset({name}) in sets for name in pair):
                    hypotheses.append(self._fit(pair, pair))
            ranked = sorted(hypotheses, key=lambda hypothesis: hypothesis.score)
            contenders = [each for each in ranked if each.score <= _SURROGATE_SLACK * ranked[0].score]
            if not any(self._solve_at(each) for each in contenders if self._is_promising(each)):
                return ranked

    def with_round_values(self, hypothesis: Hypothesis, most_misfit: float) -> Hypothesis:
        """With conventions and a round radius in place of values that differ from them only by noise."""
        bound = max(_CONVENTION_COST * hypothesis.misfit, most_misfit)
        fixed = {name: hypothesis.causes[name] for name in hypothesis.conventional}
        as_peclet = TIME_FACTOR in fixed and fixed[TIME_FACTOR] == hypothesis.causes.get(FLOW)
        for name in sorted(hypothesis.fitted):
            for value in self._round_values(name, hypothesis.causes):
                rounded = self._fit(hypothesis.causes, fixed | {name: value}, as_peclet)
                if rounded.misfit <= bound:
                    fixed[name], hypothesis = value, rounded
                    break
        return hypothesis

    def _round_values(self, name: str, causes: Causes) -> list[float]:
        value = causes[name]
        if name == RADIUS:
            radii = (float(f"{value:.{digits}g}") for digits in (1, 2, 3))
            near = (each for each in radii if math.isclose(each, value, rel_tol=_SAME_RADIUS))
            return [each for each in near if each >= self.surrogate.nearest_radius]
        usual = list(shared_conventions(name, self.surrogate.rows.cases).values())
        if name == TIME_FACTOR and FLOW in causes:
            usual.append(causes[FLOW])
        return [each for each in usual if math.isclose(each, value, rel_tol=_SAME_VALUE)]

    def _fit(self, names: Collection[str], fixed: Causes, as_peclet: bool = False) -> Hypothesis:
        fit = self.surrogate.fit(names, fixed, self.start_up, as_peclet=as_peclet)
        conventional = frozenset({*fixed, TIME_FACTOR} if as_peclet else fixed)
        return Hypothesis(fit.causes, max(fit.misfit, self.noise), conventional)

    def _is_promising(self, hypothesis: Hypothesis) -> bool:
        names = set(hypothesis.causes)
        return all(hypothesis.misfit <= _PROMISING * self._fit(names - {name}, {}).misfit for name in names)

    def _solve_at(self, hypothesis: Hypothesis) -> bool:
        """Whether a new solve was needed, and made."""
        causes = hypothesis.causes
        if set(SOLVED) <= set(causes) and self.surrogate.cross(causes[FLOW]):
            return True
        if self.surrogate.is_sampled(causes, min(_TRUSTED_STEP, math.sqrt(self.tolerance) / 10)):
            return False
        return self.surrogate.add(causes)

    def _with_conventions(self, names: Collection[str]) -> Hypothesis:
        """The likeliest values of these causes. A factor that the flow and the times share is a wrong Pe."""
        found = [self._rounded(names, as_peclet=False)]
        if {FLOW, TIME_FACTOR} <= set(names):
            found.append(self._rounded(names, as_peclet=True))
        return min(found, key=lambda hypothesis: hypothesis.score)

    def _rounded(self, names: Collection[str], as_peclet: bool) -> Hypothesis:
        """Each fitted value gives way to a convention, if that is likelier."""
        fixed: dict[str, float] = {}
        best = self._fit(names, fixed, as_peclet)
        for name in sorted(best.fitted):
            if (value := self._nearest_convention(name, best.causes[name])) is None:
                continue
            rounded = self._fit(names, fixed | {name: value}, as_peclet)
            if rounded.score <= best.score:
                fixed[name], best = value, rounded
        return best

    def _nearest_convention(self, name: str, value: float) -> float | None:
        if name == RADIUS:
            return math.inf if math.isfinite(self.surrogate.rows.cases[0].geometry.radius) else None
        usual = shared_conventions(name, self.surrogate.rows.cases).values()
        near = [each for each in usual if math.isclose(each, value, rel_tol=_NEAR_CONVENTION)]
        return min(near, key=lambda each: abs(each - value), default=None)
