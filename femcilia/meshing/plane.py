"""A mesh of the computational plane (ξ, η), with the geometry that maps it to the fluid."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry import Geometry
from femcilia.meshing.edges import element_edges, sharing
from femcilia.quadrature.gauss import ragged

# How far outside a triangle, in its own reference coordinates, a point still counts as inside it.
_REACH = 1e-9


@dataclass(frozen=True, eq=False)
class PlaneMesh:
    """Affine elements in the (ξ, η) plane: either triangles, or rectangles between the lines of a grid.

    Nodes on the cell have ξ = 0 exactly, and nodes on the axis η = 0 or π exactly. Triangles list their
    vertices in rising order. Rectangles are all oriented alike, as hierarchical elements need. They may span
    several of the grid's intervals, and so have hanging nodes on their edges.
    """

    points: NDArray[np.float64]  # (2, nodes)
    elements: NDArray[np.int64]  # (3 or 4, elements)
    geometry: Geometry

    @classmethod
    def from_grid(cls, xi: NDArray, eta: NDArray, geometry: Geometry) -> "PlaneMesh":
        """The rectangles between the given lines, numbered with η running fastest."""
        node = np.arange(len(xi) * len(eta)).reshape(len(xi), len(eta))
        corners = np.array([node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]])
        return cls(
            np.array(np.meshgrid(xi, eta, indexing="ij")).reshape(2, -1), corners.reshape(4, -1), geometry
        )

    @classmethod
    def from_rectangles(cls, low: NDArray, high: NDArray, geometry: Geometry) -> "PlaneMesh":
        """The rectangles between these corners (2, elements), which must tile a rectangle."""
        (xi_low, eta_low), (xi_high, eta_high) = low, high
        xi = np.array([xi_low, xi_high, xi_high, xi_low])
        eta = np.array([eta_low, eta_low, eta_high, eta_high])
        nodes, numbers = np.unique(xi + 1j * eta, return_inverse=True)
        return cls(np.array([nodes.real, nodes.imag]), numbers.reshape(4, -1).astype(np.int64), geometry)

    @classmethod
    def from_triangles(cls, points: NDArray, triangles: NDArray, geometry: Geometry) -> "PlaneMesh":
        return cls(np.ascontiguousarray(points, float), np.sort(triangles, axis=0).astype(np.int64), geometry)

    @property
    def cells(self) -> NDArray[np.int64]:
        """`elements`, under the name by which it was released."""
        return self.elements

    @property
    def is_grid(self) -> bool:
        """Whether the elements are rectangles."""
        return len(self.elements) == 4

    @property
    def is_tensor_grid(self) -> bool:
        """Whether they are, and every line runs across the whole mesh."""
        xi, eta = self.lines
        return self.is_grid and self.points.shape[1] == len(xi) * len(eta)

    def conforming(self) -> "PlaneMesh":
        """Without hanging nodes: each line of a grid is continued across it."""
        return PlaneMesh.from_grid(*self.lines, self.geometry) if self.is_grid else self

    @cached_property
    def lines(self) -> tuple[NDArray, NDArray]:
        """The distinct ξ and the distinct η of the nodes: for a grid, its lines."""
        return np.unique(self.points[0]), np.unique(self.points[1])

    @cached_property
    def line_numbers(self) -> tuple[NDArray, NDArray]:
        """The lines (2, elements) on which rectangles begin in ξ and η, and those on which they end."""
        numbers = np.array([np.searchsorted(*pair) for pair in zip(self.lines, self.points, strict=True)])
        return numbers[:, self.elements[0]], numbers[:, self.elements[2]]

    @cached_property
    def element_table(self) -> NDArray:
        """The rectangle that covers each pair of an interval in ξ and one in η."""
        (first_row, first_column), (last_row, last_column) = self.line_numbers
        xi, eta = self.lines
        # A rectangle's number, put at its four corners with alternating signs, sums to itself within it.
        steps = np.zeros((len(xi), len(eta)), np.int32)
        numbers = np.arange(self.elements.shape[1], dtype=np.int32)
        steps[first_row, first_column] += numbers
        steps[last_row, first_column] -= numbers
        steps[first_row, last_column] -= numbers
        steps[last_row, last_column] += numbers
        return steps.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32)[:-1, :-1]

    @property
    def rows(self) -> int:
        """About how many elements lie between the cell and the far boundary."""
        return min(len(self.lines[0]) - 1, int(2 * np.sqrt(self.points.shape[1])))

    @cached_property
    def origins(self) -> NDArray:
        """Each element's first vertex, (2, elements)."""
        return self.points[:, self.elements[0]]

    @cached_property
    def jacobians(self) -> NDArray:
        """∂(ξ, η)/∂(X, Y) of each element's map from the reference element, (elements, 2, 2)."""
        edges = self.points[:, self.elements[[1, -1]]] - self.origins[:, None]
        return edges.transpose(2, 0, 1)

    @cached_property
    def inverse_jacobians(self) -> NDArray:
        return np.linalg.inv(self.jacobians)

    @cached_property
    def sizes(self) -> NDArray:
        """Each element's extent in ξ and in η, (2, elements)."""
        return np.ptp(self.points[:, self.elements], axis=1)

    @cached_property
    def radii(self) -> NDArray:
        """Each node's distance from the origin."""
        return self.geometry.to_space(*self.points)[0]

    @cached_property
    def boundaries(self) -> dict[str, NDArray]:
        """The ends (2, edges) of the edges on each of the geometry's boundaries."""
        edges = element_edges(self.elements)
        edges = edges[:, sharing(edges) == 1]
        edges = edges[:, self.is_outer_edge(edges)]
        return {name: edges[:, on] for name, on in self.geometry.boundaries(*self.points[:, edges]).items()}

    def is_outer_edge(self, edges: NDArray) -> NDArray:
        """Which of the edges (2, n) that only one element has lie on the boundary. The others hang."""
        if not self.is_grid:
            return np.ones(edges.shape[1], bool)
        on_sides = [
            (coordinate[edges] == side).all(axis=0)
            for coordinate, lines in zip(self.points, self.lines, strict=True)
            for side in lines[[0, -1]]
        ]
        return np.any(on_sides, axis=0)

    @property
    def outer_radii(self) -> tuple[float, float]:
        """How near and how far the mesh ends. An element at infinity counts by its other corners."""
        infinite = self.geometry.at_infinity(*self.points)
        ends = [self.boundaries.get(name, self.elements[:, :0]).ravel() for name in ("far", "outer")]
        nodes = np.concatenate([*ends, self.elements[:, infinite[self.elements].any(axis=0)].ravel()])
        radii = self.radii[nodes[~infinite[nodes]]]
        return float(radii.min()), float(radii.max())

    def shifted(self, dz: float) -> "PlaneMesh":
        """The same elements round a cell that is moved along the axis."""
        return replace(self, geometry=self.geometry.shifted(dz)) if dz else self

    def place(self, reference: NDArray) -> NDArray:
        """Where the reference points (2, n) lie in every element, (2, elements, n)."""
        return self.origins[:, :, None] + (self.jacobians @ reference).transpose(1, 0, 2)

    def locate(self, r: NDArray, theta: NDArray) -> tuple[NDArray, NDArray]:
        """The element that holds each point (−1 beyond the mesh), and the point's reference coordinates."""
        xi, eta = self.geometry.to_plane(r, theta)
        xi = np.maximum(xi, 0)
        element = self.find(xi, eta)
        return element, self._reference(element, xi, eta)

    def find(self, xi: NDArray, eta: NDArray) -> NDArray:
        """The element that holds each point of the plane, or −1."""
        return self._find_rectangles(xi, eta) if self.is_grid else self._find_triangles(xi, eta)

    def _reference(self, element: NDArray, xi: NDArray, eta: NDArray) -> NDArray:
        inverse = self.inverse_jacobians.reshape(-1, 4).T[:, element]
        along, across = xi - self.origins[0, element], eta - self.origins[1, element]
        return np.array([inverse[0] * along + inverse[1] * across, inverse[2] * along + inverse[3] * across])

    def _find_rectangles(self, xi: NDArray, eta: NDArray) -> NDArray:
        radial, polar = self.lines
        element = self.element_table[np.searchsorted(radial[1:-1], xi), np.searchsorted(polar[1:-1], eta)]
        return np.where(xi <= radial[-1] + _REACH, element.astype(np.int64), -1)

    def _find_triangles(self, xi: NDArray, eta: NDArray) -> NDArray:
        dividers, start, members = self._buckets
        bucket = np.searchsorted(dividers[0], xi) * (len(dividers[1]) + 1) + np.searchsorted(dividers[1], eta)
        found = np.full(len(xi), -1)
        waiting, turn = np.arange(len(xi)), 0
        while len(waiting := waiting[start[bucket[waiting]] + turn < start[bucket[waiting] + 1]]):
            element = members[start[bucket[waiting]] + turn]
            reference = self._reference(element, xi[waiting], eta[waiting])
            inside = (reference.min(axis=0) >= -_REACH) & (reference.sum(axis=0) <= 1 + _REACH)
            found[waiting[inside]] = element[inside]
            waiting, turn = waiting[~inside], turn + 1
        return found

    @cached_property
    def _buckets(self) -> tuple[list[NDArray], NDArray, NDArray]:
        """A coarse grid, graded like the mesh, with the triangles whose boxes reach each of its buckets."""
        corners = self.points[:, self.elements]
        shares = np.linspace(0, 1, int(np.sqrt(self.elements.shape[1])) + 2)[1:-1]
        dividers = [np.unique(np.quantile(centres, shares)) for centres in corners.mean(axis=1)]
        ends = np.stack([corners.min(axis=1) - _REACH, corners.max(axis=1) + _REACH], axis=1)
        low, high = np.stack(list(map(np.searchsorted, dividers, ends)), axis=1)
        span = high - low + 1
        element, index = ragged(span.prod(axis=0))
        row, column = np.divmod(index, span[1, element])
        width = len(dividers[1]) + 1
        bucket = (low[0, element] + row) * width + low[1, element] + column
        order = np.argsort(bucket, kind="stable")
        start = np.searchsorted(bucket[order], np.arange((len(dividers[0]) + 1) * width + 1))
        return dividers, start, element[order]
