"""exp(−Bt) of a small dense matrix at many times."""

import numpy as np
from numpy.typing import NDArray

# With ‖BΔ‖ ≤ 1/256, five Taylor terms leave less than one rounding error.
_SMALL, _TERMS = 1 / 256, 5
_MOST_DIGITS = 60


def decay_integrals(rates: NDArray, start: NDArray, times: NDArray, levels: int) -> NDArray:
    """exp(−rates·t)·start and its repeated integrals from 0, as (levels, times, size).

    The integrals come from the exponential of a bordered matrix. Inverting the rates instead would lose all
    digits where some are nearly 0, as those of the far elements above a wall are.
    """
    size, height = len(start), np.abs(start).sum() or 1.0
    bordered = -np.eye(size + levels - 1, k=1)
    bordered[:size] = np.column_stack([rates, -start / height, np.zeros((size, levels))])[:, : len(bordered)]
    starts = np.eye(len(bordered), levels, 1 - size)
    starts[:size, 0] = start / height
    return height * (starts[..., None] + _decay_changes(bordered, starts, times))[:size].transpose(1, 2, 0)


def _decay_changes(rates: NDArray, starts: NDArray, times: NDArray) -> NDArray:
    """(exp(−rates·t) − 1)·start for each column of `starts` and each time, as (size, columns, times).

    Each time is written in binary in units of a small step, and takes the propagators of its digits.
    An eigendecomposition would be simpler, but advection makes the eigenvectors nearly parallel.
    """
    size, columns = starts.shape
    span = np.abs(rates).sum(axis=0).max() * times.max()
    digits = int(np.clip(np.ceil(np.log2(span / _SMALL + 1)), 1, _MOST_DIGITS))
    step = times.max() / 2 ** (digits - 0.001)
    steps, fractions = np.divmod(times / step, 1)
    whole = steps.astype(np.int64)

    # Vectors are rows here, and each jump is exp(−rates·Δ) − 1 for Δ = 1, 2, 4, … steps.
    jumps = [_short_change(rates, np.eye(size), step)]
    for _ in range(digits - 1):
        jumps.append(2 * jumps[-1] + jumps[-1] @ jumps[-1])

    def jumped(change: NDArray, jump: NDArray) -> NDArray:
        return change + ((change + starts.T).reshape(-1, size) @ jump).reshape(change.shape)

    # Many times share their leading digits, so those are tabulated.
    low = max(digits - int(np.log2(len(times))), 0)
    table = np.zeros((1, columns, size))
    for jump in jumps[low:]:
        table = np.concatenate([table, jumped(table, jump)])
    change = table[whole >> low]
    for jump, takes in zip(jumps, (whole >> np.arange(low)[:, None]) & 1 == 1, strict=False):
        change[takes] = jumped(change[takes], jump)
    lengths = np.repeat(step * fractions, columns)[:, None]
    change += _short_change(rates, (change + starts.T).reshape(-1, size), lengths).reshape(change.shape)
    return change.T


def _short_change(rates: NDArray, rows: NDArray, lengths: NDArray | float) -> NDArray:
    """By Taylor's series, for times of at most one step."""
    change = np.zeros_like(rows)
    for term in range(_TERMS, 0, -1):
        change = (rows + change) @ rates.T
        change *= -lengths / term
    return change
