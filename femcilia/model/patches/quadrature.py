"""One-dimensional Gauss rules on many intervals at once, from which the shapes build iterated rules."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_ORDER = 48
"""The most nodes on one piece: enough for twice the highest `points` that a solver asks for."""


class Nodes(NamedTuple):
    """Nodes on several intervals; `row` is the interval that each belongs to."""

    row: NDArray
    x: NDArray
    weights: NDArray


@cache
def unit_gauss(order: int) -> tuple[NDArray, NDArray]:
    """Gauss–Legendre nodes and weights on [0, 1]."""
    x, weights = np.polynomial.legendre.leggauss(order)
    return (x + 1) / 2, weights / 2


def ragged(counts: NDArray) -> tuple[NDArray, NDArray]:
    """(i, j) for every i and every j < counts[i]."""
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.arange(len(row)) - (np.cumsum(counts) - counts)[row]


def gauss(low: NDArray, high: NDArray, order: int | NDArray) -> Nodes:
    """A Gauss rule on each interval, of one order or of an order for each."""
    width = high - low
    if not isinstance(order, np.ndarray):
        x, weights = unit_gauss(order)
        width = width[:, None]
        return Nodes(
            np.arange(len(low)).repeat(order), (low[:, None] + width * x).ravel(), (width * weights).ravel()
        )
    row, index = ragged(order)
    x, weights = _gauss_table(int(order.max(initial=1)))[:, order[row], index]
    return Nodes(row, low[row] + width[row] * x, width[row] * weights)


@cache
def _gauss_table(highest: int) -> NDArray:
    table = np.zeros((2, highest + 1, highest))
    for order in range(1, highest + 1):
        table[:, order, :order] = unit_gauss(order)
    return table


def pieces(low: NDArray, high: NDArray, breaks: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Each interval cut at the breaks inside it, as (interval, start, end).

    `breaks` is one row for all intervals or a row for each, in any order. Empty intervals give no piece.
    """
    edges = np.empty((len(low), breaks.shape[-1] + 2))
    edges[:, 0], edges[:, 1], edges[:, 2:] = low, high, breaks
    edges = np.minimum(np.fmax(edges, low[:, None]), high[:, None])
    edges.sort(axis=1)
    row, column = (edges[:, 1:] > edges[:, :-1]).nonzero()
    return row, edges[row, column], edges[row, column + 1]


def cut_gauss(low: ArrayLike, high: ArrayLike, breaks: NDArray, order: int) -> Nodes:
    """A Gauss rule on each piece of each interval."""
    row, start, end = pieces(np.atleast_1d(low), np.atleast_1d(high), breaks)
    piece, x, weights = gauss(start, end, order)
    return Nodes(row[piece], x, weights)


def chord_gauss(
    low: ArrayLike,
    high: ArrayLike,
    breaks: NDArray,
    order: int,
    parts: int = 2,
    window: tuple[float, float] | None = None,
) -> Nodes:
    """As `cut_gauss`, for an integrand with square roots at both ends of the interval, as a chord has.

    x = low + (high − low) sin² t makes the integrand smooth in t, also on a piece that stops just short of an
    end. The range of t is cut into equal `parts` as well. Only what lies in `window` is integrated.
    """
    low, high = np.atleast_1d(low), np.atleast_1d(high)
    width = high - low
    scale = np.maximum(width, 1e-300)[:, None]

    def angle(x: NDArray) -> NDArray:
        return np.arcsin(np.sqrt(np.minimum(np.maximum(x - low[:, None], 0), scale) / scale))

    cuts = np.empty((len(low), breaks.shape[-1] + parts - 1))
    cuts[:, : parts - 1], cuts[:, parts - 1 :] = np.arange(1, parts) * (np.pi / 2 / parts), angle(breaks)
    start, end = angle(np.array(window or (-np.inf, np.inf))).T
    row, t, weights = cut_gauss(start, end * (width > 0), cuts, order)
    width = width[row]
    return Nodes(row, low[row] + width * np.sin(t) ** 2, weights * width * np.sin(2 * t))


def joined(*parts: Nodes) -> Nodes:
    return Nodes(*map(np.concatenate, zip(*parts, strict=True)))


def subdivided(breaks: NDArray, widest: float) -> NDArray:
    """Rising breaks, with equal steps put into every gap that is wider than `widest`."""
    gaps = np.diff(breaks)
    counts = np.maximum(np.ceil(gaps / widest - 1e-9), 1).astype(int)
    row, index = ragged(counts)
    return np.append(breaks[row] + gaps[row] * index / counts[row], breaks[-1])
