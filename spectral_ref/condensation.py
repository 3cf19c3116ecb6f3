"""A direct solver for Σ_t (radial matrix)_t ⊗ (banded mode matrix)_t on spectral elements.

The bubbles of an element couple only to its own two hats. They are eliminated element by element,
which leaves a block-tridiagonal system for the hats. Pivoting stays within the blocks: the symmetric
part of the transport operator is positive definite.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

# Rows below which a block costs more in Python's overhead than in arithmetic.
SMALLEST_BLOCK = 40
_FEW_COLUMNS = 3


class BandedLU:
    """Block elimination of a stack of matrices whose blocks couple only to the next `reach` unknowns."""

    def __init__(self, entries: Callable[[slice, slice], NDArray], size: int, block: int, reach: int) -> None:
        self._forward: list[tuple[slice, slice, NDArray]] = []
        self._backward: list[tuple[slice, slice, NDArray]] = []
        for start in range(0, size, block):
            end = min(start + block, size)
            own, before = slice(start, end), slice(max(start - reach, 0), start)
            pivot, lower = entries(own, own), entries(own, before)
            if start:
                fill = lower @ self._backward[-1][2][:, -reach:]
                pivot[:, :, : fill.shape[2]] -= fill
            inverse = np.linalg.inv(pivot)
            self._forward.append((own, slice(before.start, end), np.dstack([-inverse @ lower, inverse])))
            if end < size:
                after = slice(end, min(end + reach, size))
                self._backward.append((own, after, inverse @ entries(own, after)))

    def solve(self, right: NDArray, members: slice = slice(None)) -> NDArray:
        """Overwrite `right` (members, size, columns) with the solutions, and return it."""
        # BLAS multiplies a few vectors one by one twice as fast as it does the matrix of them.
        stack = right.swapaxes(1, 2)[..., None] if right.shape[2] <= _FEW_COLUMNS else right[:, None]
        for own, known, matrix in self._forward:
            stack[:, :, own] = matrix[members, None] @ stack[:, :, known]
        for own, known, matrix in reversed(self._backward):
            stack[:, :, own] -= matrix[members, None] @ stack[:, :, known]
        return right


class CondensedSolver:
    """Factors the matrix of `radial` (terms, elements, p + 1, p + 1) and `angular` (terms, modes, modes).

    With `pinned`, the first hat is held at zero and its equations are dropped.
    """

    def __init__(self, radial: NDArray, angular: NDArray, pinned: bool) -> None:
        elements, bubbles, modes = radial.shape[1], radial.shape[2] - 2, angular.shape[1]
        self._pinned = pinned
        self._hat_shape, self._dtype = (elements + 1, modes), radial.dtype
        # A term on the cell alone may couple all modes without widening the band.
        inner = radial[:, :, 2:].any(axis=(1, 2, 3))
        pairs = np.nonzero(angular[inner].any(axis=0))
        reach = max(1, abs(pairs[0] - pairs[1]).max()) * bubbles

        def interior(rows: slice, columns: slice) -> NDArray:
            k, m = (slice(part.start // bubbles, part.stop // bubbles) for part in (rows, columns))
            blocks = np.tensordot(radial[:, :, 2:, 2:], angular[:, k, m], (0, 0)).transpose(0, 3, 1, 4, 2)
            return blocks.reshape(elements, rows.stop - rows.start, columns.stop - columns.start)

        block = max(reach, SMALLEST_BLOCK // bubbles * bubbles)
        self._interior = BandedLU(interior, modes * bubbles, block, reach)
        self._to_bubbles = _element_blocks(radial[:, :, 2:, :2], angular, pairs)
        self._to_hats = _element_blocks(radial[:, :, :2, 2:], angular, pairs)

        schur = np.tensordot(radial[:, :, :2, :2], angular, (0, 0))
        for e in range(elements):
            inside, ends = (slice(e * modes * n, (e + 1) * modes * n) for n in (bubbles, 2))
            response = self._interior.solve(self._to_bubbles[inside, ends].toarray()[None], slice(e, e + 1))
            schur[e] -= (
                (self._to_hats[ends, inside] @ response[0]).reshape(modes, 2, modes, 2).transpose(1, 3, 0, 2)
            )
        self._hats = _factor_hats(schur, pinned)

    def surface_response(self) -> NDArray:
        """The modes of the first hat, in a column for a unit load on each of them. It must not be pinned."""
        hats, modes = self._hat_shape
        loads = np.eye(hats * modes, modes, dtype=self._dtype)
        return self._hats.solve(loads[None])[0, :modes]

    def solve(self, right: NDArray) -> NDArray:
        """The solution for `right`, both (radial functions, modes, columns)."""
        _, modes, columns = right.shape
        elements = self._to_hats.shape[0] // (2 * modes)
        hats = right[: elements + 1].copy()
        bubbles = right[elements + 1 :].reshape(elements, -1, modes, columns).swapaxes(1, 2)
        inside = np.array(bubbles, order="C").reshape(elements, -1, columns)

        alone = self._interior.solve(inside.copy())
        passed = (self._to_hats @ alone.reshape(-1, columns)).reshape(elements, modes, 2, columns)
        hats[:-1] -= passed[:, :, 0]
        hats[1:] -= passed[:, :, 1]
        if self._pinned:
            hats[0] = 0
        self._hats.solve(hats[int(self._pinned) :].reshape(1, -1, columns))

        ends = np.stack([hats[:-1], hats[1:]], axis=2).reshape(-1, columns)
        inside -= (self._to_bubbles @ ends).reshape(inside.shape)
        bubbles = self._interior.solve(inside).reshape(elements, modes, -1, columns).swapaxes(1, 2)
        return np.concatenate([hats, bubbles.reshape(-1, modes, columns)])


def _element_blocks(radial: NDArray, angular: NDArray, pairs: tuple[NDArray, ...]) -> sparse.csr_array:
    """The elements' block-diagonal matrix, with unknowns ordered by element, mode and radial function."""
    (_, elements, height, width), modes = radial.shape, angular.shape[1]
    k, m = pairs
    values = np.tensordot(angular[:, k, m], radial, (0, 0)).swapaxes(0, 1).reshape(-1, height, width)
    first = modes * np.arange(elements)[:, None]
    starts = np.searchsorted((first + k).ravel(), np.arange(elements * modes + 1))
    shape = (elements * modes * height, elements * modes * width)
    return sparse.bsr_array((values, (first + m).ravel(), starts), shape).tocsr()


def _factor_hats(schur: NDArray, pinned: bool) -> BandedLU:
    """Assemble and factor the elements' Schur complements, (elements, 2, 2, modes, modes)."""
    elements, modes = len(schur), schur.shape[-1]
    diagonal = np.zeros((elements + 1, modes, modes), schur.dtype)
    diagonal[:-1] += schur[:, 0, 0]
    diagonal[1:] += schur[:, 1, 1]

    def entries(rows: slice, columns: slice) -> NDArray:
        if columns.start == columns.stop:
            return np.empty((1, modes, 0))
        row, column = rows.start // modes + pinned, columns.start // modes + pinned
        if row == column:
            return diagonal[None, row]
        return schur[None, row, 0, 1] if row < column else schur[None, column, 1, 0]

    return BandedLU(entries, (elements + 1 - pinned) * modes, modes, modes)
