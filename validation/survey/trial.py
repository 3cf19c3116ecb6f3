"""One case of the survey: its estimate against its true error."""

import time
import warnings
from dataclasses import dataclass

from femcilia import Case, ToleranceWarning, solve
from femcilia.result.measure import deviation
from femcilia.solver.spectral import spectral_problem
from spectral_ref import solve as solve_reference

# The reference aims this far below the tolerance, within this many seconds of work.
_TIGHTER, _TIGHTEST, _BUDGET = 1e-3, 2e-11, 12.0
# It can judge an estimate only if its own error is at most this share of that estimate.
_TRUSTED = 0.2


@dataclass(frozen=True)
class Trial:
    case: Case
    estimate: float
    converged: bool
    seconds: float
    true_error: float
    reference_error: float

    @property
    def judged(self) -> bool:
        return self.reference_error <= _TRUSTED * self.estimate

    @property
    def ratio(self) -> float:
        return self.true_error / self.estimate


def judge(case: Case) -> Trial:
    reference = solve_reference(
        spectral_problem(case), max(_TIGHTER * case.tolerance, _TIGHTEST), budget=_BUDGET
    )
    began = time.process_time()
    with warnings.catch_warnings(category=ToleranceWarning, action="ignore"):
        result = solve(case, fields=False)
    seconds = time.process_time() - began
    true_error = max(deviation(case, vars(result), vars(reference)).values())
    return Trial(case, result.error, result.converged, seconds, true_error, reference.error)
