"""A direct solver for matrices given cell by cell: interior unknowns go first, the rest to SuperLU."""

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
        self._size, self._element_dofs, self._mass = space.size, space.element_dofs, mass
        edge = matrices.shape[1] - space.element.interior
        self._inner = np.ascontiguousarray(space.element_dofs[:, edge:])
        is_free = np.zeros(space.size, bool)
        is_free[space.element_dofs[:, :edge]] = True
        is_free[fixed] = False
        self._free = np.flatnonzero(is_free)
        count = len(self._free)
        # Fixed unknowns share one extra slot, which is dropped.
        self._outer = np.where(is_free, np.cumsum(is_free) - 1, count)[space.element_dofs[:, :edge]]

        inverse = np.linalg.inv(matrices[:, edge:, edge:])
        self._extend = inverse @ matrices[:, edge:, :edge]
        self._reduce = np.concatenate([-matrices[:, :edge, edge:] @ inverse, inverse], axis=1)
        schur = matrices[:, :edge, :edge] - matrices[:, :edge, edge:] @ self._extend

        # The volume element r³ spreads the rows over many decades.
        diagonal = np.bincount(self._outer.ravel(), np.abs(np.einsum("kii->ki", schur)).ravel(), count + 1)
        diagonal[count] = 1
        scale = diagonal**-0.5
        local = scale[self._outer]
        schur *= local[:, :, None] * local[:, None, :]
        self._scale = scale[:count]
        rows, columns = np.repeat(self._outer, edge, axis=1).ravel(), np.tile(self._outer, edge).ravel()
        # SuperLU solves with the transpose of its factors up to a fifth faster, so it is given the transpose.
        skeleton = csc_matrix((schur.ravel(), (columns, rows)), shape=(count + 1, count + 1))[:count, :count]
        self._lu = splu(
            skeleton,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=_PIVOT_THRESHOLD,
            options={"SymmetricMode": True},
        )

    def solve(self, b: NDArray) -> NDArray:
        local = (self._reduce @ b[self._inner][..., None])[..., 0]
        return self._finish(local, b[self._free])

    def solve_transposed(self, b: NDArray) -> NDArray:
        count, inner = len(self._free), b[self._inner][:, None]
        outer = -np.bincount(self._outer.ravel(), (inner @ self._extend).ravel(), count + 1)
        outer[:count] = self._scale * self._lu.solve(self._scale * (outer[:count] + b[self._free]))
        outer[count] = 0
        x = np.zeros(self._size)
        x[self._free] = outer[:count]
        x[self._inner] = (np.concatenate([outer[self._outer][:, None], inner], axis=2) @ self._reduce)[:, 0]
        return x

    def solve_product(self, vector: NDArray) -> NDArray:
        """K⁻¹ M vector, with one pass over the elements for the product and the elimination together."""
        return self._finish((self._reduced_mass @ vector[self._element_dofs][..., None])[..., 0], 0.0)

    @cached_property
    def _reduced_mass(self) -> NDArray:
        assert self._mass is not None
        edge = self._outer.shape[1]
        reduced = self._reduce @ self._mass[:, edge:]
        reduced[:, :edge] += self._mass[:, :edge]
        return reduced

    def _finish(self, local: NDArray, more: NDArray | float) -> NDArray:
        """From each element's share of the outer right-hand side, and its interior solved on its own."""
        count, edge = len(self._free), self._outer.shape[1]
        outer = np.bincount(self._outer.ravel(), local[:, :edge].ravel(), count + 1)
        outer[:count] = self._scale * self._lu.solve(self._scale * (outer[:count] + more), "T")
        outer[count] = 0
        x = np.zeros(self._size)
        x[self._free] = outer[:count]
        x[self._inner] = local[:, edge:] - (self._extend @ outer[self._outer][..., None])[..., 0]
        return x
