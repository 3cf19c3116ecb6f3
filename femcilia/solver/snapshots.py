"""The field at the snapshot times on one mesh, with an estimate of its error near the cell."""

import tempfile

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.indicator import roughness
from femcilia.fem.problem import Problem
from femcilia.fem.time.solution import DECAYED, largest
from femcilia.model import Case
from femcilia.quadrature.rule import Extent
from femcilia.result import Field
from femcilia.result.framing import NEAR_CELL, near_cell
from femcilia.result.measure import PROBE_ALLOWANCE, strength
from femcilia.solver.harmonics import MOST_HARMONICS, HarmonicSeries
from femcilia.solver.refinement import Progress, distribute, silent

# Fields are resolved out to this radius, and to this multiple of the farthest patch's.
_VIEW, _PATCH_MARGIN = 8.0, 1.3
# Of the allowed error, for time and for the harmonics left out.
_SERIES_SHARE = 0.2
_NOISE_SHARE = 0.2  # of the mesh's known error: the series is not resolved as if the tolerance were smaller
_TIMES_AT_ONCE = 16  # limits the memory that their states take


def view_extent(case: Case) -> Extent:
    radius = max(
        [_VIEW * near_cell(case) / NEAR_CELL, *(_PATCH_MARGIN * patch.extent.r_max for patch in case.patches)]
    )
    return Extent(1.0, radius, 0.0, np.pi, np.inf)


class Snapshots:
    """Fields on one space. They are held to the probes' measure.

    The estimate is the size of the part of highest degree. Coefficients go to a temporary file as they are
    found, so that memory grows with neither the snapshots nor the harmonics. `known_error` is about that of
    this mesh, far below which time and the harmonics need not be resolved.
    """

    def __init__(
        self,
        problem: Problem,
        times: NDArray | None,
        tolerance: float,
        progress: Progress = silent,
        most: int = MOST_HARMONICS,
        budget: float = np.inf,
        known_error: float = 0.0,
    ) -> None:
        self._case, self._times = problem.case, times
        self.space = space = problem.space
        seen = space.mesh.radii[space.mesh.elements].min(axis=0) < view_extent(problem.case).r_max
        dofs = np.unique(space.element_dofs[seen])
        accuracy = _SERIES_SHARE * PROBE_ALLOWANCE * max(tolerance, _NOISE_SHARE * known_error)
        floor = 0.0 if times is None else DECAYED * strength(problem.case)

        def size(values: NDArray) -> float:
            return max(largest(values), floor)

        series = HarmonicSeries(
            problem, times, lambda vectors: vectors[..., dofs], size, accuracy, most, budget
        )
        shape = (len(series.instants), space.mesh.elements.shape[1], space.order + 1, space.order + 1)
        block = 8 * int(np.prod(shape))
        squares, peak = np.zeros((shape[0], 2, shape[1])), np.zeros(shape[:2])
        with tempfile.TemporaryFile() as store:
            for harmonic in series:
                if harmonic.m > 1:
                    progress(f"fields: azimuthal harmonic {harmonic.m}")
                for first in range(0, shape[0], _TIMES_AT_ONCE):
                    some = slice(first, first + _TIMES_AT_ONCE)
                    states = harmonic.values(series.instants[some], lambda vectors: vectors)
                    squares[some] += np.hypot(*(roughness(space, state) for state in states)) ** 2
                    peak[some] += np.hypot(
                        *states[..., space.element_dofs[:, : len(space.mesh.elements)]]
                    ).max(axis=-1)
                    for part, state in enumerate(states[: 1 + bool(harmonic.m)]):
                        store.seek(max(2 * harmonic.m - 1 + part, 0) * block + first * block // shape[0])
                        store.write(space.series(state).tobytes())
            store.flush()
            self._coefficients = np.memmap(store, float, "r", shape=(2 * harmonic.m + 1, *shape))
        allowed = PROBE_ALLOWANCE * max(series.scale, peak[:, seen].max())
        self._roughness = np.sqrt(squares) * seen
        self._absolute = self._roughness.max(axis=(1, 2)) + series.error * series.scale
        self.mesh_error = float(self._roughness.max() / allowed)
        self.error = float(self._absolute.max() / allowed)

    def error_indicator(self, target: float) -> NDArray:
        """The error is that of the worst element, so all elements that come near it get a share."""
        worst = self._roughness.max(axis=0)
        return distribute(self.mesh_error, worst**2)

    def fields(self) -> dict[float, Field]:
        times = [np.inf] if self._times is None else self._times
        case, mesh = self._case, self.space.mesh
        return {
            float(time): Field(
                case=case, time=float(time), mesh=mesh, coefficients=self._coefficients[:, k], error=error
            )
            for k, (time, error) in enumerate(zip(times, self._absolute.tolist(), strict=True))
        }
