"""The weight τ of streamline-upwind Petrov–Galerkin stabilisation (Brooks and Hughes, 1982)."""

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.metric import Metric, cell_sizes
from femcilia.fem.space import Space


def stabilisation_time(
    space: Space, metric: Metric, velocity: tuple[NDArray, NDArray], peclet: float
) -> NDArray:
    """τ at the quadrature points: h / 2p|u| along the stream, fading out where diffusion spans the cell.

    It is continuous from cell to cell. Then τ u·∇v is itself nearly a finite-element function, and
    the stabilised scheme keeps the doubled order with which Galerkin's gives J.
    """
    p = space.order
    h_r, h_theta = metric.r * _continuous_sizes(space)
    advection = 2 * p * np.hypot(velocity[0] / h_r, velocity[1] / h_theta)
    diffusion = 2 * p**2 * (p + 2) * (h_r**-2 + h_theta**-2) / peclet
    # The usual 1/hypot leaves τ ~ h² where none is needed, which costs rough initial data up to two digits.
    return _inland(space) * advection**2 / np.hypot(advection, diffusion) ** 3


def _inland(space: Space) -> NDArray:
    """1, falling to 0 across the last cells.

    Where fluid enters, ∫ c τ u·∇c is negative, and from order 6 it outweighs ∫ c²: the solution would grow.
    """
    at_vertices = np.ones(space.mesh.points.shape[1])
    at_vertices[space.topology.facets[:, space.far.facets]] = 0
    return at_vertices[space.mesh.cells.T] @ space.element.vertex_weights


def _continuous_sizes(space: Space) -> NDArray:
    """The smallest cell at each vertex, interpolated to the quadrature points."""
    cells = space.mesh.cells
    smallest = np.full(space.mesh.points.shape, np.inf)
    for at_vertices, sizes in zip(smallest, cell_sizes(space), strict=True):
        np.minimum.at(at_vertices, cells.T, sizes[:, None])
    return smallest[:, cells.T] @ space.element.vertex_weights
