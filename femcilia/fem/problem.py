"""A case's physics on one space: its systems, forward and reversed, and the loads of its patches."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.piecewise import MonitorFor, PiecewiseSolution, Stage, integrate
from femcilia.fem.space import LocatedPoints, Space
from femcilia.fem.time.krylov import KrylovOptions
from femcilia.fem.time.solution import field_monitor
from femcilia.fem.transport import BackgroundHarmonic, Transport
from femcilia.meshing.patch_rules import patch_rules
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case, Patch
from femcilia.quadrature.rule import Rule

# The capture probability w is the disturbance of this background in the reversed flow: 1 on the cell.
CAPTURE = BackgroundHarmonic(level=-1.0)


class Problem:
    """The flow, surface and Péclet number of a case on a mesh. The food is left open."""

    def __init__(self, case: Case, mesh: PlaneMesh, order: int, supg: bool = True) -> None:
        self.case, self.supg = case, supg
        self.space = Space(mesh, order)
        self._systems: dict[tuple[int, int], Transport] = {}

    def system(self, time: float, sign: int = 1) -> Transport:
        """That of the flow at this time, or for the sign −1 that of its reverse."""
        velocity = self.case.flow_at(time)

        def signed(r: NDArray, theta: NDArray) -> tuple[NDArray, NDArray]:
            u_r, u_theta = velocity(r, theta)
            return sign * u_r, sign * u_theta

        key = id(velocity), sign
        if key not in self._systems:
            self._systems[key] = Transport(
                self.space, signed, self.case.peclet, self.case.surface, self.supg, velocity.shortest_waves[0]
            )
        return self._systems[key]

    def stages(self, time: float, backward: bool = False) -> list[Stage]:
        """The legs that begin before this time, or their reverses as they are met going back from it."""
        switches = [leg.until for leg in self.case.legs if leg.until < time]
        systems = [self.system(until, -1 if backward else 1) for until in [*switches, time]]
        if backward:
            systems, switches = systems[::-1], [time - switch for switch in switches[::-1]]
        return list(zip(systems, [*switches, np.inf], strict=True))

    def solve(
        self,
        background: BackgroundHarmonic,
        load: NDArray | None,
        times: NDArray | None,
        options: KrylovOptions,
        monitor_for: MonitorFor = lambda _: field_monitor(),
        *,
        backward: bool = False,
        m: int = 0,
    ) -> PiecewiseSolution:
        """Azimuthal harmonic m of the disturbance, from the patch with this load. Steady without times."""
        stages = self.stages(np.inf if times is None else times[-1], backward)
        start = stages[0][0].project(load) if load is not None and load.any() else None
        stages = [(system.harmonic(m), until) for system, until in stages]
        return integrate(stages, background, start, times, options, monitor_for)

    def loads(self, patches: Iterable[Patch], harmonics: int = 0) -> "PatchLoads":
        # Tied to the order, so that the difference between two orders covers the quadrature too.
        points = max(4, self.space.order + 1)
        return PatchLoads(self.space, patch_rules(patches, self.space.mesh, points, harmonics))


class PatchLoads:
    """∫ c₀ v dV for every v, by each shape's own quadrature."""

    def __init__(self, space: Space, rules: Iterable[Rule]) -> None:
        self._size = space.size
        self._rules = list(rules)
        self._samples = [LocatedPoints(space, rule.r, rule.theta) for rule in self._rules]

    @property
    def error(self) -> float:
        """The rules' own estimate of their relative error."""
        return max((rule.error for rule in self._rules), default=0.0)

    def _sum(self, weights: Iterable[NDArray]) -> NDArray:
        return sum((s.load(w) for s, w in zip(self._samples, weights, strict=True)), np.zeros(self._size))

    def mean(self) -> NDArray:
        return self._sum(rule.weights for rule in self._rules)

    def harmonic(self, m: int) -> NDArray:
        """The loads of the coefficients of cos mφ and sin mφ, as two rows."""
        weights = [rule.harmonic(m) for rule in self._rules]
        return np.array([self._sum(2 * w.real for w in weights), self._sum(-2 * w.imag for w in weights)])
