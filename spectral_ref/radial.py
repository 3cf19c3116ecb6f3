"""Continuous piecewise polynomials in ξ = ln r."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legder, legvander
from numpy.typing import NDArray
from scipy import sparse

from spectral_ref.patches import Patch
from spectral_ref.quadrature import gauss

# Gauss points beyond the degree: the weights are powers of r, which are exponentials in ξ.
_EXTRA_POINTS = 24


@dataclass(frozen=True, eq=False)
class RadialBasis:
    """Spectral elements between `edges` in ξ: a hat on each edge, and integrated Legendre polynomials inside.

    An element lists its two hats, then its bubbles by degree. Globally all hats come first.
    """

    edges: NDArray
    degree: int
    extra_points: int = _EXTRA_POINTS

    @property
    def elements(self) -> int:
        return len(self.edges) - 1

    @property
    def size(self) -> int:
        return self.elements * self.degree + 1

    @cached_property
    def numbers(self) -> NDArray:
        """The global number of each element's functions, (elements, degree + 1)."""
        hats = np.arange(self.elements + 1)
        bubbles = np.arange(len(hats), self.size).reshape(self.elements, self.degree - 1)
        return np.column_stack([hats[:-1], hats[1:], bubbles])

    @cached_property
    def r(self) -> NDArray:
        """The radii of the quadrature points, (elements, points)."""
        return np.exp(gauss(self.edges[:-1], self.edges[1:], self.degree + self.extra_points)[0])

    def matrices(self, weight: NDArray, test: int = 0, trial: int = 0) -> NDArray:
        """Each element's ∫ weight φ_i φ_j dξ, with that many derivatives on the test and trial functions."""
        x, weights = gauss(-1.0, 1.0, self.r.shape[1])
        scaled = weight * weights * (np.diff(self.edges)[:, None] / 2) ** (1 - test - trial)
        return (self._shapes(x, test).T * scaled[:, None]) @ self._shapes(x, trial)

    def assemble(self, matrices: NDArray) -> sparse.csr_array:
        rows, columns = np.broadcast_arrays(self.numbers[:, :, None], self.numbers[:, None, :])
        return sparse.csr_array((matrices.ravel(), (rows.ravel(), columns.ravel())), (self.size, self.size))

    @cached_property
    def mass(self) -> sparse.csr_array:
        """∫ φ_i φ_j r² dr."""
        return self.assemble(self.matrices(self.r**3))

    def at(self, r: NDArray, clip_to_surface: bool = False) -> sparse.csr_array:
        """Every function's value at the radii r, (len(r), size). Outside the edges all are zero.

        With `clip_to_surface`, radii below the first edge count as on it.
        """
        xi = np.maximum(np.log(r), self.edges[0]) if clip_to_surface else np.log(r)
        element = np.searchsorted(self.edges[1:-1], xi)
        x = 2 * (xi - self.edges[element]) / np.diff(self.edges)[element] - 1
        values = self._shapes(np.clip(x, -1, 1)) * ((self.edges[0] <= xi) & (xi <= self.edges[-1]))[:, None]
        starts = np.arange(len(r) + 1) * (self.degree + 1)
        return sparse.csr_array((values.ravel(), self.numbers[element].ravel(), starts), (len(r), self.size))

    def load(self, modes_at_points: NDArray) -> NDArray:
        """∫ φ_i C_k r² dr, (size, modes), of a field given at `r` as (elements, points, modes)."""
        weights = gauss(self.edges[:-1], self.edges[1:], self.r.shape[1])[1] * self.r**3
        return self.at(self.r.ravel()).T @ (weights[..., None] * modes_at_points).reshape(self.r.size, -1)

    def patch_load(self, patches: Iterable[Patch], modes: int) -> NDArray:
        """∫ φ_i C_k r² dr, (size, modes), of the patches together."""
        load = np.zeros((self.size, modes))
        for patch in patches:
            for r, weights in patch.moments(np.exp(self.edges), self.degree, modes):
                load += self.at(r).T @ weights
        return load

    def _shapes(self, x: NDArray, derivative: int = 0) -> NDArray:
        series = np.zeros((self.degree + 1, self.degree + 1))
        series[:2, :2] = [[0.5, 0.5], [-0.5, 0.5]]
        j = np.arange(2, self.degree + 1)
        series[j, j] = 1 / np.sqrt(4 * j - 2)
        series[j - 2, j] = -series[j, j]
        return legvander(x, self.degree - derivative) @ legder(series, derivative)
