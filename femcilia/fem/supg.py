"""The weight τ of streamline-upwind Petrov–Galerkin stabilisation (Brooks and Hughes, 1982)."""

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.constraints import vertex_constraints
from femcilia.fem.edges import BoundaryEdges
from femcilia.fem.metric import Metric
from femcilia.fem.space import Space


def stabilisation_time(
    space: Space,
    metric: Metric,
    velocity: tuple[NDArray, NDArray],
    peclet: float,
    open_edges: list[BoundaryEdges],
) -> NDArray:
    """τ at the quadrature points: h / 2p|u| along the stream, fading out where diffusion spans an element.

    It is continuous between elements. Then τ u·∇v is itself nearly a finite-element function, and
    the stabilised scheme keeps the doubled order with which Galerkin's gives J.
    """
    p = space.order
    sizes = _continuous_sizes(space)
    # The rates at which advection and diffusion cross the distance between two nodes.
    advection = 2 * p * np.hypot(*(metric.contravariant(velocity) / sizes))
    diffusion = 2 * p**2 * (p + 2) * ((metric.stretch / sizes) ** 2).sum(axis=0) / peclet
    # The usual 1/hypot leaves τ ~ h² where none is needed, which costs rough initial data up to two digits.
    tau = advection**2 / np.hypot(advection, diffusion) ** 3
    return _boundary_taper(space, open_edges) * tau


def _boundary_taper(space: Space, open_edges: list[BoundaryEdges]) -> NDArray:
    """1, falling to 0 across the elements at an open boundary.

    Where fluid enters, ∫ c τ u·∇c is negative, and from order 6 it outweighs ∫ c²: the solution would grow.
    """
    at_vertices = np.ones(space.mesh.points.shape[1])
    for edges in open_edges:
        at_vertices[edges.vertices] = 0
    return _interpolated(space, at_vertices)


def _continuous_sizes(space: Space) -> NDArray:
    """The smallest element at each vertex, interpolated to the quadrature points."""
    mesh = space.mesh
    following, followed = vertex_constraints(mesh).nonzero()
    smallest = np.full(mesh.points.shape, np.inf)
    for at_vertices, sizes in zip(smallest, mesh.sizes, strict=True):
        np.minimum.at(at_vertices, mesh.elements.T, sizes[:, None])
        # A hanging vertex follows others, and τ must not be too large for the small elements round it.
        np.minimum.at(at_vertices, followed, at_vertices[following])
    return np.array([_interpolated(space, at_vertices) for at_vertices in smallest])


def _interpolated(space: Space, at_vertices: NDArray) -> NDArray:
    """From the vertices to the quadrature points. A hanging vertex follows its edge."""
    continuous = vertex_constraints(space.mesh) @ at_vertices
    return continuous[space.mesh.elements.T] @ space.element.vertex_weights
