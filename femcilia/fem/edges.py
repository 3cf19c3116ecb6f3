"""Integrals and interpolation on the boundary edges of a space."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from femcilia.fem.space import Space


@dataclass(frozen=True, eq=False)
class BoundaryEdges:
    """Some boundary edges of a space's mesh. Along each, the parameter s runs from 0 to 1."""

    space: "Space"
    facets: NDArray  # scikit-fem's edge numbers

    def where(self, chosen: NDArray) -> "BoundaryEdges":
        return BoundaryEdges(self.space, self.facets[chosen])

    @cached_property
    def elements(self) -> NDArray:
        """The element that each edge belongs to."""
        return self.space.topology.f2t[0, self.facets]

    @cached_property
    def sides(self) -> NDArray:
        """Which edge of its element each one is."""
        edges_of_elements = self.space.topology.t2f[:, self.elements]
        return (edges_of_elements == self.facets).argmax(axis=0)

    @property
    def vertices(self) -> NDArray:
        """The two ends of each edge, (2, edges)."""
        return self.space.topology.facets[:, self.facets]

    @property
    def ends_in_order(self) -> NDArray:
        """The vertices at s = 0 and at s = 1, (edges, 2)."""
        corners = np.array(self.space.element.element.refdom.facets)[self.sides]
        return self.space.mesh.elements[corners, self.elements[:, None]]

    @cached_property
    def dofs(self) -> NDArray:
        """The unknowns that do not vanish on these edges."""
        numbering = self.space.numbering
        at_ends = numbering.nodal_dofs[0, self.vertices].ravel()
        if not numbering.facet_dofs.size:
            return np.unique(at_ends)
        return np.union1d(at_ends, numbering.facet_dofs[:, self.facets])

    @cached_property
    def plane_points(self) -> NDArray:
        """(ξ, η) at the quadrature points, (2, edges, points)."""
        return self.at(self.space.element.line_rule.nodes)

    @cached_property
    def points(self) -> tuple[NDArray, NDArray]:
        """(r, θ) at the quadrature points."""
        return self.space.mesh.geometry.to_space(*self.plane_points)

    @cached_property
    def areas(self) -> NDArray:
        """The r and θ parts of n dS/ds at the quadrature points, with n pointing out of the fluid."""
        return self.areas_at(self.space.element.line_rule.nodes)

    def areas_at(self, positions: NDArray) -> NDArray:
        """The same at these values of s."""
        mesh = self.space.mesh
        start, end = (mesh.points[:, vertex] for vertex in self.vertices)
        along_xi, along_eta = end - start
        normal = np.array([along_eta, -along_xi])
        centres = mesh.points[:, mesh.elements[:, self.elements]].mean(axis=1)
        normal *= np.sign((normal * (start - centres)).sum(axis=0))
        xi, eta = self.at(positions)
        return mesh.geometry.area(xi, eta, list(normal[..., None]))

    @property
    def area_density(self) -> NDArray:
        """dS/ds at the quadrature points."""
        return np.hypot(*self.areas)

    def add_mass(self, matrices: NDArray, weight: NDArray) -> None:
        """Add ∫ weight·c·v ds to the element matrices."""
        weighted = self._shapes * (weight * self.space.element.line_rule.weights)[..., None]
        np.add.at(matrices, self.elements, weighted.transpose(0, 2, 1) @ self._shapes)

    def load(self, weight: NDArray) -> NDArray:
        """∫ weight·v ds for every v."""
        local = np.einsum("eq,eqb->eb", weight * self.space.element.line_rule.weights, self._shapes)
        return self.space.scatter(local, self.elements)

    def values(self, vector: NDArray) -> NDArray:
        """A function at the quadrature points, (edges, points)."""
        local = vector[self.space.element_dofs[self.elements]]
        return np.einsum("eqb,eb->eq", self._shapes, local)

    def trace_at(self, positions: NDArray) -> NDArray:
        """The weights (edges, positions, dofs) of the unknowns `dofs` in a function's values there."""
        element = self.space.element
        shapes = element.shapes(element.along_edges(positions))[self.sides]
        is_on_edge = np.abs(self._shapes).max(axis=1) > 0
        is_dof = self.space.element_dofs[self.elements][..., None] == self.dofs
        return shapes @ (is_dof & is_on_edge[..., None])

    def interpolate(self, function: Callable[[NDArray, NDArray], NDArray]) -> NDArray:
        """The function of (r, θ) on these edges, with no other independent unknown in use."""
        to_coefficients = self.space.element.edge_interpolation.matrices[self.sides]
        local = np.einsum("ebq,eq->eb", to_coefficients, function(*self._interpolation_points))
        # Two edges give the same value to the vertex that they share, and the sum counts it twice.
        is_on_edge = self._shapes.any(axis=1)
        counts = np.bincount(self.space.element_dofs[self.elements][is_on_edge], minlength=self.space.size)
        on_edges = self.space.scatter(local, self.elements) / np.maximum(counts, 1)
        return self.space.continuous(on_edges)

    @cached_property
    def _shapes(self) -> NDArray:
        """The shape functions at the quadrature points, (edges, points, shapes)."""
        return self.space.element.edge_shapes[self.sides]

    @cached_property
    def _interpolation_points(self) -> tuple[NDArray, NDArray]:
        positions = self.space.element.edge_interpolation.positions
        return self.space.mesh.geometry.to_space(*self.at(positions))

    def at(self, positions: NDArray) -> NDArray:
        """(ξ, η) at these values of s, (2, edges, positions)."""
        mesh = self.space.mesh
        reference = self.space.element.along_edges(positions)[:, self.sides]
        offsets = np.einsum("eab,beq->aeq", mesh.jacobians[self.elements], reference)
        return mesh.origins[:, self.elements, None] + offsets
