"""The checks that a user's mesh has the case's cell, and ends on its wall or its outer sphere."""

import logging

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.geometry import ROUND, Geometry
from femcilia.meshing.edges import near

_log = logging.getLogger("femcilia.meshing")

# How far a node may miss a boundary, relative to its size: files may keep only 6 digits.
SNAP = 1e-5
# An outline is fitted through its points, and a mesher's spline or polygon through them is another curve.
_OTHER_CURVE = 1e-2
# A mesher puts nodes on a polygon's sides. Those of five sides from pole to pole miss a circle by 4.9%.
_POLYGON_GAP = 5e-2
# How far a polygon's corners may miss the curve, and its nodes their sides: drawings keep about four digits.
_POLYGON_SLACK = 1e-3


def hole_advice(geometry: Geometry) -> str:
    if geometry.outline.is_offset:
        return (
            "With surface.prey_radius the fluid ends that far outside the cell. Cut out that surface, in "
            "cell radii. `femcilia mesh` writes a mesh that has it."
        )
    if geometry.outline == ROUND:
        return "Cut out the half-disc of radius 1 at the origin, in cell radii, or give the shape in [cell]."
    return "Cut out the shape that [cell] gives, in cell radii. `femcilia mesh` writes a mesh that has it."


def check_hole(points: NDArray, geometry: Geometry) -> bool:
    """The points (ρ, z) round the hole, in order, must lie on the cell or near it. Whether they must move."""
    outline = geometry.outline
    x = points[1] + 1j * points[0]
    gaps = np.abs(outline.curve(outline.unfold(x).imag)[0] - x)
    if gaps.max() <= SNAP * outline.size:
        return False
    # So far the gaps were taken along the outline's coordinate lines, which may be slanted.
    gaps = np.minimum(gaps, [np.abs(outline.samples[0] - each).min() for each in x])
    missed = "the surface of capture" if outline.is_offset else "the cell's outline"
    found = f"by {gaps.max():.2g} {near(points[:, gaps.argmax()])}"
    if gaps.max() <= _OTHER_CURVE * outline.size or _is_polygon(x / outline.size, gaps / outline.size):
        onto = "that surface" if outline.is_offset else "the outline"
        _log.warning(f"The mesh's hole misses {missed} {found}. Its nodes are moved onto {onto}.")
        return True
    if outline == ROUND:
        raise InputError(
            f"the hole is not the unit circle: it has {_radii(points)} about the origin. "
            + hole_advice(geometry)
        )
    raise InputError(f"the hole misses {missed} {found}. {hole_advice(geometry)}")


def _is_polygon(path: NDArray, gaps: NDArray) -> bool:
    """Whether points, as complex numbers, follow short chords of the curve that they miss by these gaps."""
    (corners,) = (gaps <= _POLYGON_SLACK).nonzero()
    (between,) = (gaps > _POLYGON_SLACK).nonzero()
    if gaps.max() > _POLYGON_GAP or gaps[[0, -1]].max() > _POLYGON_SLACK:
        return False
    following = np.searchsorted(corners, between)
    start, end = path[corners[following - 1]], path[corners[following]]
    off_chord = ((path[between] - start) * (end - start).conj()).imag / np.abs(end - start)
    return bool((np.abs(off_chord) <= _POLYGON_SLACK).all())


def on_last_line(points: NDArray, outside: NDArray, geometry: Geometry) -> NDArray:
    """Those of the outer boundary's nodes, `outside`, that lie on the case's sphere or wall."""
    rho, z = points[:, outside]
    if np.isfinite(geometry.radius):
        radius = geometry.radius
        _check_outer_sphere(points[:, outside], radius)
        last, beyond = outside, np.hypot(*points) >= radius
    elif np.isfinite(geometry.wall):
        wall = geometry.wall
        # A node far along the wall has the rounding of its ρ.
        on_wall = np.abs(z + wall) <= SNAP * max(abs(wall), 1) + SNAP**2 * rho
        if z[0] > z[-1]:
            on_wall, outside = on_wall[::-1], outside[::-1]
        if not on_wall[:2].all():
            raise InputError(
                f"the mesh does not rest on the wall z = {-wall:g}: its boundary passes "
                f"{near(points[:, outside[on_wall.argmin()]])}. "
                f"Let it run from the axis along y = {-wall:g}, or change domain.wall."
            )
        last, beyond = outside[on_wall], points[1] <= -wall
    else:
        return outside[:0]
    beyond[last] = False
    if beyond.any():
        raise InputError(
            f"a node lies beyond [domain], {near(points[:, beyond.argmax()])}. Mesh only the fluid."
        )
    return last


def _check_outer_sphere(points: NDArray, radius: float) -> None:
    path = (points[1] + 1j * points[0]) / radius
    gaps = np.abs(np.abs(path) - 1)
    if gaps.max() <= SNAP:
        return
    if not _is_polygon(path, gaps):
        raise InputError(
            f"the mesh does not end on the sphere of domain.radius = {radius:g}: its outer boundary has "
            f"{_radii(points)}. End it on that half circle, or change domain.radius."
        )
    _log.warning(
        "The mesh's outer boundary has %s. Its nodes are moved onto the sphere of domain.radius.",
        _radii(points),
    )


def _radii(points: NDArray) -> str:
    low, high = np.hypot(*points).min(), np.hypot(*points).max()
    return f"radius {high:.6g}" if high - low < SNAP * high else f"radii from {low:.6g} to {high:.6g}"
