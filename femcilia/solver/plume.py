"""The regions in which a steady field differs from its level by more than some thresholds."""

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.fem.forcing import InitialField
from femcilia.fem.indicator import dual_weighted_indicator
from femcilia.fem.integration import VALUE
from femcilia.fem.points import PointValues
from femcilia.fem.problem import Problem
from femcilia.fem.time.monitors import largest
from femcilia.fem.time.solution import STEADY, identity
from femcilia.limits import MAX_LENGTH
from femcilia.meshing.generated.scales import flow_scales
from femcilia.meshing.level_sets import Size, region_above
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.series import fit_series
from femcilia.model import Case
from femcilia.model.centring import offset_of
from femcilia.quadrature.rule import Extent
from femcilia.result.measure import PLUME_ALLOWANCE, supplied
from femcilia.solver.by_law import series_type
from femcilia.solver.discretization import Orders
from femcilia.solver.duals import coarse_solution
from femcilia.solver.estimate import Difficulty, order_factor
from femcilia.solver.refinement import distribute

_MEASURING_SHARE = 0.1  # of the allowed error, for finding the contours of a given field
_PEAK_DOUBT = 3  # the true peak may exceed the one found by so many differences of two orders
_FAR_FIELD = 2  # far away c − level is at most about this times J/r: a wall doubles it
_DECAY_MARGIN = 10  # the first mesh follows a decaying plume until it is so far below its threshold


def plume_extent(case: Case, J: float) -> Extent:
    """A ball that holds the plume of a cell with this uptake. One too large to be meshed is refused."""
    start = max([1.0, *(source.extent.r_max for source in case.sources)])
    reach = _FAR_FIELD * (abs(J) + supplied(case)) / min(case.output.plume)
    if (strain_rate := case.legs[0].velocity.strain_rate) < 0:
        reach = min(reach, _radius_of_sheet(case, reach, -strain_rate))
    if decay := case.reaction.decay:
        lifetimes = np.log(_DECAY_MARGIN * (1 + reach))
        reach = min(reach, flow_scales(case).outer_radius(lifetimes / decay, 1.0))
    if min(reach, case.geometry.farthest_fluid) > MAX_LENGTH:
        raise InputError(
            f"output.plume: at its least threshold the plume may reach beyond the limit of {MAX_LENGTH:g} "
            "cell radii. Raise that threshold, or check its unit and those of the release and the sources."
        )
    _, cell_radius = case.geometry.cell_radii
    return Extent(1.0, min(max(start, cell_radius) + reach, case.geometry.farthest_fluid), 0.0, np.pi, np.inf)


def _radius_of_sheet(case: Case, reach: float, compression: float) -> float:
    """A strain that compresses the axis spreads the wake into a sheet, in which `reach`/r becomes less.

    The sheet is a Gaussian of the width h = 1/√(Pe·|E|), whose flux makes its peak 4h·reach/(ρ²√2π).
    """
    width = 1 / np.sqrt(case.peclet * compression)
    rho = np.sqrt(4 * width * reach / np.sqrt(2 * np.pi))
    return flow_scales(case).radius_of_no_return(1.0, start=1.0) + float(rho)


class Plume:
    """The `sizes` on one space, one for each threshold, with the z of the case's user.

    `error` is that of measuring them and of the sources' quadrature, in the measure of the tolerance.
    `peak` is the largest |c − level|. Each of the `contours` holds points (r, θ) on the border of one region,
    and the place of the peak, where a region that is still empty would appear.
    """

    def __init__(self, problem: Problem, tolerance: float) -> None:
        case, space = problem.case, problem.space
        self.problem = problem
        harmonics = series_type(case)(problem, None, identity, largest, tolerance)
        [mean] = harmonics
        [self.solution] = mean.solutions
        [self.state] = self.solution.states(STEADY)
        series = space.series(self.state)
        _, _, slope_along_z = case.background.slope
        if slope_along_z:
            series += fit_series(space.mesh, space.order, lambda r, theta: slope_along_z * r * np.cos(theta))

        r, theta = space.mesh.geometry.to_space(*space.points)
        [disturbance] = VALUE.at_points(space, self.state[None])
        heights = np.abs(disturbance + slope_along_z * r * np.cos(theta))
        self.peak = float(heights.max())
        at_peak = space.points.reshape(2, -1)[:, [heights.argmax()]]

        mesh = space.mesh.shifted(offset_of(case))
        accuracy = _MEASURING_SHARE * PLUME_ALLOWANCE * tolerance
        far_values, _ = space.far_values(self.state)
        self.sizes: list[Size] = []
        self.contours: list[tuple[NDArray, NDArray]] = []
        errors = [harmonics.error]
        for threshold in case.output.plume:
            above, below = (region_above(mesh, sign * series, threshold, accuracy) for sign in (1, -1))
            self.sizes.append(above.size.union(below.size))
            points = np.hstack([above.contour, below.contour, at_peak])
            self.contours.append(space.mesh.geometry.to_space(*points))
            errors += [above.error, below.error, np.abs(far_values).max() / threshold]
        self.error = float(max(errors)) / PLUME_ALLOWANCE

    def differences(self, other: "Plume") -> NDArray:
        """For each threshold, in the measure of the tolerance."""
        pairs = zip(self.sizes, other.sizes, strict=True)
        return np.array([own.distance(others) for own, others in pairs]) / PLUME_ALLOWANCE

    def to_dicts(self) -> tuple[dict[str, float | None], ...]:
        """As a Result has them. An empty region has no extents."""
        return tuple(
            {"threshold": float(threshold)}
            | {name: value if np.isfinite(value) else None for name, value in size._asdict().items()}
            for threshold, size in zip(self.problem.case.output.plume, self.sizes, strict=True)
        )


class EstimatedPlume:
    """The plume at two orders: their difference is the error estimate."""

    def __init__(self, case: Case, mesh: PlaneMesh, orders: Orders, supg: bool, tolerance: float) -> None:
        self._other = Plume(Problem(case, mesh, orders.other, supg), tolerance)
        self.plume = Plume(Problem(case, mesh, orders.answer, supg), tolerance)
        self.space = self.plume.problem.space
        factor = order_factor(Difficulty.of(case), orders.answer, orders.other)
        self._errors = factor * self.plume.differences(self._other)
        # A region that is empty at both orders may still exist, if the peak is not yet resolved.
        highest_peak = self.plume.peak + _PEAK_DOUBT * abs(self.plume.peak - self._other.peak)
        for index, (size, threshold) in enumerate(zip(self.plume.sizes, case.output.plume, strict=True)):
            if not size.volume and threshold < highest_peak:
                self._errors[index] = 1 / PLUME_ALLOWANCE
        self.mesh_error = float(self._errors.max())
        self.other_errors = self.plume.error
        self.error = self.mesh_error + self.other_errors

    def error_indicator(self, target: float) -> NDArray:
        failing = np.flatnonzero(self._errors >= min(target, self.mesh_error))
        return np.max([self._indicator_of(index) for index in failing.tolist()], axis=0)

    def _indicator_of(self, index: int) -> NDArray:
        """The dual starts from that threshold's contours, weighted by the difference of the orders there."""
        problem = self.plume.problem
        r, theta = np.hstack([self.plume.contours[index], self._other.contours[index]])
        on_contours = PointValues(self.space, r, theta)
        of_other = PointValues(self._other.problem.space, r, theta)(self._other.state)
        weights = np.abs(on_contours(self.plume.state) - of_other)
        dual = coarse_solution(problem, [InitialField(on_contours.load(weights))], None, backward_from=np.inf)
        shares = dual_weighted_indicator(problem.system(), self.plume.solution.states, dual.states, None)
        return distribute(self._errors[index], shares)
