"""Steps in time for uptake that saturates: collocation at five Radau points (Radau IIA, of order 9).

The changes Z_i of the disturbance from the start of a step to its stages obey

    Σ_j D_ij M Z_j / h + A (v + Z_i) = b(t_i) − uptake_i,

where D differentiates the polynomial through 0 and the Z_j. In the eigenvectors of D the stages part, into
one real system and two complex ones with their conjugates. Only the law joins them again, on the cell.

A part of the cell can go from saturated to starved in an instant. So a step is split while the polynomials
of J and of the mean of c have a large last term.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import Legendre, legder, legint, legval, legvander
from numpy.typing import NDArray

from spectral_ref.condensation import CondensedSolver
from spectral_ref.galerkin import Galerkin
from spectral_ref.measure import least_scales
from spectral_ref.problem import Leg, Problem
from spectral_ref.saturation import Exchange, Instant, SaturatingSurface

STAGES = 5
# All sizes of step differ by powers of this. Each size needs its own factors, which cost as much as 20 steps.
_SPLIT = 4
# The last term that a step may have at a pace of 1, as a share of J. It falls with the pace as it would if
# no step were split, so that one refinement gains as much at an abrupt change as elsewhere.
_LAST_TERM = 1e-4
# The iteration of a step may leave this share of that.
_ITERATION_SHARE = 1e-3
# Splitting ends at so many levels below a planned step, or so many splits in a leg per unit of pace. Beyond
# them it would chase rounding. The largest last term is part of the error estimate in any case.
_DEEPEST, _MOST_SPLITS = 16, 150

# The start of a step and its stages, as shares of it.
_NODES = np.append(0, ((Legendre.basis(STAGES) - Legendre.basis(STAGES - 1)).roots().real + 1) / 2)
# From values at them to a series in P_k(2·share − 1).
_TO_SERIES = np.linalg.inv(legvander(2 * _NODES - 1, STAGES))
_DERIVATIVE = (2 * legvander(2 * _NODES - 1, STAGES - 1) @ legder(_TO_SERIES))[1:, 1:]
# From values at the stages alone to the series of their integral over the share.
_TO_INTEGRAL = legint(np.linalg.inv(legvander(2 * _NODES[1:] - 1, STAGES - 1)), lbnd=-1) / 2


def _eigensystem() -> tuple[NDArray, NDArray, NDArray]:
    """D's eigenvalues with one of each conjugate pair, and the matrices to and from their eigenvectors.

    The real part of a product with the last one restores the conjugates.
    """
    values, vectors = np.linalg.eig(_DERIVATIVE)
    kept = values.imag >= 0
    counts = np.where(values.imag > 0, 2, 1)
    return values[kept], np.linalg.inv(vectors)[kept], (vectors * counts)[:, kept]


_EIGENVALUES, _TO_EIGENVECTORS, _FROM_EIGENVECTORS = _eigensystem()


def planned_steps(leg: Leg, pace: int) -> list[tuple[float, int]]:
    """Sizes and counts of steps that end with the leg. From the first stop on, none exceeds 1/pace of the
    time gone.
    """
    first, last = leg.stops[[0, -1]] - leg.start
    levels = math.ceil(math.log(last / first, _SPLIT) - 1e-9) + 1
    sizes = last / pace / float(_SPLIT) ** np.arange(levels, 0, -1)
    return [(sizes[0], _SPLIT * pace), *((size, (_SPLIT - 1) * pace) for size in sizes[1:])]


class _Factors(NamedTuple):
    """For one size of step."""

    solvers: list[CondensedSolver]  # for each of the eigenvalues
    response: NDArray  # of the modes on the cell at each stage, to those of the uptake at each stage

    def stage_changes(self, loads: NDArray) -> NDArray:
        """The Z_i for a right-hand side at each stage."""
        parts = np.tensordot(_TO_EIGENVECTORS, loads, 1)
        solved = [
            solver.solve(part if value.imag else part.real)
            for solver, part, value in zip(self.solvers, parts, _EIGENVALUES, strict=True)
        ]
        return np.tensordot(_FROM_EIGENVECTORS, solved, 1).real


class RadauStepper:
    """Carries the solution through one leg. It keeps the factors of so many sizes of step."""

    def __init__(
        self, problem: Problem, system: Galerkin, surface: SaturatingSurface, pace: int, kept_sizes: int
    ) -> None:
        self._problem, self._system, self._surface, self._pace = problem, system, surface, pace
        self._allowed = _LAST_TERM / pace ** (STAGES + 1)
        self._least = least_scales(problem)
        self._factors = lru_cache(kept_sizes)(self._factorise)

    def evolve(self, start: Instant, leg: Leg) -> Iterator[Instant]:
        """The solution at each of the leg's stops."""
        stops = list(leg.stops[::-1])
        plan = planned_steps(leg, self._pace)
        pending = [(size, 0) for size, count in reversed(plan) for _ in range(count)]
        # `elapsed` counts from the leg's start, where steps may be smaller than the rounding of the time.
        now, elapsed, splits_left = start, 0.0, _MOST_SPLITS * self._pace
        on_cell = start.disturbance[0, :, 0]
        while stops:
            size, depth = pending.pop()
            loads = self._loads(now, size)
            exchange = self._exchange(now, size, loads, guess=on_cell)
            to_next_stop = stops[-1] - leg.start - elapsed
            # An error counts at the next stop by the share of the time until then that it lasts.
            step_error = self._last_term(now, exchange) * size / max(to_next_stop, size)
            is_accurate = max(step_error, exchange.error) <= self._allowed + self._surface.rounding
            if not is_accurate and depth < _DEEPEST and splits_left:
                pending += [(size / _SPLIT, depth + 1)] * _SPLIT
                splits_left -= 1
                continue

            loads[:, 0, :, 0] -= exchange.uptake / self._problem.peclet
            changes = self._factors(size).stage_changes(loads)
            now = now._replace(error=max(now.error, exchange.error, step_error))
            while stops and ((share := (stops[-1] - leg.start - elapsed) / size) <= 1 or not pending):
                yield _interpolated(now, changes, exchange, size, min(share, 1))._replace(time=stops.pop())
            now = _interpolated(now, changes, exchange, size, 1.0)
            elapsed, on_cell = elapsed + size, exchange.on_cell[-1]
        self._factors.cache_clear()

    def _remaining(self, now: Instant, size: float) -> NDArray:
        """The share of the gradient that has not decayed, at each stage."""
        return np.exp(-self._system.fading_rate * (now.time + size * _NODES[1:]))

    def _loads(self, now: Instant, size: float) -> NDArray:
        """b − A v at each stage, without the uptake."""
        return -self._system.residual(now.disturbance, self._remaining(now, size)[:, None, None, None])

    def _exchange(self, now: Instant, size: float, loads: NDArray, guess: NDArray) -> Exchange:
        factors = self._factors(size)
        free = (now.disturbance + factors.stage_changes(loads))[:, 0, :, 0]
        return self._surface.balance(
            free,
            factors.response,
            self._remaining(now, size),
            guess=np.tile(guess, (STAGES, 1)),
            allowed=_ITERATION_SHARE * self._allowed,
        )

    def _last_term(self, now: Instant, exchange: Exchange) -> float:
        """Of the gross J and of the mean of c over a step, as a share of their sizes."""
        gross_J = np.append(now.gross_J, exchange.uptake[:, 0])
        mean = np.append(now.mean, exchange.mean)
        return max(
            abs(_TO_SERIES[-1] @ values) / max(abs(values).max(), least, np.finfo(float).tiny)
            for values, least in ((gross_J, self._least.J), (mean, self._least.surface_concentration))
        )

    def _factorise(self, size: float) -> _Factors:
        shifts = [value / size if value.imag else value.real / size for value in _EIGENVALUES]
        solvers = [self._system.solver(shift) for shift in shifts]
        responses = [solver.surface_response() / self._problem.peclet for solver in solvers]
        response = np.einsum("ie,ej,ekm->ijkm", _FROM_EIGENVECTORS, _TO_EIGENVECTORS, responses).real
        return _Factors(solvers, np.ascontiguousarray(response))


def _interpolated(start: Instant, changes: NDArray, exchange: Exchange, size: float, share: float) -> Instant:
    """The solution when this share of the step has gone."""
    [weights] = legvander(2 * share - 1, STAGES) @ _TO_SERIES
    gross_J = exchange.uptake[:, 0]
    return Instant(
        time=start.time + share * size,
        disturbance=start.disturbance + np.tensordot(weights[1:], changes, 1),
        gross_J=weights @ np.append(start.gross_J, gross_J),
        gross_Q=start.gross_Q + size * legval(2 * share - 1, _TO_INTEGRAL) @ gross_J,
        mean=weights @ np.append(start.mean, exchange.mean),
        error=start.error,
    )
