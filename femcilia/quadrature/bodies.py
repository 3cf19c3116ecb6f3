"""The closed bodies that a list of triangles is made of, even where they share vertices, edges or faces.

A sheet is a piece that hangs together across plain edges, which have two triangles. Where bodies meet, an
edge has four or more, and the sheets that end there must be dealt out to the bodies.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.formats.faces import components, repetitions

_Rim = dict[int, int]
"""The edges at which a surface is open, each with the direction of its triangle along it: 1 or −1."""


class Body(NamedTuple):
    corners: NDArray
    """(corner, coordinate, triangle), anticlockwise seen from outside."""
    facing: int = 0
    """In the file: 1 if its normals all point out, −1 if they all point in, and 0 if they are mixed."""


def sides(triangles: NDArray) -> NDArray:
    """The start and the end of each side, three to a triangle."""
    return triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)


def signed_volumes(corners: NDArray) -> NDArray:
    """Of the tetrahedron from one point to each triangle. Over a closed surface they add up to its volume."""
    a, b, c = corners - corners[0, :, :1]
    return (a * np.cross(b, c, axis=0)).sum(axis=0) / 6


def sheets(triangles: NDArray) -> tuple[NDArray, NDArray]:
    """Label the sheets, and mark the triangles to turn over so that each sheet faces one way."""
    ends, count = sides(triangles), len(triangles)
    keys = ends.min(axis=1) * (ends.max() + 1) + ends.max(axis=1)
    order = np.argsort(keys)
    _, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    one, other = order[starts[counts == 2]], order[starts[counts == 2] + 1]
    # Nodes are the triangles as given and then the same reversed. Neighbours agree if they run opposite ways.
    clash = count * (ends[one, 0] == ends[other, 0])
    links = np.append(one // 3, one // 3 + count), np.append(other // 3 + clash, other // 3 + count - clash)
    given, turned = components(np.array(links), 2 * count).reshape(2, count)
    return np.minimum(given, turned), turned < given


def is_oriented(triangles: NDArray) -> bool:
    """Whether as many triangles run one way along each edge as the other way."""
    ends = sides(triangles)
    return not np.bincount(repetitions(ends), np.sign(ends[:, 1] - ends[:, 0])).any()


def may_overlap(bodies: Sequence[Body]) -> bool:
    """Whether the bounding boxes of any two have a volume in common."""
    low = np.array([body.corners.min(axis=(0, 2)) for body in bodies])
    high = np.array([body.corners.max(axis=(0, 2)) for body in bodies])
    order = np.argsort(low[:, 0])
    low, high = low[order], high[order]
    for box, end in enumerate(np.searchsorted(low[:, 0], high[:, 0])):
        later = slice(box + 1, end)
        if (np.maximum(low[later], low[box]) < np.minimum(high[later], high[box])).all(axis=1).any():
            return True
    return False


def separate_bodies(points: NDArray, triangles: NDArray) -> list[Body] | None:
    """The bodies of a closed surface, from its triangles as listed. None if they cannot be told apart."""
    labels = _body_labels(triangles)
    if labels is None:
        return None
    # With vertices of its own, each body is one sheet.
    own_vertices = np.unique(labels[:, None] * len(points) + triangles, return_inverse=True)[1]
    _, flipped = sheets(own_vertices.reshape(-1, 3))
    corners = points[np.where(flipped[:, None], triangles[:, ::-1], triangles)].transpose(1, 2, 0)
    order = np.argsort(labels, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    return [_outward(corners[..., each], flipped[each]) for each in members]


def _outward(corners: NDArray, flipped: NDArray) -> Body:
    """From triangles that all face one way, since those in `flipped` were turned over."""
    if signed_volumes(corners).sum() < 0:
        corners, flipped = corners[::-1], ~flipped
    facing = -1 if flipped.all() else 0 if flipped.any() else 1
    return Body(corners, facing)


def _body_labels(triangles: NDArray) -> NDArray | None:
    """For each triangle the number of its body."""
    labels, _ = sheets(triangles)
    _, first, labels = np.unique(labels, return_index=True, return_inverse=True)
    # A sheet goes by the number of its first triangle, so that lower numbers come earlier in the file.
    sheet = first[labels]
    ends = sides(triangles)
    edges, directions = repetitions(ends), np.sign(ends[:, 1] - ends[:, 0])
    rims: dict[int, _Rim] = defaultdict(dict)
    for side in np.flatnonzero(np.bincount(edges)[edges] > 2).tolist():
        rim, edge = rims[int(sheet[side // 3])], int(edges[side])
        if rim.pop(edge, None) is None:
            rim[edge] = int(directions[side])
    owners = _assembled(rims, is_oriented(triangles))
    if owners is None:
        return None
    body = np.arange(len(triangles))
    body[list(owners)] = list(owners.values())
    return body[sheet]


def _assembled(rims: dict[int, _Rim], oriented: bool) -> dict[int, int] | None:
    """For each sheet, the first sheet of its body.

    A body takes, for an edge of its rim, the earliest sheet that fits there, until it is closed. Files list
    one body after the other. Where the triangles are `oriented`, neighbours run opposite ways along an edge.
    """
    ending_at = defaultdict(list)
    for sheet in sorted(rims):
        for edge in rims[sheet]:
            ending_at[edge].append(sheet)
    owners: dict[int, int] = {}
    for start in sorted(rims):
        if start in owners:
            continue
        owners[start] = start
        rim, closed = dict(rims[start]), set[int]()
        while rim:
            free = (sheet for sheet in ending_at[next(reversed(rim))] if sheet not in owners)
            fitting = next((sheet for sheet in free if _fits(rims[sheet], rim, closed, oriented)), None)
            if fitting is None:
                return None
            owners[fitting] = start
            for edge, direction in rims[fitting].items():
                if rim.pop(edge, None) is None:
                    rim[edge] = direction
                else:
                    closed.add(edge)
    return owners


def _fits(sheet: _Rim, rim: _Rim, closed: set[int], oriented: bool) -> bool:
    """Whether a sheet continues a body that has this rim, and has two triangles on each `closed` edge."""
    clashes = oriented and any(rim.get(edge) == direction for edge, direction in sheet.items())
    return closed.isdisjoint(sheet) and not clashes
