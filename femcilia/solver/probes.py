"""The concentration at the case's probes on one mesh, with its error estimate."""

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.course import Course
from femcilia.fem.evolution import whole
from femcilia.fem.indicator import blame
from femcilia.fem.problem import Problem
from femcilia.fem.space import Samples, Space
from femcilia.fem.transport import Backdrop
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case, Extent
from femcilia.solver.estimate import TIME_SHARE, order_factor, rough_course
from femcilia.solver.harmonics import HarmonicSeries
from femcilia.solver.measure import errors, scales
from femcilia.solver.refinement import share_out

# The harmonics that decide where the mesh is refined: higher ones are rough in the same places.
_BLAMED_HARMONICS = 2


def _spherical(case: Case) -> tuple[NDArray, NDArray, NDArray]:
    x, y, z = case.probes.T
    rho = np.hypot(x, y)
    return np.hypot(rho, z), np.arctan2(rho, z), np.arctan2(y, x)


def probe_extents(case: Case) -> list[Extent]:
    r, theta, _ = _spherical(case)
    return [Extent(r.min(), r.max(), theta.min(), theta.max(), np.inf)]


class Probes:
    """The values (times, probes) on one space."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        case = problem.case
        r, theta, phi = _spherical(case)
        samples = Samples(problem.space, r, theta)
        background = case.background.level + case.probes @ case.background.slope

        def size(disturbance: NDArray) -> float:
            return float(scales(case, "probes", background + disturbance).max())

        series = HarmonicSeries(problem, case.times, samples.values, size, TIME_SHARE * tolerance)
        self.values = np.tile(background, (len(series.instants), 1))
        self.leading: list[Course] = []
        for harmonic in series:
            cosine, sine = harmonic.values(series.instants, samples.values)
            self.values += cosine * np.cos(harmonic.m * phi) + sine * np.sin(harmonic.m * phi)
            self.leading += harmonic.courses if harmonic.m < _BLAMED_HARMONICS else []
        self.error = series.error * series.scale / float(scales(case, "probes", self.values).max())
        self.problem, self.samples = problem, samples


class EstimatedProbes:
    """The attempt that `refine` improves, for the probes."""

    def __init__(
        self, case: Case, mesh: PlaneMesh, orders: tuple[int, int], supg: bool, tolerance: float
    ) -> None:
        other = Probes(Problem(case, mesh, orders[1], supg), tolerance).values
        self._probes = Probes(Problem(case, mesh, orders[0], supg), tolerance)
        self.values = self._probes.values
        self._differences = (
            order_factor(orders) * errors(case, {"probes": other}, {"probes": self.values})["probes"]
        )
        self.mesh_error = float(self._differences.max())
        self.error = self.mesh_error + self._probes.error

    @property
    def space(self) -> Space:
        return self._probes.problem.space

    def blame(self, target: float) -> NDArray:
        """For the worst probe at the worst time, and at the first time that fails."""
        worst = self._differences.max(axis=1)
        chosen = {int(worst.argmax()), int(np.argmax(worst >= min(target, worst.max())))}
        return np.max([self._blame_at(index) for index in chosen], axis=0)

    def _blame_at(self, index: int) -> NDArray:
        probes, differences = self._probes, self._differences[index]
        problem, times = probes.problem, probes.problem.case.times
        time = None if times is None else times[index]
        source = probes.samples.load(differences * (differences > 0.1 * differences.max()))
        dual = rough_course(problem, time, Backdrop(), source, backward=True)
        system = problem.forward(time or np.inf)[-1][0]
        shares = [
            blame(system, lambda t, c=course: c.sample(t, whole)[1], lambda t: dual.sample(t)[1], time)  # type: ignore[misc]
            for course in probes.leading
        ]
        return share_out(differences.max(), np.sum(shares, axis=0))
