"""Quadrature rules of patches that follow a mesh."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Patch
from femcilia.quadrature.rule import Resolution, Rule

# Nominal radii. The spheres are as dense as the grid's rows above its boundary layer, which the clipped rule
# follows itself, and the cones as its columns half a radius out.
_SPHERES_FROM, _CONES_AT = 1.1, 1.5


def patch_rules(patches: Iterable[Patch], mesh: PlaneMesh, points: int, harmonics: int = 0) -> Iterator[Rule]:
    """For integrands that are like polynomials of degree `points` on each of the mesh's elements."""
    geometry, (xi, eta) = mesh.geometry, _lines(mesh)
    if geometry.is_spherical:
        resolution = Resolution(*geometry.to_space(xi, eta), points, harmonics)
        return (patch.rule(resolution) for patch in patches)
    radii = geometry.to_space(xi[xi >= geometry.xi_at(_SPHERES_FROM)], 0 * eta[:1])[0]
    angles = np.unique(geometry.to_space(geometry.xi_at(_CONES_AT) + 0 * eta, eta)[1].round(2).clip(0, 3.13))
    outer = min(geometry.radius, mesh.outer_radii[1])
    resolution = Resolution(
        np.append(radii[radii < outer], outer), np.append(angles, np.pi), points, harmonics
    )
    return (
        _cut_at_sphere(patch, mesh, points, harmonics)
        if patch._may_cross_sphere(geometry)
        else patch._clipped_rule(resolution, geometry, xi)
        for patch in patches
    )


def _cut_at_sphere(patch: Patch, mesh: PlaneMesh, points: int, harmonics: int) -> Rule:
    """The rule is made where the outer sphere is about the origin, and its points are moved back."""
    sphere_z = mesh.geometry.sphere_z
    [rule] = patch_rules([patch._shifted(-sphere_z)], mesh.shifted(-sphere_z), points, harmonics)
    rho, z = rule.r * np.sin(rule.theta), rule.r * np.cos(rule.theta) + sphere_z
    return replace(rule, r=np.hypot(rho, z), theta=np.arctan2(rho, z))


def _lines(mesh: PlaneMesh) -> tuple[NDArray, NDArray]:
    """Those of a grid; for other meshes, lines as dense as their nodes are."""
    xi, eta = mesh.lines
    if mesh.is_grid:
        return xi, eta
    count = 2 * int(np.sqrt(mesh.points.shape[1]))
    if max(len(xi), len(eta)) > 4 * count or len(xi) * len(eta) > 2 * mesh.points.shape[1]:
        xi, eta = (np.unique(np.quantile(line, np.linspace(0, 1, count))) for line in mesh.points)
    return xi, eta
