"""The union of closed surfaces, by manifold3d. Corners are (corner, coordinate, triangle)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.quadrature.bodies import Body, signed_volumes

_TOUCHING = 1e-5
"""Relative to a body's size. In a file with six digits, faces that were drawn flush can be this far apart."""

_FLAT = 1e-12
"""Relative to the largest volume. A wall that two bodies both list can come out as a body without volume."""


def united(bodies: Sequence[Body], cavities: bool) -> NDArray | None:
    """The outward surface round all the bodies, or None if one of them is not closed by itself.

    With `cavities`, a body inside another is taken away if it touches that one's surface nowhere, or faces
    the opposite way. A third body that reaches into such a cavity keeps its part there.
    """
    from manifold3d import Manifold, OpType

    volumes = np.array([signed_volumes(body.corners).sum() for body in bodies])
    bodies = [bodies[k] for k in np.argsort(-volumes) if volumes[k] > _FLAT * volumes.max()]
    solids = [_solid(body.corners) for body in bodies]
    if not solids or any(solid.is_empty() for solid in solids):
        return None
    if cavities:
        solids = _hollowed(solids, [body.facing for body in bodies])
    whole = Manifold.batch_boolean(solids, OpType.Add)
    if whole.is_empty():
        return None
    mesh = whole.to_mesh64()
    return np.array(mesh.vert_properties)[np.array(mesh.tri_verts, int)].transpose(1, 2, 0)


def _solid(corners: NDArray) -> Any:
    from manifold3d import Manifold, Mesh64

    points, index = np.unique(corners.transpose(2, 0, 1).reshape(-1, 3), axis=0, return_inverse=True)
    return Manifold(Mesh64(np.ascontiguousarray(points), index.reshape(-1, 3).astype(np.uint64)))


def _hollowed(solids: Sequence[Any], facings: Sequence[int]) -> list[Any]:
    """Of solids in falling order of volume, those that are no cavities, each less the cavities within it."""
    from manifold3d import Manifold, OpType

    boxes = np.array([solid.bounding_box() for solid in solids])
    low, high = boxes[:, :3], boxes[:, 3:]
    slack = _TOUCHING * (high - low).max(axis=1, keepdims=True)
    # How many times each is nested. An odd depth makes a cavity, and an even one an island in a cavity.
    depths = np.zeros(len(solids), int)
    contents: list[list[int]] = [[] for _ in solids]
    for inner, solid in enumerate(solids):
        around = (low[:inner] - slack[:inner] <= low[inner]) & (high[:inner] + slack[:inner] >= high[inner])
        for outer in np.flatnonzero(around.all(axis=1)).tolist():
            gap = float(slack[outer, 0])
            if _lies_in(solid, solids[outer], gap):
                opposite = facings[inner] * facings[outer] < 0
                hollows = opposite or not _touches_from_inside(solid, solids[outer], gap)
                depths[inner] = max(depths[inner], depths[outer] + hollows)
                contents[outer].append(inner)
    is_cavity = depths % 2 == 1
    hollowed = []
    for outer in np.flatnonzero(~is_cavity).tolist():
        cavities = [solids[inner] for inner in contents[outer] if is_cavity[inner]]
        hollowed.append(Manifold.batch_boolean([solids[outer], *cavities], OpType.Subtract))
    return hollowed


def _lies_in(inner: Any, outer: Any, gap: float) -> bool:
    """Whether no more of it sticks out than a skin as thick as the gap."""
    outside = (inner - outer).volume()
    return outside < min(gap * inner.surface_area(), inner.volume() / 2)


def _touches_from_inside(inner: Any, outer: Any, gap: float) -> bool:
    from manifold3d import Manifold

    low, high = np.reshape(inner.bounding_box(), (2, 3))
    margin = (high - low).max() / 100 + 2 * gap
    surroundings = Manifold.cube(high - low + 2 * margin).translate(low - margin) - outer
    return not surroundings.is_empty() and inner.min_gap(surroundings, 2 * gap) < gap
