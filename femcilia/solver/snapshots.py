"""The field at the snapshot times on one mesh, with an estimate of its error near the cell."""

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.indicator import roughness
from femcilia.fem.problem import Problem
from femcilia.fem.time.monitors import DECAYED, largest
from femcilia.model import Case
from femcilia.quadrature.rule import Extent
from femcilia.result import Field
from femcilia.result.framing import NEAR_CELL, near_cell
from femcilia.result.measure import PROBE_ALLOWANCE, strength
from femcilia.solver.coefficient_store import CoefficientStore
from femcilia.solver.harmonics import Harmonic, HarmonicSeries
from femcilia.solver.refinement import Progress, distribute, silent

_VIEW = 8.0  # fields are resolved out to this radius round the sphere, …
_PATCH_MARGIN = 1.3  # … and to this multiple of the farthest patch's
_SERIES_SHARE = 0.2  # of the allowed error, for time and for the harmonics left out
_NOISE_SHARE = 0.2  # of the mesh's known error: the series is not resolved as if the tolerance were smaller
_TIMES_AT_ONCE = 16  # limits the memory that their states take


def view_extent(case: Case) -> Extent:
    """The ball in which fields are resolved."""
    round_cell = _VIEW * near_cell(case) / NEAR_CELL
    round_patches = [_PATCH_MARGIN * patch.extent.r_max for patch in case.patches]
    return Extent(1.0, max([round_cell, *round_patches]), 0.0, np.pi, np.inf)


class Snapshots:
    """Fields on one space, whose errors count in the measure of probes.

    The estimate of the mesh's error is the size of the part of highest degree, in the worst element in view.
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
        self._case = problem.case
        self._times = times
        self.space = space = problem.space
        mesh = space.mesh
        is_in_view = mesh.radii[mesh.elements].min(axis=0) < view_extent(problem.case).r_max
        dofs_in_view = np.unique(space.element_dofs[is_in_view])
        least_size = 0.0 if times is None else DECAYED * strength(problem.case)
        series = HarmonicSeries(
            problem,
            times,
            view=lambda vectors: vectors[..., dofs_in_view],
            size=lambda values: max(largest(values), least_size),
            accuracy=_SERIES_SHARE * PROBE_ALLOWANCE * max(tolerance, _NOISE_SHARE * known_error),
            leading_only=leading_only,
            budget=budget,
        )

        time_count, element_count = len(series.sample_times), mesh.elements.shape[1]
        # Both are summed over the harmonics.
        self._squared_roughness = np.zeros((time_count, 2, element_count))
        self._heights = np.zeros((time_count, element_count))
        with CoefficientStore(time_count, (element_count, space.order + 1, space.order + 1)) as store:
            for harmonic in series:
                if harmonic.m > 1:
                    progress(f"fields: azimuthal harmonic {harmonic.m}")
                self._add(harmonic, series.sample_times, store)
            self._coefficients = store.mapped()

        self._roughness = np.sqrt(self._squared_roughness) * is_in_view
        self._absolute_errors = self._roughness.max(axis=(1, 2)) + series.error * series.scale
        allowed = PROBE_ALLOWANCE * max(series.scale, self._heights[:, is_in_view].max())
        self.mesh_error = float(self._roughness.max() / allowed)
        self.error = float(self._absolute_errors.max() / allowed)

    def _add(self, harmonic: Harmonic, times: NDArray, store: CoefficientStore) -> None:
        space, m = self.space, harmonic.m
        for first in range(0, len(times), _TIMES_AT_ONCE):
            batch = slice(first, first + _TIMES_AT_ONCE)
            cosine, sine = harmonic.values(times[batch])
            self._squared_roughness[batch] += roughness(space, cosine) ** 2 + roughness(space, sine) ** 2
            at_vertices = np.hypot(cosine[:, space.vertex_dofs], sine[:, space.vertex_dofs])
            self._heights[batch] += at_vertices.max(axis=-1)
            if m == 0:
                store.write(0, first, space.series(cosine))
            else:
                store.write(2 * m - 1, first, space.series(cosine))
                store.write(2 * m, first, space.series(sine))

    def error_indicator(self, target: float) -> NDArray:
        """The error is that of the worst element, so all elements that come near it get a share."""
        at_worst_time = self._roughness.max(axis=0)
        return distribute(self.mesh_error, at_worst_time**2)

    def fields(self) -> dict[float, Field]:
        times = [np.inf] if self._times is None else self._times.tolist()
        return {
            time: Field(
                case=self._case,
                time=time,
                mesh=self.space.mesh,
                coefficients=self._coefficients[:, index],
                error=float(self._absolute_errors[index]),
            )
            for index, time in enumerate(times)
        }
