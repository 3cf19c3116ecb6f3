"""scikit-fem's reference elements, rewritten in Legendre products so that any derivative is at hand."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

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

_ZERO = 1e-10  # a shape function that is no larger on an edge vanishes there


class QuadratureRule(NamedTuple):
    nodes: NDArray
    weights: NDArray


class EdgeInterpolation(NamedTuple):
    """Gauss–Lobatto `positions` in [0, 1], and for each edge the matrix from values there to coefficients."""

    positions: NDArray
    matrices: NDArray


class TensorFactors(NamedTuple):
    """A quad's shape function b is f_i(X) f_j(Y), with i = in_x[b] and j = in_y[b].

    `series` (functions, p + 1) holds the Legendre coefficients of the f. `tables` hold the f and their first
    two derivatives at the nodes of the line rule, (nodes, functions).
    """

    series: NDArray
    tables: list[NDArray]
    in_x: NDArray
    in_y: NDArray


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
        grid = _tensor_grid(nodes)
        count = len(self.element.doflocs)
        values = np.array([self.element.lbasis(grid, b)[0] for b in range(count)])
        fit = np.linalg.inv(legendre_table(nodes, self.order))
        return fit @ values.reshape(count, len(nodes), len(nodes)) @ fit.T

    @property
    def interior(self) -> int:
        """How many shape functions vanish on all edges."""
        return self.element.interior_dofs

    @cached_property
    def line_rule(self) -> QuadratureRule:
        # Exact to degree 2p + 3: the metric and the velocity multiply products of degree 2p.
        return QuadratureRule(*unit_gauss(self.order + 2))

    @cached_property
    def rule(self) -> QuadratureRule:
        """Quadrature points (2, n) and weights. On a quad they form a grid with Y running fastest."""
        if not self.is_quad:
            return QuadratureRule(*get_quadrature(self.element.refdom, 2 * self.order + 2))
        nodes, weights = self.line_rule
        return QuadratureRule(_tensor_grid(nodes), np.kron(weights, weights))

    def shapes(self, points: NDArray, derivative: Derivative = (0, 0)) -> NDArray:
        """A derivative of every shape function at the points (2, ...), along a new last axis."""
        x, y = points
        times_in_x, times_in_y = derivative
        in_x = legendre_table(x, self.order, times_in_x)
        in_y = legendre_table(y, self.order, times_in_y)
        products = in_x[..., :, None] * in_y[..., None, :]
        return np.tensordot(products, self.series, ([-2, -1], [1, 2]))

    @cached_property
    def tables(self) -> dict[Derivative, NDArray]:
        """The shape functions' derivatives up to the second at the quadrature points, (points, shapes)."""
        return {(i, j): self.shapes(self.rule.nodes, (i, j)) for i in range(3) for j in range(3 - i)}

    @cached_property
    def vertex_weights(self) -> NDArray:
        """The weights (vertices, points) that interpolate vertex values to the quadrature points."""
        linear = reference_element(1, self.is_quad)
        return linear.shapes(self.rule.nodes).T

    def along_edges(self, positions: NDArray) -> NDArray:
        """The points at these positions in [0, 1] along each edge, (2, edges, positions)."""
        ends = self.element.refdom.p[:, np.array(self.element.refdom.facets)]
        start, end = ends[..., :1], ends[..., 1:]
        return start + (end - start) * positions

    @cached_property
    def edge_shapes(self) -> NDArray:
        """The shape functions at the points of `line_rule` on each edge, (edges, points, shapes).

        Those that vanish on an edge are exactly 0 there, since a huge Da would magnify their rounding.
        """
        values = self.shapes(self.along_edges(self.line_rule.nodes))
        return values * (np.abs(values).max(axis=1, keepdims=True) > _ZERO)

    @cached_property
    def edge_interpolation(self) -> EdgeInterpolation:
        highest = legendre.Legendre.basis(self.order)
        inner = np.real(highest.deriv().roots())
        positions = np.concatenate([[0], (inner + 1) / 2, [1]])
        values = self.shapes(self.along_edges(positions))
        return EdgeInterpolation(positions, np.linalg.pinv(values, _ZERO))

    @cached_property
    def factors(self) -> TensorFactors:
        """The one-dimensional functions are what the shape functions leave on the edge Y = 0."""
        [at_zero] = legendre_table(np.zeros(1), self.order)
        traces = self.series @ at_zero
        functions = traces[np.abs(traces).max(axis=1) > _ZERO]
        # In the basis of their products, each shape function has a single coefficient.
        from_legendre = np.linalg.inv(functions)
        coefficients = (from_legendre.T @ self.series @ from_legendre).reshape(len(self.series), -1)
        in_x, in_y = np.divmod(coefficients.argmax(axis=1), self.order + 1)
        tables = [legendre_table(self.line_rule.nodes, self.order, d) @ functions.T for d in range(3)]
        return TensorFactors(functions, tables, in_x, in_y)

    def shapes_on_edge(self, across: int, end: int) -> NDArray:
        """A quad's shape functions on the edge where X (across = 0) or Y is `end`, in a common order."""
        factors = self.factors
        of_across, of_along = (factors.in_x, factors.in_y) if across == 0 else (factors.in_y, factors.in_x)
        [at_end] = legendre_table(np.array([float(end)]), self.order) @ factors.series.T
        shapes = np.flatnonzero(of_across == np.abs(at_end).argmax())
        return shapes[np.argsort(of_along[shapes])]

    def restrictions(self, starts: NDArray, stops: NDArray) -> NDArray:
        """Matrices from the factors' coefficients on [0, 1] to those of the same polynomial on each part."""
        nodes, _ = unit_gauss(self.order + 1)
        in_parts = starts[:, None] + (stops - starts)[:, None] * nodes
        values = legendre_table(in_parts, self.order) @ self.factors.series.T
        return np.linalg.inv(legendre_table(nodes, self.order) @ self.factors.series.T) @ values


def _tensor_grid(nodes: NDArray) -> NDArray:
    """All pairs (2, n²) of the nodes, with the second running fastest."""
    return np.array(np.meshgrid(nodes, nodes, indexing="ij")).reshape(2, -1)


@cache
def reference_element(order: int, is_quad: bool) -> ReferenceElement:
    if not is_quad:
        element = _TRIANGLES[order - 1]()
    elif order <= len(_LOW_ORDER_QUADS):
        element = _LOW_ORDER_QUADS[order - 1]()
    else:
        element = skfem.ElementQuadP(order)
    return ReferenceElement(element, order, is_quad)
