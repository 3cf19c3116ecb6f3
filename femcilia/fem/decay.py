"""exp(−Bt) of a small dense matrix at many times."""

import numpy as np
from numpy.typing import NDArray

# With ‖BΔ‖ ≤ 1/16, eight Taylor terms leave less than one rounding error.
_SMALL, _TERMS = 1 / 16, 8
_MOST_SQUARINGS = 60


def decay_changes(rates: NDArray, starts: NDArray, times: NDArray) -> NDArray:
    """(exp(−rates·t) − 1)·start for each column of `starts` and each time, as (size, columns, times).

    Each time is written in binary in units of a small step, and takes the propagators of its digits.
    An eigendecomposition would be simpler, but advection makes the eigenvectors nearly parallel.
    """
    size, columns = starts.shape
    span = np.abs(rates).sum(axis=0).max() * times.max()
    squarings = int(np.clip(np.ceil(np.log2(span / _SMALL + 1)), 1, _MOST_SQUARINGS))
    step = times.max() / 2 ** (squarings - 0.001)
    whole, fraction = np.divmod(np.tile(times, columns) / step, 1)
    digits = (whole.astype(np.int64) >> np.arange(squarings)[:, None]) & 1

    # The identity rides along as extra columns, and becomes the propagator of one step.
    start = np.hstack([np.eye(size), np.repeat(starts, len(times), axis=1)])
    lengths = -step * np.concatenate([np.ones(size), fraction])
    change = np.zeros_like(start)
    for term in range(_TERMS, 0, -1):
        change = (rates @ (start + change)) * (lengths / term)
    for takes in np.hstack([np.ones((squarings, size)), digits]):
        change += (change[:, :size] @ (start + change)) * takes
    return change[:, size:].reshape(size, columns, len(times))
