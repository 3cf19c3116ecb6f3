"""What drives a solve. The problem is linear, so the response to several forcings is the sum of theirs.

A forcing gives its terms of the right-hand side, for a forward solve, and its uptake as a functional of the
capture probability w, for a reciprocal one.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.functionals import Functional, outward_flux
from femcilia.fem.integration import VALUE, dot, load_vector
from femcilia.fem.linear_field import LinearField
from femcilia.fem.transport import RightHandSide, Transport
from femcilia.result.measure import uptake_unit


class Forcing(ABC):
    """One cause of a disturbance. By default it has no terms, and starts from nothing."""

    def terms(self, system: Transport) -> RightHandSide:
        """Its sources and its prescribed values, which act in every leg of a schedule."""
        return RightHandSide.zero(system.space.size)

    def initial_load(self, system: Transport) -> NDArray:
        """M c(0), for its disturbance at t = 0."""
        return np.zeros(system.space.size)

    @abstractmethod
    def reciprocal_uptake(self, reversed_system: Transport) -> Functional:
        """Its J and Q as a functional of w, which solves `reversed_system` under `CAPTURE`."""


@dataclass(frozen=True)
class BackgroundForcing(Forcing):
    """A background b that fills all space at t = 0. The cell takes it up, and the flow moves its gradient.

    A value that is prescribed on the cell acts as a level that is lower by so much.
    """

    background: LinearField

    def terms(self, system: Transport) -> RightHandSide:
        zero = np.zeros(system.space.size)
        return RightHandSide(
            source=zero if self.background.is_uniform else self._source(system),
            law_source=sum((each.source(self.background) for each in system.conditions), zero),
            fixed_values=sum((each.fixed_values(self.background) for each in system.conditions), zero),
            initial=zero,
        )

    def reciprocal_uptake(self, reversed_system: Transport) -> Functional:
        """J = (Pe/4π) ∫ b ∂w/∂t dV, integrated by parts, which takes the weight off the far field.

        With u the reversed flow, that is the flux of w out of the cell weighted by b, plus

            (Pe/4π) ∫ (u·∇b) w dV + (1/4π) ∮ (∂b/∂n + Pe·b·u·n) w dS.

        A free stream U would put the weight back on the far field. So its part of u·∇b, the constant
        U·∂b/∂z, is taken out: it multiplies (Pe/4π) ∫ w dV, which is the Q of a uniform background.
        """
        system = reversed_system
        weighted_flux = outward_flux(system, self.background.values)
        if not self.background.axial:
            return weighted_flux

        from_stream = system.free_stream * self.background.axial
        advection = (self._advection(system) - from_stream) * VALUE
        in_volume = load_vector(system.space, system.metric.volume, advection)
        on_surfaces = self._diffusion_into_solids(system) + system.outflow_load(self.background.values)
        uptake = weighted_flux + Functional.of_J(uptake_unit(system.peclet) * (in_volume + on_surfaces))
        if from_stream:
            uniform_Q = UNIFORM.reciprocal_uptake(system).integrated()
            uptake += from_stream * uniform_Q
        return uptake

    def _source(self, system: Transport) -> NDArray:
        """−∫ (u·∇b) v dV + ∮ (∂b/∂n) v dS / Pe. There is no other term, since ∇²b = 0.

        A conservative system has ∮ c (u·n) v dS more on its left side, where c = −b. The right gets it too.
        """
        advection = load_vector(system.space, system.metric.volume, self._advection(system) * system.test)
        if system.is_conservative:
            advection += system.outflow_load(self.background.values)
        return self._diffusion_into_solids(system) - advection

    def _advection(self, system: Transport) -> NDArray:
        """u·∇b at the quadrature points."""
        return dot(system.velocity, self.background.gradient(system.metric.theta))

    def _diffusion_into_solids(self, system: Transport) -> NDArray:
        """∮ (∂b/∂n) v dS / Pe over the cell and any wall, with n pointing into the fluid."""
        load = np.zeros(system.space.size)
        for name in ("cell", "wall"):
            if edges := system.space.boundaries.get(name):
                _, theta = edges.points
                load -= edges.load(dot(edges.areas, self.background.gradient(theta)))
        return load / system.peclet


@dataclass(frozen=True, eq=False)
class InitialField(Forcing):
    """A disturbance c₀ at t = 0, such as a patch. Its `load` is ∫ c₀ v dV for every v.

    A steady solve has no start, and takes c₀ as a constant source instead.
    """

    load: NDArray

    def initial_load(self, system: Transport) -> NDArray:
        return system.start_from_load(self.load)

    def reciprocal_uptake(self, reversed_system: Transport) -> Functional:
        """Q = (Pe/4π) ∫ c₀ w dV."""
        return Functional.of_Q(uptake_unit(reversed_system.peclet) * self.load)


@dataclass(frozen=True, eq=False)
class Source(Forcing):
    """What is added from t = 0 on: s in the fluid, whose `load` is ∫ s v dV, and the cell's `release`."""

    load: NDArray
    release: float = 0.0

    @property
    def is_zero(self) -> bool:
        return not (self.release or self.load.any())

    def terms(self, system: Transport) -> RightHandSide:
        source = system.start_from_load(self.load) + self._from_cell(system)
        return replace(RightHandSide.zero(system.space.size), source=source)

    def reciprocal_uptake(self, reversed_system: Transport) -> Functional:
        """J = (Pe/4π) ∫ s w dV + (1/4π) ∮ release·w dS."""
        return Functional.of_J(self.row(reversed_system))

    def row(self, system: Transport) -> NDArray:
        """Its product with w is that J."""
        return uptake_unit(system.peclet) * (self.load + self._from_cell(system))

    def _from_cell(self, system: Transport) -> NDArray | float:
        return system.surface_load(self.release) if self.release else 0.0


@dataclass(frozen=True, eq=False)
class InitialState(Forcing):
    """A disturbance at t = 0 that is a function of the space already."""

    state: NDArray

    def initial_load(self, system: Transport) -> NDArray:
        return system.space.multiply(system.mass, self.state)

    def reciprocal_uptake(self, reversed_system: Transport) -> Functional:
        return InitialField(reversed_system.l2.load(self.state)).reciprocal_uptake(reversed_system)


UNIFORM = BackgroundForcing(LinearField(level=1.0))
"""b = 1, whose uptake is J_h."""

CAPTURE = BackgroundForcing(LinearField(level=-1.0))
"""In the reversed flow its disturbance is the capture probability w, which is 1 on a perfect absorber."""
