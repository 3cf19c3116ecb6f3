"""Differential operators and bilinear forms on a space, whose cell matrices are formed all at once.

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
    total: dict = {}
    for key, coefficient in terms:
        total[key] = total[key] + coefficient if key in total else coefficient
    return total


@dataclass(frozen=True)
class _Sum:
    """Terms with coefficients, which can be added and scaled."""

    terms: dict[Any, Coefficient]

    __array_ufunc__ = None  # so that array * sum comes here

    def _with(self, terms: dict) -> Self:
        return type(self)(terms)

    def __add__(self, other: "_Sum") -> Self:
        return self._with(_collect([*self.terms.items(), *other.terms.items()]))

    def __sub__(self, other: "_Sum") -> Self:
        return self + -1 * other

    def __rmul__(self, factor: Coefficient) -> Self:
        vanishes = np.isscalar(factor) and factor == 0
        return self._with({} if vanishes else {key: factor * each for key, each in self.terms.items()})

    def __truediv__(self, divisor: float) -> Self:
        return 1 / divisor * self


class Form(_Sum):
    """A bilinear form: its terms are pairs of a trial function's derivative and a test function's."""


class Operator(_Sum):
    """A differential operator: its terms are derivatives on the reference cell."""

    def __mul__(self, test: "Operator") -> Form:
        """The product of this operator on the trial function and another on the test function."""
        return Form({(i, j): a * b for i, a in self.terms.items() for j, b in test.terms.items()})

    def after(self, other: "Operator") -> "Operator":
        """The composition, for coefficients that are constant on each element."""
        return Operator(_collect(((i + k, j + n), a) for ((i, j), (k, n)), a in (self * other).terms.items()))

    def at_points(self, space: Space, vectors: NDArray) -> NDArray:
        """Its values on functions (n, unknowns) at the quadrature points, (n, elements, points)."""
        local = vectors[:, space.element_dofs]
        return np.sum([a * (local @ space.element.tables[d].T) for d, a in self.terms.items()], axis=0)


VALUE = Operator({(0, 0): 1.0})


def dot(a: Sequence[Any] | NDArray, b: Sequence[Any] | NDArray) -> Any:
    """Of two meridional vectors, whose components may be arrays or operators."""
    return a[0] * b[0] + a[1] * b[1]


def element_matrices(space: Space, measure: NDArray, form: Form) -> NDArray:
    """The form's integral over each element, as (elements, test shapes, trial shapes)."""
    terms = (measure * form).terms
    return _factorised(space, terms) if space.element.is_quad else _direct(space, terms)


def load_vector(space: Space, measure: NDArray, test: Operator) -> NDArray:
    """∫ (test v) for every v."""
    tables = space.element.tables
    return space.scatter(np.sum([(a * measure) @ tables[of_v] for of_v, a in test.terms.items()], axis=0))


def _direct(space: Space, terms: dict) -> NDArray:
    tables = space.element.tables
    products = np.concatenate([tables[of_v][:, :, None] * tables[of_c][:, None, :] for of_c, of_v in terms])
    return np.tensordot(np.concatenate(list(terms.values()), axis=1), products, 1)


def _factorised(space: Space, terms: dict) -> NDArray:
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
