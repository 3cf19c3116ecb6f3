"""The concentration at the case's probes on one mesh, with its error estimate."""

import heapq
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import InitialField
from femcilia.fem.indicator import dual_weighted_indicator
from femcilia.fem.points import PointValues
from femcilia.fem.problem import Problem
from femcilia.fem.space import Space
from femcilia.geometry.base import spherical
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case
from femcilia.quadrature.rule import Extent
from femcilia.result.measure import scales
from femcilia.solver.by_law import series_type
from femcilia.solver.discretization import Orders
from femcilia.solver.duals import coarse_solution
from femcilia.solver.estimate import Difficulty, order_factor
from femcilia.solver.harmonic_loads import MOST_HARMONICS
from femcilia.solver.harmonics import Harmonic
from femcilia.solver.refinement import distribute
from femcilia.solver.safety import SAFETY

# The strongest harmonics decide where the mesh is refined: the others are rough in the same places.
_INDICATOR_HARMONICS = 2
_MOST_SERIES_SHARE = 0.5  # of the tolerance, for the errors of time and of the harmonics left out
_DUAL_SHARE = 0.1  # of the worst error: probes that are better than this do not steer refinement
_STEPS = np.array([0, -1, 1])  # each probe is sampled at its place, and a step to each side
# A sharp source on a probe's circle makes the harmonics fall slowly, even from far round the axis. If they
# run out, an exponential filter takes away that ringing, and a narrower one shows what error is left.
_FILTER_ENDS = MOST_HARMONICS * np.array([1.1, 0.8])
_FILTER_ORDER = 8
_FILTER_SAFETY = 1.5  # at the source's very edge, the difference of the two about equals that error


def probe_extent(case: Case) -> Extent:
    r, theta, _ = spherical(case.probes.T)
    return Extent(r.min(), r.max(), theta.min(), theta.max(), np.inf)


class _Contribution(NamedTuple):
    amplitude: float
    harmonic: Harmonic


class Probes:
    """`values` (times, probes) on one space. `samples` has them too, followed by those to each side.

    Harmonics may be large at a probe and cancel there, so their errors count against `ceiling` at most.
    """

    def __init__(self, problem: Problem, tolerance: float, ceiling: float = np.inf) -> None:
        case = problem.case
        count = len(case.probes)
        self.problem = problem
        self.sampling = _sampling(problem.space, case.probes)
        background = np.tile(_background(case), len(_STEPS))
        _, _, phi = spherical(case.probes.T)
        phi = np.tile(phi, len(_STEPS))

        def size(disturbance: NDArray) -> float:
            at_probes = (background[-1] + disturbance)[..., :count]
            return min(float(scales(case, "probes", at_probes).max()), ceiling)

        accuracy = SAFETY.time_share * tolerance
        series = series_type(case)(problem, case.times, self.sampling, size, accuracy, only_in_view=True)
        self.samples = background.copy()
        filtered = np.array([background] * len(_FILTER_ENDS))
        strongest: list[_Contribution] = []
        for harmonic in series:
            cosine, sine = harmonic.values(series.sample_times, self.sampling)
            term = cosine * np.cos(harmonic.m * phi) + sine * np.sin(harmonic.m * phi)
            self.samples += term
            filtered += _filter_weights(harmonic.m)[:, None, None] * term
            strongest.append(_Contribution(np.hypot(cosine, sine).max(), harmonic))
            strongest = heapq.nlargest(_INDICATOR_HARMONICS, strongest, key=attrgetter("amplitude"))

        series_error = series.error * series.scale
        if series.left_out > accuracy:
            wide, narrow = filtered
            of_filter = _FILTER_SAFETY * np.abs(wide - narrow)[:, :count].max()
            if of_filter < series.left_out * series.scale:
                self.samples = wide
                series_error += of_filter - series.left_out * series.scale

        self.leading_solutions = [solution for each in strongest for solution in each.harmonic.solutions]
        self.values = self.samples[:, :count]
        self.scale = float(scales(case, "probes", self.values).max())
        self.series_error = series_error / self.scale


def _filter_weights(m: int) -> NDArray:
    return np.exp(np.log(np.finfo(float).eps) * (m / _FILTER_ENDS) ** _FILTER_ORDER)


def _background(case: Case) -> NDArray:
    """At the probes, (times, probes)."""
    initial = case.background.level + case.probes @ case.background.slope
    remaining = case._remaining([np.inf] if case.times is None else case.times)
    return case._resting_level + np.outer(remaining, initial - case._resting_level)


def _sampling(space: Space, probes: NDArray) -> PointValues:
    """At the probes, and then at all of them moved diagonally across their elements, each way."""
    mesh = space.mesh
    r, theta, _ = spherical(probes.T)
    xi, eta = mesh.geometry.to_plane(r, theta)
    elements, _ = mesh.locate(r, theta)
    heights, widths = mesh.sizes[:, elements]
    steps = SAFETY.nearby_step * _STEPS[:, None]
    xi = (xi + steps * heights).ravel()
    eta = np.clip(eta + steps * widths, 0, np.pi).ravel()
    return PointValues(space, *mesh.geometry.to_space(xi, eta))


class EstimatedProbes:
    """The probes at two orders: their difference is the error estimate.

    `scale` is what their errors count against. That of an earlier mesh may be given as the `ceiling`.
    """

    def __init__(
        self,
        case: Case,
        mesh: PlaneMesh,
        orders: Orders,
        supg: bool,
        tolerance: float,
        ceiling: float = np.inf,
    ) -> None:
        other = Probes(Problem(case, mesh, orders.other, supg), tolerance, ceiling)
        if other.series_error > _MOST_SERIES_SHARE * tolerance:
            # The harmonics have cancelled, and only now is it known how small the probes are.
            other = Probes(other.problem, tolerance, ceiling=other.scale)
        self._probes = answer = Probes(Problem(case, mesh, orders.answer, supg), tolerance, other.scale)
        self.values = answer.values
        self.scale = answer.scale
        self.space = answer.problem.space

        weights = np.repeat(np.where(_STEPS == 0, 1, SAFETY.nearby_weight), len(case.probes))
        differences = weights * np.abs(other.samples - answer.samples) / answer.scale
        factor = order_factor(Difficulty.of(case), orders.answer, orders.other)
        if any(source.sharp for source in case.sources):
            factor = max(factor, SAFETY.against_lower_at_sharp_source)
        self._errors = factor * differences
        self.mesh_error = float(self._errors.max())
        self.other_errors = answer.series_error
        self.error = self.mesh_error + self.other_errors

    def error_indicator(self, target: float) -> NDArray:
        """For the worst time, and for the first time that fails."""
        by_time = self._errors.max(axis=1)
        fails = by_time >= min(target, by_time.max())
        chosen = {int(by_time.argmax()), int(fails.argmax())}
        return np.max([self._indicator_at(index) for index in chosen], axis=0)

    def _indicator_at(self, index: int) -> NDArray:
        """The dual starts from the failing samples, each weighted by its error."""
        problem, errors = self._probes.problem, self._errors[index]
        time = None if problem.case.times is None else problem.case.times[index]
        weights = np.where(errors > _DUAL_SHARE * errors.max(), errors, 0)
        at_samples = InitialField(self._probes.sampling.load(weights))
        dual = coarse_solution(problem, [at_samples], time, backward_from=time or np.inf)
        system = problem.system(time or 0)
        shares = [
            dual_weighted_indicator(system, solution.states, dual.states, time)
            for solution in self._probes.leading_solutions
        ]
        return distribute(errors.max(), np.sum(shares, axis=0))
