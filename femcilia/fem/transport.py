"""The weak form of ∂c/∂t + u·∇c = ∇²c / Pe, as M c′ + A c = f for the disturbance of a background."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.condensation import Factorisation
from femcilia.fem.integration import VALUE, Operator, cell_matrices, load_vector
from femcilia.fem.metric import Metric, areas
from femcilia.fem.space import Space
from femcilia.fem.supg import stabilisation_time
from femcilia.model import Surface

_FAR_AWAY = 1e12  # where all that is left of a flow is its free stream along z

VelocityField = Callable[[NDArray, NDArray], tuple[NDArray, NDArray]]


@dataclass(frozen=True)
class Drive:
    """What sets a disturbance going: M c′ + A c = source, c = boundary where fixed, M c(0) = load."""

    source: NDArray
    boundary: NDArray
    load: NDArray


@dataclass(frozen=True)
class Backdrop:
    """One azimuthal harmonic of the background: level + axial·z + lateral·ρ."""

    level: float = 0.0
    axial: float = 0.0
    lateral: float = 0.0

    def slope(self, theta: NDArray) -> tuple[NDArray, NDArray]:
        """The radial and polar parts of its gradient."""
        sin, cos = np.sin(theta), np.cos(theta)
        return self.axial * cos + self.lateral * sin, self.lateral * cos - self.axial * sin

    def on_cell(self, theta: NDArray) -> NDArray:
        return self.level + self.slope(theta)[0]


class Transport:
    """The matrices of one flow on one space, for the azimuthal mean or, by `harmonic`, for cos mφ."""

    def __init__(
        self, space: Space, velocity: VelocityField, peclet: float, surface: Surface, supg: bool
    ) -> None:
        self.space, self.peclet = space, peclet
        self.metric = metric = Metric(space)
        self.velocity = u = velocity(metric.r, metric.theta)
        far_away = float(velocity(np.array([_FAR_AWAY]), np.zeros(1))[0][0])
        self.free_stream = far_away if abs(far_away) > _FAR_AWAY**-0.5 else 0.0
        d_r, d_theta = metric.gradient
        advection = u[0] * d_r + u[1] * d_theta
        stabilised = supg and (np.any(u[0]) or np.any(u[1]))
        upwind = stabilisation_time(space, metric, u, peclet) * advection if stabilised else Operator({})
        self.test = VALUE + upwind

        self.mass = self._integrate((VALUE, self.test))
        self.stiffness = self._integrate(
            (advection, self.test),
            ((1 / peclet) * d_r, d_r),
            ((1 / peclet) * d_theta, d_theta),
            ((-1 / peclet) * metric.laplacian, upwind),
        )
        self._close_far_boundary(velocity)

        edge = np.pi if surface.cap is None else np.radians(surface.cap)
        self.absorbing = space.surface.where(space.surface.points[1].mean(axis=1) < edge)
        self.fixed = self.absorbing.dofs if surface.damkohler is None else np.zeros(0, int)
        # (Da/Pe) dS on a partly absorbing surface, where ∂c/∂r = Da·c.
        self._reaction = -(surface.damkohler or 0) / peclet * areas(self.absorbing)[0]
        self.absorbing.add_mass(self.stiffness, self._reaction)
        self._factorisations: dict[float, Factorisation] = {}

    def _integrate(self, *products: tuple[Operator, Operator]) -> NDArray:
        return cell_matrices(self.space, self.metric.volume, *products)

    def _close_far_boundary(self, velocity: VelocityField) -> None:
        """The disturbance decays as 1/r, and the fluid that enters is undisturbed."""
        far = self.space.far
        r, area = np.exp(far.points[0]), areas(far)
        u_r, u_theta = velocity(r, far.points[1])
        inflow = np.maximum(-(u_r * area[0] + u_theta * area[1]), 0)
        far.add_mass(self.stiffness, inflow + np.maximum(area[0], 0) / (r * self.peclet))

    @cached_property
    def _azimuthal(self) -> NDArray:
        return self._integrate(((1 / self.peclet) * self.metric.azimuthal, self.test))

    def harmonic(self, m: int) -> "Transport":
        """The system for the part of the field that varies as cos mφ or sin mφ."""
        if m == 0:
            return self
        stiffness = self.stiffness + m**2 * self._azimuthal
        system = copy.copy(self)
        system.stiffness, system._factorisations = stiffness, {}
        system.fixed = np.union1d(self.fixed, self.space.axis.dofs)
        return system

    def front_sharpness(self, time: float) -> float:
        """How far a front travels in this time, in widths to which diffusion has spread it."""
        travel = np.minimum(np.hypot(*self.velocity) * time, self.metric.r)
        return float(travel.max() / np.sqrt(time / self.peclet))

    def shifted(self, shift: float) -> Factorisation:
        """The factors of A + shift·M. The last ones are kept, for other drives of the same system."""
        if shift not in self._factorisations:
            self._factorisations.clear()
            matrices = self.stiffness + shift * self.mass
            self._factorisations[shift] = Factorisation(self.space, matrices, self.fixed, self.mass)
        return self._factorisations[shift]

    def drive(self, backdrop: Backdrop, start: NDArray | None = None) -> Drive:
        """The drive of a background, with the disturbance `start` at t = 0."""
        absorbing = self.absorbing
        values = absorbing.interpolate(-backdrop.on_cell(absorbing.lobatto_points[1]))
        boundary = np.zeros(self.space.size)
        boundary[self.fixed] = values[self.fixed]
        source = self.background_source(backdrop) - self.reaction_load(backdrop.on_cell(absorbing.points[1]))
        load = np.zeros(self.space.size) if start is None else self.space.multiply(self.mass, start)
        return Drive(source, boundary, load)

    def reaction_load(self, values: NDArray) -> NDArray:
        """(Da/Pe) ∮ values·v dS, for values at the absorbing edges' quadrature points."""
        return self.absorbing.load(self._reaction * values)

    def background_source(self, backdrop: Backdrop) -> NDArray:
        """What a sloping background does to the disturbance: it is carried, and it leans on the cell."""
        if not (backdrop.axial or backdrop.lateral):
            return np.zeros(self.space.size)
        return self.surface_load(backdrop) / self.peclet - load_vector(
            self.space, self.metric.volume, self.carried(backdrop) * self.test
        )

    def carried(self, backdrop: Backdrop) -> NDArray:
        """u·∇(background) at the quadrature points."""
        slope = backdrop.slope(self.metric.theta)
        return self.velocity[0] * slope[0] + self.velocity[1] * slope[1]

    def surface_load(self, backdrop: Backdrop) -> NDArray:
        """∮ (∂/∂r of the background)·v dS over the whole cell."""
        surface = self.space.surface
        return surface.load(-areas(surface)[0] * backdrop.slope(surface.points[1])[0])

    def project(self, load: NDArray) -> NDArray:
        """The L² projection of the function whose ∫ c·v dV is `load`."""
        return self._plain_mass.solve(load)

    @cached_property
    def _plain_mass(self) -> Factorisation:
        return Factorisation(self.space, self._integrate((VALUE, VALUE)), np.zeros(0, int))
