"""Points of the fluid in a mesh: the values of functions there, and the integrals of weighted points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from femcilia.fem.elements import legendre_table
from femcilia.fem.space import Space
from femcilia.meshing.plane import PlaneMesh
from femcilia.quadrature.gauss import legendre_moments


@dataclass(frozen=True)
class ElementMoments:
    """The integrals of some functions against each element's Legendre polynomials.

    `values[n, i, j]` is ∫ f P_i P_j dV over `elements[n]`, for the function numbered `owners[n]` of `count`.
    Owners rise. The moments serve every order on their mesh up to their own.
    """

    count: int
    owners: NDArray
    elements: NDArray
    values: NDArray

    @classmethod
    def joined(cls, parts: "list[ElementMoments]") -> "ElementMoments":
        """The functions of all the parts, one part after another."""
        starts = np.cumsum([0, *(part.count for part in parts)])
        return cls(
            count=int(starts[-1]),
            owners=np.concatenate([start + part.owners for start, part in zip(starts, parts, strict=False)]),
            elements=np.concatenate([part.elements for part in parts]),
            values=np.concatenate([part.values for part in parts]),
        )

    @property
    def totals(self) -> NDArray:
        """Each function's ∫ f dV within the mesh."""
        return np.bincount(self.owners, self.values[:, 0, 0], self.count)

    def loads(self, space: Space) -> NDArray:
        """∫ f v dV for every v of the space, (functions, unknowns)."""
        size = space.order + 1
        local = np.tensordot(self.values[:, :size, :size], space.element.series, ([1, 2], [1, 2]))
        places = self.owners[:, None] * space.size + space.element_dofs[self.elements]
        loads = np.bincount(places.ravel(), local.ravel(), self.count * space.size)
        return loads.reshape(self.count, space.size)

    def against(self, series: NDArray) -> NDArray:
        """∫ f g dV (functions, n), for n functions g given as Legendre series (elements, p + 1, p + 1, n)."""
        size = series.shape[1]
        integrals = np.zeros((self.count, series.shape[-1]))
        values = self.values[:, :size, :size].reshape(len(self.elements), size**2)
        by_element = np.argsort(self.elements, kind="stable")
        elements, starts = np.unique(self.elements[by_element], return_index=True)
        for element, rows in zip(elements, np.split(by_element, starts)[1:], strict=True):
            integrals[self.owners[rows]] += values[rows] @ series[element].reshape(size**2, -1)
        return integrals


class LocatedPoints:
    """Points of the fluid, located once in a mesh, for polynomials up to an order.

    Points beyond the mesh count for nothing. `counts` cuts the points into runs that belong to different
    functions, such as the quadrature points of several patches. By default all belong to one.
    """

    def __init__(
        self, mesh: PlaneMesh, order: int, r: NDArray, theta: NDArray, counts: list[int] | None = None
    ) -> None:
        self._order = order
        self._counts = counts or [len(r)]
        self._element_count = mesh.elements.shape[1]
        elements, reference = mesh.locate(r, theta)
        owners = np.repeat(np.arange(len(self._counts)), self._counts)
        groups = owners * self._element_count + elements
        inside = np.flatnonzero(elements >= 0)
        # The points within the mesh, sorted by owner and then by element.
        self._sorted = inside[np.argsort(groups[inside], kind="stable")]
        self._groups = groups[self._sorted]
        self._reference = reference[:, self._sorted]

    def moments(self, weights: NDArray) -> ElementMoments:
        """Those of the functions whose integrals against any g are Σ weights·g(point)."""
        in_x, in_y = self._legendre
        groups, values = legendre_moments(self._groups, in_x * weights[self._sorted], in_y)
        owners, elements = np.divmod(groups, self._element_count)
        return ElementMoments(len(self._counts), owners, elements, values)

    @cached_property
    def _legendre(self) -> tuple[NDArray, NDArray]:
        in_x, in_y = legendre_table(self._reference, self._order)
        return np.ascontiguousarray(in_x.T), in_y


class PointValues:
    """The linear map from functions of a space (..., unknowns) to their values (..., points).

    The value at a point beyond the mesh is 0.
    """

    def __init__(self, space: Space, r: NDArray, theta: NDArray) -> None:
        elements, reference = space.mesh.locate(r, theta)
        is_inside = elements >= 0
        shapes = space.element.shapes(reference[:, is_inside])
        dofs = space.element_dofs[elements[is_inside]]
        row_starts = np.append(0, np.cumsum(is_inside)) * shapes.shape[1]
        self._matrix = csr_matrix((shapes.ravel(), dofs.ravel(), row_starts), shape=(len(r), space.size))

    def __call__(self, vectors: NDArray) -> NDArray:
        rows = vectors.reshape(-1, vectors.shape[-1])
        return (self._matrix @ rows.T).T.reshape(*vectors.shape[:-1], -1)

    def load(self, weights: NDArray) -> NDArray:
        """The transpose: Σ weights·v(point) for every v."""
        return weights @ self._matrix
