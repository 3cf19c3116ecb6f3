"""Forward steps in time by a restricted Padé approximant of order 16.

With D = 1 − (1 + hA/x)⁻¹, the generating function of the Laguerre polynomials gives

    exp(−θhA) = Σ_j (L_j(θx) − L_{j−1}(θx)) D^j.

The sum is cut after j = 16, and x is a zero of L_16, so that a whole step removes infinitely stiff parts
(Nørsett's restricted approximants). One real factorisation serves all steps of one size, and the same
terms give the state at any fraction θ of a step.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import eval_laguerre, roots_laguerre

from spectral_ref.galerkin import Galerkin

ORDER = 16
# Of the zeros of L_16, the most accurate one whose step amplifies no oscillation by more than 1e-5.
_POLE = roots_laguerre(ORDER)[0][5]
# A factorisation costs about as much as two steps, so a size is kept until the time has grown this much.
_GROWTH = 2.5


def step_sizes(stops: NDArray, pace: int) -> Iterator[tuple[float, int]]:
    """Sizes and counts of steps through the stops. Past the first, none exceeds 1/pace of the time gone."""
    # Each step takes a digit off what the jumps in the initial data excite.
    count = 6 + 2 * pace
    size, time, last = stops[0] / count, 0.0, stops[-1]
    while time + count * size < last * (1 - 1e-12):
        yield size, count
        time += count * size
        size, count = time / pace, math.ceil((_GROWTH - 1) * pace)
    yield size, max(1, math.ceil((last - time) / size - 1e-9))


def evolve(
    system: Galerkin, state: NDArray, eaten: NDArray, stops: NDArray, pace: int
) -> Iterator[tuple[NDArray, NDArray]]:
    """The state and Q at each of the rising times `stops`, counted from the given state and Q."""
    whole = _weights(1.0)
    terms, eaten_terms = np.empty((ORDER + 1, *state.shape)), np.empty((ORDER + 1, *eaten.shape))
    waiting, time = list(stops[::-1]), 0.0
    for size, count in step_sizes(stops, pace):
        shift = _POLE / size
        solver = system.solver(shift)
        for _ in range(count):
            # Q is one more unknown of the system, with Q′ = J, and gets the same rational function.
            terms[0], eaten_terms[0] = state, eaten
            terms[1] = solver.solve(system.residual(state))
            eaten_terms[1] = -system.uptake(state - terms[1]) / shift
            for j in range(1, ORDER):
                smoothed = solver.solve(shift * system.mass(terms[j]))
                terms[j + 1] = terms[j] - smoothed
                eaten_terms[j + 1] = -system.uptake_change(smoothed) / shift
            while waiting and (fraction := (waiting[-1] - time) / size) <= 1 + 1e-6:
                waiting.pop()
                weights = _weights(fraction)
                yield np.tensordot(weights, terms, 1), weights @ eaten_terms
            state, eaten, time = np.tensordot(whole, terms, 1), whole @ eaten_terms, time + size


def _weights(fraction: float) -> NDArray:
    return np.diff(eval_laguerre(np.arange(ORDER + 1), fraction * _POLE), prepend=0.0)
