"""Edges and areas of triangles and quadrilaterals, in whichever plane their points are given."""

import numpy as np
from numpy.typing import NDArray

from femcilia.formats.faces import repetitions

_ROUNDING = 1e-12  # what a mesher leaves of a coordinate that should be 0


def element_edges(elements: NDArray) -> NDArray:
    """The edges (2, corners × elements) between corners: every element's first, then its second…"""
    return np.array([elements.ravel(), np.roll(elements, -1, axis=0).ravel()])


def sharing(edges: NDArray) -> NDArray:
    """How many elements have each edge, in either direction."""
    labels = repetitions(edges.T)
    return np.bincount(labels)[labels]


def signed_areas(points: NDArray, elements: NDArray) -> NDArray:
    """Positive for elements that run anticlockwise."""
    x, y = points[:, elements[1:]] - points[:, elements[:1]]
    return (x[:-1] * y[1:] - x[1:] * y[:-1]).sum(axis=0) / 2


def near(point: NDArray) -> str:
    """A place in a user's mesh, for a message."""
    rho, z = np.where(np.abs(point) < _ROUNDING * np.abs(point).max(), 0, point)
    return f"near (ρ, z) = ({rho:.6g}, {z:.6g})"
