"""The faces of a surface mesh: cut into triangles that do not overlap, counted, and joined into pieces."""

import numpy as np
from numpy.typing import NDArray


def cut_faces(points: NDArray, faces: NDArray) -> NDArray:
    """Triangles (n, 3) of the faces (m, corners): a fan from the first corner, where that stays inside."""
    if faces.shape[1] <= 3:
        return faces if faces.shape[1] == 3 else np.empty((0, 3), int)
    fans = faces[:, [[0, k - 1, k] for k in range(2, faces.shape[1])]]
    a, b, c = np.moveaxis(points[fans], 2, 0)
    areas = np.cross(b - a, c - a)
    normals = areas.sum(axis=1)
    folded = (np.einsum("fti,fi->ft", areas, normals) < 0).any(axis=1)
    for index in np.flatnonzero(folded):
        fans[index] = faces[index][_cut_concave(points[faces[index]], normals[index])]
    return fans.reshape(-1, 3)


def _cut_concave(corners: NDArray, normal: NDArray) -> NDArray:
    from manifold3d import triangulate

    # Seen along the axis nearest to its normal, from the side where it runs anticlockwise.
    axis = np.abs(normal).argmax()
    plane = np.roll(corners, -axis, axis=1)[:, 1:] * [1, np.sign(normal[axis])]
    return triangulate([plane])


def unpaired(faces: NDArray) -> NDArray:
    """The faces that are listed an odd number of times, whatever the order of their vertices."""
    _, first, counts = np.unique(repetitions(faces), return_index=True, return_counts=True)
    return np.sort(faces[first[counts % 2 == 1]], axis=1)


def distinct(cells: NDArray) -> NDArray:
    """The first of those that have the same vertices, in the order given."""
    return cells[np.sort(np.unique(repetitions(cells), return_index=True)[1])]


def repetitions(cells: NDArray) -> NDArray:
    """A label for each cell, the same for those that have the same vertices."""
    cells = np.sort(cells, axis=1)
    order, labels = np.lexsort(cells.T), np.empty(len(cells), int)
    labels[order] = np.cumsum(np.diff(cells[order], axis=0, prepend=-1).any(axis=1)) - 1
    return labels


def components(edges: NDArray, nodes: int) -> NDArray:
    """For each node, the number of the piece that the edges join it to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(edges.shape[1]), tuple(edges.astype(np.int32))), shape=(nodes, nodes))
    return connected_components(graph, directed=False)[1]
