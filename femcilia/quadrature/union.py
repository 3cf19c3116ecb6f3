"""The union of closed surfaces, by manifold3d. Corners are (corner, coordinate, triangle)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ENCLOSED = 1e-9
"""A body with less than this share of its volume outside another lies inside it."""


def united(bodies: Sequence[NDArray], cavities: bool) -> NDArray | None:
    """The outward surface round all the bodies, or None if one of them is not closed by itself.

    The triangles of a body all face out, or all in. With `cavities`, a body inside another is taken away.
    """
    from manifold3d import Manifold, OpType

    solids = sorted(map(_solid, bodies), key=lambda solid: -solid.volume())
    if any(solid.is_empty() for solid in solids):
        return None
    depths = _depths(solids) if cavities else np.zeros(len(solids), int)
    whole = Manifold()
    for depth in range(depths.max() + 1):
        layer = Manifold.batch_boolean([solids[k] for k in np.flatnonzero(depths == depth)], OpType.Add)
        whole = whole - layer if depth % 2 else whole + layer
    mesh = whole.to_mesh64()
    return np.array(mesh.vert_properties)[np.array(mesh.tri_verts, int)].transpose(1, 2, 0)


def _solid(corners: NDArray) -> Any:
    from manifold3d import Manifold, Mesh64

    a, b, c = corners - corners[0, :, :1]
    outward = corners if (a * np.cross(b, c, axis=0)).sum() > 0 else corners[::-1]
    points, index = np.unique(outward.transpose(2, 0, 1).reshape(-1, 3), axis=0, return_inverse=True)
    return Manifold(Mesh64(np.ascontiguousarray(points), index.reshape(-1, 3).astype(np.uint64)))


def _depths(solids: Sequence[Any]) -> NDArray:
    """How deeply each is nested in the larger ones before it."""
    boxes, depths = np.array([solid.bounding_box() for solid in solids]), np.zeros(len(solids), int)
    for k, solid in enumerate(solids):
        around = ((boxes[:k, :3] <= boxes[k, :3]) & (boxes[:k, 3:] >= boxes[k, 3:])).all(axis=1)
        for other in np.flatnonzero(around).tolist():
            if (solid - solids[other]).volume() < _ENCLOSED * solid.volume():
                depths[k] = max(depths[k], depths[other] + 1)
    return depths
