"""Gauss–Legendre rules on many intervals at once."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import roots_legendre

_reference_rule = cache(roots_legendre)


def gauss(low: ArrayLike, high: ArrayLike, points: int) -> tuple[NDArray, NDArray]:
    """Nodes and weights on each interval [low, high], along a new last axis."""
    nodes, weights = _reference_rule(points)
    half = np.subtract(high, low)[..., None] / 2
    return np.asarray(low)[..., None] + half * (nodes + 1), half * weights
