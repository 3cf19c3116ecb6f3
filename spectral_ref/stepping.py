"""Forward steps in time by a restricted Padé approximant of order 16.

With D = 1 − (1 + hA/x)⁻¹, the generating function of the Laguerre polynomials gives

    exp(−θhA) = Σ_j (L_j(θx) − L_{j−1}(θx)) D^j.

The sum is cut after j = 16, and x is a zero of L_16, so that a whole step removes infinitely stiff parts
(Nørsett's restricted approximants). One real factorisation serves all steps of one size, and the same
terms give the state at any fraction θ of a step.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import eval_laguerre, roots_laguerre

from spectral_ref.condensation import CondensedSolver
from spectral_ref.galerkin import Galerkin, State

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


def evolve(system: Galerkin, state: State, stops: NDArray, pace: int) -> Iterator[State]:
    """The state at each of the rising times `stops`, counted from the given one."""
    whole = _weights(1.0)
    waiting, time = list(stops[::-1]), 0.0
    for size, count in step_sizes(stops, pace):
        shift = _POLE / size
        solver = system.solver(shift)
        response = system.fading_response(solver, shift) if system.fading_rate else None
        for _ in range(count):
            powers = _powers(system, solver, shift, response, state)
            while waiting and (fraction := (waiting[-1] - time) / size) <= 1 + 1e-6:
                waiting.pop()
                yield powers.summed(_weights(fraction))
            state, time = powers.summed(whole), time + size


class _Powers(NamedTuple):
    """D^j applied to each part of a state, with j along the first axis."""

    disturbance: NDArray
    remaining: NDArray
    Q: NDArray

    def summed(self, weights: NDArray) -> State:
        disturbance = np.tensordot(weights, self.disturbance, 1)
        return State(disturbance, float(weights @ self.remaining), weights @ self.Q)


def _powers(
    system: Galerkin, solver: CondensedSolver, shift: float, response: NDArray | None, state: State
) -> _Powers:
    """Q and the remaining gradient are unknowns of the same system, and get the same rational function.

    Their equations are Q′ = J and remaining′ = −decay·remaining. `response` is None if nothing fades.
    """
    v, Q = np.empty((ORDER + 1, *state.disturbance.shape)), np.empty((ORDER + 1, *state.Q.shape))
    lost = system.fading_rate / (shift + system.fading_rate)
    remaining = state.remaining * lost ** np.arange(ORDER + 1)
    smoothed_remaining = (1 - lost) * remaining

    v[0], Q[0] = state.disturbance, state.Q
    v[1] = solver.solve(system.residual(v[0], remaining[0]))
    if response is not None:
        v[1] += remaining[1] * response
    Q[1] = -system.uptake(v[0] - v[1], smoothed_remaining[0]) / shift
    for j in range(1, ORDER):
        smoothed = solver.solve(shift * system.mass(v[j]))
        if response is not None:
            smoothed += smoothed_remaining[j] * response
        v[j + 1] = v[j] - smoothed
        Q[j + 1] = -system.uptake_change(smoothed, smoothed_remaining[j]) / shift
    return _Powers(v, remaining, Q)


def _weights(fraction: float) -> NDArray:
    return np.diff(eval_laguerre(np.arange(ORDER + 1), fraction * _POLE), prepend=0.0)
