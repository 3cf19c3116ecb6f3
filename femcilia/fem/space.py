"""A finite-element space on a plane mesh: its unknowns and its named boundaries."""

from functools import cached_property

import numpy as np
import skfem
from numpy.typing import NDArray
from skfem.assembly import Dofs

from femcilia.fem.constraints import constraint_matrix
from femcilia.fem.edges import BoundaryEdges
from femcilia.fem.elements import ReferenceElement, reference_element
from femcilia.fem.skeleton import Skeleton
from femcilia.meshing.plane import PlaneMesh

# An element that reaches to infinity misses the far field by at most this share of it, over the order.
_CORNER_ERROR = 0.6


class Space:
    """Continuous piecewise polynomials of one order.

    A matrix is never assembled. It is kept as its element matrices, (elements, test shapes, trial shapes),
    and `element_dofs` (elements, shapes) gives the unknown of each shape function.

    A function's vector has all `size` unknowns, even those on hanging edges, which follow others through
    `constraints`. A load has an entry for each too, so its product with a function needs no constraint.
    """

    def __init__(self, mesh: PlaneMesh, order: int) -> None:
        self.mesh = mesh
        self.order = order
        self.element: ReferenceElement = reference_element(order, mesh.is_grid)
        kind = skfem.MeshQuad if mesh.is_grid else skfem.MeshTri
        self.topology = kind(np.ascontiguousarray(mesh.points), np.ascontiguousarray(mesh.elements))
        self.numbering = Dofs(self.topology, self.element.element)
        self.element_dofs: NDArray = np.ascontiguousarray(self.numbering.element_dofs.T, dtype=np.intp)
        self.size = int(self.numbering.N)
        self.constraints = constraint_matrix(mesh, self.element, self.element_dofs)
        self._skeletons: dict[bytes, Skeleton] = {}
        self.boundaries = self._named_boundaries()
        self.at_infinity: NDArray = self.numbering.nodal_dofs[0, mesh.geometry.at_infinity(*mesh.points)]

    def skeleton(self, fixed: NDArray) -> Skeleton:
        """Without these prescribed unknowns. Every factorisation needs it, and most share one."""
        key = fixed.tobytes()
        if key not in self._skeletons:
            self._skeletons[key] = Skeleton(self, fixed)
        return self._skeletons[key]

    def _named_boundaries(self) -> dict[str, BoundaryEdges]:
        facets = self.topology.boundary_facets()
        facets = facets[self.mesh.is_outer_edge(self.topology.facets[:, facets])]
        xi, eta = self.mesh.points[:, self.topology.facets[:, facets]]
        named = self.mesh.geometry.boundaries(xi, eta)
        if np.any(sum(named.values()) != 1):
            raise ValueError("the geometry must give every boundary edge exactly one name")
        return {name: BoundaryEdges(self, facets[is_on]) for name, is_on in named.items() if is_on.any()}

    @cached_property
    def is_independent(self) -> NDArray:
        """Which unknowns follow no others."""
        return self.constraints.diagonal() != 0

    @cached_property
    def dimension(self) -> int:
        return int(self.is_independent.sum())

    @property
    def vertex_dofs(self) -> NDArray:
        """The unknowns (elements, vertices) that are a function's values at each element's vertices."""
        return self.element_dofs[:, : len(self.mesh.elements)]

    @cached_property
    def points(self) -> NDArray:
        """(ξ, η) at the quadrature points, (2, elements, points)."""
        return self.mesh.place(self.element.rule.nodes)

    @cached_property
    def weights(self) -> NDArray:
        """dξ dη at the quadrature points, (elements, points)."""
        return np.abs(np.linalg.det(self.mesh.jacobians))[:, None] * self.element.rule.weights

    def continuous(self, vector: NDArray) -> NDArray:
        """The function that has this vector's independent unknowns."""
        return vector if self.dimension == self.size else self.constraints @ vector

    def support(self, dofs: NDArray) -> NDArray:
        """The elements on which a function of these independent unknowns can differ from 0."""
        chosen = np.zeros(self.size)
        chosen[dofs] = 1
        is_reached = abs(self.constraints) @ chosen > 0
        return np.flatnonzero(is_reached[self.element_dofs].any(axis=1))

    def scatter(self, local: NDArray, elements: NDArray | slice = slice(None)) -> NDArray:
        """Sum the elements' vectors (elements, shapes) into one."""
        return np.bincount(self.element_dofs[elements].ravel(), local.ravel(), self.size)

    def multiply(self, matrices: NDArray, vector: NDArray) -> NDArray:
        """The product of a matrix, given element by element, with a vector."""
        return self.scatter(matrices @ vector[self.element_dofs][..., None])

    def far_values(self, vector: NDArray) -> tuple[NDArray, NDArray]:
        """What ending the mesh leaves out of a function, at some points, and the weights of their mean.

        On a far boundary that is the function itself. Within an outer sphere it is nothing.
        """
        if far := self.boundaries.get("far"):
            return far.values(vector), far.area_density
        is_infinite = np.isin(self.element_dofs, self.at_infinity).any(axis=1)
        at_vertices = np.append(vector[self.vertex_dofs[is_infinite]], 0)
        return _CORNER_ERROR / self.order * at_vertices, np.ones_like(at_vertices)

    def series(self, vectors: NDArray) -> NDArray:
        """Functions (..., size) as each element's Legendre coefficients, (..., elements, p + 1, p + 1)."""
        return np.tensordot(vectors[..., self.element_dofs], self.element.series, 1)
