"""The field at the snapshot times on one mesh, with an estimate of its error, and its reach."""

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.indicator import roughness
from femcilia.fem.problem import Problem
from femcilia.fem.time.monitors import DECAYED, largest
from femcilia.model import Case
from femcilia.model.centring import offset_of
from femcilia.quadrature.rule import Extent
from femcilia.result import Field
from femcilia.result.framing import usual_reach, wanted_reach
from femcilia.result.measure import PROBE_ALLOWANCE, strength
from femcilia.solver.by_law import series_type
from femcilia.solver.coefficient_store import CoefficientStore
from femcilia.solver.harmonics import Harmonic
from femcilia.solver.refinement import Progress, distribute, silent

FIELD_SLACK = 3  # a field within this factor of its aim counts as having met it
_FAR_FLOOR = 1e-4  # of the largest disturbance: a fainter one far away counts against this
_SERIES_SHARE = 0.2  # of the allowed error, for time and for the harmonics left out
_NOISE_SHARE = 0.2  # of the mesh's known error: the series is not resolved as if the tolerance were smaller
_TIMES_AT_ONCE = 16  # limits the memory that their states take


def view_extent(case: Case) -> Extent:
    """The ball in which fields are resolved."""
    return Extent(1.0, wanted_reach(case), 0.0, np.pi, np.inf)


class Snapshots:
    """Fields on one space, whose errors count in the measure of probes.

    The estimate of the mesh's error is the size of the part of highest degree, in the worst element in view.
    `near_error` is the whole error within the usual reach, and out to `reach` it is no worse.
    `known_error` is about that of this mesh, far below which time and the harmonics need not be resolved.
    `leading_only` and `budget` are those of `HarmonicSeries`.
    """

    def __init__(
        self,
        problem: Problem,
        times: NDArray | None,
        tolerance: float,
        progress: Progress = silent,
        *,
        leading_only: bool = False,
        budget: float = np.inf,
        known_error: float = 0.0,
    ) -> None:
        self._case = case = problem.case
        self._times = times
        self.space = space = problem.space
        mesh = space.mesh
        self._radii = mesh.shifted(-mesh.geometry.centre).radii
        self._inner_radii = self._radii[mesh.elements].min(axis=0)
        self._is_in_view = self._inner_radii < wanted_reach(case)
        self._is_near = self._inner_radii < usual_reach(case)

        dofs_in_view = np.unique(space.element_dofs[self._is_in_view])
        least_size = 0.0 if times is None else DECAYED * strength(case)
        accuracy = _SERIES_SHARE * PROBE_ALLOWANCE * max(tolerance, _NOISE_SHARE * known_error)
        has_far_part = wanted_reach(case) > usual_reach(case)
        series = series_type(case)(
            problem,
            times,
            view=lambda vectors: vectors[..., dofs_in_view],
            size=lambda values: max(largest(values), least_size),
            accuracy=_FAR_FLOOR * accuracy if has_far_part else accuracy,
            leading_only=leading_only,
            budget=budget,
        )

        time_count, element_count = len(series.sample_times), mesh.elements.shape[1]
        # Both are summed over the harmonics.
        self._squared_roughness = np.zeros((time_count, 2, element_count))
        self._heights = np.zeros((time_count, mesh.points.shape[1]))
        with CoefficientStore(time_count, (element_count, space.order + 1, space.order + 1)) as store:
            for harmonic in series:
                if harmonic.m > 1:
                    progress(f"fields: azimuthal harmonic {harmonic.m}")
                self._add(harmonic, series.sample_times, store)
            self._coefficients = store.mapped()

        roughness = np.sqrt(self._squared_roughness) * self._is_in_view
        series_error = series.error * series.scale
        self._absolute_errors = roughness.max(axis=(1, 2)) + series_error
        allowed = PROBE_ALLOWANCE * self._scales(series.scale, least_size)
        self._mesh_errors = roughness / allowed[:, None]
        errors = (roughness.max(axis=1) + series_error * self._is_in_view) / allowed
        self.mesh_error = float(self._mesh_errors.max())
        self.error = float(errors.max())
        self.other_errors = self.error - self.mesh_error
        self.near_error = float(errors[:, self._is_near].max())
        self.reach = self._reach(errors.max(axis=0) > FIELD_SLACK * max(tolerance, self.near_error))

    def _scales(self, near_scale: float, least_size: float) -> NDArray:
        """What an error counts against, (times, elements).

        Near the cell that is the largest disturbance. Beyond, it is the largest one that is as far out.
        """
        vertices = self.space.mesh.elements
        near_scale = max(near_scale, self._heights[:, vertices[:, self._is_in_view]].max())
        outward = np.argsort(self._radii)
        largest_beyond = np.maximum.accumulate(self._heights[:, outward[::-1]], axis=1)[:, ::-1]
        outer_radii = np.minimum(self._radii[vertices].max(axis=0), wanted_reach(self._case))
        far_scales = largest_beyond[:, np.searchsorted(self._radii[outward], outer_radii)]
        floors = _FAR_FLOOR * np.maximum(largest_beyond[:, :1], max(least_size, np.finfo(float).tiny ** 0.5))
        is_wholly_near = outer_radii <= usual_reach(self._case)
        return np.where(is_wholly_near, near_scale, np.maximum(far_scales, floors))

    def _reach(self, is_inaccurate: NDArray) -> float:
        """Out to the first element that is less accurate than those near the cell, or to the mesh's end."""
        mesh = self.space.mesh
        reach = min(wanted_reach(self._case), self._inner_radii[is_inaccurate].min(initial=np.inf))
        if np.isinf(mesh.geometry.radius):
            nearest_end, _ = mesh.shifted(-mesh.geometry.centre).outer_radii
            reach = min(reach, nearest_end)
        return float(reach)

    def _add(self, harmonic: Harmonic, times: NDArray, store: CoefficientStore) -> None:
        space, m = self.space, harmonic.m
        for first in range(0, len(times), _TIMES_AT_ONCE):
            batch = slice(first, first + _TIMES_AT_ONCE)
            cosine, sine = harmonic.values(times[batch])
            self._squared_roughness[batch] += roughness(space, cosine) ** 2 + roughness(space, sine) ** 2
            [at_vertices] = space.numbering.nodal_dofs
            self._heights[batch] += np.hypot(cosine[:, at_vertices], sine[:, at_vertices])
            if m == 0:
                store.write(0, first, space.series(cosine))
            else:
                store.write(2 * m - 1, first, space.series(cosine))
                store.write(2 * m, first, space.series(sine))

    def error_indicator(self, target: float) -> NDArray:
        """The error is that of the worst element, so all elements that come near it get a share."""
        at_worst_time = self._mesh_errors.max(axis=0)
        return distribute(self.mesh_error, at_worst_time**2)

    def fields(self, case: Case) -> dict[float, Field]:
        """As those of this case, of which the one that was solved may be a moved copy."""
        mesh = self.space.mesh.shifted(offset_of(self._case))
        times = [np.inf] if self._times is None else self._times.tolist()
        return {
            time: Field(
                case=case,
                time=time,
                mesh=mesh,
                coefficients=self._coefficients[:, index],
                error=float(self._absolute_errors[index]),
                reach=self.reach,
            )
            for index, time in enumerate(times)
        }
