"""The transport equation of one flow on one space, as M c′ + A c = f."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.boundary import FarField, VelocityField, conditions
from femcilia.fem.condensation import Factorisation
from femcilia.fem.edges import BoundaryEdges
from femcilia.fem.integration import VALUE, Form, dot, element_matrices
from femcilia.fem.l2 import L2Product
from femcilia.fem.metric import Metric
from femcilia.fem.sampling import sampled_velocity
from femcilia.fem.space import Space
from femcilia.fem.supg import stabilisation_time
from femcilia.fem.weak_form import weak_form
from femcilia.model import Surface

# Here all that is left of a flow is its free stream along z, if it has one.
_FAR_RADII = np.array([1e10, 1e12])


@dataclass(frozen=True)
class RightHandSide:
    """M c′ + A c = source + law_source, with c = fixed_values where it is prescribed, and M c(0) = initial.

    The term of the surface law stands apart, because the flux into the cell is the residual without it.
    """

    source: NDArray
    law_source: NDArray
    fixed_values: NDArray
    initial: NDArray

    @classmethod
    def zero(cls, size: int) -> "RightHandSide":
        return cls(*np.zeros((4, size)))

    def __add__(self, other: "RightHandSide") -> "RightHandSide":
        return RightHandSide(
            source=self.source + other.source,
            law_source=self.law_source + other.law_source,
            fixed_values=self.fixed_values + other.fixed_values,
            initial=self.initial + other.initial,
        )


class SurfaceRows(NamedTuple):
    """vᵀM and vᵀA for a test function v on the cell. A is taken without its boundary terms."""

    mass: NDArray
    stiffness: NDArray


class Transport:
    """The matrices `mass` M and `stiffness` A, for the azimuthal mean or, by `harmonic`, for cos mφ.

    `fixed` are the prescribed unknowns, and `test` is SUPG's test function, which also weights any source.
    `wavenumber` is that of the shortest waves in the velocity along the cell.
    """

    is_conservative = False
    """Whether the advection is integrated by parts. The residual on the cell then includes its flux."""

    def __init__(
        self,
        space: Space,
        velocity: VelocityField,
        peclet: float,
        surface: Surface,
        supg: bool,
        wavenumber: int = 1,
        decay: float = 0.0,
    ) -> None:
        self.space = space
        self.peclet = peclet
        self.metric = Metric(space)
        self.l2 = L2Product(space, self.metric.volume)
        self.velocity = sampled_velocity(space, self.metric, velocity, wavenumber)
        self.free_stream = _free_stream(velocity) if np.isinf(space.mesh.geometry.radius) else 0.0
        by_boundary = conditions(space, velocity, peclet, surface)
        self.conditions = list(by_boundary.values())
        self.active_edges = by_boundary["cell"].edges
        self._outflow = _outflow(space.boundaries["cell"], velocity)
        self.law = surface._law
        self.fixed = self._fixed_dofs(0)

        form = weak_form(self.metric, self.velocity, self._tau() if supg else 0, peclet, decay)
        self.test = form.test
        self.mass = self._integrate(form.mass)
        self.stiffness = self._integrate(form.stiffness)

        # Kept before the surface law is added: taking a large term out again would cancel the flux's digits.
        self._surface_elements = space.support(space.boundaries["cell"].dofs)
        self._surface_stiffness = self.stiffness[self._surface_elements]
        for condition in self.conditions:
            condition.add_stiffness(self.stiffness)
        self._factorisations: dict[float, Factorisation] = {}

    def _tau(self) -> NDArray | float:
        if not np.any(self.velocity):
            return 0
        open_edges = [each.edges for each in self.conditions if isinstance(each, FarField)]
        return stabilisation_time(self.space, self.metric, self.velocity, self.peclet, open_edges)

    def _integrate(self, form: Form) -> NDArray:
        return element_matrices(self.space, self.metric.volume, form)

    def _fixed_dofs(self, m: int) -> NDArray:
        on_boundaries = [condition.fixed_dofs(m) for condition in self.conditions]
        return np.unique(np.concatenate([self.space.at_infinity, *on_boundaries]))

    def harmonic(self, m: int) -> "Transport":
        """The system for the part of the field that varies as cos mφ or sin mφ."""
        if m == 0:
            return self
        stiffness = self.stiffness + m**2 * self._azimuthal_diffusion
        system = copy.copy(self)
        system.stiffness = stiffness
        system.fixed = self._fixed_dofs(m)
        system._factorisations = {}
        return system

    @cached_property
    def _azimuthal_diffusion(self) -> NDArray:
        """−∇²c gains m²c/ρ² when c varies as cos mφ. These are the element matrices for m = 1."""
        rho = self.metric.r * np.sin(self.metric.theta)
        return self._integrate(1 / (self.peclet * rho**2) * VALUE * self.test)

    def start_from_load(self, load: NDArray) -> NDArray:
        """M c(0), for the initial field that has this load. For a source's load, it is that source's term."""
        return self.space.multiply(self.mass, self.l2.projection(load)) if load.any() else load

    def start_after(self, earlier: "Transport", state: NDArray) -> NDArray:
        """M c(0), for the state that the system of an earlier leg has reached."""
        return self.space.multiply(self.mass, state)

    def front_sharpness(self, time: float) -> float:
        """How far a front travels in this time, in widths to which diffusion has spread it."""
        travel = np.minimum(np.hypot(*self.velocity) * time, self.metric.r)
        width = np.sqrt(time / self.peclet)
        return float(travel.max() / width)

    def shifted(self, shift: float) -> Factorisation:
        """The factors of A + shift·M. The last ones are kept, for other forcings of the same system."""
        if shift not in self._factorisations:
            self._factorisations.clear()
            matrices = self.stiffness + shift * self.mass
            self._factorisations[shift] = Factorisation(self.space, matrices, self.fixed, self.mass)
        return self._factorisations[shift]

    def free_factors(self) -> None:
        """They take more memory than the matrices, which matters when a schedule has many systems."""
        self._factorisations = {}

    def solve_shifted(self, shift: float, load: NDArray, fixed_values: NDArray) -> NDArray:
        """The c with (A + shift·M) c = load that has these values where it is prescribed."""
        space = self.space
        lifted = space.multiply(self.stiffness, fixed_values)
        lifted += shift * space.multiply(self.mass, fixed_values)
        return fixed_values + self.shifted(shift).solve(load - lifted)

    def surface_load(self, flux: NDArray | float) -> NDArray:
        """∮ flux·v dS / Pe over the active part of the cell. An array has the shape of its edges' points."""
        edges = self.active_edges
        return edges.load(flux * edges.area_density) / self.peclet

    def outflow_load(self, profile: Callable[[NDArray, NDArray], NDArray]) -> NDArray:
        """∮ profile(r, θ) (u·n) v dS over the cell, with n pointing into the fluid. It is 0 without prey."""
        edges = self.space.boundaries["cell"]
        return edges.load(profile(*edges.points) * self._outflow)

    def surface_rows(self, test: NDArray) -> SurfaceRows:
        """For a test function whose independent unknowns all lie on the cell."""
        elements = self._surface_elements
        local = test[self.space.element_dofs[elements]][:, None]
        return SurfaceRows(
            mass=self.space.scatter(local @ self.mass[elements], elements),
            stiffness=self.space.scatter(local @ self._surface_stiffness, elements),
        )


class TransposedTransport(Transport):
    """The discrete adjoint of a system, which carries solute against that one's flow.

    Its uptake is exactly what the other's capture probability would give, and is as accurate. A direct solve
    weights a sharp patch with SUPG's test function, which jumps between elements, and so can stall at 1e-4.
    In return, M c is the load of the field here, and c itself is off by the order of τ.
    """

    is_conservative = True

    def __init__(self, system: Transport) -> None:
        vars(self).update(vars(system))
        u_r, u_theta = system.velocity
        self.velocity = -u_r, -u_theta
        self.free_stream = -system.free_stream
        self._outflow = -system._outflow
        self.test = VALUE
        self.mass = system.mass.swapaxes(1, 2)
        self.stiffness = system.stiffness.swapaxes(1, 2)
        self._surface_stiffness = system._surface_stiffness.swapaxes(1, 2)
        self._factorisations = {}

    def start_from_load(self, load: NDArray) -> NDArray:
        return load

    def start_after(self, earlier: Transport, state: NDArray) -> NDArray:
        return self.space.multiply(earlier.mass, state)


def _outflow(cell: BoundaryEdges, velocity: VelocityField) -> NDArray | float:
    """u·n dS/ds at the edges' points. Fluid passes through a surface of capture, but not through the cell."""
    if not cell.space.mesh.geometry.outline.is_offset:
        return 0.0
    return -dot(velocity(*cell.points), cell.areas)


def _free_stream(velocity: VelocityField) -> float:
    """u_z far away. It is 0 for a flow that fades with distance, and for one that grows."""
    (far, farther), _ = velocity(_FAR_RADII, np.zeros(2))
    return float(farther) if np.isclose(far, farther, rtol=1e-6, atol=0) else 0.0
