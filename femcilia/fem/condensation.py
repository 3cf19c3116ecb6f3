"""A direct solver by static condensation.

Each element's unknowns are its skeleton s, on its vertices and edges, and its interior i:

    [K_ss  K_si] [x_s]   [b_s]
    [K_is  K_ii] [x_i] = [b_i]

The interior is eliminated element by element. SuperLU factorises the sum of the Schur complements
K_ss − K_si K_ii⁻¹ K_is, under the space's constraints.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import bsr_matrix
from scipy.sparse.linalg import splu

from femcilia.fem.space import Space

# Rows are scaled to a unit diagonal, so a small threshold keeps the fill-reducing order and stays stable.
_PIVOT_THRESHOLD = 0.01


class Factorisation:
    """Solves K x = b in the rows that are not `fixed`, with x = 0 in those that are.

    `mass` is the M of `solve_product`.
    """

    def __init__(self, space: Space, matrices: NDArray, fixed: NDArray, mass: NDArray | None = None) -> None:
        self._element_dofs = space.element_dofs
        self._mass = mass
        skeleton_size = matrices.shape[1] - space.element.interior
        self._s, self._i = s, i = slice(skeleton_size), slice(skeleton_size, None)
        self._skeleton_dofs = np.ascontiguousarray(space.element_dofs[:, s])
        self._interior_dofs = np.ascontiguousarray(space.element_dofs[:, i])

        is_free = np.zeros(space.size, bool)
        is_free[space.element_dofs[:, s]] = True
        is_free[fixed] = False
        # From the free, independent unknowns of the skeleton to all unknowns, and to each element's.
        self._to_all = space.constraints[:, is_free & space.is_independent]
        self._to_elements = self._to_all[space.element_dofs[:, s].ravel()]
        self._from_elements = self._to_elements.T.tocsr()

        inverse = np.linalg.inv(matrices[:, i, i])
        # x_i = K_ii⁻¹ b_i − extension·x_s.
        self._extension = inverse @ matrices[:, i, s]
        # Applied to b_i, it gives what b_s gains, and then K_ii⁻¹ b_i.
        self._elimination = np.concatenate([-matrices[:, s, i] @ inverse, inverse], axis=1)
        self._factorise(matrices[:, s, s] - matrices[:, s, i] @ self._extension)

    def _factorise(self, schur: NDArray) -> None:
        blocks = np.arange(len(schur) + 1)
        by_element = bsr_matrix((schur, blocks[:-1], blocks)).tocsr()
        skeleton = self._from_elements @ by_element @ self._to_elements
        # The volume element r³ spreads the rows over many decades.
        self._scale = np.abs(skeleton.diagonal()) ** -0.5
        skeleton.data *= np.repeat(self._scale, np.diff(skeleton.indptr)) * self._scale[skeleton.indices]
        # SuperLU solves with the transpose of its factors up to a fifth faster, so it is given the transpose.
        self._lu = splu(
            skeleton.T,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=_PIVOT_THRESHOLD,
            options={"SymmetricMode": True},
        )

    def solve(self, b: NDArray) -> NDArray:
        eliminated = _times(self._elimination, b[self._interior_dofs])
        return self._solve_eliminated(eliminated, b @ self._to_all)

    def solve_product(self, vector: NDArray) -> NDArray:
        """K⁻¹ M vector, with one pass over the elements for the product and the elimination together."""
        eliminated = _times(self._eliminated_mass, vector[self._element_dofs])
        return self._solve_eliminated(eliminated, 0.0)

    def solve_transposed(self, b: NDArray) -> NDArray:
        """Solves Kᵀ x = b. The extension and the elimination change places."""
        b_interior = b[self._interior_dofs]
        from_interior = _times(self._extension.swapaxes(1, 2), b_interior)
        b_skeleton = b @ self._to_all - self._from_elements @ from_interior.ravel()
        x = self._to_all @ (self._scale * self._lu.solve(self._scale * b_skeleton))
        known = np.concatenate([x[self._skeleton_dofs], b_interior], axis=1)
        x[self._interior_dofs] = _times(self._elimination.swapaxes(1, 2), known)
        return x

    @cached_property
    def _eliminated_mass(self) -> NDArray:
        assert self._mass is not None
        eliminated = self._elimination @ self._mass[:, self._i]
        eliminated[:, self._s] += self._mass[:, self._s]
        return eliminated

    def _solve_eliminated(self, eliminated: NDArray, more: NDArray | float) -> NDArray:
        """From each element's part of the skeleton's load, followed by its K_ii⁻¹ b_i, and `more` load."""
        b_skeleton = self._from_elements @ eliminated[:, self._s].ravel() + more
        x = self._to_all @ (self._scale * self._lu.solve(self._scale * b_skeleton, "T"))
        x[self._interior_dofs] = eliminated[:, self._i] - _times(self._extension, x[self._skeleton_dofs])
        return x


def _times(matrices: NDArray, vectors: NDArray) -> NDArray:
    """Each element's matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]
