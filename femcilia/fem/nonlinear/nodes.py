"""The points at which a nonlinear law holds: Gauss–Lobatto nodes in θ, and evenly spaced angles φ.

The law then couples no two points. The Lobatto rule is exact enough to keep the doubled order of J.
"""

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.edges import BoundaryEdges
from femcilia.fem.elements import legendre_table

_ON_AXIS = 1e-12  # of the area of its edge: a node with less is a pole, and takes up nothing


class SurfaceNodes:
    """The nodes of the active edges, each with its `r`, `theta` and share of the `areas`.

    `trace` (nodes, dofs) gives a function's values there from its unknowns `dofs`.
    """

    def __init__(self, edges: BoundaryEdges) -> None:
        self.edges = edges
        self.dofs = edges.dofs
        element = edges.space.element
        positions = element.edge_interpolation.positions
        self._to_series = np.linalg.inv(legendre_table(positions, element.order))
        weights = self._to_series[0]  # the first coefficient is the mean
        areas = weights * np.hypot(*edges.areas_at(positions))

        # Neighbouring edges share the node at their common vertex.
        _, eta = edges.at(positions)
        labels = -1 - np.arange(eta.size).reshape(eta.shape)
        labels[:, [0, -1]] = edges.ends_in_order
        has_area = areas > _ON_AXIS * areas.sum(axis=1, keepdims=True)
        _, first, numbers = np.unique(labels[has_area], return_index=True, return_inverse=True)
        self.areas = np.bincount(numbers, areas[has_area])
        self._by_edge = np.zeros(labels.shape, int)
        self._by_edge[has_area] = numbers
        self._by_edge[~has_area] = self._by_edge[:, [1, -2]][~has_area[:, [0, -1]]]

        r, theta = edges.space.mesh.geometry.to_space(*edges.at(positions))
        self.r = r[has_area][first]
        self.theta = theta[has_area][first]
        self.trace = edges.trace_at(positions)[has_area][first]

    def mean(self, values: NDArray) -> NDArray:
        """Over the active part, of values (…, angles, nodes)."""
        return values.mean(axis=-2) @ self.areas / self.areas.sum()

    def roughness(self, values: NDArray) -> NDArray:
        """The part of highest degree along each edge, (…, edges), of values (…, nodes)."""
        return np.abs(values[..., self._by_edge] @ self._to_series[-1])


class Azimuths:
    """As many angles as there are waves 1, cos φ, sin φ, … up to some harmonic.

    Coefficients have the shape (…, harmonics, phases, nodes). The phases are the cosine and the sine, or the
    cosine alone in a field that is symmetric about the plane y = 0.
    """

    def __init__(self, highest: int, phases: int) -> None:
        self._shape = highest + 1, phases
        self.count = 2 * highest + 1
        angles = 2 * np.pi * np.outer(np.arange(self.count), np.arange(highest + 1)) / self.count
        waves = np.stack([np.cos(angles), np.sin(angles)][:phases], axis=-1)
        self._to_values = waves.reshape(self.count, -1)
        norms = np.repeat(np.where(np.arange(highest + 1), self.count / 2, self.count), phases)
        self._to_coefficients = self._to_values.T / norms[:, None]

    def values(self, coefficients: NDArray) -> NDArray:
        """(…, angles, nodes)."""
        *leading, _, _, nodes = coefficients.shape
        return self._to_values @ coefficients.reshape(*leading, -1, nodes)

    def coefficients(self, values: NDArray) -> NDArray:
        *leading, _, nodes = values.shape
        return (self._to_coefficients @ values).reshape(*leading, *self._shape, nodes)
