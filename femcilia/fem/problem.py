"""A case's physics on one space: its systems, forward and reversed, and the loads of its patches."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.piecewise import Stage
from femcilia.fem.space import LocatedPoints, Space
from femcilia.fem.transport import BackgroundHarmonic, Transport
from femcilia.meshing.patch_rules import patch_rules
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case, Patch
from femcilia.model.flows.velocity import Velocity
from femcilia.quadrature.rule import Rule

# The capture probability w is the disturbance of this background in the reversed flow: 1 on the cell.
CAPTURE = BackgroundHarmonic(level=-1.0)


class Problem:
    """The flow, surface and Péclet number of a case on a mesh. The food is left open."""

    def __init__(self, case: Case, mesh: PlaneMesh, order: int, supg: bool = True) -> None:
        self.case, self.supg = case, supg
        self.space = Space(mesh, order)
        self._systems: dict[tuple[int, int], Transport] = {}
        self._legs = case.legs

    def _system(self, velocity: Velocity, sign: int) -> Transport:
        def signed(r: NDArray, theta: NDArray) -> tuple[NDArray, NDArray]:
            u_r, u_theta = velocity(r, theta)
            return sign * u_r, sign * u_theta

        key = id(velocity), sign
        if key not in self._systems:
            self._systems[key] = Transport(
                self.space, signed, self.case.peclet, self.case.surface, self.supg, velocity.shortest_waves[0]
            )
        return self._systems[key]

    def forward(self, until: float) -> list[Stage]:
        """The legs that begin before this time."""
        count = 1 + sum(leg.until < until for leg in self._legs)
        return [(self._system(leg.velocity, 1), leg.until) for leg in self._legs[:count]]

    def backward(self, time: float) -> list[Stage]:
        """The reversed flows, met in turn when going back from `time` to the start."""
        count = 1 + sum(leg.until < time for leg in self._legs)
        lasts = [np.inf, *(time - leg.until for leg in self._legs[: count - 1])]
        systems = [self._system(leg.velocity, -1) for leg in self._legs[:count]]
        return list(zip(systems, lasts, strict=True))[::-1]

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
