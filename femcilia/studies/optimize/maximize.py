"""The search for a local maximum, with a gradient that is only as good as the mesh."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

_MOST_EVALUATIONS = 60
# Steps in a row that gain nothing. A ridge at high Péclet number can be a thousandth of a step wide.
_MOST_MISSES = 10
# Of the accuracy. Steps gain little on a flat ridge, which may still lead somewhere.
_LEAST_GAIN = 0.003


class _Done(Exception):
    pass


def maximize(
    objective: Callable[[NDArray], tuple[float, NDArray]],
    start: NDArray,
    step: float,
    accuracy: float,
    is_known: Callable[[NDArray], bool] = lambda _: False,
) -> tuple[float, NDArray]:
    """The greatest objective found by L-BFGS, and where.

    `objective` also gives the gradient, and `step` is the length of the first step. The search ends early at
    a point that `is_known` to lead to a peak that has been found already.
    """
    from scipy.optimize import minimize

    values: list[float] = []
    points: list[NDArray] = []
    gradients: list[NDArray] = []

    def loss(steps: NDArray) -> tuple[float, NDArray]:
        point = start + step * steps
        if values:
            # Near the top the gradient is mostly error, and a line search would go on in ever smaller steps.
            best = np.argmax(values)
            predicted_gain = np.abs(gradients[best]) @ np.abs(point - points[best])
            if best < len(values) - 1 and 0 < predicted_gain < _LEAST_GAIN * accuracy * abs(values[best]):
                raise _Done
        value, gradient = objective(point)
        points.append(point)
        values.append(value)
        gradients.append(gradient)
        misses = len(values) - 1 - np.argmax(values)
        if misses == _MOST_MISSES or len(values) == _MOST_EVALUATIONS or (not misses and is_known(point)):
            raise _Done
        scale = abs(values[0]) or 1.0
        return -value / scale, -step * gradient / scale

    options = {"ftol": _LEAST_GAIN * accuracy, "gtol": _LEAST_GAIN * accuracy}
    with suppress(_Done):
        minimize(loss, np.zeros_like(start), jac=True, method="L-BFGS-B", options=options)
    return max(values), points[int(np.argmax(values))]
