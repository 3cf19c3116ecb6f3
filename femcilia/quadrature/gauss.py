"""One-dimensional Gauss rules on many intervals at once, from which the shapes build iterated rules."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

_BATCH_PAIRS = 300_000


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


@cache
def to_series(count: int) -> NDArray:
    """The matrix from values at the Gauss nodes to Legendre coefficients."""
    x, weights = unit_gauss(count)
    return (
        (2 * np.arange(count) + 1)[:, None]
        * np.polynomial.legendre.legvander(2 * x - 1, count - 1).T
        * weights
    )


def ragged(counts: NDArray) -> tuple[NDArray, NDArray]:
    """(i, j) for every i and every j < counts[i]."""
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.arange(len(row)) - (np.cumsum(counts) - counts)[row]


def ranges(first: NDArray, last: NDArray) -> tuple[NDArray, NDArray]:
    """(i, j) for every i and first[i] ≤ j < last[i]."""
    row, index = ragged(last - first)
    return row, first[row] + index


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


def listed_pieces(low: NDArray, high: NDArray, row: NDArray, at: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """As `pieces`, from a flat list in which interval row[k] has a break at at[k]."""
    inside, every = (at > low[row]) & (at < high[row]), np.arange(len(low))
    row, at = np.concatenate([every, every, row[inside]]), np.concatenate([low, high, at[inside]])
    order = np.lexsort((at, row))
    row, at = row[order], at[order]
    (first,) = ((row[1:] == row[:-1]) & (at[1:] > at[:-1])).nonzero()
    return row[first], at[first], at[first + 1]


def breaks_between(low: NDArray, high: NDArray, breaks: NDArray) -> tuple[NDArray, NDArray]:
    """(interval, break) for each of the rising breaks inside each interval."""
    first = np.searchsorted(breaks, low, side="right")
    row, index = ragged(np.maximum(np.searchsorted(breaks, high) - first, 0))
    return row, breaks[first[row] + index]


def locate(edges: NDArray, x: NDArray) -> tuple[NDArray, NDArray]:
    """The interval that holds each x, or else the nearest, and its place there from −1 to 1."""
    index = np.searchsorted(edges[1:-1], x)
    return index, 2 * (x - edges[index]) / np.diff(edges)[index] - 1


def order_for(share: NDArray, points: int) -> NDArray:
    """The Gauss order for a piece that spans this share of the range over which `points` is the degree.

    Nodes of a Gauss rule crowd quadratically, so a part of its range holds up to √share of them.
    """
    return (2.5 + (points + 1) * np.sqrt(np.minimum(share, 1))).astype(int)


def batches(costs: NDArray, budget: float) -> list[NDArray]:
    """Runs of indices that each cost about the budget, to keep work arrays small."""
    ends = np.flatnonzero(np.diff(np.cumsum(costs) // budget)) + 1
    return np.split(np.arange(len(costs)), ends)


def pairs(first: NDArray, last: NDArray) -> Iterator[tuple[NDArray, NDArray]]:
    """As `ranges`, in batches that bound the memory."""
    for batch in batches(last - first, _BATCH_PAIRS):
        row, index = ranges(first[batch], last[batch])
        yield batch[row], index


def cut_gauss(low: ArrayLike, high: ArrayLike, breaks: NDArray, order: int) -> Nodes:
    """A Gauss rule on each piece of each interval."""
    row, start, end = pieces(np.atleast_1d(low), np.atleast_1d(high), breaks)
    piece, x, weights = gauss(start, end, order)
    return Nodes(row[piece], x, weights)


def chord_angle(x: NDArray, low: NDArray, high: NDArray) -> NDArray:
    """The t between 0 and π/2 for which low + (high − low) sin² t is nearest to x; 0 on an empty interval."""
    width = np.maximum(high - low, 0)
    return np.arcsin(np.sqrt(np.minimum(np.maximum(x - low, 0), width) / np.maximum(width, 1e-300)))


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
    ends = low[:, None], high[:, None]
    cuts = np.empty((len(low), breaks.shape[-1] + parts - 1))
    cuts[:, : parts - 1] = np.arange(1, parts) * (np.pi / 2 / parts)
    cuts[:, parts - 1 :] = chord_angle(breaks, *ends)
    start, end = chord_angle(np.array(window or (-np.inf, np.inf)), *ends).T
    row, t, weights = cut_gauss(start, end, cuts, order)
    width = width[row]
    return Nodes(row, low[row] + width * np.sin(t) ** 2, weights * width * np.sin(2 * t))


def joined(*parts: Nodes) -> Nodes:
    return Nodes(*map(np.concatenate, zip(*parts, strict=True)))


def split_evenly(breaks: NDArray, parts: ArrayLike) -> NDArray:
    """Rising breaks, with each gap cut into its number of equal parts."""
    counts = np.broadcast_to(parts, len(breaks) - 1)
    row, index = ragged(counts)
    return np.append(breaks[row] + np.diff(breaks)[row] * index / counts[row], breaks[-1])


def subdivided(breaks: NDArray, widest: float) -> NDArray:
    """Rising breaks, with equal steps put into every gap that is wider than `widest`."""
    return split_evenly(breaks, np.maximum(np.ceil(np.diff(breaks) / widest - 1e-9), 1).astype(int))


def quantiles(places: NDArray, weights: NDArray, count: float) -> NDArray:
    """At most so many of the places. Half divide their number evenly, and half their weights."""
    order = np.argsort(places)
    shares = (1 / len(places) + weights[order] / max(weights.sum(), 1e-300)) / 2
    steps = np.floor(count * np.cumsum(shares))
    return places[order][np.diff(steps, prepend=0) > 0]


def stable_order(keys: NDArray) -> NDArray:
    """What sorts these whole numbers. In 16 bits NumPy sorts by radix, which is several times as quick."""
    shifted = keys - keys.min(initial=np.iinfo(keys.dtype).max)
    return np.argsort(shifted.astype(np.min_scalar_type(shifted.max(initial=0))), kind="stable")


def runs(keys: NDArray) -> list[tuple[int, slice]]:
    """Each of the rising keys once, with the places that bear it."""
    bounds = [*np.flatnonzero(np.diff(keys, prepend=-1)).tolist(), len(keys)]
    return [(keys[start], slice(start, end)) for start, end in pairwise(bounds)]


def legendre_moments(keys: NDArray, along: NDArray, across: NDArray) -> tuple[NDArray, NDArray]:
    """Each of the rising keys once, and the sum of along[i]·across[j] over the points that bear it."""
    groups = runs(keys)
    moments = np.array([along[:, run] @ across[run] for _, run in groups]).reshape(-1, len(along), len(along))
    return np.array([key for key, _ in groups], int), moments
