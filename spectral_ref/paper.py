"""The published scheme: Legendre modes, central differences in r, and backward Euler.

Liu, Man and Kanso, *Nutrient Transport in Concentration Gradients*, arXiv:2412.16408, appendix B.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from spectral_ref.coupling import background_advection, coupling
from spectral_ref.flows import Flow
from spectral_ref.problem import Problem
from spectral_ref.radial import RadialBasis
from spectral_ref.solution import Recorder, Solution


@dataclass(frozen=True, kw_only=True)
class PaperScheme:
    """Second order in r and first order in t, at a resolution fixed by hand.

    Parameters
    ----------
    modes : int
        Legendre modes, k = 0 … modes − 1.
    points : int
        Radial points, the cell's surface and the outer sphere included.
    step : float
        The time step, or the first one when `relative_step` lets it grow.
    outer_radius : float
        Where the grid ends, unless the problem has a `radius`.
    stretch : float
        The spacing at r is proportional to r − 1 + stretch.
    relative_step : float
        The step doubles whenever that keeps it within this share of the time gone. At 0 it is constant.

    Raises
    ------
    ValueError
        Unless modes ≥ 2, points ≥ 4, and step, stretch and outer_radius − 1 are positive and finite.
    """

    modes: int = 24
    points: int = 200
    step: float = 1e-2
    outer_radius: float = 100.0
    stretch: float = 0.3
    relative_step: float = 0.0

    def __post_init__(self) -> None:
        sizes = (self.step, self.stretch, self.outer_radius - 1)
        if self.modes < 2 or self.points < 4 or not all(0 < size < math.inf for size in sizes):
            raise ValueError(
                "PaperScheme needs modes ≥ 2, points ≥ 4, step and stretch > 0, and outer_radius > 1"
            )

    def solve(self, problem: Problem) -> Solution:
        """Solve once, without an error estimate. Values between steps are interpolated linearly.

        Parameters
        ----------
        problem : Problem
            What to solve.

        Returns
        -------
        Solution
            Its `error` is infinite, and `converged` is false.

        Raises
        ------
        ValueError
            If the problem has an outline, a cap, a flow from a function, or a probe that needs more than the
            azimuthal mean. Also if it has a value, a release, a ring, decay, a source, saturation, prey or
            strain.
        """
        if not all(map(problem._banded, problem.flows)) or problem.cap or problem._probes_off_mean:
            raise ValueError(
                "PaperScheme takes no outline, cap, flow from a function or probe with φ: use ElementScheme"
            )
        if problem.value or problem.release is not None or problem.ring or problem.decay or problem.sources:
            raise ValueError("PaperScheme takes no value, release, ring, decay or source: use ElementScheme")
        if problem.saturation or problem.prey_radius or any(flow._strain for flow in problem.flows):
            raise ValueError("PaperScheme takes no saturation, prey_radius or strain: use ElementScheme")
        outer = problem.radius or self.outer_radius
        r = 1 - self.stretch + np.geomspace(self.stretch, outer - 1 + self.stretch, self.points)
        hats = RadialBasis(np.append(0.0, np.log(r[1:])), degree=1)
        recorder = Recorder(problem, hats, self.modes)
        # Local averages in place of point values keep a sharp patch's content, and with it the second order.
        averages = hats.patch_load(problem.patches, self.modes) / hats.mass.sum(axis=1)[:, None]
        state, eaten = averages[..., None] * problem.starts[2], np.zeros(problem.starts.shape[1])
        if problem.times is None:
            system = _Differences(problem, problem.flows[0], r, self.modes)
            steady = system.factors(math.inf).solve(system.source)
            recorder.record(math.inf, steady.reshape(state.shape), system.uptake(steady), eaten)
        for leg in problem.legs:
            system = _Differences(problem, leg.flow, r, self.modes)
            states = self._march(system, state, eaten, leg.stops - leg.start)
            for time, (state, eaten) in zip(leg.stops, states, strict=True):
                recorder.record(time, state, system.uptake(state.reshape(system.source.shape)), eaten)
        solution = recorder.solution()
        if problem.damkohler is None:
            return solution
        return replace(solution, surface_concentration=solution.J / problem.damkohler)

    def _march(
        self, system: "_Differences", start: NDArray, eaten: NDArray, stops: NDArray
    ) -> Iterator[tuple[NDArray, NDArray]]:
        state, step, time = start.reshape(system.source.shape), self.step, 0.0
        factors, inertia = system.factors(step), system.evolving[:, None] / step
        for stop in stops:
            while time < stop:
                if 2 * step <= self.relative_step * time:
                    step *= 2
                    factors, inertia = system.factors(step), inertia / 2
                earlier, state = state, factors.solve(inertia * state + system.source)
                J = system.uptake(state)
                eaten, time = eaten + step * J, time + step
            beyond = time - stop
            yield (state - beyond / step * (state - earlier)).reshape(start.shape), eaten - beyond * J


class _Differences:
    """evolving·C′ + operator·C = source, with the modes of each radial point side by side.

    The first and last point hold the boundary conditions: that of the surface, and dC/dr = 0.
    A steady problem, or one with a radius, has C = 0 in its place.
    """

    def __init__(self, problem: Problem, flow: Flow, r: NDArray, modes: int) -> None:
        first, second = _derivatives(r)
        inside = np.pad(np.ones(len(r) - 2), 1)
        k, same, scaled = np.arange(modes), sparse.eye_array(modes), sparse.diags_array
        level, gradient, _ = problem.starts
        source = -(inside[:, None] * background_advection(flow, r, modes))[..., None] * gradient
        # c − (∂c/∂r) / Da = 0 on the cell.
        resistance = 1 / (problem.damkohler or math.inf)
        # With dC/dr = 0 far out, the only steady state would be c = 0.
        fixed = float(problem.times is None or problem.radius is not None)
        slopes, values = np.zeros((2, len(r)))
        slopes[[0, -1]], values[[0, -1]] = (-resistance, 1 - fixed), (1, fixed)
        ends = scaled(slopes) @ first + scaled(values)
        source[0, :2] = -level, -(1 - resistance) * gradient

        laplacian = scaled(inside) @ (second + scaled(2 / r) @ first)
        terms = [
            (ends - laplacian / problem.peclet, same),
            (scaled(inside / (problem.peclet * r**2)), scaled(k * (k + 1.0))),
        ]
        for n in flow.modes:
            (f, g), (E, F) = flow.profiles(n, r), coupling(n, modes)
            terms += [(scaled(inside * f) @ first, E), (scaled(-inside * g / r), F)]
        self._operator = sum(
            sparse.kron(radial, sparse.csr_array(angular), "csc") for radial, angular in terms
        )
        self._slope, self._modes = first[[0], :3].toarray()[0], modes
        self.evolving = np.repeat(inside, modes)
        self.source = source.reshape(len(r) * modes, -1)

    def factors(self, step: float) -> SuperLU:
        matrix = (self._operator + sparse.diags_array(self.evolving / step)).tocsc()
        # Keeping the pivots on the diagonal keeps the ordering, and with it the least fill.
        return splu(
            matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-6, options={"SymmetricMode": True}
        )

    def uptake(self, state: NDArray) -> NDArray:
        """J = dC_0/dr on the cell."""
        return self._slope @ state[: 3 * self._modes : self._modes]


def _derivatives(r: NDArray) -> tuple[sparse.csr_array, sparse.csr_array]:
    """d/dr and d²/dr² of the parabola through three neighbours: central, but one-sided at the ends."""
    stencil = np.clip(np.arange(len(r)), 1, len(r) - 2)[:, None] + np.arange(-1, 2)
    own, one, other = r[stencil], r[np.roll(stencil, 1, axis=1)], r[np.roll(stencil, 2, axis=1)]
    scale = (own - one) * (own - other)
    layout = stencil.ravel(), 3 * np.arange(len(r) + 1)
    first = (2 * r[:, None] - one - other) / scale
    return sparse.csr_array((first.ravel(), *layout)), sparse.csr_array(((2 / scale).ravel(), *layout))
