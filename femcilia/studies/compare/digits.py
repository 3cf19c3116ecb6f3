"""How much of a table's numbers was lost when they were printed."""

import numpy as np
from numpy.typing import NDArray

_MOST_DIGITS = 9
_SINGLE_PRECISION = 2e-7  # numbers with many digits may still have passed through it
# Shorter numbers, such as 2 or 1.5, are round by choice and not by rounding.
_LEAST_DIGITS = 3
_WHOLE = 1e-6  # the distance from a whole number that is only the noise of the arithmetic here


def relative_rounding(column: NDArray) -> NDArray:
    """For each number, half a unit of its last printed digit, over its size.

    A column is printed to some number of significant digits, or of decimals. Both are tried.
    """
    usable = np.isfinite(column) & (column != 0)
    rounding = np.zeros(len(column))
    if not usable.any():
        return rounding
    size = np.abs(column[usable])
    leading_digit = 10 ** np.floor(np.log10(size))
    by_digits = _last_digit(size, leading_digit)
    by_decimals = _last_digit(size, leading_digit.max())
    last_digit = np.minimum(np.maximum(by_digits, by_decimals), leading_digit / 10 ** (_LEAST_DIGITS - 1))
    rounding[usable] = np.maximum(last_digit / 2 / size, _SINGLE_PRECISION)
    return rounding


def _last_digit(size: NDArray, leading_digit: NDArray) -> NDArray:
    """The largest place value after `leading_digit` of which every size is a multiple, or 0."""
    for digits in range(_LEAST_DIGITS, _MOST_DIGITS + 1):
        place = leading_digit / 10 ** (digits - 1)
        multiples = size / place
        if np.abs(multiples - multiples.round()).max() < _WHOLE:
            return place
    return np.zeros_like(size)
