"""The condition on each named boundary, as terms of the weak form for the disturbance c.

The whole concentration is c + b, with b the linear background, and n points into the fluid. A boundary or a
surface law that has no condition here is an error, never a default.

A condition holds the terms that are proportional to c + b. A constant term, such as a release or a value,
drives the solve, and so belongs to a `Forcing`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.edges import BoundaryEdges
from femcilia.fem.integration import dot
from femcilia.fem.linear_field import LinearField
from femcilia.fem.space import Space
from femcilia.model import Surface
from femcilia.model.surface_laws import FirstOrderUptake, PrescribedValue, SaturatingUptake

VelocityField = Callable[[NDArray, NDArray], tuple[NDArray, NDArray]]

_NO_DOFS = np.zeros(0, int)


@dataclass(frozen=True)
class Condition:
    """Nothing passes through the edges. That is the weak form's natural condition, so it has no terms.

    It also holds on whatever part of a boundary is not among the edges of its condition.
    """

    edges: BoundaryEdges

    def fixed_dofs(self, m: int) -> NDArray:
        """The unknowns that are prescribed, in the azimuthal harmonic m."""
        return _NO_DOFS

    def fixed_values(self, background: LinearField) -> NDArray:
        """What they are prescribed to, as a vector of all unknowns."""
        return np.zeros(self.edges.space.size)

    def add_stiffness(self, matrices: NDArray) -> None:
        """Add its term to the element matrices of A."""

    def source(self, background: LinearField) -> NDArray:
        """Its term of the right-hand side."""
        return np.zeros(self.edges.space.size)


class Axis(Condition):
    """A part of the field that varies round the axis vanishes on it."""

    def fixed_dofs(self, m: int) -> NDArray:
        return self.edges.dofs if m > 0 else _NO_DOFS


class OuterSphere(Condition):
    """c = 0: the background is undisturbed."""

    def fixed_dofs(self, m: int) -> NDArray:
        return self.edges.dofs


class DirichletSurface(Condition):
    """c + b = 0."""

    def fixed_dofs(self, m: int) -> NDArray:
        return self.edges.dofs

    def fixed_values(self, background: LinearField) -> NDArray:
        return -self.edges.interpolate(background.values)


@dataclass(frozen=True)
class RobinSurface(Condition):
    """∂(c + b)/∂n = damkohler·(c + b). The weak form gains ∮ damkohler·(c + b)·v dS / Pe."""

    damkohler: float
    peclet: float

    def add_stiffness(self, matrices: NDArray) -> None:
        self.edges.add_mass(matrices, self._coefficient)

    def source(self, background: LinearField) -> NDArray:
        return -self.edges.load(self._coefficient * background.values(*self.edges.points))

    @property
    def _coefficient(self) -> NDArray:
        return self.damkohler / self.peclet * self.edges.area_density


@dataclass(frozen=True)
class FarField(Condition):
    """Where a mesh of unbounded fluid ends: ∂c/∂r + c/r = 0, and the fluid that enters is undisturbed."""

    velocity: VelocityField
    peclet: float

    def add_stiffness(self, matrices: NDArray) -> None:
        r, theta = self.edges.points
        radial_area, _ = self.edges.areas
        inflow = np.maximum(-dot(self.velocity(r, theta), self.edges.areas), 0)
        decay = np.maximum(radial_area, 0) / (r * self.peclet)
        self.edges.add_mass(matrices, inflow + decay)


def conditions(
    space: Space, velocity: VelocityField, peclet: float, surface: Surface
) -> dict[str, Condition]:
    """By the name of each boundary of the space."""
    by_name: dict[str, Callable[[BoundaryEdges], Condition]] = {
        "cell": lambda edges: _on_cell(edges, peclet, surface),
        "axis": Axis,
        "outer": OuterSphere,
        "wall": Condition,
        "far": lambda edges: FarField(edges, velocity, peclet),
    }
    if unknown := space.boundaries.keys() - by_name.keys():
        raise NotImplementedError(f"the boundary {unknown.pop()!r} has no condition")
    return {name: by_name[name](edges) for name, edges in space.boundaries.items()}


def _on_cell(cell: BoundaryEdges, peclet: float, surface: Surface) -> Condition:
    """The surface's law, on the active part of the cell."""
    first, last = cell.space.mesh.geometry.eta_at(np.array(surface._active))
    _, eta = cell.plane_points
    middles = eta.mean(axis=1)
    active = cell.where((first < middles) & (middles < last))
    match surface._law:
        case PrescribedValue():
            return DirichletSurface(active)
        case FirstOrderUptake(damkohler=damkohler):
            return RobinSurface(active, damkohler, peclet)
        case SaturatingUptake():
            return Condition(active)  # `fem/nonlinear` adds the flux
        case law:
            raise NotImplementedError(f"the surface law {law} has no condition")
