"""Richardson's extrapolation and Roache's grid-convergence index, from the runs alone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.studies.converge.rates import ORDER_MARGIN

# Roache's factors of safety: where three runs confirm the order, and where they do not.
_SAFETY_CONFIRMED, _SAFETY_ASSUMED = 1.25, 3.0
# The orders that are sought. Towards 0 the extrapolation grows without bound.
_LEAST_ORDER, _MOST_ORDER = 0.25, 40.0
_BISECTIONS = 50  # to rounding


@dataclass(frozen=True)
class Extrapolation:
    """`gci` is the relative error bar of the finest run. `order` is None unless the last three converge."""

    value: float
    gci: float
    order: float | None
    safety: float


def extrapolate(resolution: NDArray, values: NDArray, expected: float) -> Extrapolation:
    """The limit of values that approach it as a power of the resolution, which may rise in any ratios.

    The power is the observed one, but never more than is expected: that would shrink the error bar by luck.
    """
    observed = observed_order(resolution[-3:], values[-3:]) if len(values) > 2 else None
    confirmed = observed is not None and abs(observed - expected) <= ORDER_MARGIN * expected
    safety = _SAFETY_CONFIRMED if confirmed else _SAFETY_ASSUMED
    order = expected if observed is None else min(observed, expected)
    remainder = (values[-1] - values[-2]) / ((resolution[-1] / resolution[-2]) ** order - 1)
    estimate = abs(remainder)
    if len(values) > 2 and not confirmed:
        # The last two runs may agree by chance, so the two before them get a say.
        powers = (resolution[-1] / resolution[-3:-1]) ** order
        estimate = max(estimate, abs(values[-2] - values[-3]) / (powers[0] - powers[1]))
    gci = safety * estimate / max(abs(values[-1]), np.finfo(float).tiny)
    return Extrapolation(float(values[-1] + remainder), float(gci), observed, safety)


def observed_order(resolution: NDArray, values: NDArray) -> float | None:
    [order] = observed_orders(resolution, values[:, None])
    return None if np.isnan(order) else float(order)


def observed_orders(resolution: NDArray, values: NDArray) -> NDArray:
    """The power with which each column of three values converges, or NaN if it does not from one side."""
    first, second = np.diff(values, axis=0)
    with np.errstate(all="ignore"):
        shrinkage = np.log(first / second)

    def predicted(order: NDArray) -> NDArray:
        """ln(first change / second change) at this order. It rises with the order."""
        coarse, fine = (resolution[1] / resolution[0]) ** order, (resolution[1] / resolution[2]) ** order
        return np.log((coarse - 1) / (1 - fine))

    low, high = np.full(len(first), _LEAST_ORDER), np.full(len(first), _MOST_ORDER)
    converges = (predicted(low) < shrinkage) & (shrinkage < predicted(high))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_too_low = predicted(middle) < shrinkage
        low, high = np.where(is_too_low, middle, low), np.where(is_too_low, high, middle)
    return np.where(converges, low, np.nan)
