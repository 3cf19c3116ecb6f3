"""Ways to space the lines of a grid in one direction."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from femcilia.quadrature.gauss import gauss, to_series

Size = Callable[[NDArray], NDArray]
"""The wanted distance between lines, as a function of the place."""

_STRETCH = 0.2  # of an interval: a remainder this small is shared among the others
_TIE = 1e-9  # of an interval
# Sizes are sampled evenly, and at these distances from the ends and the rays, where the thinnest layers are.
_EVEN_SAMPLES = 400
_NEAR_SAMPLES = np.outer([-1, 1], np.geomspace(1e-9, 0.1, 60))

_PROFILE_POINTS = 9  # in each interval
# A profile's terms past this degree must be below this share of its peak. A quadrature errs by their square.
_SMOOTH_DEGREE = 4
_ROUGHNESS = 3e-3
_MOST_HALVINGS = 10


def smallest_of(limits: Sequence[Size]) -> Size:
    return lambda places: np.min([limit(places) for limit in limits], axis=0)


def spaced(pinned: Sequence[float], size: Size, most: int, rays: Sequence[float] = ()) -> NDArray:
    """Lines through the pinned places, about `size` apart, but with at most so many intervals between two.

    They divide the integral of 1/size evenly. `rays` are further places at which the size may be tiny.
    """
    near = np.add.outer([*pinned, *rays], _NEAR_SAMPLES).ravel()
    lines = [pinned[0]]
    for low, high in pairwise(pinned):
        places = np.union1d(np.linspace(low, high, _EVEN_SAMPLES), near[(near > low) & (near < high)])
        middles = (places[1:] + places[:-1]) / 2
        integral = np.append(0, np.cumsum(np.diff(places) / size(middles)))
        count = int(np.clip(np.ceil(integral[-1] - _STRETCH), 1, most))
        marks = np.linspace(0, integral[-1], count + 1)[1:-1]
        lines += [*np.interp(marks, integral, places), high]
    return np.array(lines, float)


def middle_lines(lines: NDArray, low: NDArray, high: NDArray) -> NDArray:
    """Where to cut each interval: at its line that is nearest to the middle, or there if it holds none."""
    middles = (low + high) / 2
    # A tie goes towards π/2, so that columns which mirror each other about the equator are cut alike.
    aims = middles + _TIE * (high - low) * np.sign(np.pi / 2 - middles)
    above = np.searchsorted(lines, aims)
    nearest = np.where(lines[above] - aims < aims - lines[above - 1], lines[above], lines[above - 1])
    other = np.where(nearest == lines[above], lines[above - 1], lines[above])
    for candidate in (other, nearest):
        middles = np.where((low < candidate) & (candidate < high), candidate, middles)
    return middles


def thinned(lines: NDArray, size: Size, pinned: NDArray) -> NDArray:
    """The pinned lines, and as few of the others as leave about `size` between any two."""
    middles = (lines[1:] + lines[:-1]) / 2
    integral = np.append(0, np.cumsum(np.diff(lines) / size(middles)))
    kept = np.union1d(pinned, lines[[0, -1]])
    while True:
        numbers = np.searchsorted(lines, kept)
        is_too_long = (np.diff(integral[numbers]) > 1 + _STRETCH) & (np.diff(numbers) > 1)
        if not is_too_long.any():
            return kept
        kept = np.union1d(kept, middle_lines(lines, kept[:-1][is_too_long], kept[1:][is_too_long]))


def closing_in(place: float, lines: NDArray, smallest: float, ratio: float) -> NDArray:
    """Add lines in geometric steps on each side of the line at `place`, until a step is `smallest`."""
    index = int(np.abs(lines - place).argmin())
    neighbours = [lines[k] for k in (index - 1, index + 1) if 0 <= k < len(lines)]
    added = []
    for neighbour in neighbours:
        gap = neighbour - place
        count = int(np.ceil(np.log(smallest / abs(gap)) / np.log(ratio)))
        added.append(place + gap * ratio ** np.arange(1, count + 1))
    return np.sort(np.concatenate([lines, *added]))


def following(lines: NDArray, profiles: Callable[[NDArray], NDArray], shortest: float, most: int) -> NDArray:
    """Halve intervals until polynomials follow the profiles (…, places), but none below `shortest`."""
    to_tail = to_series(_PROFILE_POINTS)[_SMOOTH_DEGREE + 1 :]
    low, high = lines[:-1], lines[1:]  # of the intervals that are still in question
    peak = 0.0
    for _ in range(_MOST_HALVINGS):
        values = profiles(gauss(low, high, _PROFILE_POINTS).x).reshape(-1, len(low), _PROFILE_POINTS)
        peak = max(peak, np.abs(values).max())
        tails = np.abs(values @ to_tail.T).max(axis=(0, 2))
        is_rough = (tails > _ROUGHNESS * peak) & (high - low > 2 * shortest)
        if not is_rough.any() or len(lines) + is_rough.sum() > most:
            break
        middles = (low + high)[is_rough] / 2
        lines = np.union1d(lines, middles)
        low = np.append(low[is_rough], middles)
        high = np.append(middles, high[is_rough])
    return lines
