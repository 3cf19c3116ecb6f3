"""The transport equation on one space, as M c′ + A c = f for the disturbance of a background."""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.boundary import VelocityField, conditions
from femcilia.fem.condensation import Factorisation
from femcilia.fem.integration import VALUE, Form, dot, element_matrices, load_vector
from femcilia.fem.metric import Metric
from femcilia.fem.sampling import sampled_velocity
from femcilia.fem.space import Space
from femcilia.fem.supg import stabilisation_time
from femcilia.fem.weak_form import Function, weak_form
from femcilia.model import Background, Surface

# Here all that is left of a flow is its free stream along z, if it has one.
_FAR_AWAY = np.array([1e10, 1e12])


@dataclass(frozen=True)
class Forcing:
    """What sets a disturbance going: M c′ + A c = source, c = boundary where fixed, M c(0) = load."""

    source: NDArray
    boundary: NDArray
    load: NDArray


@dataclass(frozen=True)
class BackgroundHarmonic:
    """One azimuthal harmonic of the background: level + axial·z + lateral·ρ."""

    level: float = 0.0
    axial: float = 0.0
    lateral: float = 0.0

    @classmethod
    def mean_of(cls, background: Background) -> "BackgroundHarmonic":
        return cls(background.level, background.slope[2])

    def slope(self, theta: NDArray) -> tuple[NDArray, NDArray]:
        """The radial and polar parts of its gradient."""
        sin, cos = np.sin(theta), np.cos(theta)
        return self.axial * cos + self.lateral * sin, self.lateral * cos - self.axial * sin

    def values(self, r: NDArray, theta: NDArray) -> NDArray:
        return self.level + r * self.slope(theta)[0]


UNIFORM, AXIAL = BackgroundHarmonic(level=1.0), BackgroundHarmonic(axial=1.0)


def _free_stream(velocity: VelocityField) -> float:
    """0 for a flow that fades with distance, and for one that grows."""
    far, farther = velocity(_FAR_AWAY, np.zeros(2))[0]
    return float(farther) if np.isclose(far, farther, rtol=1e-6, atol=0) else 0.0


class Transport:
    """The matrices of one flow on one space, for the azimuthal mean or, by `harmonic`, for cos mφ."""

    def __init__(
        self,
        space: Space,
        velocity: VelocityField,
        peclet: float,
        surface: Surface,
        supg: bool,
        wavenumber: int = 1,
    ) -> None:
        self.space, self.peclet = space, peclet
        self.metric = metric = Metric(space)
        self.velocity = u = sampled_velocity(space, metric, velocity, wavenumber)
        self.free_stream = _free_stream(velocity) if np.isinf(space.mesh.geometry.radius) else 0.0
        self.conditions = conditions(space, velocity, peclet, surface)
        self.absorbing, self.fixed = self.conditions["cell"].edges, self._fixed(0)

        open_edges = [each.edges for each in self.conditions.values() if each.is_open]
        tau = stabilisation_time(space, metric, u, peclet, open_edges) if supg and np.any(u) else 0
        mass, stiffness, self.test = weak_form(Function(metric), Function(metric), u, tau, peclet)
        self.mass, self.stiffness = self._integrate(mass), self._integrate(stiffness)
        # Taking a large reaction term out again would cancel the digits of the flux.
        self._at_cell = np.unique(np.nonzero(np.isin(space.element_dofs, space.boundaries["cell"].dofs))[0])
        self._inert_stiffness = self.stiffness[self._at_cell]
        for condition in self.conditions.values():
            if np.any(condition.robin):
                condition.edges.add_mass(self.stiffness, condition.robin)
        self._factorisations: dict[float, Factorisation] = {}

    def _integrate(self, form: Form) -> NDArray:
        return element_matrices(self.space, self.metric.volume, form)

    def _fixed(self, m: int) -> NDArray:
        held = [each.edges.dofs for each in self.conditions.values() if each.fixed_from <= m]
        return np.unique(np.concatenate([self.space.at_infinity, *held]))

    @cached_property
    def _azimuthal(self) -> NDArray:
        """−∇²c gains m²c/ρ² when c varies as cos mφ."""
        rho = self.metric.r * np.sin(self.metric.theta)
        return self._integrate(1 / (self.peclet * rho**2) * VALUE * self.test)

    def harmonic(self, m: int) -> "Transport":
        """The system for the part of the field that varies as cos mφ or sin mφ."""
        if m == 0:
            return self
        stiffness = self.stiffness + m**2 * self._azimuthal
        system = copy.copy(self)
        system.stiffness, system.fixed, system._factorisations = stiffness, self._fixed(m), {}
        return system

    def front_sharpness(self, time: float) -> float:
        """How far a front travels in this time, in widths to which diffusion has spread it."""
        travel = np.minimum(np.hypot(*self.velocity) * time, self.metric.r)
        return float(travel.max() / np.sqrt(time / self.peclet))

    def shifted(self, shift: float) -> Factorisation:
        """The factors of A + shift·M. The last ones are kept, for other forcings of the same system."""
        if shift not in self._factorisations:
            self._factorisations.clear()
            matrices = self.stiffness + shift * self.mass
            self._factorisations[shift] = Factorisation(self.space, matrices, self.fixed, self.mass)
        return self._factorisations[shift]

    def forcing(self, background: BackgroundHarmonic, start: NDArray | None = None) -> Forcing:
        """The forcing of a background, with the disturbance `start` at t = 0."""
        boundary = np.zeros(self.space.size)
        boundary[self.fixed] = -self.absorbing.interpolate(background.values)[self.fixed]
        reaction = self.conditions["cell"].robin * background.values(*self.absorbing.points)
        source = self.background_source(background) - self.absorbing.load(reaction)
        load = np.zeros(self.space.size) if start is None else self.space.multiply(self.mass, start)
        return Forcing(source, boundary, load)

    def surface_rows(self, test: NDArray) -> NDArray:
        """The rows of M, and of A without the cell's reaction, for a test function that lives on the cell."""
        local = test[self.space.element_dofs[self._at_cell]][:, None]
        matrices = self.mass[self._at_cell], self._inert_stiffness
        return np.array([self.space.scatter(local @ each, self._at_cell) for each in matrices])

    def background_source(self, background: BackgroundHarmonic) -> NDArray:
        """The source of a sloping background: it is advected, and it diffuses into the cell."""
        if not (background.axial or background.lateral):
            return np.zeros(self.space.size)
        return self.surface_load(background) / self.peclet - load_vector(
            self.space, self.metric.volume, self.advected(background) * self.test
        )

    def advected(self, background: BackgroundHarmonic) -> NDArray:
        """u·∇(background) at the quadrature points."""
        return dot(self.velocity, background.slope(self.metric.theta))

    def surface_load(self, background: BackgroundHarmonic) -> NDArray:
        """∮ (∂/∂n of the background)·v dS over the cell and any wall, with n pointing into the fluid."""
        solid = (edges for name, edges in self.space.boundaries.items() if name in ("cell", "wall"))
        return np.sum(
            [each.load(-dot(each.areas, background.slope(each.points[1]))) for each in solid], axis=0
        )

    def moments(self, vector: NDArray) -> NDArray:
        """∫ c·v dV for every v. Elements share their shape functions, so this costs far less than a solve."""
        shapes = self.space.element.tables[0, 0]
        return self.space.scatter((vector[self.space.element_dofs] @ shapes.T * self.metric.volume) @ shapes)

    def project(self, load: NDArray) -> NDArray:
        """The L² projection of the function whose ∫ c·v dV is `load`."""
        return self._plain_mass.solve(load)

    @cached_property
    def _plain_mass(self) -> Factorisation:
        return Factorisation(self.space, self._integrate(VALUE * VALUE), np.zeros(0, int))
