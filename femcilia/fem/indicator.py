"""The dual-weighted error indicator: which elements are too coarse, and in which direction.

The error of a functional is the product of the errors of the solution and of its dual, met at the same
place and at complementary times. The part of highest degree stands in for each error.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.space import Space
from femcilia.fem.time.solution import STEADY
from femcilia.fem.transport import Transport

Trajectory = Callable[[NDArray], NDArray]  # rising times to states (times, unknowns)

# Chebyshev's points: enough to see a front in every element that it crosses, and dense at the singular ends.
# They are symmetric, so read backwards they are the complementary times.
_ANGLES = (np.arange(40) + 0.5) * np.pi / 40
TIME_SHARES = (1 - np.cos(_ANGLES)) / 2
TIME_WEIGHTS = np.sin(_ANGLES)


def roughness(space: Space, states: NDArray, elements: NDArray | slice = slice(None)) -> NDArray:
    """The size of the part of highest degree, in ξ and in η, of states (n, unknowns): (n, 2, elements)."""
    p, series = space.order, space.element.series
    degrees = np.arange(p + 1)
    if space.mesh.is_grid:
        highest_in_xi = series[:, p, :]
        highest_in_eta = series[:, :, p]
    else:
        highest_in_xi = highest_in_eta = series[:, degrees, p - degrees]
    root_mean_squares = 1 / np.sqrt(2 * degrees + 1)  # of the Legendre polynomials
    to_highest = np.array([highest_in_xi, highest_in_eta]) * root_mean_squares
    coefficients = states[:, None, space.element_dofs[elements]] @ to_highest
    return np.sqrt((coefficients**2).sum(axis=-1))


def dual_weighted_indicator(
    system: Transport, solution: Trajectory, dual: Trajectory, time: float | None
) -> NDArray:
    """Each element's share (2, elements) of the error at this time, or in the steady state for None."""
    if time is None:
        times, weights = STEADY, np.ones(1)
    else:
        times, weights = time * TIME_SHARES, TIME_WEIGHTS
    return np.tensordot(weights, error_products(system, solution(times), dual(times)[::-1]), 1)


def error_products(system: Transport, states: NDArray, duals: NDArray) -> NDArray:
    """About what the weak form gives for the errors of each pair of functions, (pairs, 2, elements)."""
    return stiffness(system) * roughness(system.space, states) * roughness(system.space, duals)


def stiffness(system: Transport) -> NDArray:
    """About what the weak form gives for two highest Legendre polynomials of unit height, (2, elements).

    `Safety.indicator_weight` was calibrated against these factors, so they cannot change alone.
    """
    metric, p = system.metric, system.space.order
    sizes = system.space.mesh.sizes[..., None]
    diffusion = 8 * p * (metric.stretch / sizes) ** 2 / system.peclet
    advection = 2 * np.abs(metric.contravariant(system.velocity)) / sizes
    advection_the_other_way = advection[::-1] / p
    return ((diffusion + advection + advection_the_other_way) * metric.volume).sum(axis=-1)
