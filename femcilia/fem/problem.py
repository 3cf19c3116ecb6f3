"""A case's flow, surface, decay and Péclet number on one space. What drives a solve is left open."""

import copy
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import Forcing
from femcilia.fem.piecewise import LegSystem, MonitorFor, PiecewiseSolution, integrate
from femcilia.fem.space import Space
from femcilia.fem.time.integrator import Integrator, TimeGoal
from femcilia.fem.time.krylov import KrylovIntegrator
from femcilia.fem.time.monitors import field_monitor
from femcilia.fem.time.solution import STEADY
from femcilia.fem.time.steady import SteadyState
from femcilia.fem.transport import Transport, TransposedTransport
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case


class Problem:
    """Builds the system of each flow when it is first needed, and picks the integrator."""

    def __init__(self, case: Case, mesh: PlaneMesh, order: int, supg: bool = True) -> None:
        self.case = case
        self.supg = supg
        self.space = Space(mesh, order)
        self._surface = case.surface
        self._decay = case.reaction.decay
        self.damping = 0.0
        self._systems: dict[tuple[int, bool], Transport] = {}

    def for_gradient(self) -> "Problem":
        """The problem in which to solve for a gradient, whose forcing decays along with its disturbance.

        Its matrices have no decay, and its solutions are multiplied by exp(−decay·t) instead.
        """
        if not self._decay:
            return self
        problem = copy.copy(self)
        problem._decay = 0.0
        problem.damping = self._decay
        problem._systems = {}
        return problem

    def linearised(self, damkohler: float) -> "Problem":
        """With a linear law in place of one that saturates, for solves that only steer the mesh."""
        if not self._surface._saturates:
            return self
        problem = copy.copy(self)
        problem._surface = self._surface._linearised(damkohler)
        problem._systems = {}
        return problem

    def system(self, time: float = 0.0, *, reverse: bool = False) -> Transport:
        """That of the flow at this time, or of its reverse."""
        flow = self.case.flow_at(time)
        sign = -1 if reverse else 1

        def velocity(r: NDArray, theta: NDArray) -> tuple[NDArray, NDArray]:
            u_r, u_theta = flow(r, theta)
            return sign * u_r, sign * u_theta

        key = id(flow), reverse
        if key not in self._systems:
            wavenumber, _ = flow.shortest_waves
            case = self.case
            self._systems[key] = Transport(
                self.space, velocity, case.peclet, self._surface, self.supg, wavenumber, self._decay
            )
        return self._systems[key]

    def legs(self, end: float, *, backward: bool = False) -> list[LegSystem]:
        """The legs from t = 0 to `end`. `backward` gives their reverses, as met going back from `end`."""
        switches = [leg.until for leg in self.case.legs if leg.until < end]
        systems = [self.system(time, reverse=backward) for time in [*switches, end]]
        if backward:
            systems.reverse()
            switches = [end - switch for switch in reversed(switches)]
        return [LegSystem(system, until) for system, until in zip(systems, [*switches, np.inf], strict=True)]

    def solve_for_uptake(
        self, forcing: Forcing, times: NDArray, goal: TimeGoal, monitor_for: MonitorFor
    ) -> PiecewiseSolution:
        """Forward in time by the transposes of the reversed systems. Only its uptake is accurate."""
        legs = [
            LegSystem(TransposedTransport(self.system(min(leg.until, times[-1]), reverse=True)), leg.until)
            for leg in self.case.legs
        ]
        return integrate(KrylovIntegrator(), legs, [forcing], times, goal, monitor_for, self.damping)

    def solve(
        self,
        forcings: Sequence[Forcing],
        times: NDArray | None,
        goal: TimeGoal,
        monitor_for: MonitorFor = lambda _: field_monitor(),
        *,
        backward_from: float | None = None,
        m: int = 0,
    ) -> PiecewiseSolution:
        """The azimuthal harmonic m of the disturbance at these times, or in the steady state for None.

        With `backward_from` it is the adjoint problem: the flows are reversed, and time runs back from then.
        A steady solution is sampled at `STEADY`.
        """
        integrator: Integrator = SteadyState() if times is None else KrylovIntegrator()
        if times is None:
            times = STEADY
        end = times[-1] if backward_from is None else backward_from
        legs = self.legs(end, backward=backward_from is not None)
        legs = [LegSystem(leg.system.harmonic(m), leg.until) for leg in legs]
        return integrate(integrator, legs, forcings, times, goal, monitor_for, self.damping)
