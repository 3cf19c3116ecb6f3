"""The concentration at the case's probes on one mesh, with its error estimate."""

import heapq
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.indicator import dual_weighted_indicator
from femcilia.fem.piecewise import PiecewiseSolution
from femcilia.fem.problem import Problem
from femcilia.fem.space import LocatedPoints
from femcilia.fem.transport import BackgroundHarmonic
from femcilia.geometry.base import spherical
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case
from femcilia.quadrature.rule import Extent
from femcilia.result.measure import scales
from femcilia.solver.estimate import TIME_SHARE, coarse_solution, order_factor
from femcilia.solver.harmonics import HarmonicSeries
from femcilia.solver.refinement import distribute

# The strongest harmonics decide where the mesh is refined: the others are rough in the same places.
_INDICATOR_HARMONICS = 2
# Two orders can agree at a point by chance, so they are also compared this share of a cell to each side.
_STEP, _NEARBY_WEIGHT = 0.08, 0.5
_MOST_SERIES_SHARE = 0.5  # of the tolerance, for the errors of time and of the harmonics left out
_DUAL_SHARE = 0.1  # of the worst error: probes that are better than this do not steer refinement


def probe_extents(case: Case) -> list[Extent]:
    r, theta, _ = spherical(case.probes.T)
    return [Extent(r.min(), r.max(), theta.min(), theta.max(), np.inf)]


class Probes:
    """The values (times, probes) on one space, and in `nearby` those a step to each side.

    Harmonics may be large at a probe and cancel there, so their errors count against `ceiling` at most.
    """

    def __init__(self, problem: Problem, tolerance: float, ceiling: float = np.inf) -> None:
        case, space = problem.case, problem.space
        r, theta, phi = spherical(case.probes.T)
        steps = _STEP * space.mesh.sizes[:, None, space.mesh.locate(r, theta)[0]] * np.array([[0], [-1], [1]])
        xi, eta = (np.array(case.geometry.to_plane(r, theta))[:, None] + steps).reshape(2, -1)
        samples = LocatedPoints(space, *case.geometry.to_space(xi, np.clip(eta, 0, np.pi)))
        background, phi = np.tile([case.background.level + case.probes @ case.background.slope, phi], 3)

        def size(disturbance: NDArray) -> float:
            return min(
                float(scales(case, "probes", (background + disturbance)[..., : len(r)]).max()), ceiling
            )

        series = HarmonicSeries(problem, case.times, samples.values, size, TIME_SHARE * tolerance)
        values = np.tile(background, (len(series.instants), 1))
        strongest: list[tuple[float, list[PiecewiseSolution]]] = []
        for harmonic in series:
            cosine, sine = harmonic.values(series.instants, samples.values)
            values += cosine * np.cos(harmonic.m * phi) + sine * np.sin(harmonic.m * phi)
            strongest.append((np.hypot(cosine, sine).max(), harmonic.solutions))
            strongest = heapq.nlargest(_INDICATOR_HARMONICS, strongest, key=itemgetter(0))
        self.leading = [solution for _, solutions in strongest for solution in solutions]
        self.values, *self.nearby = np.split(values, 3, axis=1)
        self.scale = float(scales(case, "probes", self.values).max())
        self.error = series.error * series.scale / self.scale
        self.problem, self.samples = problem, samples


class EstimatedProbes:
    """The probes at two orders: their difference is the error estimate."""

    def __init__(
        self, case: Case, mesh: PlaneMesh, orders: tuple[int, int], supg: bool, tolerance: float
    ) -> None:
        other = Probes(Problem(case, mesh, orders[1], supg), tolerance)
        if other.error > _MOST_SERIES_SHARE * tolerance:
            other = Probes(other.problem, tolerance, other.scale)
        own = Probes(Problem(case, mesh, orders[0], supg), tolerance, other.scale)
        self._probes, self.values, self.space = own, own.values, own.problem.space
        nearby = _NEARBY_WEIGHT * np.abs(np.subtract(other.nearby, own.nearby))
        self._differences = (
            order_factor(case, orders) * np.hstack([abs(other.values - own.values), *nearby]) / own.scale
        )
        self.mesh_error = float(self._differences.max())
        self.error = self.mesh_error + own.error

    def error_indicator(self, target: float) -> NDArray:
        """For the worst probe at the worst time, and at the first time that fails."""
        worst = self._differences.max(axis=1)
        chosen = {int(worst.argmax()), int(np.argmax(worst >= min(target, worst.max())))}
        return np.max([self._indicator_at(index) for index in chosen], axis=0)

    def _indicator_at(self, index: int) -> NDArray:
        probes, differences = self._probes, self._differences[index]
        problem, times = probes.problem, probes.problem.case.times
        time = None if times is None else times[index]
        source = probes.samples.load(differences * (differences > _DUAL_SHARE * differences.max()))
        dual = coarse_solution(problem, time, BackgroundHarmonic(), source, backward=True)
        system = problem.system(time or 0)
        shares = [
            dual_weighted_indicator(system, solution.states, dual.states, time) for solution in probes.leading
        ]
        return distribute(differences.max(), np.sum(shares, axis=0))
