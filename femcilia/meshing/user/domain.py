"""The check that a user's mesh fills a half-plane round a hole, and its nodes' map to (ξ, η)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.faces import components
from femcilia.geometry import Geometry
from femcilia.meshing.edges import near, sharing
from femcilia.meshing.user.boundaries import SNAP, check_hole, hole_advice, on_last_line

# A boundary that turns back more sharply than this, away from the axis, is the tip of a crack.
_CRACK_TURN = np.radians(160)
# In ξ. Only the node that `femcilia mesh` writes for infinity comes so near to that corner of the plane.
_AT_INFINITY = 1e-12
# When the hole moves onto the cell, the nodes within this many times its largest move follow it.
# The elements there then change their thickness by about a tenth at most.
_FOLLOWING = 10
# Points on each edge of the hole, to trace its course through the plane.
_STEPS_PER_EDGE = 16

_HALF_PLANE = "Mesh only the half-plane x = ρ ≥ 0, with y = z along the axis."
_JOIN = "Let neighbouring surfaces share their curves (in gmsh: Coherence, or BooleanFragments)."


class _Sides(NamedTuple):
    """The nodes on each part of the boundary."""

    cell: NDArray
    outside: NDArray
    axis: NDArray
    off_cell: bool
    """Whether the hole only comes near the cell's outline."""


def map_to_plane(points: NDArray, edges: NDArray, geometry: Geometry) -> NDArray:
    """(ξ, η) of the nodes (ρ, z), with those on the cell, the axis, a wall or the sphere exactly there."""
    middle = float(geometry.outline.samples[0][[0, -1]].real.mean())
    _check_half_plane(points, middle)
    cell, outside, axis, off_cell = _sides(points, middle, _boundary_loop(points, edges), geometry)
    on_cell, on_axis = (np.isin(np.arange(points.shape[1]), nodes) for nodes in (cell, axis))
    last = on_last_line(points, outside, geometry)
    theta = np.arctan2(np.where(on_axis, 0, np.abs(points[0])), points[1])
    xi, eta = geometry.to_plane(np.hypot(*points), theta)
    if off_cell:
        xi = _following_the_hole(xi, eta, points[:, cell], geometry)
    inside = (xi <= 0) & ~on_cell
    if inside.any():
        raise InputError(
            f"a node lies inside the cell, {near(points[:, inside.argmax()])}, so the mesh is inverted there "
            "or too coarse to follow the outline. Refine it along the cell."
        )
    across = (points[0] <= 0) & ~on_axis
    if across.any():
        raise InputError(
            f"an element is inverted across the axis, {near(points[:, across.argmax()])}. Mesh it again."
        )
    eta = np.where(on_axis, np.where(points[1] > middle, 0, np.pi), eta)
    xi[cell], xi[last] = 0, geometry.last_xi
    corner = geometry.at_infinity(np.full_like(xi, geometry.last_xi), eta)
    xi[corner & (xi > geometry.last_xi - _AT_INFINITY)] = geometry.last_xi
    return np.array([xi, eta])


def _following_the_hole(xi: NDArray, eta: NDArray, hole: NDArray, geometry: Geometry) -> NDArray:
    """ξ of all nodes after the hole (ρ, z) has moved onto the cell. Thin layers on it stay in the fluid."""
    count = hole.shape[1]
    steps = np.linspace(0, count - 1, _STEPS_PER_EDGE * (count - 1) + 1)
    rho, z = (np.interp(steps, np.arange(count), coordinate) for coordinate in hole)
    hole_xi, hole_eta = geometry.to_plane(np.hypot(rho, z), np.arctan2(np.abs(rho), z))
    order = np.argsort(hole_eta)
    floor = np.interp(eta, hole_eta[order], hole_xi[order])
    reach = min(_FOLLOWING * np.abs(hole_xi).max(), geometry.last_xi)
    return np.where(xi < reach, reach * (xi - floor) / (reach - floor), xi)


def _check_half_plane(points: NDArray, middle: float) -> None:
    centred = points - [[0], [middle]]
    slack = SNAP * np.hypot(*centred)
    (left, below), (right, above) = (centred < -slack).any(axis=1), (centred > slack).any(axis=1)
    if left and not right:
        raise InputError(f"the mesh lies on the side x < 0. {_HALF_PLANE}")
    if left and not (below and above):
        raise InputError(f"the mesh has its axis along x. {_HALF_PLANE}")
    if left:
        place = near(points[:, points[0].argmin()])
        raise InputError(f"the mesh reaches x < 0, {place}, as a whole plane does. {_HALF_PLANE}")
    if not (below and above):
        raise InputError(
            f"the mesh covers only one side of the equator y = {round(middle, 6) + 0:g}. "
            "Mesh both, from pole to pole."
        )


def _boundary_loop(points: NDArray, edges: NDArray) -> NDArray:
    """The nodes of the boundary, in order. It must be one simple loop."""
    if (counts := sharing(edges)).max() > 2:
        place = points[:, edges[:, counts.argmax()]].mean(axis=1)
        raise InputError(f"cells overlap {near(place)}: more than two share an edge. Mesh each part once.")
    piece = components(edges, points.shape[1])
    if piece.max() > 0:
        place = near(points[:, np.argmax(piece == np.bincount(piece).argmin())])
        raise InputError(f"the mesh falls into {piece.max() + 1} disconnected pieces, one {place}. {_JOIN}")
    boundary = edges[:, counts == 1]
    if not boundary.size:
        raise InputError("the mesh has no boundary, so its elements overlap. Mesh each part once.")
    neighbours: dict[int, list[int]] = {}
    for start, end in np.hstack([boundary, boundary[::-1]]).T.tolist():
        neighbours.setdefault(start, []).append(end)
    for node, others in neighbours.items():
        if len(others) != 2:
            raise InputError(
                f"the mesh is not conforming {near(points[:, node])}: "
                f"elements do not meet edge to edge. {_JOIN}"
            )
    outermost = int(boundary.flat[np.hypot(*points[:, boundary.ravel()]).argmax()])
    loop = [outermost, neighbours[outermost][0]]
    while (node := sum(neighbours[loop[-1]]) - loop[-2]) != outermost:
        loop.append(node)
    if len(loop) < len(neighbours):
        place = near(points[:, min(neighbours.keys() - set(loop))])
        if not np.isclose(points[0, loop].min(), 0, atol=SNAP):
            raise InputError(f"the mesh does not reach the axis x = 0, and has a hole {place}. {_HALF_PLANE}")
        raise InputError(
            f"the mesh has an extra hole, or a seam that is not conforming, {place}. "
            f"The cell must be the only hole. {_JOIN}"
        )
    return np.array(loop)


def _sides(points: NDArray, middle: float, loop: NDArray, geometry: Geometry) -> _Sides:
    """The parts of the boundary.

    The boundary's order decides, since a thin first layer is closer to the cell than any tolerance.
    """
    height = points[1] - middle
    radius = np.hypot(points[0], height)
    rho, z = points[0, loop], height[loop]
    step = np.roll(rho + 1j * z, -1) - (rho + 1j * z)
    close = np.abs(rho) <= SNAP * radius[loop]
    leaves_on_axis = close & np.roll(close, -1) & (np.abs(step.real) < np.abs(step.imag))
    arrives_on_axis = np.roll(leaves_on_axis, 1)
    axis = leaves_on_axis | arrives_on_axis
    crack = ~axis & (np.abs(np.angle(step * np.roll(step, 1).conj())) > _CRACK_TURN)
    if crack.any():
        place = near(points[:, loop[crack.argmax()]])
        raise InputError(f"the mesh is not conforming: a crack between its elements ends {place}. {_JOIN}")
    if (leaves_on_axis & (z * np.roll(z, -1) <= 0)).any():
        raise InputError(f"the mesh has no hole for the cell. {hole_advice(geometry)}")
    # The stretches off the axis, ends included: the cell, and the far boundary.
    starts, ends = np.flatnonzero(axis & ~leaves_on_axis), np.flatnonzero(axis & ~arrives_on_axis)
    if len(starts) < 2:
        raise InputError(f"the mesh must meet the axis x = 0 both above and below the cell. {_HALF_PLANE}")
    arcs = [np.roll(loop, -start)[: ((ends - start) % len(loop)).min() + 1] for start in starts]
    arcs.sort(key=lambda arc: (height[arc[0]] * height[arc[-1]] > 0, radius[arc].max()))
    off_cell = check_hole(points[:, arcs[0]], geometry)
    if len(arcs) > 2:
        place = near(points[:, arcs[-1][0]])
        raise InputError(f"the mesh has an extra hole on the axis, {place}. The cell must be the only hole.")
    return _Sides(arcs[0], arcs[1], loop[axis], off_cell)
