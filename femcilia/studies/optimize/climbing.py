"""The way up to a local maximum, with a gradient that is only as good as the mesh."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

_MOST_TRIALS = 60
# Steps in a row that gain nothing. A ridge at high Péclet number can be a thousandth of a stride wide.
_MOST_MISSES = 10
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
    gradients: list[NDArray] = []

    def depth(steps: NDArray) -> tuple[float, NDArray]:
        place = start + stride * steps
        if heights:
            # Near the top the gradient is mostly error, and a line search would go on in ever smaller steps.
            best = np.argmax(heights)
            promise = np.abs(gradients[best]) @ np.abs(place - places[best])
            if best < len(heights) - 1 and 0 < promise < _LEAST_GAIN * accuracy * abs(heights[best]):
                raise _Done
        value, gradient = height(place)
        places.append(place)
        heights.append(value)
        gradients.append(gradient)
        misses = len(heights) - 1 - np.argmax(heights)
        if misses == _MOST_MISSES or len(heights) == _MOST_TRIALS or (not misses and is_known(place)):
            raise _Done
        scale = abs(heights[0]) or 1.0
        return -value / scale, -stride * gradient / scale

    options = {"ftol": _LEAST_GAIN * accuracy, "gtol": _LEAST_GAIN * accuracy}
    with suppress(_Done):
        minimize(depth, np.zeros_like(start), jac=True, method="L-BFGS-B", options=options)
    return max(heights), places[int(np.argmax(heights))]
