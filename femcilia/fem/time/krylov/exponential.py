"""exp(−Bt) of a small dense matrix B at many times."""

import numpy as np
from numpy.typing import NDArray

# With ‖B·step‖ ≤ 1/256, five Taylor terms leave less than one rounding error.
_SMALL = 1 / 256
_TERMS = 5
_MOST_DIGITS = 60  # of a time in steps, which must fit an integer


def decay_integrals(decay: NDArray, start: NDArray, times: NDArray, levels: int) -> NDArray:
    """exp(−decay·t)·start and its repeated integrals from 0, as (levels, times, size).

    The integrals come from the exponential of a bordered matrix. Each unknown of the border is
    the integral of the next, and the first drives the others through `start`. Inverting the matrix instead
    would lose all digits where it is nearly singular, as the far elements above a wall make it.
    """
    size = len(start)
    height = np.abs(start).sum() or 1.0  # scaled by this, the border does not raise the matrix's norm
    border = levels - 1

    bordered = -np.eye(size + border, k=1)
    bordered[:size] = 0
    bordered[:size, :size] = decay
    if border:
        bordered[:size, size] = -start / height

    # The k-th integral starts from a 1 in the k-th unknown of the border.
    starts = np.zeros((levels, size + border))
    starts[0, :size] = start / height
    starts[1:, size:] = np.eye(border)

    values = starts + _decay_changes(bordered, starts, times)
    return height * values[..., :size].swapaxes(0, 1)


def damped_double_integral(decay: NDArray, start: NDArray, times: NDArray, rate: float) -> NDArray:
    """∫ exp(−rate·t) y dt from 0, as (times, size), where y is the integral of exp(−decay·t)·start."""
    size = len(start)
    height = np.abs(start).sum() or 1.0
    # y′ = −decay·y + start, and the last unknown is the 1 that multiplies the start.
    bordered = np.zeros((size + 1, size + 1))
    bordered[:size, :size] = decay
    bordered[:size, size] = -start / height
    identity = np.eye(size + 1)
    _, integrals = decay_integrals(bordered + rate * identity, identity[size], times, levels=2)
    return height * integrals[:, :size]


def _decay_changes(decay: NDArray, starts: NDArray, times: NDArray) -> NDArray:
    """(exp(−decay·t) − 1)·start for each time and each row of `starts`, as (times, starts, size).

    Each time is written in binary in units of a small step, and takes the propagators of its digits.
    An eigendecomposition would be simpler, but advection makes the eigenvectors nearly parallel.
    """
    count, size = starts.shape
    norm = np.abs(decay).sum(axis=0).max()
    digits = int(np.clip(np.ceil(np.log2(norm * times.max() / _SMALL + 1)), 1, _MOST_DIGITS))
    step = times.max() / 2 ** (digits - 0.001)  # the last time is just under 2^digits steps
    whole_steps, fractions = np.divmod(times / step, 1)
    whole_steps = whole_steps.astype(np.int64)

    # jumps[k] is the transpose of exp(−decay·2^k·step) − 1. Without the 1, small changes keep their digits.
    jumps = [_short_change(decay, np.eye(size), step)]
    for _ in range(digits - 1):
        jumps.append(2 * jumps[-1] + jumps[-1] @ jumps[-1])

    def jumped(changes: NDArray, jump: NDArray) -> NDArray:
        values = (starts + changes).reshape(-1, size)
        return changes + (values @ jump).reshape(changes.shape)

    # Many times share their leading digits, so every combination of those is tabulated.
    low_digits = max(digits - int(np.log2(len(times))), 0)
    table = np.zeros((1, count, size))
    for jump in jumps[low_digits:]:
        table = np.concatenate([table, jumped(table, jump)])
    changes = table[whole_steps >> low_digits]

    has_digit = (whole_steps >> np.arange(low_digits)[:, None]) & 1 == 1
    for jump, chosen in zip(jumps[:low_digits], has_digit, strict=True):
        changes[chosen] = jumped(changes[chosen], jump)

    remainders = np.repeat(step * fractions, count)[:, None]
    values = (starts + changes).reshape(-1, size)
    return changes + _short_change(decay, values, remainders).reshape(changes.shape)


def _short_change(decay: NDArray, rows: NDArray, durations: NDArray | float) -> NDArray:
    """(exp(−decay·duration) − 1)·row by Taylor's series, for durations of at most one step."""
    change = np.zeros_like(rows)
    for term in range(_TERMS, 0, -1):
        change = (rows + change) @ decay.T
        change *= -durations / term
    return change
