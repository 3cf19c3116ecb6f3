"""The default scheme at one resolution: Legendre modes, spectral elements in ln r, and Padé steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from spectral_ref.costs import CostModel
from spectral_ref.galerkin import Galerkin, State
from spectral_ref.loads import shape_loads
from spectral_ref.problem import Problem
from spectral_ref.radau import RadauStepper
from spectral_ref.radial import RadialBasis
from spectral_ref.saturation import Instant, SaturatingSurface, steady_state
from spectral_ref.solution import Recorder, Solution
from spectral_ref.stepping import evolve

# The first element spans this many thicknesses of the thinnest boundary layer.
_LAYERS = 2.0
# Under saturation it shrinks by this for each degree. Degrees alone would converge only as 1/degree⁴.
_PER_DEGREE = 1.5
# Near the cell, an element is at most this many times as wide as all before it together.
_GRADING = 1.5
# Beyond patches and probes, widths grow by this × √width per unit of ξ. A steady far field is smoother.
_GROWTH, _STEADY_GROWTH = 0.5, 1.0
# In time or with decay, the mass's weight r³ must not vary so much in an element that rounding swamps its
# inner end.
_WIDEST = 2.0
# A thinner layer at the outer sphere would be lost in the rounding of ξ.
_THINNEST = 1e-11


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
            If a flow's function is not finite in the fluid, or the grid would end within reach of prey.
        """
        basis = RadialBasis(self._edges(problem), self.degree)
        if not all(map(problem._banded, problem.flows)):
            basis = RadialBasis(basis.edges, self.degree, problem._flow_quadrature[0])
        recorder = Recorder(problem, basis, self.modes)
        highest = self._highest_order(problem)
        patches = shape_loads(problem.patches, problem, basis, self.modes, highest)
        sources = shape_loads(problem.sources, problem, basis, self.modes, highest)
        if problem.saturation is not None:
            return self._solve_saturating(problem, recorder, next(patches), next(sources))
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

    def _solve_saturating(
        self, problem: Problem, recorder: Recorder, load: NDArray, supply: NDArray
    ) -> Solution:
        surface = SaturatingSurface(problem, self.modes)
        for instant in self._saturating_instants(problem, recorder.basis, surface, load, supply):
            J = instant.gross_J - surface.released
            Q = 0.0 if problem.times is None else instant.gross_Q - surface.released * instant.time
            recorder.record(instant.time, instant.disturbance, *np.atleast_1d(J, Q, instant.mean))
        return replace(recorder.solution(), _iteration_error=float(instant.error))

    def _saturating_instants(
        self, problem: Problem, basis: RadialBasis, surface: SaturatingSurface, load: NDArray, supply: NDArray
    ) -> Iterator[Instant]:
        system = Galerkin(problem, problem.flows[0], basis, self.modes, 0, supply)
        if problem.times is None:
            yield steady_state(problem, system, surface, np.zeros_like(load))
            return
        instant = surface.initial_instant(system.start(load).disturbance)
        for leg in problem.legs:
            if leg.start:
                system = Galerkin(problem, leg.flow, basis, self.modes, 0, supply)
            kept_sizes = self._cost_model(problem, basis.elements).kept_radau_sizes(leg.flow)
            at_stops = RadauStepper(problem, system, surface, self.pace, kept_sizes).evolve(instant, leg)
            # The last stop of a leg is its end, and so the start of the next.
            for instant in at_stops:
                yield instant

    def _highest_order(self, problem: Problem) -> int:
        """It grows with the modes, so that their refinement covers it. A gradient has order 1 only."""
        if not problem._probes_off_mean:
            return 0
        return min(self.modes // 2 if problem._shapes else 1, self.modes - 1)

    def work(self, problem: Problem) -> float:
        """Roughly the seconds that `solve` takes, counted from its operations and so the same everywhere."""
        elements = len(self._edges(problem)) - 1
        return self._cost_model(problem, elements).work(self._highest_order(problem))

    def _cost_model(self, problem: Problem, elements: int) -> CostModel:
        return CostModel(problem, elements, modes=self.modes, degree=self.degree, pace=self.pace)

    def _edges(self, problem: Problem) -> NDArray:
        """Edges in ξ that crowd at the cell, stay close among the patches and probes, and spread beyond.

        They crowd again at a sphere on which c is held.
        """
        mapping, steady = problem._mapping, problem.times is None
        start = math.log(problem._inner_radius)
        end = mapping.end if steady and problem.radius else min(math.log(self.outer_radius), mapping.end)
        if end <= start:
            raise ValueError("outer_radius must exceed 1 + prey_radius")
        near = (
            math.log(mapping.enclosing(problem.farthest)) if problem._shapes or len(problem.probes) else start
        )
        has_mass = not steady or problem.decay > 0
        growth, widest = (_GROWTH, _WIDEST) if has_mass else (_STEADY_GROWTH, math.inf)
        first = min(_LAYERS * thinnest_layer(problem) / problem._inner_radius, self.width, (end - start) / 2)
        if problem._has_edge:
            # Mode k of the kink at the cap's edge reaches 1/k into the fluid.
            first = min(first, _LAYERS / self.modes)
        if problem.saturation is not None and problem.damkohler and not steady:
            # A cell that is saturated at first, or that starves, has layers down to 1/Da for a moment.
            first = min(first, max(_LAYERS / problem.damkohler, first / _PER_DEGREE**self.degree))
        edges = [start, start + first]
        while edges[-1] < end:
            xi = edges[-1]
            grown = self.width + growth * self.width**0.5 * max(xi - near, 0)
            width = min(_GRADING * (xi - start), grown, widest)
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
    r = problem._inner_radius + gaps
    layers = []
    for flow in problem.flows:
        diffusive = problem._nominal_peclet * problem._speed_bounds(flow, r)[0] * gaps < 1
        layers += [gaps[max(np.cumprod(diffusive).sum() - 1, 0)], 2 / max(flow.modes, default=1)]
    return min(layers)
