"""The check that a user's mesh fills a half-plane round the unit circle, and its nodes' map to (ξ, η)."""

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.geometry import SPHERE
from femcilia.meshing.edges import components, near, number_edges

# How far a node may miss the axis or the unit circle, relative to its radius: files may keep only 6 digits.
_SNAP = 1e-5
# A boundary that turns back more sharply than this, away from the axis, is the tip of a crack.
_CRACK_TURN = np.radians(160)

_HALF_PLANE = "Mesh only the half-plane x = ρ ≥ 0, with y = z along the axis."
_CUT_HOLE = "Cut out the half-disc of radius 1 at the origin: lengths are in cell radii."
_JOIN = "Let neighbouring surfaces share their curves (in gmsh: Coherence, or BooleanFragments)."


def map_to_plane(points: NDArray, edges: NDArray) -> NDArray:
    """(ξ, η) of the nodes (ρ, z), with ξ = 0 exactly on the cell and η = 0 or π exactly on the axis."""
    radius = np.hypot(*points)
    _check_half_plane(points, radius)
    loop = _boundary_loop(points, edges)
    on_cell, on_axis = _cell_and_axis(points, radius, loop)
    inside = (radius <= 1) & ~on_cell
    if inside.any():
        raise InputError(
            f"a node lies inside the cell, {near(points[:, inside.argmax()])}, so the mesh is inverted there "
            "or too coarse to follow the circle. Refine it along the cell."
        )
    across = (points[0] <= 0) & ~on_axis
    if across.any():
        raise InputError(
            f"a cell is inverted across the axis, {near(points[:, across.argmax()])}. Mesh it again."
        )
    theta = np.arctan2(np.where(on_axis, 0, points[0]), points[1])
    return np.array(SPHERE.to_plane(np.where(on_cell, 1, radius), theta))


def _check_half_plane(points: NDArray, radius: NDArray) -> None:
    (left, below), (right, above) = (
        (points < -_SNAP * radius).any(axis=1),
        (points > _SNAP * radius).any(axis=1),
    )
    if left and not right:
        raise InputError(f"the mesh lies on the side x < 0. {_HALF_PLANE}")
    if left and not (below and above):
        raise InputError(f"the mesh has its axis along x. {_HALF_PLANE}")
    if left:
        place = near(points[:, points[0].argmin()])
        raise InputError(f"the mesh reaches x < 0, {place}, as a whole plane does. {_HALF_PLANE}")
    if not (below and above):
        raise InputError("the mesh covers only one side of the equator y = 0. Mesh both, from pole to pole.")


def _boundary_loop(points: NDArray, edges: NDArray) -> NDArray:
    """The nodes of the boundary, in order. It must be one simple loop."""
    number, counts = number_edges(edges)
    if counts.max() > 2:
        place = points[:, edges[:, counts[number].argmax()]].mean(axis=1)
        raise InputError(f"cells overlap {near(place)}: more than two share an edge. Mesh each part once.")
    piece = components(edges, points.shape[1])
    if piece.max() > 0:
        place = near(points[:, np.argmax(piece == np.bincount(piece).argmin())])
        raise InputError(f"the mesh falls into {piece.max() + 1} disconnected pieces, one {place}. {_JOIN}")
    boundary = edges[:, counts[number] == 1]
    if not boundary.size:
        raise InputError("the mesh has no boundary, so its cells overlap. Mesh each part once.")
    neighbours: dict[int, list[int]] = {}
    for start, end in np.hstack([boundary, boundary[::-1]]).T.tolist():
        neighbours.setdefault(start, []).append(end)
    for node, others in neighbours.items():
        if len(others) != 2:
            raise InputError(
                f"the mesh is not conforming {near(points[:, node])}: cells do not meet edge to edge. {_JOIN}"
            )
    outermost = int(boundary.flat[np.hypot(*points[:, boundary.ravel()]).argmax()])
    loop = [outermost, neighbours[outermost][0]]
    while (node := sum(neighbours[loop[-1]]) - loop[-2]) != outermost:
        loop.append(node)
    if len(loop) < len(neighbours):
        place = near(points[:, min(neighbours.keys() - set(loop))])
        if not np.isclose(points[0, loop].min(), 0, atol=_SNAP):
            raise InputError(f"the mesh does not reach the axis x = 0, and has a hole {place}. {_HALF_PLANE}")
        raise InputError(
            f"the mesh has an extra hole, or a seam that is not conforming, {place}. "
            f"The cell must be the only hole. {_JOIN}"
        )
    return np.array(loop)


def _cell_and_axis(points: NDArray, radius: NDArray, loop: NDArray) -> tuple[NDArray, NDArray]:
    """Which nodes lie on the cell and which on the axis.

    The boundary's order decides, since a thin first layer is closer to the cell than any tolerance.
    """
    rho, z = points[:, loop]
    step = np.roll(rho + 1j * z, -1) - (rho + 1j * z)
    close = np.abs(rho) <= _SNAP * radius[loop]
    leaves_on_axis = close & np.roll(close, -1) & (np.abs(step.real) < np.abs(step.imag))
    arrives_on_axis = np.roll(leaves_on_axis, 1)
    axis = leaves_on_axis | arrives_on_axis
    crack = ~axis & (np.abs(np.angle(step * np.roll(step, 1).conj())) > _CRACK_TURN)
    if crack.any():
        place = near(points[:, loop[crack.argmax()]])
        raise InputError(f"the mesh is not conforming: a crack between its cells ends {place}. {_JOIN}")
    if (leaves_on_axis & (z * np.roll(z, -1) <= 0)).any():
        raise InputError(f"the mesh has no hole for the cell at the origin. {_CUT_HOLE}")
    # The stretches off the axis, ends included: the cell, and the far boundary.
    starts, ends = np.flatnonzero(axis & ~leaves_on_axis), np.flatnonzero(axis & ~arrives_on_axis)
    if len(starts) < 2:
        raise InputError(f"the mesh must meet the axis x = 0 both above and below the cell. {_HALF_PLANE}")
    arcs = [np.roll(loop, -start)[: ((ends - start) % len(loop)).min() + 1] for start in starts]
    arcs.sort(key=lambda arc: (points[1, arc[0]] * points[1, arc[-1]] > 0, radius[arc].max()))
    low, high = radius[arcs[0]].min(), radius[arcs[0]].max()
    if max(1 - low, high - 1) > _SNAP:
        found = f"radius {high:.6g}" if high - low < _SNAP * high else f"radii from {low:.6g} to {high:.6g}"
        raise InputError(f"the hole is not the unit circle: it has {found} about the origin. {_CUT_HOLE}")
    if len(arcs) > 2:
        place = near(points[:, arcs[-1][0]])
        raise InputError(f"the mesh has an extra hole on the axis, {place}. The cell must be the only hole.")
    nodes = np.arange(len(radius))
    return np.isin(nodes, arcs[0]), np.isin(nodes, loop[axis])
