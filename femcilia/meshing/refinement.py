"""Refinement in the (ξ, η) plane: of all cells, or of some triangles."""

import logging

import numpy as np
from numpy.typing import NDArray

from femcilia.meshing.edges import cell_edges, number_edges
from femcilia.meshing.plane import PlaneMesh


def refine_uniformly(mesh: PlaneMesh) -> PlaneMesh:
    """Halve every edge, which turns each cell into four of its own shape."""
    if mesh.is_grid:
        return PlaneMesh.from_grid(_halved(mesh.lines[0]), _halved(mesh.lines[1]), mesh.geometry)
    edges = cell_edges(mesh.cells)
    number, counts = number_edges(edges)
    middles = np.empty((2, len(counts)))
    middles[:, number] = mesh.points[:, edges].mean(axis=1)
    (a, b, c), (ab, bc, ca) = mesh.cells, mesh.points.shape[1] + number.reshape(3, -1)
    children = np.hstack([[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]])
    return PlaneMesh.from_triangles(np.hstack([mesh.points, middles]), children, mesh.geometry)


def refine_marked(mesh: PlaneMesh, marked: NDArray) -> PlaneMesh:
    """Split these triangles into four, and their neighbours as far as conformity needs."""
    from skfem import MeshTri

    logger = logging.getLogger("skfem")
    level = logger.level
    logger.setLevel(logging.ERROR)  # it reports each array that it copies
    try:
        finer = MeshTri(mesh.points, mesh.cells).refined(marked)
    finally:
        logger.setLevel(level)
    return PlaneMesh.from_triangles(finer.p, finer.t, mesh.geometry)


def _halved(lines: NDArray) -> NDArray:
    return np.sort(np.concatenate([lines, (lines[:-1] + lines[1:]) / 2]))
