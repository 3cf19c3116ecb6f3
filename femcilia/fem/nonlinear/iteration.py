"""The surface's law q = F(c) together with the fluid's response c = f − H q.

Both relations are monotone, so Peaceman and Rachford's splitting converges from any start, however steep the
law. It works with λc + q and λc − q, for an impedance λ. Given the first, the law fixes c and q point by
point, and so the second. Given the second, the fluid fixes them with one product by (1 + λH)⁻¹. The rate
depends on H alone, and Anderson's acceleration does the rest. Unlike Newton's method, it needs no matrix
that couples all stages and harmonics.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.model.surface_laws import SaturatingUptake

MOST_ITERATIONS = 400
_MEMORY = 20  # of Anderson's method. With fewer, the graded elements at the edge of a cap converge slowly
_SETBACK = 3.0  # a residual so many times the best one discards the memory
_REGULARISATION = 1e-12
_ROUNDING = 1e-14


class OnSurface(NamedTuple):
    """The concentration and the gross flux: at points, as means, or as sizes of those."""

    c: NDArray
    q: NDArray


class IterationGoal(NamedTuple):
    """The means of c and q must be right to this `accuracy`, relative to their sizes or at `least` these."""

    accuracy: float
    least: OnSurface


class Converged(NamedTuple):
    values: OnSurface
    error: float
    iterations: int


def solve_law(
    law: SaturatingUptake,
    impedance: NDArray,
    areas: NDArray,
    fluid_flux: Callable[[NDArray], NDArray],
    guess: OnSurface,
    goal: IterationGoal,
) -> Converged:
    """`fluid_flux` gives the fluid's q for some λc − q. All values are (stages, angles, nodes)."""
    shares = areas / areas.sum()
    # In this norm a plain iteration never makes the residual grow.
    mixer = _Anderson(weights=np.sqrt(shares / impedance))
    incoming = impedance * guess.c + guess.q
    best = Converged(guess, np.inf, 0)
    for count in range(1, MOST_ITERATIONS + 1):
        c = law.resolvent(impedance, incoming)
        q = law.gross_flux(c)
        residual = 2 * (fluid_flux(impedance * c - q) - q)
        error = _error(law, OnSurface(c, q), impedance, shares, residual, goal)
        if error < best.error:
            best = Converged(OnSurface(c, q), error, count)
        if not error > goal.accuracy:
            break
        incoming = mixer.next(incoming, residual)
    return best


def _error(
    law: SaturatingUptake,
    values: OnSurface,
    impedance: NDArray,
    shares: NDArray,
    residual: NDArray,
    goal: IterationGoal,
) -> float:
    """By how much a plain iteration would change the means of c and q, with no credit for signs."""
    slope = law.slope(values.c)
    change_of_c = np.abs(residual) / (impedance + slope)
    errors = []
    for value, change, least in zip(values, (change_of_c, slope * change_of_c), goal.least, strict=True):
        mean = abs((value @ shares).sum()) / value[..., 0].size
        rounding = _ROUNDING * np.abs(value).max() / goal.accuracy
        scale = max(mean, float(least), rounding, np.finfo(float).tiny)
        errors.append((change @ shares).sum() / value[..., 0].size / scale)
    return float(np.max(errors))


class _Anderson:
    """Mixes the last iterates so that the mixture of their residuals is least."""

    def __init__(self, weights: NDArray) -> None:
        self._weights = weights
        self._residuals: list[NDArray] = []
        self._images: list[NDArray] = []
        self._least_norm = np.inf
        self._best_image = np.zeros(0)

    def next(self, iterate: NDArray, residual: NDArray) -> NDArray:
        image = iterate + residual
        weighted = (self._weights * residual).ravel()
        norm = np.sqrt(weighted @ weighted)
        if norm > _SETBACK * self._least_norm and len(self._images) > 1:
            self._residuals, self._images = [], []
            return self._best_image
        if norm < self._least_norm or not self._images:
            self._least_norm, self._best_image = norm, image
        self._residuals = [*self._residuals[-_MEMORY:], weighted]
        self._images = [*self._images[-_MEMORY:], image.ravel()]
        if len(self._images) == 1:
            return image

        changes = np.diff(self._residuals, axis=0)
        gram = changes @ changes.T
        gram[np.diag_indices_from(gram)] *= 1 + _REGULARISATION
        gram[np.diag_indices_from(gram)] += np.finfo(float).tiny
        mixture = np.linalg.solve(gram, changes @ weighted)
        return image - (mixture @ np.diff(self._images, axis=0)).reshape(image.shape)
