"""One case of the survey: its estimate against its true error."""

import time
import warnings
from dataclasses import dataclass

from femcilia import Case, Result, ToleranceWarning, solve
from femcilia.result.measure import UPTAKE_NAMES, deviation
from femcilia.solver.spectral import spectral_problem
from spectral_ref import solve as solve_reference

# The reference aims this far below the tolerance, within this many seconds of work.
_TIGHTER, _TIGHTEST, _BUDGET = 1e-3, 2e-11, 25.0
# It can judge an estimate only if its own error is at most this share of that estimate.
_TRUSTED = 0.2


@dataclass(frozen=True)
class Reference:
    curves: dict
    error: float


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


def curves_of(solution: object) -> dict:
    return {name: getattr(solution, name) for name in UPTAKE_NAMES}


def reference_for(case: Case) -> Reference:
    tolerance = max(_TIGHTER * case.tolerance, _TIGHTEST)
    solution = solve_reference(spectral_problem(case), tolerance, budget=_BUDGET)
    return Reference(curves_of(solution), solution.error)


def judge(case: Case, reference: Reference | None = None) -> Trial:
    reference = reference or reference_for(case)
    began = time.process_time()
    with warnings.catch_warnings(category=ToleranceWarning, action="ignore"):
        result: Result = solve(case, fields=False)
    seconds = time.process_time() - began
    true_error = max(deviation(case, curves_of(result), reference.curves).values())
    return Trial(case, result.error, result.converged, seconds, true_error, reference.error)
