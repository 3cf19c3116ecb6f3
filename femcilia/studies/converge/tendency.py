"""Where each row of another code's runs tends: to femcilia's value, to another, or nobody can say yet."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.studies.converge.richardson import observed_orders

# A limit is ours if it is off by no more than this share of what the finest run has still to move...
_SAME_LIMIT = 0.5
# ...and never by more than this: three coarse runs cannot tell a larger gap from a term of higher order.
_LARGEST_GAP = 0.01
# It is another value if it is this many times farther off than the runs still move. Runs that show no order
# may be far from any limit, and need more.
_OTHER_LIMIT, _OTHER_WITHOUT_ORDER = 2.0, 10.0
# Rounding by this share of the last change moves the observed order too much to extrapolate with it.
_BLURRING = 0.05


@dataclass(frozen=True, eq=False)
class Tendency:
    """For each row, the relative distance `gap` of its limit from ours. A row may be neither of the two."""

    gap: NDArray
    is_ours: NDArray
    is_another: NDArray
    is_blurred: NDArray
    """Where the runs have too few digits to show how they change."""


def tendency(
    resolution: NDArray,
    errors: NDArray,
    floor: float,
    rounding: NDArray,
    is_early: NDArray,
    is_continuous: bool,
) -> Tendency:
    """From the signed relative `errors` (runs, rows), of which `floor` may be femcilia's own.

    The rows that are `is_early` lie in the first steps of a curve. The rows of a curve or a field are
    `is_continuous`: among them are always some where the terms of the error cancel.
    """
    finest, noise = errors[-1], floor + rounding
    if len(errors) < 3:
        nowhere = np.zeros(len(finest), bool)
        return Tendency(finest, np.abs(finest) <= noise, is_another=nowhere, is_blurred=nowhere)
    earlier_change, last_change = np.diff(errors[-3:], axis=0)
    orders = observed_orders(resolution[-3:], errors[-3:])
    has_order = np.isfinite(orders)
    remainder = np.where(has_order, last_change / ((resolution[-1] / resolution[-2]) ** orders - 1), 0.0)
    gap = finest + remainder

    still_to_move = np.abs(remainder)
    if is_continuous:
        still_to_move = np.maximum(still_to_move, still_to_move[~is_early].max())
    slack = _SAME_LIMIT * still_to_move
    is_ours = np.abs(gap) <= np.minimum(slack, _LARGEST_GAP) + noise
    # J is singular at the start, so the first steps are far from their asymptotic range in any run.
    is_falling = (np.diff(np.abs(errors[-3:]), axis=0) < 0).all(axis=0)
    is_ours |= is_early & is_falling

    # The last two runs may agree by chance, so the change before them has a say.
    movement = np.max([np.abs(remainder), np.abs(last_change), np.abs(earlier_change) / 2], axis=0)
    if is_continuous:
        movement = np.maximum(movement, np.median(movement))
    margin = np.where(has_order, _OTHER_LIMIT, _OTHER_WITHOUT_ORDER)
    # Rounding may hide an error of first order, which has the farthest still to go.
    is_blurred = rounding > _BLURRING * np.abs(last_change)
    whole_change = np.abs(earlier_change + last_change) + 2 * rounding
    hidden_movement = np.where(is_blurred, whole_change / (resolution[-1] / resolution[-3] - 1), 0.0)
    is_another = np.abs(gap) > np.maximum(margin * movement, _OTHER_LIMIT * hidden_movement) + noise
    return Tendency(gap, is_ours & ~is_another, is_another, is_blurred)
