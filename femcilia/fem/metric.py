"""The one module that knows the metric of (ξ, θ, φ), where ξ = ln r."""

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.integration import VALUE, Operator, partial_derivatives
from femcilia.fem.space import Edges, Space


class Metric:
    """Volumes and derivatives of three-dimensional space at a space's quadrature points."""

    def __init__(self, space: Space) -> None:
        xi, self.theta = space.points
        self.r = r = np.exp(xi)
        self.sin, self.cos = np.sin(self.theta), np.cos(self.theta)
        self.volume: NDArray = 2 * np.pi * r**3 * self.sin * space.weights

        d_xi, d_theta = partial_derivatives(space)
        self.gradient: tuple[Operator, Operator] = (1 / r) * d_xi, (1 / r) * d_theta
        self.laplacian: Operator = r**-2 * (
            d_xi.twice() + d_xi + d_theta.twice() + (self.cos / self.sin) * d_theta
        )

    @property
    def azimuthal(self) -> Operator:
        """−∇²c gains m² times this when c varies as cos mφ."""
        return (self.r * self.sin) ** -2 * VALUE


def areas(edges: Edges) -> NDArray:
    """The radial and polar parts of n dS at the edges' quadrature points, per unit of edge parameter."""
    xi, theta = edges.points
    return 2 * np.pi * np.exp(2 * xi) * np.sin(theta) * edges.normals


def cell_sizes(space: Space) -> NDArray:
    """Each cell's extent in ξ and in θ, (2, cells): its true size over r."""
    return np.ptp(space.mesh.points[:, space.mesh.cells], axis=1)
