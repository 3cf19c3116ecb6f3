"""The default scheme at one resolution: Legendre modes, spectral elements in ln r, and Padé steps."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spectral_ref.condensation import SMALLEST_BLOCK
from spectral_ref.galerkin import Galerkin
from spectral_ref.problem import Problem
from spectral_ref.radial import RadialBasis
from spectral_ref.solution import Recorder, Solution
from spectral_ref.stepping import ORDER, evolve, step_sizes

# The first element spans this many thicknesses of the thinnest boundary layer.
_LAYERS = 2.0
# Near the cell, an element is at most this many times as wide as all before it together.
_GRADING = 1.5
# Beyond patches and probes, widths grow by this × √width per unit of ξ. A steady far field is smoother.
_GROWTH, _STEADY_GROWTH = 0.5, 1.0
# In time, the mass's weight r³ must not vary so much in an element that rounding swamps its inner end.
_WIDEST = 2.0
# Work is counted in seconds of one server core: per call into NumPy, per number that a solve reads,
# and per multiplication in a factorisation.
_CALL, _READ, _PRODUCT = 5e-6, 8e-10, 1.2e-10


@dataclass(frozen=True, kw_only=True)
class ElementScheme:
    """The default scheme, at a resolution fixed by hand."""

    modes: int = 32
    """Legendre modes, k = 0 … modes − 1."""
    degree: int = 10
    """Of the radial polynomials."""
    width: float = 0.3
    """The most that an element spans in ln r, out to the farthest patch or probe."""
    pace: int = 3
    """A time step is at most 1/pace of the time since the start, or since the flow last changed."""
    outer_radius: float = 1e6

    def __post_init__(self) -> None:
        if min(self.modes, self.degree) < 2 or self.pace < 1:
            raise ValueError("ElementScheme needs modes ≥ 2, degree ≥ 2 and pace ≥ 1")
        if not (self.width > 0 and 1 < self.outer_radius < math.inf):
            raise ValueError("ElementScheme needs width > 0 and a finite outer_radius > 1")

    def solve(self, problem: Problem) -> Solution:
        """Solve once, without an error estimate."""
        basis = RadialBasis(self._edges(problem), self.degree)
        recorder = Recorder(problem, basis, self.modes)
        system = Galerkin(problem, problem.flows[0], basis, self.modes)
        state, eaten = system.start()
        if problem.times is None:
            solver = system.solver(0.0)
            # The second pass removes the rounding errors of the first.
            for _ in range(2):
                state = state - solver.solve(system.residual(state))
            recorder.record(math.inf, state, system.uptake(state), eaten)
        for leg in problem.legs:
            if leg.start:
                system = Galerkin(problem, leg.flow, basis, self.modes)
            states = evolve(system, state, eaten, leg.stops - leg.start, self.pace)
            for time, (state, eaten) in zip(leg.stops, states, strict=True):
                recorder.record(time, state, system.uptake(state), eaten)
        return recorder.solution()

    def work(self, problem: Problem) -> float:
        """Roughly the seconds that `solve` takes, counted from its operations and so the same everywhere."""
        elements, modes = len(self._edges(problem)) - 1, self.modes
        unknowns, starts = elements * self.degree * modes, problem.starts.shape[1]
        plans = [(leg.flow, list(step_sizes(leg.stops - leg.start, self.pace))) for leg in problem.legs]
        work = 0.0
        for flow, plan in plans or [(problem.flows[0], [(math.inf, 0)])]:
            band = min(max(flow.modes, default=1), modes) * self.degree
            block = max(band, SMALLEST_BLOCK)
            row = block + 2 * band
            calls = self.degree * modes / block + elements
            factor = _PRODUCT * (unknowns * row * (2 * modes + band) + 6 * elements * modes**3)
            factor += _CALL * 5 * elements * calls
            solve = _READ * starts * (2 * unknowns * row + 3 * elements * modes**2) + _CALL * 4 * calls
            work += sum(factor + (2 + ORDER * count) * solve for _, count in plan)
        return work

    def _edges(self, problem: Problem) -> NDArray:
        """Edges in ξ that crowd at the cell, stay close among the patches and probes, and spread beyond."""
        end, near = math.log(self.outer_radius), math.log(problem.farthest)
        growth, widest = (_STEADY_GROWTH, math.inf) if problem.times is None else (_GROWTH, _WIDEST)
        edges = [0.0, min(_LAYERS * _thinnest_layer(problem), self.width, end / 2)]
        while edges[-1] < end:
            xi = edges[-1]
            width = min(_GRADING * xi, self.width + growth * self.width**0.5 * max(xi - near, 0), widest)
            edges.append(xi + width if xi + 1.25 * width < end else end)
        return np.array(edges)


def _thinnest_layer(problem: Problem) -> float:
    """The depth to which the cell has drawn solute at the first time, or to which the flow lets it."""
    gaps = np.geomspace(1e-7, 1, 100)
    layers = [math.sqrt((leg.stops[0] - leg.start) / problem.peclet) for leg in problem.legs]
    for flow in problem.flows:
        diffusive = problem.peclet * flow.speed_bounds(1 + gaps)[0] * gaps < 1
        layers += [gaps[max(np.cumprod(diffusive).sum() - 1, 0)], 2 / max(flow.modes, default=1)]
    return min(layers)
