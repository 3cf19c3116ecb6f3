"""The dual-weighted error indicator: which elements are too coarse, and in which direction.

The error of a functional is the product of the errors of the solution and of its dual, met at the same
place and at complementary times. The part of highest degree stands in for each error.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.space import Space
from femcilia.fem.transport import Transport

Trajectory = Callable[[NDArray], NDArray]  # rising times to states (times, unknowns)

# Enough to see a front in every element that it crosses, and dense at the singular ends.
_ANGLES = (np.arange(40) + 0.5) * np.pi / 40
_SHARES, _WEIGHTS = (1 - np.cos(_ANGLES)) / 2, np.sin(_ANGLES)


def roughness(space: Space, states: NDArray) -> NDArray:
    """The size of the part of highest degree, in ξ and in η, of states (n, unknowns): (n, 2, elements)."""
    p = space.order
    if space.mesh.is_grid:
        top = np.array([space.element.series[:, p, :], space.element.series[:, :, p]])
    else:
        top = np.array(2 * [space.element.series[:, np.arange(p + 1), p - np.arange(p + 1)]])
    series = states[:, None, space.element_dofs] @ (top / np.sqrt(2 * np.arange(p + 1) + 1))
    return np.sqrt((series**2).sum(axis=-1))


def dual_weighted_indicator(
    system: Transport, solution: Trajectory, dual: Trajectory, time: float | None
) -> NDArray:
    """Each element's share (2, elements) of the error at this time, or in the steady state for None."""
    if time is None:
        times, weights = np.ones(1), np.ones(1)
    else:
        times, weights = time * _SHARES, _WEIGHTS
    space = system.space
    product = roughness(space, solution(times)) * roughness(space, dual(times))[::-1]
    return _stiffness(system) * np.tensordot(weights, product, 1)


def _stiffness(system: Transport) -> NDArray:
    """About what the weak form gives for two highest Legendre polynomials of unit height, (2, elements)."""
    metric, p = system.metric, system.space.order
    sizes = system.space.mesh.sizes[..., None]
    # Only the ratios of the terms matter, since the shares are scaled to the estimate afterwards.
    diffusion = 8 * p * (metric.stretch / sizes) ** 2 / system.peclet
    crossing = 2 * np.abs(metric.contravariant(system.velocity)) / sizes
    return ((diffusion + crossing + crossing[::-1] / p) * metric.volume).sum(axis=-1)
