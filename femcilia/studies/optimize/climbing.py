"""The way up to a local maximum, with a gradient that is only as good as the mesh."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

_MOST_TRIALS = 40
# Near the top the gradient's error outweighs the gradient, and no step along it gains anything.
_MOST_MISSES = 3
# Of the accuracy. Steps gain little on a flat ridge, which may still lead somewhere.
_LEAST_GAIN = 0.003


class _Done(Exception):
    pass


def climb(
    height: Callable[[NDArray], tuple[float, NDArray]],
    start: NDArray,
    stride: float,
    accuracy: float,
    is_known: Callable[[NDArray], bool] = lambda _: False,
) -> tuple[float, NDArray]:
    """The greatest height found by L-BFGS, and where.

    `height` also gives the gradient, and `stride` is the length of the first step. The climb ends early at a
    place that `is_known` to lead to a peak that has been found already.
    """
    from scipy.optimize import minimize

    heights: list[float] = []
    places: list[NDArray] = []

    def depth(steps: NDArray) -> tuple[float, NDArray]:
        places.append(start + stride * steps)
        value, gradient = height(places[-1])
        heights.append(value)
        misses = len(heights) - 1 - np.argmax(heights)
        if misses == _MOST_MISSES or len(heights) == _MOST_TRIALS or (not misses and is_known(places[-1])):
            raise _Done
        scale = abs(heights[0]) or 1.0
        return -value / scale, -stride * gradient / scale

    options = {"ftol": _LEAST_GAIN * accuracy, "gtol": _LEAST_GAIN * accuracy}
    with suppress(_Done):
        minimize(depth, np.zeros_like(start), jac=True, method="L-BFGS-B", options=options)
    return max(heights), places[int(np.argmax(heights))]
