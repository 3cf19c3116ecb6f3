"""One solve with every choice fixed, and its distance from another."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.metric import Metric
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.fem.time.monitors import largest
from femcilia.fem.time.solution import identity
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.series import sum_series
from femcilia.model import Case
from femcilia.result.measure import deviation, strength
from femcilia.solver.by_law import series_type, uptake_of
from femcilia.studies.case_kinds import telling_quantity

# Far below the errors in space that a study sees, and still above rounding.
RESOLVED_IN_TIME = TimeGoal(accuracy=1e-9)
# For a saturating cell's time steps, and for its harmonics if it has any: a tenth of what is promised.
_SATURATED_ON_AXIS, _SATURATED_OFF_AXIS = 1e-7, 1e-5
# Of a typical initial concentration. A shell that the solute has left has no relative error.
_EMPTY_SHELL = 1e-3


@dataclass(frozen=True, eq=False)
class Setup:
    mesh: PlaneMesh
    order: int
    supg: bool = True
    time_goal: TimeGoal = RESOLVED_IN_TIME


def _affordable(case: Case, goal: TimeGoal) -> TimeGoal:
    if not case.surface._saturates:
        return goal
    return TimeGoal(_SATURATED_ON_AXIS if case.axisymmetric else _SATURATED_OFF_AXIS)


class Run:
    """The uptake at all times, and the azimuthal mean of the disturbance at the time with index `instant`.

    `value` is that of the `quantity` then: J, or the mean of c on the cell where J is given.
    """

    def __init__(self, case: Case, setup: Setup, instant: int) -> None:
        self._case = case
        problem = Problem(case, setup.mesh, setup.order, setup.supg)
        self.space = problem.space
        times = None if case.times is None else case.times[[instant]]
        goal = _affordable(case, setup.time_goal)
        # Too few Krylov vectors can make a solution grow without bound. That is an error like any other.
        with np.errstate(all="ignore"):
            uptake = uptake_of(problem, [case], goal)
            harmonics = series_type(case)(problem, times, identity, largest, goal.accuracy, time_goal=goal)
            mean = next(iter(harmonics))
            states, _ = mean.values(harmonics.sample_times)
            self._series = self.space.series(states)
        self.curves = uptake.curves[0]
        self.quantity = telling_quantity(case)
        self.value = float(self.curves[self.quantity][instant])
        self.time_error = max(sum(uptake.solve_errors.values()), harmonics.mean_error)
        self.quadrature_error = uptake.quadrature_error

    def errors(self, exact: "Run", shell: float) -> dict[str, float]:
        """The quantity's worst error as the tolerance has it, and the field's within the radius `shell`."""
        metric = Metric(self.space)
        inside = self.space.points[0] < self.space.mesh.geometry.xi_at(shell)
        r, theta, volume = metric.r[inside], metric.theta[inside], metric.volume[inside]
        truth = exact._sample(r, theta)
        least = (_EMPTY_SHELL * strength(self._case)) ** 2 * volume.sum() + np.finfo(float).tiny
        with np.errstate(all="ignore"):
            wrong, size = (self._sample(r, theta) - truth) ** 2 @ volume, truth**2 @ volume
            errors = {
                self.quantity: deviation(self._case, self.curves, exact.curves)[self.quantity],
                "L2": np.sqrt(wrong[0] / max(size[0], least)),
                "H1": np.sqrt(wrong.sum() / max(size.sum(), least)),
            }
        return {name: float(error) if np.isfinite(error) else np.inf for name, error in errors.items()}

    def _sample(self, r: NDArray, theta: NDArray) -> NDArray:
        """The disturbance and the two components of its gradient, (3, points)."""
        values = np.zeros((3, len(r)))
        for which, found in sum_series(self.space.mesh, self._series, r, theta, slopes=True):
            values[:, which] = np.asarray(found)[:, 0]
        return values
