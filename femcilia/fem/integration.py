"""Differential operators on a space, and the cell matrices of their products, formed all at once.

`skfem.BilinearForm` loops over pairs of shape functions in Python, which dominates from order 5 on.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.elements import Derivative
from femcilia.fem.space import Space

Coefficient = NDArray | float  # broadcasts to (cells, quadrature points)


def _collect(terms: Iterable[tuple]) -> dict:
    total: dict = {}
    for key, coefficient in terms:
        total[key] = total[key] + coefficient if key in total else coefficient
    return total


@dataclass(frozen=True)
class Operator:
    """A sum of derivatives on the reference cell, each with its coefficient."""

    terms: dict[Derivative, Coefficient]

    __array_ufunc__ = None  # so that array * operator comes here

    def __add__(self, other: "Operator") -> "Operator":
        return Operator(_collect([*self.terms.items(), *other.terms.items()]))

    def __rmul__(self, factor: Coefficient) -> "Operator":
        return Operator({key: factor * coefficient for key, coefficient in self.terms.items()})

    def twice(self) -> "Operator":
        """The operator applied to itself, for coefficients that are constant on each cell."""
        terms = self.terms.items()
        return Operator(_collect(((i + k, j + n), a * b) for (i, j), a in terms for (k, n), b in terms))


VALUE = Operator({(0, 0): 1.0})


def partial_derivatives(space: Space) -> tuple[Operator, Operator]:
    """∂/∂ξ and ∂/∂θ."""
    d_xi, d_theta = (
        Operator(
            {key: slope[:, None] for key, slope in zip([(1, 0), (0, 1)], slopes, strict=True) if slope.any()}
        )
        for slopes in space.mesh.inverse_jacobians.transpose(2, 1, 0)
    )
    return d_xi, d_theta


def cell_matrices(space: Space, measure: NDArray, *products: tuple[Operator, Operator]) -> NDArray:
    """Σ ∫ (trial c)(test v) over the (trial, test) pairs, as (cells, test shapes, trial shapes)."""
    terms = _collect(
        ((of_c, of_v), a * b)
        for trial, test in products
        for of_c, a in trial.terms.items()
        for of_v, b in test.terms.items()
    )
    terms = {key: coefficient * measure for key, coefficient in terms.items()}
    return _factorised(space, terms) if space.element.is_quad else _direct(space, terms)


def load_vector(space: Space, measure: NDArray, test: Operator) -> NDArray:
    """∫ (test v) for every v."""
    tables = space.element.tables
    return space.scatter(np.sum([(a * measure) @ tables[of_v] for of_v, a in test.terms.items()], axis=0))


def _direct(space: Space, terms: dict[tuple[Derivative, Derivative], NDArray]) -> NDArray:
    tables = space.element.tables
    products = np.concatenate([tables[of_v][:, :, None] * tables[of_c][:, None, :] for of_c, of_v in terms])
    return np.tensordot(np.concatenate(list(terms.values()), axis=1), products, 1)


def _factorised(space: Space, terms: dict[tuple[Derivative, Derivative], NDArray]) -> NDArray:
    """Sum over the Y points first and the X points after: O(p⁵) a cell instead of O(p⁶)."""
    lines, (i, j) = space.element.factors
    points, n = lines[0].shape

    def pairs(of_c: int, of_v: int) -> NDArray:
        return (lines[of_v][:, :, None] * lines[of_c][:, None, :]).reshape(points, n * n)

    half: dict[tuple[int, int], NDArray | float] = defaultdict(float)
    for (of_c, of_v), coefficient in terms.items():
        half[of_c[0], of_v[0]] += coefficient.reshape(-1, points) @ pairs(of_c[1], of_v[1])
    across = np.concatenate([np.reshape(part, (-1, points, n * n)) for part in half.values()], axis=1)
    full = np.concatenate([pairs(*key) for key in half]).T @ across
    position = (i[:, None] * n + i) * n * n + j[:, None] * n + j
    return np.take(full.reshape(len(full), -1), position, axis=1)
