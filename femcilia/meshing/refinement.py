"""Uniform refinement in the (ξ, η) plane."""

import logging

from femcilia.meshing.plane import PlaneMesh
from femcilia.quadrature.gauss import split_evenly


def refine_uniformly(mesh: PlaneMesh) -> PlaneMesh:
    """Halve every edge, which turns each element into four of its own shape."""
    if not mesh.is_grid:
        return _refined_triangles(mesh)
    xi, eta = (split_evenly(lines, 2) for lines in mesh.lines)
    return PlaneMesh.from_grid(xi, eta, mesh.geometry)


def _refined_triangles(mesh: PlaneMesh) -> PlaneMesh:
    from skfem import MeshTri

    logger = logging.getLogger("skfem")
    level = logger.level
    logger.setLevel(logging.ERROR)  # it reports each array that it copies
    try:
        finer = MeshTri(mesh.points, mesh.elements).refined()
    finally:
        logger.setLevel(level)
    return PlaneMesh.from_triangles(finer.p, finer.t, mesh.geometry)
