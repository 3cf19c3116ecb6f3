"""The default scheme at one resolution: Legendre modes, spectral elements in ln r, and Padé steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spectral_ref.condensation import SMALLEST_BLOCK
from spectral_ref.galerkin import Galerkin, State
from spectral_ref.loads import shape_loads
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
# In time or with decay, the mass's weight r³ must not vary so much in an element that rounding swamps its
# inner end.
_WIDEST = 2.0
# A thinner layer at the outer sphere would be lost in the rounding of ξ.
_THINNEST = 1e-11
# Work is counted in seconds of one server core: per call into NumPy, per number that a solve reads,
# and per multiplication in a factorisation.
_CALL, _READ, _PRODUCT = 5e-6, 8e-10, 1.2e-10
# On a mapped grid: per quadrature point of a Stokes flow, and about how many terms the forms separate into.
_POINT, _TERMS = 1e-5, 60
# Per patch and squared degree, for a rule that is cut off at an outline.
_CLIPPED_RULE = 0.02
# Entries of dense element matrices that fit in a gigabyte, with the copies that factoring them makes.
_MOST_ENTRIES = 2.5e7


@dataclass(frozen=True, kw_only=True)
class ElementScheme:
    """The default scheme, at a resolution fixed by hand.

    Parameters
    ----------
    modes : int
        Legendre modes, k = 0 … modes − 1.
    degree : int
        Of the radial polynomials.
    width : float
        The most that an element spans in ln r, out to the farthest patch or probe.
    pace : int
        A time step is at most 1/pace of the time since the start, or since the flow last changed.
    outer_radius : float
        Where the grid ends, in nominal radii. A problem's `radius` ends it sooner, and always if steady.

    Raises
    ------
    ValueError
        Unless modes ≥ 2, degree ≥ 2, pace ≥ 1, width > 0 and 1 < outer_radius < ∞.
    """

    modes: int = 32
    degree: int = 10
    width: float = 0.3
    pace: int = 3
    outer_radius: float = 1e6

    def __post_init__(self) -> None:
        if min(self.modes, self.degree) < 2 or self.pace < 1:
            raise ValueError("ElementScheme needs modes ≥ 2, degree ≥ 2 and pace ≥ 1")
        if not (self.width > 0 and 1 < self.outer_radius < math.inf):
            raise ValueError("ElementScheme needs width > 0 and a finite outer_radius > 1")

    def solve(self, problem: Problem) -> Solution:
        """Solve once, without an error estimate.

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
            If a flow's function is not finite in the fluid.
        """
        basis = RadialBasis(self._edges(problem), self.degree)
        if not all(map(problem._banded, problem.flows)):
            basis = RadialBasis(basis.edges, self.degree, problem._flow_quadrature[0])
        recorder = Recorder(problem, basis, self.modes)
        highest = self._highest_order(problem)
        patches = shape_loads(problem.patches, problem, basis, self.modes, highest)
        sources = shape_loads(problem.sources, problem, basis, self.modes, highest)
        for order, (load, supply) in enumerate(zip(patches, sources, strict=True)):
            for time, system, (v, remaining, Q) in self._states(problem, basis, order, load, supply):
                if order:
                    recorder.record_harmonic(time, v, order)
                else:
                    J, mean = system.uptake(v, remaining), system.surface_concentration(v, remaining)
                    recorder.record(time, v, J, Q, mean)
        return recorder.solution()

    def _states(
        self, problem: Problem, basis: RadialBasis, order: int, load: NDArray, supply: NDArray
    ) -> Iterator[tuple[float, Galerkin, State]]:
        """The time, the equations and the state at each stop, from the loads of patches and of sources."""
        system = Galerkin(problem, problem.flows[0], basis, self.modes, order, supply)
        state = system.start(load)
        if problem.times is None:
            solver, v = system.solver(0.0), state.disturbance
            # The second pass removes the rounding errors of the first.
            for _ in range(2):
                v = v - solver.solve(system.residual(v, state.remaining))
            yield math.inf, system, state._replace(disturbance=v)
        for leg in problem.legs:
            if leg.start:
                system = Galerkin(problem, leg.flow, basis, self.modes, order, supply)
            states = evolve(system, state, leg.stops - leg.start, self.pace)
            for time, state in zip(leg.stops, states, strict=True):
                yield time, system, state

    def _highest_order(self, problem: Problem) -> int:
        """It grows with the modes, so that their refinement covers it. A gradient has order 1 only."""
        if not problem._probes_off_mean:
            return 0
        return min(self.modes // 2 if problem._shapes else 1, self.modes - 1)

    def work(self, problem: Problem) -> float:
        """Roughly the seconds that `solve` takes, counted from its operations and so the same everywhere."""
        elements = len(self._edges(problem)) - 1
        plans = [(leg.flow, list(step_sizes(leg.stops - leg.start, self.pace))) for leg in problem.legs]
        work = _CLIPPED_RULE * len(problem._shapes) * self.degree**2 if problem.outline else 0.0
        for flow, plan in plans or [(problem.flows[0], [(math.inf, 0)])]:
            for order in range(self._highest_order(problem) + 1):
                modes, starts = self.modes - order, 2 if order else problem.starts.shape[1]
                unknowns = elements * self.degree * modes
                if problem._banded(flow):
                    band = min(max(flow.modes, default=1), modes) * self.degree
                    block = max(band, SMALLEST_BLOCK)
                    row = block + 2 * band
                else:
                    band = block = row = modes * self.degree
                    if unknowns * row > _MOST_ENTRIES:
                        return math.inf
                    work += _POINT * elements * (self.degree + problem._flow_quadrature[0]) * 1.5 * self.modes
                    work += _PRODUCT * _TERMS * unknowns * row * len(plan)
                calls = self.degree * modes / block + elements
                factor = _PRODUCT * (unknowns * row * (2 * modes + band) + 6 * elements * modes**3)
                factor += _CALL * 5 * elements * calls
                solve = _READ * starts * (2 * unknowns * row + 3 * elements * modes**2) + _CALL * 4 * calls
                work += sum(factor + (2 + ORDER * count) * solve for _, count in plan)
        return work

    def _edges(self, problem: Problem) -> NDArray:
        """Edges in ξ that crowd at the cell, stay close among the patches and probes, and spread beyond.

        They crowd again at a sphere on which c is held.
        """
        mapping, steady = problem._mapping, problem.times is None
        end = mapping.end if steady and problem.radius else min(math.log(self.outer_radius), mapping.end)
        near = (
            math.log(mapping.enclosing(problem.farthest)) if problem._shapes or len(problem.probes) else 0.0
        )
        has_mass = not steady or problem.decay > 0
        growth, widest = (_GROWTH, _WIDEST) if has_mass else (_STEADY_GROWTH, math.inf)
        first = min(_LAYERS * thinnest_layer(problem), self.width, end / 2)
        if problem._has_edge:
            # Mode k of the kink at the cap's edge reaches 1/k into the fluid.
            first = min(first, _LAYERS / self.modes)
        edges = [0.0, first]
        while edges[-1] < end:
            xi = edges[-1]
            width = min(_GRADING * xi, self.width + growth * self.width**0.5 * max(xi - near, 0), widest)
            edges.append(xi + width if xi + 1.25 * width < end else end)
        if end == mapping.end:
            layer = _LAYERS * _outer_layer(problem)
            while (gap := end - edges[-2]) > layer:
                edges.insert(-1, end - gap / (1 + _GRADING))
        return np.array(edges)


def _outer_layer(problem: Problem) -> float:
    """The thickness in ξ of the layer at the held sphere: where fluid leaves, or at the first time."""
    r, peclet = np.exp(problem._mapping.end), problem._nominal_peclet
    speed = max(problem._speed_bounds(flow, r)[0] for flow in problem.flows)
    return max(min([r, 1 / (peclet * speed + 1 / r), *_diffusion_lengths(problem)]) / r, _THINNEST)


def _diffusion_lengths(problem: Problem) -> list[float]:
    """How far solute diffuses by the first time of each leg, and before it decays."""
    durations = [leg.stops[0] - leg.start for leg in problem.legs]
    if problem.decay:
        durations.append(1 / problem.decay)
    return [math.sqrt(duration / problem._nominal_peclet) for duration in durations]


def thinnest_layer(problem: Problem) -> float:
    """The depth to which the cell has drawn solute at the first time, or to which flow or decay lets it."""
    return min([flow_layer(problem), *_diffusion_lengths(problem)])


def flow_layer(problem: Problem) -> float:
    """The thickness of the thinnest boundary layer that a flow leaves on the cell."""
    gaps = np.geomspace(1e-7, 1, 100)
    layers = []
    for flow in problem.flows:
        diffusive = problem._nominal_peclet * problem._speed_bounds(flow, 1 + gaps)[0] * gaps < 1
        layers += [gaps[max(np.cumprod(diffusive).sum() - 1, 0)], 2 / max(flow.modes, default=1)]
    return min(layers)
