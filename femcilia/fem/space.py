"""A finite-element space on a plane mesh: its unknowns, its boundary edges, and values at points."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import skfem
from numpy.typing import NDArray
from skfem.assembly import Dofs

from femcilia.fem.elements import ReferenceElement, legendre_table, reference_element
from femcilia.meshing.plane import PlaneMesh
from femcilia.quadrature.gauss import legendre_moments

_CORNER_ERROR = 0.6  # at most, over the order, of the far field in a cell that reaches to infinity


@dataclass(frozen=True, eq=False)
class BoundaryEdges:
    """Some boundary edges of a space's mesh."""

    space: "Space"
    facets: NDArray  # scikit-fem's edge numbers

    def where(self, chosen: NDArray) -> "BoundaryEdges":
        return BoundaryEdges(self.space, self.facets[chosen])

    @cached_property
    def elements(self) -> NDArray:
        return self.space.topology.f2t[0, self.facets]

    @cached_property
    def sides(self) -> NDArray:
        """Which edge of its cell each one is."""
        return (self.space.topology.t2f[:, self.elements] == self.facets).argmax(axis=0)

    @cached_property
    def dofs(self) -> NDArray:
        """The unknowns that do not vanish on these edges."""
        numbering = self.space.numbering
        ends = numbering.nodal_dofs[0, self.space.topology.facets[:, self.facets]].ravel()
        if not numbering.facet_dofs.size:
            return np.unique(ends)
        return np.union1d(ends, numbering.facet_dofs[:, self.facets])

    def _at(self, positions: NDArray) -> NDArray:
        """(ξ, η) at these positions in [0, 1] along each edge, (2, edges, positions)."""
        mesh, reference = self.space.mesh, self.space.element.along_edges(positions)[:, self.sides]
        offsets = np.einsum("eab,beq->aeq", mesh.jacobians[self.elements], reference)
        return mesh.origins[:, self.elements, None] + offsets

    @cached_property
    def plane_points(self) -> NDArray:
        """(ξ, η) at the quadrature points, (2, edges, points)."""
        return self._at(self.space.element.line_rule[0])

    @cached_property
    def points(self) -> tuple[NDArray, NDArray]:
        """(r, θ) at the quadrature points."""
        return self.space.mesh.geometry.to_space(*self.plane_points)

    @cached_property
    def areas(self) -> NDArray:
        """The r and θ parts of n dS/ds at the quadrature points, with n pointing out of the fluid."""
        mesh = self.space.mesh
        first, second = mesh.points[:, self.space.topology.facets[:, self.facets]].transpose(1, 0, 2)
        normal = np.array([second[1] - first[1], first[0] - second[0]])
        outward = first - mesh.points[:, mesh.elements[:, self.elements]].mean(axis=1)
        normal *= np.sign((normal * outward).sum(axis=0))
        return mesh.geometry.area(self.plane_points[0], self.plane_points[1], list(normal[..., None]))

    def add_mass(self, matrices: NDArray, weight: NDArray | float) -> None:
        """Add ∫ weight·c·v ds to the cell matrices, with s running from 0 to 1 along each edge."""
        shapes = self.space.element.edge_shapes[self.sides]
        weighted = shapes * (weight * self.space.element.line_rule[1])[..., None]
        np.add.at(matrices, self.elements, weighted.transpose(0, 2, 1) @ shapes)

    def load(self, weight: NDArray) -> NDArray:
        """∫ weight·v ds for every v."""
        element = self.space.element
        local = np.einsum("eq,eqb->eb", weight * element.line_rule[1], element.edge_shapes[self.sides])
        return self.space.scatter(local, self.elements)

    def values(self, vector: NDArray) -> NDArray:
        """A function at the quadrature points, (edges, points)."""
        local = vector[self.space.element_dofs[self.elements]]
        return np.einsum("eqb,eb->eq", self.space.element.edge_shapes[self.sides], local)

    @cached_property
    def _nodes(self) -> tuple[NDArray, NDArray]:
        return self.space.mesh.geometry.to_space(*self._at(self.space.element.edge_interpolation[0]))

    def interpolate(self, function: Callable[[NDArray, NDArray], NDArray]) -> NDArray:
        """The function of (r, θ) on these edges, with no other unknown in use."""
        to_coefficients = self.space.element.edge_interpolation[1]
        local = np.einsum("ebq,eq->eb", to_coefficients[self.sides], function(*self._nodes))
        lives = np.abs(self.space.element.edge_shapes[self.sides]).max(axis=1) > 1e-10
        sharing = np.bincount(self.space.element_dofs[self.elements][lives], minlength=self.space.size)
        return self.space.scatter(local, self.elements) / np.maximum(sharing, 1)


class Space:
    """Continuous piecewise polynomials of one order."""

    def __init__(self, mesh: PlaneMesh, order: int) -> None:
        self.mesh, self.order = mesh, order
        self.element: ReferenceElement = reference_element(order, mesh.is_grid)
        kind = skfem.MeshQuad if mesh.is_grid else skfem.MeshTri
        self.topology = kind(np.ascontiguousarray(mesh.points), np.ascontiguousarray(mesh.elements))
        self.numbering = Dofs(self.topology, self.element.element)
        self.element_dofs: NDArray = np.ascontiguousarray(self.numbering.element_dofs.T, dtype=np.intp)
        self.size = int(self.numbering.N)

        facets = self.topology.boundary_facets()
        named = mesh.geometry.boundaries(*mesh.points[:, self.topology.facets[:, facets]])
        if np.any(sum(named.values()) != 1):
            raise ValueError("the geometry must give every boundary edge exactly one name")
        self.boundaries = {name: BoundaryEdges(self, facets[on]) for name, on in named.items() if on.any()}
        self.at_infinity: NDArray = self.numbering.nodal_dofs[0, mesh.geometry.at_infinity(*mesh.points)]

    @cached_property
    def points(self) -> NDArray:
        """(ξ, η) at the quadrature points, (2, elements, points)."""
        return self.mesh.place(self.element.rule[0])

    @cached_property
    def weights(self) -> NDArray:
        """dξ dη at the quadrature points, (elements, points)."""
        return np.abs(np.linalg.det(self.mesh.jacobians))[:, None] * self.element.rule[1]

    def scatter(self, local: NDArray, elements: NDArray | slice = slice(None)) -> NDArray:
        """Sum the elements' vectors (elements, shapes) into one."""
        return np.bincount(self.element_dofs[elements].ravel(), local.ravel(), self.size)

    def multiply(self, matrices: NDArray, vector: NDArray) -> NDArray:
        """The product of a matrix, given cell by cell, with a vector."""
        return self.scatter(matrices @ vector[self.element_dofs][..., None])

    def far_values(self, vector: NDArray) -> tuple[NDArray, NDArray]:
        """A function where the mesh stands in for the far field, and the weights of its mean there."""
        if far := self.boundaries.get("far"):
            return far.values(vector), np.hypot(*far.areas)
        corners = self.element_dofs[
            np.isin(self.element_dofs, self.at_infinity).any(axis=1), : len(self.mesh.elements)
        ]
        return _CORNER_ERROR / self.order * np.append(vector[corners], 0), np.ones(corners.size + 1)

    def series(self, vectors: NDArray) -> NDArray:
        """Functions (..., size) as each element's Legendre coefficients, (..., elements, p + 1, p + 1)."""
        return np.tensordot(vectors[..., self.element_dofs], self.element.series, 1)


class LocatedPoints:
    """Points of the fluid, located once in a space. Points beyond the mesh count for nothing."""

    def __init__(self, space: Space, r: NDArray, theta: NDArray) -> None:
        self.space = space
        elements, reference = space.mesh.locate(r, theta)
        self._count = len(elements)
        order = np.argsort(elements, kind="stable")
        self._order = order[np.searchsorted(elements[order], 0) :]
        self._elements = elements[self._order]
        self._reference = reference[:, self._order]

    @cached_property
    def _tables(self) -> tuple[NDArray, NDArray]:
        along, across = legendre_table(self._reference, self.space.order)
        return np.ascontiguousarray(along.T), across

    def load(self, weights: NDArray) -> NDArray:
        """Σ weights·v(point) for every v."""
        along, across = self._tables
        elements, moments = legendre_moments(self._elements, along * weights[self._order], across)
        return self.space.scatter(
            np.tensordot(moments, self.space.element.series, ([1, 2], [1, 2])), elements
        )

    def values(self, vectors: NDArray) -> NDArray:
        """The functions (..., size) at the points, (..., points)."""
        local = vectors[..., self.space.element_dofs[self._elements]]
        values = np.zeros((*vectors.shape[:-1], self._count))
        values[..., self._order] = (local * self._shapes).sum(axis=-1)
        return values

    @cached_property
    def _shapes(self) -> NDArray:
        return self.space.element.shapes(self._reference)
