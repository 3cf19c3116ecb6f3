"""A saturating case on one space, with a given number of harmonics: its steady state, or its steps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import BackgroundForcing, Forcing
from femcilia.fem.linear_field import LinearField
from femcilia.fem.nonlinear.iteration import IterationGoal, LawSolution, OnSurface
from femcilia.fem.nonlinear.nodes import Azimuths, SurfaceNodes
from femcilia.fem.nonlinear.radau import STEADY_STATE, Radau, radau
from femcilia.fem.nonlinear.stages import StageLoads, StageSolver
from femcilia.fem.nonlinear.step_sizes import StepMeans, StepSizes
from femcilia.fem.problem import Problem
from femcilia.fem.transport import Transport, TransposedTransport

# The factorisations of earlier steps are kept while all have fewer unknowns. They take about 2 kB for each.
_KEPT_UNKNOWNS = 200_000
_GUESS_STAGES = 3  # a parabola: more would overshoot where the next step is longer

ForcingsByWave = Sequence[Sequence[Sequence[Forcing]]]
"""Those of patches and sources, for each harmonic and each phase."""


@dataclass(frozen=True)
class Step:
    """`states` are the disturbance at the start and at the stages, (1 + stages, harmonics, phases, size)."""

    leg: int
    begins: float
    size: float
    states: NDArray
    surface: LawSolution
    method: Radau
    solver: StageSolver

    @property
    def ends(self) -> float:
        return self.begins + self.size


class _LegTerms(NamedTuple):
    """A system for each harmonic, and the loads (harmonics, phases, size) of the sources and the gradient."""

    systems: list[Transport]
    of_sources: NDArray
    of_gradient: NDArray


class CoupledHarmonics:
    """With `for_uptake` only the surface is accurate, but more so. See `TransposedTransport`."""

    def __init__(
        self, problem: Problem, forcings: ForcingsByWave, goal: IterationGoal, *, for_uptake: bool
    ) -> None:
        self._problem = problem
        self._forcings = forcings
        self._goal = goal
        self._for_uptake = for_uptake
        self._case = case = problem.case
        self._shape = len(forcings), len(forcings[0])
        self._azimuths = Azimuths(len(forcings) - 1, len(forcings[0]))
        self.nodes = SurfaceNodes(problem.system(reverse=for_uptake).active_edges)
        self._legs: dict[Transport, _LegTerms] = {}
        self._solvers: dict[tuple[Transport, float], StageSolver] = {}

        lateral, _, axial = case.background.slope
        self._gradients = [LinearField.along_axis(case, axial), LinearField(lateral=lateral)][: len(forcings)]
        on_surface = np.zeros((*self._shape, len(self.nodes.r)))
        for m, gradient in enumerate(self._gradients):
            on_surface[m, 0] = gradient.values(self.nodes.r, self.nodes.theta)
        self._gradient_on_surface = self._azimuths.values(on_surface)

    def steady_state(self) -> Step:
        """As one step that ends at the time `STEADY`."""
        leg = self._leg(np.inf)
        solver = StageSolver(leg.systems, STEADY_STATE, self.nodes, self._azimuths)
        background = self._background(np.zeros(1))
        loads = StageLoads(np.ones((1, 2)), np.array([leg.of_sources, leg.of_gradient]), background)
        states, surface = solver.solve(loads, self._at_rest(1), self._goal)
        return Step(0, 0.0, 1.0, np.concatenate([states, states]), surface, radau(1), solver)

    def steps(self, method: Radau, sizes: StepSizes, last_time: float) -> Iterator[Step]:
        """From t = 0, through the legs of a schedule."""
        switches = [leg.until for leg in self._case.legs if leg.until < last_time]
        last: Step | None = None
        earlier: _LegTerms | None = None
        for number, (now, ends) in enumerate(zip([0.0, *switches], [*switches, last_time], strict=True)):
            leg = self._leg(ends)
            load = self._initial_load(leg) if earlier is None or last is None else _load(leg, earlier, last)
            sizes.begin_leg(now, ends)
            while (size := sizes.next_size()) is not None:
                step = self._step(method, leg, number, now, size, load, last)
                c, q = map(self.nodes.mean, step.surface.values)
                net = OnSurface(c, q - (self._case.surface.release or 0.0))
                if sizes.accepts(StepMeans(now + size * method.nodes, net, step.solver.uniform_impedance)):
                    yield step
                    now, last = now + size, step
                    load = _load(leg, leg, step)
            earlier = leg

    def _step(
        self,
        method: Radau,
        leg: _LegTerms,
        number: int,
        now: float,
        size: float,
        load: NDArray,
        last: Step | None,
    ) -> Step:
        times = now + size * method.nodes
        weights = np.column_stack(
            [np.ones(method.stages), self._case._remaining(times), method.of_start / size]
        )
        loads = StageLoads(
            weights, np.array([leg.of_sources, leg.of_gradient, load]), self._background(times)
        )
        guess = self._at_rest(method.stages) if last is None else _extrapolated(method, last, times)
        solver = self._solver(leg, method, size)
        states, surface = solver.solve(loads, guess, self._goal)
        # The state at t = 0 is known only by its load. No result lies within the first step.
        start = states[:1] if last is None else last.states[-1:]
        return Step(number, now, size, np.concatenate([start, states]), surface, method, solver)

    def _solver(self, leg: _LegTerms, method: Radau, size: float) -> StageSolver:
        """The one that was last used longest ago makes room."""
        key = leg.systems[0], size
        solver = self._solvers.pop(key, None)
        unknowns = len(leg.systems) * self._problem.space.size
        while self._solvers and (len(self._solvers) + 1) * unknowns > _KEPT_UNKNOWNS:
            del self._solvers[next(iter(self._solvers))]
        if solver is None:
            solver = StageSolver(leg.systems, method.decoupling(size), self.nodes, self._azimuths)
        self._solvers[key] = solver
        return solver

    def _leg(self, time: float) -> _LegTerms:
        mean = self._problem.system(time, reverse=self._for_uptake)
        if mean not in self._legs:
            self._legs.clear()
            systems = [mean.harmonic(m) for m in range(len(self._forcings))]
            if self._for_uptake:
                systems = [TransposedTransport(system) for system in systems]
            self._legs[mean] = _LegTerms(systems, self._source_loads(systems), self._gradient_loads(systems))
        return self._legs[mean]

    def _source_loads(self, systems: Sequence[Transport]) -> NDArray:
        loads = np.zeros((*self._shape, self._problem.space.size))
        for m, phase in np.ndindex(self._shape):
            for forcing in self._forcings[m][phase]:
                loads[m, phase] += forcing.terms(systems[m]).source
        # The release takes the same rule as the uptake, which may all but cancel it.
        release = (self._case.surface.release or 0.0) / self._case.peclet
        loads[0, 0, self.nodes.dofs] += release * self.nodes.areas @ self.nodes.trace
        return loads

    def _gradient_loads(self, systems: Sequence[Transport]) -> NDArray:
        loads = np.zeros((*self._shape, self._problem.space.size))
        for m, gradient in enumerate(self._gradients):
            loads[m, 0] = BackgroundForcing(gradient).terms(systems[m]).source
        return loads

    def _initial_load(self, leg: _LegTerms) -> NDArray:
        loads = np.zeros((*self._shape, self._problem.space.size))
        for m, phase in np.ndindex(self._shape):
            for forcing in self._forcings[m][phase]:
                loads[m, phase] += forcing.initial_load(leg.systems[m])
        return loads

    def _background(self, times: NDArray) -> NDArray:
        """On the surface, (times, angles, nodes). The gradient decays, and the level does not."""
        remaining = self._case._remaining(times)[:, None, None]
        return self._case._resting_level + remaining * self._gradient_on_surface

    def _at_rest(self, stages: int) -> OnSurface:
        nothing = np.zeros((stages, *self._gradient_on_surface.shape))
        return OnSurface(nothing, nothing)


def _load(leg: _LegTerms, earlier: _LegTerms, last: Step) -> NDArray:
    """M c for each wave, at the end of a step in this leg or the one before."""
    pairs = zip(leg.systems, earlier.systems, last.states[-1], strict=True)
    return np.array([[system.start_after(old, state) for state in states] for system, old, states in pairs])


def _extrapolated(method: Radau, last: Step, times: NDArray) -> OnSurface:
    """A guess from the last step's stages."""
    fractions = (times - last.begins) / last.size
    weights = np.vander(fractions, _GUESS_STAGES) @ np.linalg.inv(np.vander(method.nodes[-_GUESS_STAGES:]))
    c, q = (np.tensordot(weights, values[-_GUESS_STAGES:], 1) for values in last.surface.values)
    return OnSurface(c, q)
