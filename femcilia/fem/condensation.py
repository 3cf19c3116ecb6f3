"""A direct solver by static condensation.

Each element's unknowns are its skeleton s, on its vertices and edges, and its interior i:

    [K_ss  K_si] [x_s]   [b_s]
    [K_is  K_ii] [x_i] = [b_i]

The interior is eliminated element by element. SuperLU factorises the sum of the Schur complements
K_ss − K_si K_ii⁻¹ K_is, under the space's constraints.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

from femcilia.fem.space import Space

# Rows are scaled to a unit diagonal, so a small threshold keeps the fill-reducing order and stays stable.
_PIVOT_THRESHOLD = 0.01
_COLUMNS_AT_ONCE = 32  # of an inverse: they share a pass over the factors, and still fit in the cache


class Condensed(NamedTuple):
    """A load with the interior eliminated: that of the free skeleton, and each element's K_ii⁻¹ b_i."""

    skeleton: NDArray
    interior: NDArray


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

        self._maps = space.skeleton(fixed)

        inverse = np.linalg.inv(matrices[:, i, i])
        # x_i = K_ii⁻¹ b_i − extension·x_s.
        self._extension = inverse @ matrices[:, i, s]
        # Applied to b_i, it gives what b_s gains, and then K_ii⁻¹ b_i.
        self._elimination = np.concatenate([-matrices[:, s, i] @ inverse, inverse], axis=1)
        self._factorise(matrices[:, s, s] - matrices[:, s, i] @ self._extension)

    def _factorise(self, schur: NDArray) -> None:
        skeleton = self._maps.assembled(schur)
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
        return self.expanded(self.condensed(b))

    def condensed(self, b: NDArray) -> Condensed:
        eliminated = _times(self._elimination, b[self._interior_dofs])
        return self._gathered(eliminated, self._maps.from_all @ b)

    def on_skeleton(self, load: Condensed) -> NDArray:
        """The solution, with 0 for the interior."""
        return self._maps.to_all @ (self._scale * self._lu.solve(self._scale * load.skeleton, "T"))

    def expanded(self, load: Condensed) -> NDArray:
        """The whole solution."""
        x = self.on_skeleton(load)
        x[self._interior_dofs] = load.interior - _times(self._extension, x[self._skeleton_dofs])
        return x

    def with_more(self, load: Condensed, on_skeleton: NDArray) -> Condensed:
        """With another load added, which has no part in the interior."""
        return Condensed(load.skeleton + self._maps.from_all @ on_skeleton, load.interior)

    def inverse_on(self, dofs: NDArray) -> NDArray:
        """The rows and columns of K⁻¹ for these independent unknowns of the skeleton."""
        is_free = self._maps.is_free[dofs]
        places = self._maps.places[dofs[is_free]]
        rows = []
        for some in np.array_split(places, len(places) // _COLUMNS_AT_ONCE + 1):
            loads = np.zeros((len(some), len(self._scale)), self._extension.dtype)
            loads[np.arange(len(some)), some] = self._scale[some]
            rows.append(self._lu.solve(loads.T)[places].T * self._scale[places])
        inverse = np.zeros((len(dofs), len(dofs)), self._extension.dtype)
        inverse[np.ix_(is_free, is_free)] = np.vstack(rows)
        return inverse

    def solve_product(self, vector: NDArray) -> NDArray:
        """K⁻¹ M vector, with one pass over the elements for the product and the elimination together."""
        eliminated = _times(self._eliminated_mass, vector[self._element_dofs])
        return self.expanded(self._gathered(eliminated, 0.0))

    def solve_transposed(self, b: NDArray) -> NDArray:
        """Solves Kᵀ x = b. The extension and the elimination change places."""
        b_interior = b[self._interior_dofs]
        from_interior = _times(self._extension.swapaxes(1, 2), b_interior)
        b_skeleton = self._maps.from_all @ b - self._maps.from_elements @ from_interior.ravel()
        x = self._maps.to_all @ (self._scale * self._lu.solve(self._scale * b_skeleton))
        known = np.concatenate([x[self._skeleton_dofs], b_interior], axis=1)
        x[self._interior_dofs] = _times(self._elimination.swapaxes(1, 2), known)
        return x

    @cached_property
    def _eliminated_mass(self) -> NDArray:
        assert self._mass is not None
        eliminated = self._elimination @ self._mass[:, self._i]
        eliminated[:, self._s] += self._mass[:, self._s]
        return eliminated

    def _gathered(self, eliminated: NDArray, more: NDArray | float) -> Condensed:
        """From each element's part of the skeleton's load, followed by its K_ii⁻¹ b_i, and `more` load."""
        b_skeleton = self._maps.from_elements @ eliminated[:, self._s].ravel() + more
        return Condensed(b_skeleton, eliminated[:, self._i])


def _times(matrices: NDArray, vectors: NDArray) -> NDArray:
    """Each element's matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]
