"""Lists of points in the complex plane: their order, their noise, their gaps and their crossings."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry.fitting import NOISE_REACH
from femcilia.model.patches.polygon import first_meeting

# In whitened coordinates, where any ellipse is a circle of radius √2.
_SHORT_STEP = 1.0  # a path of such steps is in order: a sorted one jumps from side to side
_TOUR_SPACING = 0.3  # wider than a trace's noise, and narrower than a cell's neck
_POINTS_IN_A_BAND = 2.5  # for each stop of the tour
_DETOUR = 1.15  # a path that is so much longer than the shortest is not in order

_ROUNDING = 1e-15  # of the extent: the least noise of any number
_MOST_NOISE = 0.06  # of the size: more comes from corners between few points, or is no outline
_NOISE_STEPS = 50  # along a path: steps that are shorter than their noise have no direction
_COARSE_STEPS = 64  # across the cell: finer detail has no say in its placing
_COARSE_STEP_IN_NOISE = 5  # noise does not reverse such a step
_SMALL_LOOP = 0.03  # of the area: a slip of the hand, or two rows that are swapped
_PAST_THE_START = 0.05  # of the extent: a path that comes so near its start has closed
_SHORTEST_AXIS = 0.1  # of a half outline's extent: that of a disc 20 times as wide as thick
_SQUARE_END, _BOTH_ENDS = np.radians(45), np.radians(130)
"""The least turn at each end of a half outline's axis, and at both. It is 90° at a round pole."""


def distinct(points: NDArray) -> NDArray:
    """Without the later ones of points that repeat."""
    _, firsts = np.unique(np.round((points - points[0]) / (extent(points) or 1), 9), return_index=True)
    return points[np.sort(firsts)]


def extent(points: NDArray) -> float:
    """About the largest distance between two of the points."""
    outermost = points[np.abs(points - points.mean()).argmax()]
    return float(np.abs(points - outermost).max())


def steps_round(loop: NDArray) -> NDArray:
    """From each point to the next, and from the last to the first."""
    return np.roll(loop, -1) - loop


def signed_area(loop: NDArray) -> float:
    centred = loop - loop.mean()
    return float((centred.conj() * steps_round(loop)).imag.sum() / 2)


def in_order(points: NDArray) -> NDArray:
    """As they are listed if that is along the curve, and else along the shortest path through them."""
    whitened = _whitened(points)
    may_be_in_order = not (is_sorted(points.real) or is_sorted(points.imag))
    if may_be_in_order and not jumps_about(points):
        return points
    stops = _spread_out(whitened)
    starts = (stops[np.argsort(key)] for key in (np.angle(stops), stops.real, stops.imag))
    route = min((untangled(cut_open(untangled(start))) for start in starts), key=_open_length)
    order = np.argsort(_position_along(route, whitened))
    allowance = _DETOUR if may_be_in_order else 1.0
    return points if _open_length(whitened) <= allowance * _open_length(whitened[order]) else points[order]


def jumps_about(points: NDArray) -> bool:
    """Whether more than one step is long. Few points in order have such steps too."""
    return bool(np.sort(np.abs(steps_round(_whitened(points))))[-2] > _SHORT_STEP)


def is_sorted(values: NDArray) -> bool:
    return bool((np.diff(values) >= 0).all() or (np.diff(values) <= 0).all())


def cut_open(loop: NDArray) -> NDArray:
    """As a path that leaves out its longest step."""
    return np.roll(loop, -1 - np.abs(steps_round(loop)).argmax())


def _whitened(points: NDArray) -> NDArray:
    """With the same spread in every direction, which keeps the sides of a slender cell apart."""
    centred = points - points.mean()
    axes, _, _ = np.linalg.svd(np.column_stack([centred.real, centred.imag]), full_matrices=False)
    return np.sqrt(len(points)) * (axes[:, 0] + 1j * axes[:, 1])


def _open_length(loop: NDArray) -> float:
    return float(np.abs(np.diff(cut_open(loop))).sum())


def _spread_out(points: NDArray) -> NDArray:
    """Some of the points, each the farthest from those before it, until none is far from them all."""
    chosen, distances = [], np.abs(points) + _TOUR_SPACING + 1
    while distances.max() > _TOUR_SPACING:
        chosen.append(points[distances.argmax()])
        distances = np.minimum(distances, np.abs(points - chosen[-1]))
    stops = np.array(chosen)
    if len(points) < _POINTS_IN_A_BAND * len(stops):
        return stops
    # Many noisy points make a band, and the farthest lie on its edges. Their neighbours' means do not.
    for _ in range(3):
        is_near = np.abs(stops[:, None] - points) < _TOUR_SPACING
        stops = is_near @ points / is_near.sum(axis=1)
    return distinct(stops)


def untangled(path: NDArray) -> NDArray:
    """An open path that no reversal of a stretch shortens."""
    # A further stop, at no distance from any, closes the path and leaves its ends free.
    distances = np.pad(np.abs(path[:, None] - path), (1, 0))
    return path[_two_opt(distances)[1:] - 1]


def untangled_loop(loop: NDArray) -> NDArray:
    return loop[_two_opt(np.abs(loop[:, None] - loop))]


def _two_opt(distances: NDArray) -> NDArray:
    """The order of a closed tour from stop 0, with stretches reversed for as long as that shortens it."""
    order = np.arange(len(distances))
    while True:
        following = np.roll(order, -1)
        edges = distances[order, following]
        exchanged = distances[np.ix_(order, order)] + distances[np.ix_(following, following)]
        gains = np.triu(edges[:, None] + edges - exchanged, 1)
        first, last = np.unravel_index(gains.argmax(), gains.shape)
        if gains[first, last] <= 1e-9 * edges.max():
            return order
        order[first + 1 : last + 1] = order[last:first:-1].copy()


def _position_along(route: NDArray, points: NDArray) -> NDArray:
    """The number of the route's nearest step, plus the share of that step."""
    steps = np.diff(route)
    shares = ((points[:, None] - route[:-1]) / steps).real
    nearest = np.abs(route[:-1] + shares.clip(0, 1) * steps - points[:, None]).argmin(axis=1)
    return nearest + shares[np.arange(len(points)), nearest]


def noise_of(path: NDArray) -> float:
    """The points' standard deviation across the curve, from how its bend changes from one to the next."""
    stride = max(1, len(path) // _NOISE_STEPS)
    before, middle, after = path[: -2 * stride], path[stride:-stride], path[2 * stride :]
    chords = after - before
    offsets = ((middle - before) * chords.conj()).imag / np.abs(chords).clip(1e-300)
    # A change of offset has five times a point's variance, and its median size is 0.675 of its deviation.
    noise = np.median(np.abs(offsets[stride:] - offsets[:-stride])) / (0.675 * np.sqrt(5))
    return float(np.clip(noise, _ROUNDING * extent(path), _MOST_NOISE * extent(path) / 2))


def one_lap(path: NDArray) -> NDArray:
    """Without what a hand has drawn after coming back past the start."""
    half = len(path) // 2
    before, after = path[half:-1], path[half + 1 :]
    shares = ((path[0] - before) / (after - before)).real.clip(0, 1)
    distances = np.abs(before + shares * (after - before) - path[0])
    return path[: half + distances.argmin() + 1] if distances.min() < _PAST_THE_START * extent(path) else path


def coarse(path: NDArray, noise: float) -> NDArray:
    """Its ends, and points between them that are too far apart for noise to matter."""
    step = max(_COARSE_STEP_IN_NOISE * noise, extent(path) / _COARSE_STEPS)
    kept = [0]
    for index in range(1, len(path) - 1):
        if abs(path[index] - path[kept[-1]]) >= step and abs(path[index] - path[-1]) >= step / 2:
            kept.append(index)
    between = path[kept[1:]]
    if step > extent(path) / _COARSE_STEPS:
        # The first point to get so far is apt to be an outlier, unlike the mean of those round it.
        bounds = (np.add(kept, [*kept[1:], len(path) - 1]) + 1) // 2
        between = np.array([path[start:stop].mean() for start, stop in pairwise(bounds)])
    return np.concatenate([path[:1], between, path[-1:]])


def ends_like_a_half(path: NDArray, noise: float, reach: float | None = None) -> bool:
    """Whether both ends meet the line between them steeply, as seen from `reach` away."""
    chord = path[-1] - path[0]
    if abs(chord) < max(2 * NOISE_REACH * noise, _SHORTEST_AXIS * extent(path)):
        return False
    width = np.abs(((path - path[0]) * chord.conjugate()).imag).max() / abs(chord)
    reach = max(reach or min(abs(chord), width) / 2, min(2 * NOISE_REACH * noise, width / 2))
    turns = []
    for from_end, onward in ((path, -chord), (path[::-1], chord)):
        offsets = from_end - from_end[0]
        heading = offsets[: 1 + (np.abs(offsets) >= reach).argmax()].sum()
        turns.append(abs(np.angle(heading / onward)))
    return min(turns) > _SQUARE_END and sum(turns) > _BOTH_ENDS


def crossing(loop: NDArray) -> complex | None:
    """Where a closed path crosses itself as a figure of eight does. Small loops do not count."""
    while len(loop) > 3:
        meeting = first_meeting(np.column_stack([loop.imag, loop.real]))
        if meeting is None:
            break
        one, other, (imag, real) = meeting
        first, last = sorted((one + 1, other + 1))
        point = complex(real, imag)
        parts = np.append(point, loop[first:last]), np.concatenate([loop[:first], [point], loop[last:]])
        smaller, larger = sorted(parts, key=lambda part: abs(signed_area(part)))
        if -signed_area(smaller) * signed_area(larger) > _SMALL_LOOP * signed_area(larger) ** 2:
            return point
        loop = larger[larger != point] if len(larger) == len(loop) else distinct(larger)
    return None


def side_of(loop: NDArray) -> NDArray:
    """Of a whole outline z + iρ, the run with ρ > 0 from its highest crossing of the axis to its lowest."""
    is_right = loop.imag > 0
    crossings = np.flatnonzero(is_right != np.roll(is_right, -1))
    heights = (loop + steps_round(loop) / 2).real[crossings]
    top, bottom = crossings[heights.argmax()], crossings[heights.argmin()]
    from_top = np.roll(loop, -top - 1)
    one, other = np.split(from_top, [(bottom - top) % len(loop)])
    return one if one.imag.sum() > other.imag.sum() else other[::-1]
