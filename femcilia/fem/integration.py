"""Differential operators and bilinear forms on a space, whose element matrices are formed all at once.

`skfem.BilinearForm` loops over pairs of shape functions in Python, which dominates from order 5 on.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.space import Space

Coefficient = NDArray | float  # broadcasts to (elements, quadrature points)


def _collect(terms: Iterable[tuple]) -> dict:
    """Pairs of a key and a coefficient, with the coefficients of equal keys added."""
    total: dict = {}
    for key, coefficient in terms:
        total[key] = total[key] + coefficient if key in total else coefficient
    return total


@dataclass(frozen=True)
class _Sum:
    """Terms with coefficients, which can be added and scaled."""

    terms: dict[Any, Coefficient]

    __array_ufunc__ = None  # so that array * sum comes here

    def __add__(self, other: Self) -> Self:
        return type(self)(_collect([*self.terms.items(), *other.terms.items()]))

    def __sub__(self, other: Self) -> Self:
        return self + -1 * other

    def __rmul__(self, factor: Coefficient) -> Self:
        if np.isscalar(factor) and factor == 0:
            return type(self)({})
        return type(self)({key: factor * coefficient for key, coefficient in self.terms.items()})

    def __truediv__(self, divisor: float) -> Self:
        return 1 / divisor * self


class Form(_Sum):
    """A bilinear form. The key of a term is a pair of derivatives: the trial function's and the test's."""


class Operator(_Sum):
    """A differential operator. The key (i, j) stands for ∂^(i+j)/∂X^i ∂Y^j on the reference element."""

    def __mul__(self, test: "Operator") -> Form:
        """The product of this operator on the trial function and another on the test function."""
        terms = {}
        for of_trial, trial_coefficient in self.terms.items():
            for of_test, test_coefficient in test.terms.items():
                terms[of_trial, of_test] = trial_coefficient * test_coefficient
        return Form(terms)

    def after(self, other: "Operator") -> "Operator":
        """The composition, for coefficients that are constant on each element."""
        terms = []
        for ((own_x, own_y), (other_x, other_y)), coefficient in (self * other).terms.items():
            terms.append(((own_x + other_x, own_y + other_y), coefficient))
        return Operator(_collect(terms))

    def at_points(self, space: Space, vectors: NDArray) -> NDArray:
        """Its values on functions (n, unknowns) at the quadrature points, (n, elements, points)."""
        local, tables = vectors[:, space.element_dofs], space.element.tables
        parts = [
            coefficient * (local @ tables[derivative].T) for derivative, coefficient in self.terms.items()
        ]
        return np.sum(parts, axis=0)


VALUE = Operator({(0, 0): 1.0})
"""The function itself."""


def dot(a: Sequence[Any] | NDArray, b: Sequence[Any] | NDArray) -> Any:
    """Of two meridional vectors, whose components may be arrays or operators."""
    return a[0] * b[0] + a[1] * b[1]


def element_matrices(space: Space, volume: NDArray, form: Form) -> NDArray:
    """The form's integral over each element, as (elements, test shapes, trial shapes)."""
    weighted = volume * form
    if space.element.is_quad:
        return _by_sum_factorisation(space, weighted)
    return _by_one_product(space, weighted)


def load_vector(space: Space, volume: NDArray, test: Operator) -> NDArray:
    """∫ (test v) dV for every v."""
    tables = space.element.tables
    parts = [(coefficient * volume) @ tables[derivative] for derivative, coefficient in test.terms.items()]
    return space.scatter(np.sum(parts, axis=0))


def _shape_products(trial: NDArray, test: NDArray) -> NDArray:
    """From two tables (points, shapes), their products (points, test shapes, trial shapes)."""
    return test[:, :, None] * trial[:, None, :]


def _by_one_product(space: Space, form: Form) -> NDArray:
    """Sum over the terms and the points together."""
    tables = space.element.tables
    products = np.concatenate([_shape_products(tables[trial], tables[test]) for trial, test in form.terms])
    coefficients = np.concatenate(list(form.terms.values()), axis=1)
    return np.tensordot(coefficients, products, 1)


def _by_sum_factorisation(space: Space, form: Form) -> NDArray:
    """Sum over the points in Y first and those in X after: O(p⁵) an element instead of O(p⁶)."""
    factors = space.element.factors
    points, n = factors.tables[0].shape

    def products(trial_derivative: int, test_derivative: int) -> NDArray:
        """Of the one-dimensional factors, (points, n²)."""
        pairs = _shape_products(factors.tables[trial_derivative], factors.tables[test_derivative])
        return pairs.reshape(points, n * n)

    # Terms that have the same derivatives in X are added as soon as Y is summed over.
    summed_in_y: dict[tuple[int, int], NDArray | float] = defaultdict(float)
    for ((trial_x, trial_y), (test_x, test_y)), coefficient in form.terms.items():
        summed_in_y[trial_x, test_x] += np.reshape(coefficient, (-1, points)) @ products(trial_y, test_y)

    in_y = np.concatenate([np.reshape(each, (-1, points, n * n)) for each in summed_in_y.values()], axis=1)
    in_x = np.concatenate([products(trial_x, test_x) for trial_x, test_x in summed_in_y])
    integrals = in_x.T @ in_y  # (elements, pairs of factors in X, pairs of factors in Y)

    pair_in_x = factors.in_x[:, None] * n + factors.in_x
    pair_in_y = factors.in_y[:, None] * n + factors.in_y
    return np.take(integrals.reshape(len(integrals), -1), pair_in_x * n * n + pair_in_y, axis=1)
