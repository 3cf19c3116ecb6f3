"""Which of the causes that `compare` names are the faults that were put into a table."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from femcilia import compare, solve
from validation.causes.family import Sample, draw

# A named value is right within these factors of the true one. J depends on the radius only weakly.
_MARGINS = {"factor": 1.1, "time_factor": 1.15, "flow_factor": 1.15, "domain.radius": 1.35}
_SHORTLY_BEFORE = 3  # a factor in time
_ROUNDING = 1e-9
_FAULT_CAUSES = {
    "finite domain": ("domain.radius",),
    "wrong Pe": ("flow_factor", "time_factor"),
    "factor on J": ("factor",),
    "time unit": ("time_factor",),
    "flow strength": ("flow_factor",),
}


@dataclass(frozen=True)
class Verdict:
    """What `compare` said of one table."""

    number: int
    sample: Sample
    agree: bool
    causes: Mapping[str, float]

    @cached_property
    def false_causes(self) -> list[str]:
        return [name for name in self.causes if not self._is_true(name)]

    def finds(self, fault: str) -> bool:
        """Whether the fault is named by all its causes. A steady table has no times to be wrong."""
        has_times = "t" in self.sample.table
        causes = [name for name in _FAULT_CAUSES[fault] if has_times or name != "time_factor"]
        return all(name in self.causes and name not in self.false_causes for name in causes)

    def _is_true(self, name: str) -> bool:
        if name == "from_time":
            return self._early_rows_are_wrong()
        true = self.sample.true_causes[name]
        if true == 1:
            return False
        ratio = self.causes[name] / true
        return ratio > 0 and abs(math.log(ratio)) <= math.log(_MARGINS[name])

    def _early_rows_are_wrong(self) -> bool:
        """Whether the code misses the exact answer to its own problem, not long before `from_time`.

        Otherwise the early rows are blamed for a fault of another kind, whose effect fades with time.
        """
        sample = self.sample
        t = sample.table["t"]
        exact = solve(sample.own_problem(), tolerance=sample.tolerance / 10).J
        errors = abs(sample.table["J"] / sample.faults.factor / exact - 1)
        start = self.causes["from_time"] * self.causes.get("time_factor", 1.0)
        last_dropped = t[t < start * (1 - _ROUNDING)].max()
        return bool(errors[t >= last_dropped / _SHORTLY_BEFORE].max() > sample.tolerance / 2)


def judge(seed: int, number: int) -> Verdict:
    sample = draw(seed, number)
    found = compare(sample.case, sample.table, tolerance=sample.tolerance)
    return Verdict(number, sample, found.agree, dict(found.causes))
