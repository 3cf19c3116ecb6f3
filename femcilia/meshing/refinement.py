"""Refinement in the (ξ, η) plane: of all elements, or of some triangles."""

import logging

from numpy.typing import NDArray

from femcilia.meshing.plane import PlaneMesh
from femcilia.quadrature.gauss import split_evenly


def refine_uniformly(mesh: PlaneMesh) -> PlaneMesh:
    """Halve every edge, which turns each element into four of its own shape."""
    if not mesh.is_grid:
        return refine_triangles(mesh, 1)
    xi, eta = (split_evenly(lines, 2) for lines in mesh.lines)
    return PlaneMesh.from_grid(xi, eta, mesh.geometry)


def refine_triangles(mesh: PlaneMesh, which: NDArray | int) -> PlaneMesh:
    """Split these triangles into four, and their neighbours as conformity needs; or all, so many times."""
    from skfem import MeshTri

    logger = logging.getLogger("skfem")
    level = logger.level
    logger.setLevel(logging.ERROR)  # it reports each array that it copies
    try:
        finer = MeshTri(mesh.points, mesh.elements).refined(which)
    finally:
        logger.setLevel(level)
    return PlaneMesh.from_triangles(finer.p, finer.t, mesh.geometry)
