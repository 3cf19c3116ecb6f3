"""scikit-fem's reference elements, rewritten in Legendre products so that any derivative is at hand."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import skfem
from numpy.polynomial import legendre
from numpy.typing import NDArray
from skfem.quadrature import get_quadrature

from femcilia.quadrature.gauss import unit_gauss

_TRIANGLES = (skfem.ElementTriP1, skfem.ElementTriP2, skfem.ElementTriP3, skfem.ElementTriP4)
_LOW_ORDER_QUADS = (skfem.ElementQuad1, skfem.ElementQuad2)
MAX_TRIANGLE_ORDER = len(_TRIANGLES)
MAX_QUAD_ORDER = 12

Derivative = tuple[int, int]  # how often with respect to X, and to Y


def legendre_table(x: NDArray, order: int, derivative: int = 0) -> NDArray:
    """A derivative of P_0 … P_order at 2x − 1, along a new last axis."""
    if derivative == 0:
        return legendre.legvander(2 * x - 1, order)
    series = legendre.legder(np.eye(order + 1), derivative, scl=2)
    return legendre.legvander(2 * x - 1, len(series) - 1) @ series


@dataclass(frozen=True, eq=False)
class ReferenceElement:
    """One element's shape functions and quadrature. Interior functions come last."""

    element: skfem.Element
    order: int
    is_quad: bool

    @cached_property
    def series(self) -> NDArray:
        """Shape function b is Σ series[b, i, j] P_i(2X − 1) P_j(2Y − 1)."""
        nodes, _ = unit_gauss(self.order + 1)
        grid = np.array(np.meshgrid(nodes, nodes, indexing="ij")).reshape(2, -1)
        count = len(self.element.doflocs)
        values = np.array([self.element.lbasis(grid, b)[0] for b in range(count)])
        fit = np.linalg.inv(legendre_table(nodes, self.order))
        return fit @ values.reshape(count, len(nodes), len(nodes)) @ fit.T

    @property
    def interior(self) -> int:
        return self.element.interior_dofs

    @cached_property
    def line_rule(self) -> tuple[NDArray, NDArray]:
        # Exact to degree 2p + 3: the metric and the velocity multiply products of degree 2p.
        return unit_gauss(self.order + 2)

    @cached_property
    def rule(self) -> tuple[NDArray, NDArray]:
        """Quadrature points (2, n) and weights. On a quad they form a grid with Y running fastest."""
        if not self.is_quad:
            return get_quadrature(self.element.refdom, 2 * self.order + 2)
        nodes, weights = self.line_rule
        return np.array(np.meshgrid(nodes, nodes, indexing="ij")).reshape(2, -1), np.kron(weights, weights)

    def shapes(self, points: NDArray, derivative: Derivative = (0, 0)) -> NDArray:
        """A derivative of every shape function at the points (2, ...), along a new last axis."""
        along, across = (legendre_table(x, self.order, d) for x, d in zip(points, derivative, strict=True))
        products = along[..., :, None] * across[..., None, :]
        return np.tensordot(products, self.series, ([-2, -1], [1, 2]))

    @cached_property
    def tables(self) -> dict[Derivative, NDArray]:
        """The shape functions' derivatives up to the second at the quadrature points, (points, shapes)."""
        return {(i, j): self.shapes(self.rule[0], (i, j)) for i in range(3) for j in range(3 - i)}

    @cached_property
    def vertex_weights(self) -> NDArray:
        """The weights (vertices, points) that interpolate vertex values to the quadrature points."""
        linear = reference_element(1, self.is_quad)
        return linear.shapes(self.rule[0]).T

    def along_edges(self, positions: NDArray) -> NDArray:
        """The points at these positions in [0, 1] along each edge, (2, edges, positions)."""
        ends = self.element.refdom.p[:, np.array(self.element.refdom.facets)]
        return ends[..., :1] + (ends[..., 1:] - ends[..., :1]) * positions

    @cached_property
    def edge_shapes(self) -> NDArray:
        """The shape functions at the points of `line_rule` on each edge, (edges, points, shapes).

        Those that vanish on an edge are exactly 0 there, since a huge Da would magnify their rounding.
        """
        values = self.shapes(self.along_edges(self.line_rule[0]))
        return values * (np.abs(values).max(axis=1, keepdims=True) > 1e-10)

    @cached_property
    def edge_interpolation(self) -> tuple[NDArray, NDArray]:
        """Gauss–Lobatto positions, and for each edge the matrix from values there to coefficients."""
        inner = np.real(legendre.legroots(legendre.legder(np.eye(self.order + 1)[-1])))
        positions = np.concatenate([[0], (inner + 1) / 2, [1]])
        return positions, np.linalg.pinv(self.shapes(self.along_edges(positions)), 1e-10)

    @cached_property
    def factors(self) -> tuple[list[NDArray], NDArray]:
        """A quad's shape functions as products f_i(X) f_j(Y).

        Returns the f and their two derivatives at the points of `line_rule`, and each shape's (i, j).
        """
        traces = self.series @ legendre_table(np.zeros(1), self.order)[0]
        lines = traces[np.abs(traces).max(axis=1) > 1e-10]
        unmix = np.linalg.inv(lines)
        products = (unmix.T @ self.series @ unmix).reshape(len(self.series), -1)
        pairs = np.array(np.divmod(products.argmax(axis=1), self.order + 1))
        return [legendre_table(self.line_rule[0], self.order, d) @ lines.T for d in range(3)], pairs


@cache
def reference_element(order: int, is_quad: bool) -> ReferenceElement:
    if not is_quad:
        element = _TRIANGLES[order - 1]()
    elif order <= len(_LOW_ORDER_QUADS):
        element = _LOW_ORDER_QUADS[order - 1]()
    else:
        element = skfem.ElementQuadP(order)
    return ReferenceElement(element, order, is_quad)
