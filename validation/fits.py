"""Numbers read off curves."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicSpline
from scipy.stats import linregress


@dataclass(frozen=True)
class PowerLaw:
    """y ≈ factor · x^exponent."""

    factor: float
    exponent: float
    r_squared: float


def power_law(x: ArrayLike, y: ArrayLike) -> PowerLaw:
    """By least squares in the logarithms."""
    line = linregress(np.log(np.ravel(x)), np.log(np.ravel(y)))
    return PowerLaw(math.exp(line.intercept), line.slope, line.rvalue**2)


def crossings(t: NDArray, y: NDArray) -> NDArray:
    """The times at which y passes through 0, by a spline in ln t."""
    return np.exp(CubicSpline(np.log(t), y).roots(extrapolate=False))


def rate_of_change(t: NDArray, y: NDArray) -> NDArray:
    """dy/dt, by a spline in ln t."""
    return CubicSpline(np.log(t), y)(np.log(t), 1) / t
