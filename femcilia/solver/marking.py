"""From each element's share of the error to the cuts that bring the sum down to an aim."""

from bisect import bisect_left, bisect_right

import numpy as np
from numpy.typing import NDArray

# The indicator sees only the present mesh. It cannot predict more than so many cuts in each direction, nor
# an error below this share of the present one.
_MOST_CUTS = 2
_LEAST_SHARE = 1e-3
# Of the elements. A pass with hardly more costs nearly as much as a bold one, and often falls short.
_LEAST_GROWTH = 1.8


def marked_cuts(errors: NDArray, order: int, aim: float, most_growth: float) -> NDArray:
    """How often to halve each element in each direction, for the errors (2, elements) that arise there.

    The cuts that remove most error for each new element come first. They end when the predicted error is the
    aim, or before the elements have multiplied by `most_growth`.
    """
    # A cut leaves this share at the order of the field. Only fine meshes reach the doubled order of J.
    kept = 0.5 ** (order + 1)
    earlier_cuts = np.arange(_MOST_CUTS)[:, None, None]
    reductions = errors * kept**earlier_cuts * (1 - kept)
    merits = reductions / 2**earlier_cuts
    best_first = np.argsort(-merits, axis=None)
    thresholds = merits.ravel()[best_first]

    def cuts(count: int) -> NDArray:
        """The best so many, and any that tie with them, as mirror images do."""
        return (merits >= thresholds[count - 1]).sum(axis=0) if count else np.zeros(errors.shape, int)

    def growth(count: int) -> float:
        return float(np.mean(2 ** cuts(count).sum(axis=0)))

    total = errors.sum()
    # All the cuts together would leave kept^cuts, and the last of them remove next to nothing.
    reachable = total * max(_LEAST_SHARE, 2 * kept**_MOST_CUTS)
    wanted_reduction = total - max(aim, reachable)
    enough = 1 + int(np.searchsorted(np.cumsum(reductions.ravel()[best_first]), wanted_reduction))
    counts = range(np.count_nonzero(thresholds) + 1)
    fewest = bisect_left(counts, _LEAST_GROWTH, key=growth)
    most = bisect_right(counts, most_growth, lo=1, key=growth) - 1
    return cuts(min(max(enough, fewest), most))
