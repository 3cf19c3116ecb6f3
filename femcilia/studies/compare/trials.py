"""Solves of a table's cases with a suspected cause built in, and the count of them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.limits import MIN_TOLERANCE
from femcilia.model import Case, Mesh
from femcilia.model.flows.velocity import Velocity
from femcilia.result.measure import PROBE_ALLOWANCE
from femcilia.solver.refinement import Progress, silent
from femcilia.studies.compare.rows import Rows, Side, solve_rows

FROM_TIME, FACTOR, TIME_FACTOR, FLOW, RADIUS = (
    "from_time",
    "factor",
    "time_factor",
    "flow_factor",
    "domain.radius",
)
Causes = Mapping[str, float]

# Of the tolerance, for the reference of a table: its own error should hardly blur the verdict.
_REFERENCE_SHARE = 0.1


def solve_reference(rows: Rows, tolerance: float, progress: Progress) -> Side:
    """The finite elements' values, well within the tolerance."""
    least = MIN_TOLERANCE * (1 if rows.points is None else PROBE_ALLOWANCE)
    return solve_rows(rows, max(_REFERENCE_SHARE * tolerance, least), tolerance, progress)


@dataclass
class Trials:
    tolerance: float
    progress: Progress
    count: int = 0

    def solve(self, rows: Rows, causes: Causes) -> Side:
        """Raises InputError if the causes make a case invalid, as a radius does that cuts a patch off."""
        used = set(rows.which.tolist())
        cases = tuple(_changed(case, causes) if k in used else case for k, case in enumerate(rows.cases))
        self.count += len(used)
        self.progress(f"looking for the cause: solve {self.count}")
        return solve_reference(replace(rows, cases=cases), self.tolerance, silent)


def _changed(case: Case, causes: Causes) -> Case:
    case = case.replace(mesh=Mesh())
    if RADIUS in causes:
        case = case.with_settings({RADIUS: None if math.isinf(causes[RADIUS]) else causes[RADIUS]})
    if causes.get(FLOW, 1) != 1:
        legs = [
            {
                "velocity": _Scaled(leg.velocity, causes[FLOW]),
                "until": None if math.isinf(leg.until) else leg.until,
            }
            for leg in case.legs
        ]
        case = case.replace(
            flow={"schedule": legs} if case.flow.schedule else {"velocity": legs[0]["velocity"]}
        )
    return case


@dataclass(frozen=True)
class _Scaled(Velocity):
    flow: Velocity
    factor: float

    def __call__(self, r: ArrayLike, theta: ArrayLike) -> tuple[NDArray, NDArray]:
        u_r, u_theta = self.flow(r, theta)
        return self.factor * u_r, self.factor * u_theta

    def stream_function(self, r: ArrayLike, theta: ArrayLike) -> NDArray:
        return self.factor * self.flow.stream_function(r, theta)

    def slip(self, theta: ArrayLike) -> NDArray:
        return self.factor * self.flow.slip(theta)

    @property
    def strain_rate(self) -> float:  # type: ignore[override]
        return self.factor * self.flow.strain_rate

    @property
    def mirror_symmetric(self) -> bool:
        return self.flow.mirror_symmetric

    @property
    def kinks(self) -> tuple[float, ...]:
        return self.flow.kinks

    @property
    def shortest_waves(self) -> tuple[int, float]:
        wavenumber, slip = self.flow.shortest_waves
        return wavenumber, float(np.abs(self.factor) * slip)

    @property
    def is_rough(self) -> bool:
        return self.flow.is_rough

    @property
    def known_leak(self) -> float:
        return abs(self.factor) * self.flow.known_leak

    @property
    def error(self) -> float:
        return self.flow.error
