"""The solves that suit a case's surface law: a sum of linear ones, or one that is nonlinear."""

from collections.abc import Sequence

from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.model import Case
from femcilia.solver.harmonics import HarmonicSeries
from femcilia.solver.saturated.series import SaturatedSeries
from femcilia.solver.saturated.uptake import SaturatedUptake
from femcilia.solver.uptake import Uptake

AnyUptake = Uptake | SaturatedUptake


def uptake_of(problem: Problem, cases: Sequence[Case], goal: TimeGoal) -> AnyUptake:
    """A saturating case shares its solve with no other."""
    if not problem.case.surface._saturates:
        return Uptake(problem, cases, goal)
    assert list(cases) == [problem.case]
    return SaturatedUptake(problem, goal)


def series_type(case: Case) -> type[HarmonicSeries]:
    return SaturatedSeries if case.surface._saturates else HarmonicSeries
