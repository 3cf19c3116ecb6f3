"""Which part of the unbounded fluid is worth showing. Radii here are about the geometry's centre."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry.base import from_meridional
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.model.centring import shifted
from femcilia.model.patches import Patch, Ring, UnreadablePatch
from femcilia.model.patches.patch import CenteredPatch
from femcilia.quadrature.rule import Resolution

NEAR_CELL = 4.0
"""Within this radius lie the boundary layer, the eddies and the start of the wake."""

_PATCH_MARGIN = 1.3  # by default fields reach to this multiple of the farthest patch's radius

# A Gaussian's far tail is no reason to zoom out.
_FAINT = 0.01
# Enough to tell on which side of the axis a patch lies, even if it has several lobes.
_HARMONICS = 8
_POINTS = 4
_NEAR_PEAK = 0.9


def patch_outline(case: Case) -> NDArray:
    """Points (3, n) whose hull holds nearly all of the patches, measured from the geometry's centre."""
    outlines = [_outline(patch) for patch in _placed_patches(centred(case))]
    return np.hstack([np.zeros((3, 0)), *outlines])


def centred(case: Case) -> Case:
    """With the geometry's centre at the origin, even if it has a user's mesh."""
    if case.mesh.file is None:
        return case._centred
    return shifted(resolve_regions(case), -case.geometry.centre)


def near_cell(case: Case) -> float:
    """`NEAR_CELL` for the case's own cell, and far enough to take in a wall that is not far off."""
    geometry = case.geometry.shifted(-case.geometry.centre)
    _, cell_radius = geometry.cell_radii
    radius = cell_radius + (NEAR_CELL - 1) * geometry.outline.size
    if geometry.wall < 3 * radius:
        radius = max(radius, geometry.wall + 0.5)
    return min(radius, geometry.farthest_fluid)


def useful_radius(case: Case) -> float:
    """The radius of a ball round the cell that holds the patches, with room for them to spread."""
    radius = 1.5 * float(np.linalg.norm(patch_outline(case), axis=0).max(initial=near_cell(case)))
    return min(radius, case.geometry.farthest_fluid)


def usual_reach(case: Case) -> float:
    """The radius out to which fields are accurate without `output.reach`: 8 round the sphere alone."""
    round_patches = [_PATCH_MARGIN * patch.extent.r_max for patch in _placed_patches(centred(case))]
    return max([2 * near_cell(case), *round_patches])


def wanted_reach(case: Case) -> float:
    return max(usual_reach(case), case.output.reach or 0)


def plume_radius(plume: Sequence[Mapping[str, float | None]], centre: float) -> float:
    """That of a ball which holds a result's plume, about this z. It is 0 if all its regions are empty."""
    radii = [0.0]
    for region in plume:
        z_min, z_max, rho_max = region["z_min"], region["z_max"], region["rho_max"]
        if z_min is not None and z_max is not None and rho_max is not None:
            radii.append(math.hypot(max(z_max - centre, centre - z_min), rho_max))
    return max(radii)


def principal_azimuth(case: Case) -> float:
    """The azimuth of the largest off-axis patch, or else 0, where a tilted gradient lies."""
    off_axis = [patch for patch in _placed_patches(case) if not patch.axisymmetric]
    if not off_axis:
        return 0.0
    return _azimuth(max(off_axis, key=lambda patch: abs(patch.amplitude) * patch.extent.size**3))


def _placed_patches(case: Case) -> list[Patch]:
    """The patches and sources whose place is known."""
    return [patch for patch in case._shapes if not isinstance(patch, UnreadablePatch)]


def _resolution(patch: Patch, harmonics: int = 0) -> Resolution:
    outer = patch.extent.r_max
    return Resolution(np.array([min(1, outer / 2), outer]), np.array([0, np.pi]), _POINTS, harmonics)


def _azimuth(patch: Patch) -> float:
    if isinstance(patch, CenteredPatch) and not isinstance(patch, Ring):
        return float(np.arctan2(patch.center[1], patch.center[0]))
    rule, m = patch.rule(_resolution(patch, _HARMONICS)), np.arange(1, _HARMONICS + 1)
    # Fejér's weights smooth the series of the patch's content over φ, and keep it from overshooting.
    terms = np.array([rule.harmonic(each).sum() for each in m.tolist()]) * (1 - m / (_HARMONICS + 1))
    terms *= np.copysign(1, rule.weights.sum())
    # The first harmonic's phase is the exact middle of the patch, unless that falls between two lobes.
    phi = np.append(-np.angle(terms[0]), np.radians(np.arange(-180, 180)))
    profile = (terms @ np.exp(1j * np.outer(m, phi))).real
    return float(phi[0 if profile[0] > _NEAR_PEAK * profile.max() else profile.argmax()])


def _outline(patch: Patch) -> NDArray:
    extent = patch.extent
    if patch.bounded and not patch.sharp and patch.amplitude:
        rule = patch.rule(_resolution(patch))
        weights = np.abs(rule.weights)
        faintest = np.argsort(weights / (rule.r**3 * np.sin(rule.theta) + np.finfo(float).tiny))
        bright = faintest[np.cumsum(weights[faintest]) >= _FAINT * weights.sum()]
        r, theta = rule.r[bright], rule.theta[bright]
    else:
        r, theta = np.meshgrid(
            [extent.r_min, extent.r_max], np.linspace(extent.theta_min, extent.theta_max, 9)
        )
    phi = np.arange(4) * np.pi / 2 if patch.axisymmetric else np.array([_azimuth(patch)])
    rho, z = (r * np.sin(theta)).ravel(), (r * np.cos(theta)).ravel()
    return from_meridional(rho, z, phi[:, None]).reshape(3, -1)
