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
from scipy.linalg.lapack import dposv

from femcilia.model.surface_laws import SaturatingUptake

MOST_ITERATIONS = 400
_MEMORY = 20  # of Anderson's method. With fewer, the graded elements at the edge of a cap converge slowly
_SETBACK = 3.0  # a residual so many times the best one discards the memory
_REGULARISATION = 1e-12 * np.eye(_MEMORY)  # for changes that are nearly parallel
_ROUNDING = 1e-14  # of the values: a mean that has cancelled further has no digits
_TINY = 1e-300  # the scale of a field that is 0


class OnSurface(NamedTuple):
    """The concentration and the gross flux: at points, as means, or as sizes of those."""

    c: NDArray
    q: NDArray


class IterationGoal(NamedTuple):
    """The means of c and q must be right to this `accuracy`, relative to their sizes or at `least` these."""

    accuracy: float
    least: OnSurface


class LawSolution(NamedTuple):
    """The law's `values`, and the flux of the fluid, which differs from theirs by the error."""

    values: OnSurface
    fluid_flux: NDArray
    error: float


def solve_law(
    law: SaturatingUptake,
    impedance: NDArray,
    areas: NDArray,
    fluid_flux: Callable[[NDArray], NDArray],
    guess: OnSurface,
    goal: IterationGoal,
) -> LawSolution:
    """`fluid_flux` gives the fluid's q for some λc − q. All values are (stages, angles, nodes)."""
    shares = np.broadcast_to(areas, guess.c.shape)
    shares = shares / shares.sum()
    # In this norm a plain iteration never makes the residual grow.
    mixer = _Anderson(weights=np.sqrt(shares / impedance))
    incoming = impedance * guess.c + guess.q
    best = LawSolution(guess, guess.q, np.inf)
    for _ in range(MOST_ITERATIONS):
        c = law.resolvent(impedance, incoming)
        q = law.gross_flux(c)
        of_fluid = fluid_flux(impedance * c - q)
        residual = 2 * (of_fluid - q)

        # By how much a plain iteration would change the means, with no credit for signs.
        slope = law.slope(c)
        changes_of_c = shares * np.abs(residual) / (impedance + slope)
        error = max(
            float(changes_of_c.sum()) / _scale(c, shares, goal.least.c, goal.accuracy),
            float(np.vdot(changes_of_c, slope)) / _scale(q, shares, goal.least.q, goal.accuracy),
        )
        if error < best.error:
            best = LawSolution(OnSurface(c, q), of_fluid, error)
        if not error > goal.accuracy:
            break
        incoming = mixer.next(incoming, residual)
    return best


def _scale(values: NDArray, shares: NDArray, least: NDArray, accuracy: float) -> float:
    """The size of their mean, unless it has cancelled down to its rounding."""
    rounding = _ROUNDING * np.vdot(np.abs(values), shares)
    return float(max(abs(np.vdot(values, shares)), least, rounding / accuracy, _TINY))


class _Anderson:
    """Mixes the last iterates so that the mixture of their residuals is least."""

    def __init__(self, weights: NDArray) -> None:
        self._weights = weights
        # Changes from one iterate to the next. The oldest is overwritten.
        self._of_residuals = np.empty((_MEMORY, weights.size))
        self._of_images = np.empty((_MEMORY, weights.size))
        self._count = 0
        self._last: _Iterate | None = None
        self._best: _Iterate | None = None

    def next(self, iterate: NDArray, residual: NDArray) -> NDArray:
        weighted = (self._weights * residual).ravel()
        latest = _Iterate(image=iterate + residual, residual=weighted, norm=np.sqrt(weighted @ weighted))
        last, self._last = self._last, latest
        if last is None or self._best is None:
            self._best = latest
            return latest.image
        if latest.norm > _SETBACK * self._best.norm:
            self._count, self._last = 0, None
            return self._best.image
        if latest.norm < self._best.norm:
            self._best = latest

        change = latest.residual - last.residual
        length = max(np.sqrt(change @ change), _TINY)
        self._of_residuals[self._count % _MEMORY] = change / length
        self._of_images[self._count % _MEMORY] = (latest.image - last.image).ravel() / length
        self._count += 1
        changes = self._of_residuals[: self._count]
        gram = changes @ changes.T + _REGULARISATION[: len(changes), : len(changes)]
        _, mixture, _ = dposv(gram, changes @ weighted)
        return latest.image - (mixture @ self._of_images[: self._count]).reshape(iterate.shape)


class _Iterate(NamedTuple):
    """Where a plain iteration leads from it, and its weighted residual."""

    image: NDArray
    residual: NDArray
    norm: float
