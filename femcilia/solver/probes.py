"""The concentration at the case's probes on one mesh, with its error estimate."""

import heapq
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.course import Course
from femcilia.fem.indicator import blame
from femcilia.fem.metric import cell_sizes
from femcilia.fem.problem import Problem
from femcilia.fem.space import Samples, Space
from femcilia.fem.transport import Backdrop
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case, Extent
from femcilia.result.measure import scales
from femcilia.solver.estimate import TIME_SHARE, order_factor, rough_course
from femcilia.solver.harmonics import HarmonicSeries
from femcilia.solver.refinement import share_out

# The strongest harmonics decide where the mesh is refined: the others are rough in the same places.
_BLAMED_HARMONICS = 2
# Two orders can agree at a point by chance, so they are also compared this share of a cell to each side.
_STEP, _NEARBY_WEIGHT = 0.08, 0.5


def _spherical(case: Case) -> tuple[NDArray, NDArray, NDArray]:
    x, y, z = case.probes.T
    rho = np.hypot(x, y)
    return np.hypot(rho, z), np.arctan2(rho, z), np.arctan2(y, x)


def probe_extents(case: Case) -> list[Extent]:
    r, theta, _ = _spherical(case)
    return [Extent(r.min(), r.max(), theta.min(), theta.max(), np.inf)]


class Probes:
    """The values (times, probes) on one space, and in `nearby` those a step to each side."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        case, space = problem.case, problem.space
        r, theta, phi = _spherical(case)
        cells, _ = space.mesh.locate(np.log(np.maximum(r, 1)), theta)
        steps = _STEP * cell_sizes(space)[:, None, cells] * np.array([[0], [-1], [1]])
        samples = Samples(space, (r * np.exp(steps[0])).ravel(), np.clip(theta + steps[1], 0, np.pi).ravel())
        background, phi = (
            np.tile(case.background.level + case.probes @ case.background.slope, 3),
            np.tile(phi, 3),
        )

        def size(disturbance: NDArray) -> float:
            return float(scales(case, "probes", (background + disturbance)[..., : len(r)]).max())

        series = HarmonicSeries(problem, case.times, samples.values, size, TIME_SHARE * tolerance)
        values = np.tile(background, (len(series.instants), 1))
        strongest: list[tuple[float, list[Course]]] = []
        for harmonic in series:
            cosine, sine = harmonic.values(series.instants, samples.values)
            values += cosine * np.cos(harmonic.m * phi) + sine * np.sin(harmonic.m * phi)
            strongest.append((np.hypot(cosine, sine).max(), harmonic.courses))
            strongest = heapq.nlargest(_BLAMED_HARMONICS, strongest, key=itemgetter(0))
        self.leading = [course for _, courses in strongest for course in courses]
        self.values, *self.nearby = np.split(values, 3, axis=1)
        self.scale = float(scales(case, "probes", self.values).max())
        self.error = series.error * series.scale / self.scale
        self.problem, self.samples = problem, samples


class EstimatedProbes:
    """The attempt that `refine` improves, for the probes."""

    def __init__(
        self, case: Case, mesh: PlaneMesh, orders: tuple[int, int], supg: bool, tolerance: float
    ) -> None:
        other, own = (Probes(Problem(case, mesh, order, supg), tolerance) for order in orders[::-1])
        self._probes, self.values = own, own.values
        nearby = _NEARBY_WEIGHT * np.abs(np.subtract(other.nearby, own.nearby))
        self._differences = (
            order_factor(case, orders) * np.hstack([abs(other.values - own.values), *nearby]) / own.scale
        )
        self.mesh_error = float(self._differences.max())
        self.error = self.mesh_error + own.error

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
        shares = [blame(system, course.states, dual.states, time) for course in probes.leading]
        return share_out(differences.max(), np.sum(shares, axis=0))
