"""A direct solver by static condensation.

Each element's unknowns are its skeleton s, on its vertices and edges, and its interior i:

    [K_ss  K_si] [x_s]   [b_s]
    [K_is  K_ii] [x_i] = [b_i]

The interior is eliminated element by element. SuperLU factorises the sum of the Schur complements
K_ss − K_si K_ii⁻¹ K_is.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from femcilia.fem.space import Space

# Rows are scaled to a unit diagonal, so a small threshold keeps the fill-reducing order and stays stable.
_PIVOT_THRESHOLD = 0.01


class Factorisation:
    """Solves K x = b in the rows that are not `fixed`, with x = 0 in those that are.

    `mass` is the M of `solve_product`.
    """

    def __init__(self, space: Space, matrices: NDArray, fixed: NDArray, mass: NDArray | None = None) -> None:
        self._size = space.size
        self._element_dofs = space.element_dofs
        self._mass = mass
        skeleton_size = matrices.shape[1] - space.element.interior
        self._s, self._i = s, i = slice(skeleton_size), slice(skeleton_size, None)
        self._interior_dofs = np.ascontiguousarray(space.element_dofs[:, i])

        is_free = np.zeros(space.size, bool)
        is_free[space.element_dofs[:, s]] = True
        is_free[fixed] = False
        self._free_dofs = np.flatnonzero(is_free)
        # Each free unknown of the skeleton gets a row. The fixed ones share one more, which is dropped.
        rows = np.where(is_free, np.cumsum(is_free) - 1, len(self._free_dofs))
        self._skeleton_rows = rows[space.element_dofs[:, s]]

        inverse = np.linalg.inv(matrices[:, i, i])
        # x_i = K_ii⁻¹ b_i − extension·x_s.
        self._extension = inverse @ matrices[:, i, s]
        # Applied to b_i, it gives what b_s gains, and then K_ii⁻¹ b_i.
        self._elimination = np.concatenate([-matrices[:, s, i] @ inverse, inverse], axis=1)
        self._factorise(matrices[:, s, s] - matrices[:, s, i] @ self._extension)

    def _factorise(self, schur: NDArray) -> None:
        count, local_rows = len(self._free_dofs), self._skeleton_rows
        # The volume element r³ spreads the rows over many decades.
        self._scale = self._sum_on_skeleton(np.abs(np.einsum("kii->ki", schur))) ** -0.5
        local_scale = np.append(self._scale, 1)[local_rows]
        schur *= local_scale[:, :, None] * local_scale[:, None, :]

        rows = np.broadcast_to(local_rows[:, :, None], schur.shape).ravel()
        columns = np.broadcast_to(local_rows[:, None, :], schur.shape).ravel()
        # SuperLU solves with the transpose of its factors up to a fifth faster, so it is given the transpose.
        transposed = csc_matrix((schur.ravel(), (columns, rows)), shape=(count + 1, count + 1))
        self._lu = splu(
            transposed[:count, :count],
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=_PIVOT_THRESHOLD,
            options={"SymmetricMode": True},
        )

    def solve(self, b: NDArray) -> NDArray:
        eliminated = _times(self._elimination, b[self._interior_dofs])
        return self._solve_eliminated(eliminated, b[self._free_dofs])

    def solve_product(self, vector: NDArray) -> NDArray:
        """K⁻¹ M vector, with one pass over the elements for the product and the elimination together."""
        eliminated = _times(self._eliminated_mass, vector[self._element_dofs])
        return self._solve_eliminated(eliminated, 0.0)

    def solve_transposed(self, b: NDArray) -> NDArray:
        """Solves Kᵀ x = b. The extension and the elimination change places."""
        b_interior = b[self._interior_dofs]
        b_skeleton = b[self._free_dofs] - self._sum_on_skeleton(
            _times(self._extension.swapaxes(1, 2), b_interior)
        )
        x_skeleton = self._scale * self._lu.solve(self._scale * b_skeleton)
        known = np.concatenate([self._on_elements(x_skeleton), b_interior], axis=1)
        return self._joined(x_skeleton, _times(self._elimination.swapaxes(1, 2), known))

    @cached_property
    def _eliminated_mass(self) -> NDArray:
        assert self._mass is not None
        eliminated = self._elimination @ self._mass[:, self._i]
        eliminated[:, self._s] += self._mass[:, self._s]
        return eliminated

    def _solve_eliminated(self, eliminated: NDArray, more: NDArray | float) -> NDArray:
        """From each element's part of the skeleton's load, followed by its K_ii⁻¹ b_i, and `more` load."""
        b_skeleton = self._sum_on_skeleton(eliminated[:, self._s]) + more
        x_skeleton = self._scale * self._lu.solve(self._scale * b_skeleton, "T")
        x_interior = eliminated[:, self._i] - _times(self._extension, self._on_elements(x_skeleton))
        return self._joined(x_skeleton, x_interior)

    def _sum_on_skeleton(self, local: NDArray) -> NDArray:
        return np.bincount(self._skeleton_rows.ravel(), local.ravel(), len(self._free_dofs) + 1)[:-1]

    def _on_elements(self, x_skeleton: NDArray) -> NDArray:
        return np.concatenate([x_skeleton, [0.0]])[self._skeleton_rows]

    def _joined(self, x_skeleton: NDArray, x_interior: NDArray) -> NDArray:
        x = np.zeros(self._size)
        x[self._free_dofs] = x_skeleton
        x[self._interior_dofs] = x_interior
        return x


def _times(matrices: NDArray, vectors: NDArray) -> NDArray:
    """Each element's matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]
