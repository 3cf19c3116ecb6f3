"""Graded meshes of rectangles in a mapped plane, whose coordinates (ξ, η) are NGSolve's x and y."""

from typing import Any

import netgen.meshing
import ngsolve as ng
import numpy as np
from numpy.typing import NDArray


def exponential_lines(count: int, grading: float) -> NDArray:
    """From 0 to 1, with intervals that grow by about e^grading from the first to the last."""
    shares = np.linspace(0, 1, count + 1)
    return np.expm1(grading * shares) / np.expm1(grading) if grading else shares


def two_sided_lines(count: int, first_power: float, last_power: float) -> NDArray:
    """From 0 to 1. The distances from each end grow as these powers of the line's number."""
    shares = np.linspace(0, 1, count + 1)
    return 1 - (1 - shares**first_power) ** last_power


def layer_lines(count: int, slope: float, reach: float) -> NDArray:
    """From 0 to 1. Intervals begin at about slope/reach of the mean, and are nearly even beyond `reach`."""
    shares = np.linspace(0, 1, count + 1)
    lines = shares * (shares + slope) / (shares + reach)
    return lines / lines[-1]


def tensor_mesh(xi: NDArray, eta: NDArray) -> Any:
    """The boundary "cell" is the first line of ξ, and "outer" the last."""
    mesh = netgen.meshing.Mesh(dim=2)
    points = np.stack(np.meshgrid(xi, eta, [0.0], indexing="ij"), axis=-1)
    mesh.AddPoints(points.reshape(-1, 3))

    node = np.arange(len(xi) * len(eta), dtype=np.int32).reshape(len(xi), len(eta))
    corners = np.stack([node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]], axis=-1)
    mesh.AddElements(dim=2, index=mesh.AddRegion("fluid", dim=2), data=corners.reshape(-1, 4), base=0)
    for name, side in (("cell", node[0, ::-1]), ("outer", node[-1])):
        edges = np.stack([side[:-1], side[1:]], axis=-1)
        mesh.AddElements(dim=1, index=mesh.AddRegion(name, dim=1), data=edges, base=0)
    return ng.Mesh(mesh)
