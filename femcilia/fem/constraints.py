"""Continuity across hanging edges.

scikit-fem gives a short edge, and its ends, unknowns of their own. They are constrained to follow the
polynomial on the long edge that holds it.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from femcilia.fem.elements import ReferenceElement, reference_element
from femcilia.meshing.hanging import HangingEdges, hanging_edges
from femcilia.meshing.plane import PlaneMesh

_ZERO = 1e-13  # a smaller weight is round-off


def constraint_matrix(mesh: PlaneMesh, element: ReferenceElement, element_dofs: NDArray) -> csr_matrix:
    """P, which gives all unknowns of a continuous function from those that are not constrained.

    The column of a constrained unknown is empty, and the row of any other is the identity's.
    """
    size = element_dofs.max() + 1
    is_constrained = np.zeros(size, bool)
    rows, columns, weights = [], [], []
    for edges in hanging_edges(mesh):
        dofs, followed, factors = _constraints(edges, element, element_dofs)
        # A vertex between two short edges is constrained by both, alike.
        dofs, first = np.unique(dofs, return_index=True)
        is_new = ~is_constrained[dofs]
        is_constrained[dofs] = True
        rows.append(np.repeat(dofs[is_new], followed.shape[1]))
        columns.append(followed[first[is_new]].ravel())
        weights.append(factors[first[is_new]].ravel())

    free = np.flatnonzero(~is_constrained)
    values = np.concatenate([np.ones(len(free)), *weights])
    places = np.concatenate([free, *rows]), np.concatenate([free, *columns])
    matrix = csr_matrix((np.where(np.abs(values) > _ZERO, values, 0), places), shape=(size, size))
    matrix.eliminate_zeros()
    # The end of a long edge may hang itself. Each squaring doubles the depth to which such chains resolve.
    while is_constrained[matrix.indices].any():
        matrix = matrix @ matrix
    return matrix


@lru_cache(maxsize=1)  # each order on a mesh asks for it
def vertex_constraints(mesh: PlaneMesh) -> csr_matrix:
    """P for order 1, whose unknowns are the values at the vertices."""
    return constraint_matrix(mesh, reference_element(1, mesh.is_grid), mesh.elements.T)


def _constraints(
    edges: HangingEdges, element: ReferenceElement, element_dofs: NDArray
) -> tuple[NDArray, NDArray, NDArray]:
    """The constrained unknowns (n), the unknowns (n, p + 1) that each follows, and their weights."""
    own = element_dofs[edges.elements][:, element.shapes_on_edge(edges.across, edges.end)]
    followed = element_dofs[edges.neighbours][:, element.shapes_on_edge(edges.across, 1 - edges.end)]
    weights = element.restrictions(edges.starts, edges.stops)
    # A short edge may share an end with the long one.
    edge, shape = np.nonzero(~(own[:, :, None] == followed[:, None, :]).any(axis=2))
    return own[edge, shape], followed[edge], weights[edge, shape]
