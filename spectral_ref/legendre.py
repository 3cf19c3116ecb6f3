"""Legendre functions N_k^m = √((k − m)! / (k + m)!) P_k^m, which have the norm of P_k for every order m."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def legendre(theta: ArrayLike, modes: int, order: int = 0) -> NDArray:
    """N_k^order(cos θ) for k = order … modes − 1, along a new last axis."""
    mu, j = np.cos(theta), np.arange(1, order + 1)
    table = np.zeros((modes - order + 1, *np.shape(mu)))
    table[1] = np.sqrt(np.prod(1 - 0.5 / j)) * np.sin(theta) ** order
    for row, k in enumerate(range(order, modes - 1), 1):
        lower, upper = np.sqrt(k**2 - order**2), np.sqrt((k + 1) ** 2 - order**2)
        table[row + 1] = ((2 * k + 1) * mu * table[row] - lower * table[row - 1]) / upper
    return np.moveaxis(table[1:], 0, -1)


def legendre_slopes(theta: NDArray, modes: int, order: int = 0) -> NDArray:
    """The derivatives of `legendre` by θ, off the axis."""
    k, values = np.arange(order, modes), legendre(theta, modes, order)
    below = np.pad(values[:, :-1], ((0, 0), (1, 0)))
    return (k * np.cos(theta)[:, None] * values - np.sqrt(k**2 - order**2) * below) / np.sin(theta)[:, None]
