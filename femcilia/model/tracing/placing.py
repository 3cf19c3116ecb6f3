"""An outline as it was saved, whole or half, is given its axis. At first z is the direction `up`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.geometry.fitting import NOISE_REACH, Meridian
from femcilia.model.tracing import paths
from femcilia.model.tracing.frame import Frame
from femcilia.model.tracing.symmetry import MOST_LEAN, Axis, Mirror, refined

FEWEST_POINTS = 5  # from pole to pole

_CLEAR_GAP = 2.5  # times the usual step: points by hand are spaced more evenly than that
_LONGEST_BY = 1.1  # times any other step
_WIDE_GAP = 0.5  # of the outline's extent along the gap: a smooth curve bridges a narrower one
_STRAIGHT = 0.005  # of the extent: a side that bends less, besides its noise, may have been drawn on the axis
_BEYOND_AXIS = 0.03  # of the extent: a half outline may cross its axis by this, besides its noise
_ASYMMETRIC = 0.04  # of the size: a half disc has 0.1, and few real cells have so much
_MOST_ASYMMETRY = 0.1  # likewise: beyond it the average is like neither side
_MUCH_BETTER = 3  # an axis with so much less asymmetry is the true one
_REFINING_SLACK = 0.01  # of the size: the asymmetry of a polygon says less than a fit to its points
_TWIN = 0.05  # of the points' spacing: a mirror image that is so near a point adds nothing to it
_VISIBLE_DIFFERENCE = 0.1  # of the size, between the two sides


class Placed(NamedTuple):
    """The meridian is in the frame."""

    frame: Frame
    meridian: Meridian
    is_whole: bool
    axis_joins_ends: bool = False
    notice: str = ""


def place_outline(listed: NDArray, frame: Frame) -> Placed:
    """The `listed` points are distinct, and in `frame`."""
    points = paths.in_order(listed)
    noise = paths.noise_of(points)
    lap = paths.one_lap(points)
    loop = paths.coarse(lap, noise)
    if points is listed:
        refuse_crossing(loop, frame)
    half = _open_at_the_axis(lap, noise, frame)
    if half is not None and _has_clear_gap(half):
        return _half(half, noise, frame)

    loop = paths.untangled_loop(loop)
    mirror = Mirror(loop)
    axis, best_of_all = mirror.best_axes()
    if mirror.asymmetry(axis) > max(_ASYMMETRIC * mirror.size, noise):
        if half is not None:
            return _half(half, noise, frame)
        if closed_half := _closed_along_the_axis(points, loop, noise, frame):
            return closed_half
        _refuse_asymmetry(mirror, axis, best_of_all, noise, frame)
    return _whole(points, loop, mirror, axis, noise, frame)


def refuse_crossing(loop: NDArray, frame: Frame) -> None:
    if (point := paths.crossing(loop)) is not None:
        raise InputError(f"it crosses itself {frame.place(point)}. List its points in order.")


def openings(points: NDArray, noise: float) -> list[NDArray]:
    """The loop as each open path that could be a half outline: cut at its longest step, or as listed."""
    return [path for path in (paths.cut_open(points), points) if paths.ends_like_a_half(path, noise)]


def is_wide_open(path: NDArray) -> bool:
    """Whether the gap between its ends leaves out much of a side."""
    along_gap = (path / (path[-1] - path[0])).real
    return _has_clear_gap(path) and 1 / np.ptp(along_gap) > _WIDE_GAP


def _has_clear_gap(path: NDArray) -> bool:
    """A whole outline with straight sides has a long step on each."""
    steps = np.abs(np.diff(path))
    return abs(path[-1] - path[0]) > max(_CLEAR_GAP * np.median(steps), _LONGEST_BY * steps.max())


def _is_upright(line: complex) -> bool:
    return abs(line.imag) <= np.tan(MOST_LEAN) * abs(line.real)


def _open_at_the_axis(points: NDArray, noise: float, frame: Frame) -> NDArray | None:
    """The points from end to end, if they may be a half outline."""
    for path in openings(points, noise):
        chord = complex(path[-1] - path[0])
        beyond = _beyond_the_chord(path, noise)
        if _is_upright(chord) and beyond is None:
            return path
        if is_wide_open(path) and _is_upright(chord) and beyond is not None:
            raise InputError(
                f"it crosses the line between its ends {frame.place(beyond)}. That line is a half outline's "
                "axis: trace one side from pole to pole, or all the way round."
            )
        if is_wide_open(path):
            raise InputError(
                f"it is open from ({', '.join(frame.names)}) = {frame.pair(path[0])} to "
                f"{frame.pair(path[-1])}, across the direction up. If it is a half outline, give "
                f"{frame.nearest_ups(chord)}. If it is whole, add points in that gap."
            )
    return None


def _beyond_the_chord(path: NDArray, noise: float) -> complex | None:
    """A point that lies clearly on the other side of the line between the ends."""
    offsets = Axis(path[0], float(np.angle(path[-1] - path[0]))).aligned(path).imag
    offsets = offsets if offsets.sum() > 0 else -offsets
    is_beyond = offsets.min() < -(_BEYOND_AXIS * paths.extent(path) + NOISE_REACH * noise)
    return complex(path[offsets.argmin()]) if is_beyond else None


def _half(path: NDArray, noise: float, frame: Frame) -> Placed:
    path = path if path[0].real > path[-1].real else path[::-1]
    axis = Axis(path[-1], float(np.angle(path[0] - path[-1])))
    frame, points = _on_the_right(path, axis, frame)
    meridian = Meridian(points, points, guide_along(points, noise), noise)
    return Placed(frame, meridian, is_whole=False, axis_joins_ends=True)


def _on_the_right(points: NDArray, axis: Axis, frame: Frame) -> tuple[Frame, NDArray]:
    """The frame of this axis in which most of the points have ρ > 0, and the points in it."""
    frame, aligned = frame.moved(axis.point, axis.direction), axis.aligned(points)
    return (frame, aligned) if aligned.imag.sum() > 0 else (frame.mirrored(), aligned.conj())


def guide_along(side: NDArray, noise: float) -> NDArray:
    """A side's course from the top down, without the small steps back of noise or of a hand."""
    guide = paths.untangled(paths.coarse(side, noise))
    return guide if guide[0].real > guide[-1].real else guide[::-1]


def _closed_along_the_axis(points: NDArray, loop: NDArray, noise: float, frame: Frame) -> Placed | None:
    """A half outline that comes back along its axis, as a mask or a drawing of one half does."""
    extent = paths.extent(loop)
    width = NOISE_REACH * noise + _STRAIGHT * extent
    rolled = [np.roll(loop, -start) for start in range(len(loop))]
    counts = [_straight_steps(each, width) for each in rolled]
    start = int(np.argmax([abs(each[count] - each[0]) for each, count in zip(rolled, counts, strict=True)]))
    straight, curved = np.split(rolled[start], [counts[start]])
    curved = np.append(curved, straight[0])
    chord = complex(curved[-1] - curved[0])
    if not (_is_upright(chord) and paths.ends_like_a_half(curved, noise, reach=extent / 10)):
        return None

    # The corners may have been cut, so the axis is fitted to the points between them.
    along = (points - curved[0]) / chord
    on_axis = points[(np.abs(along.imag * chord) <= width) & (np.abs(along.real - 0.5) < 0.45)]
    on_axis = on_axis if len(on_axis) > 2 else curved[[0, -1]]
    slope, offset = np.polyfit(on_axis.real, on_axis.imag, 1)
    axis = Axis(1j * offset, float(np.arctan(slope)))
    notice = f"its straight side {frame.place(on_axis.mean())} is taken as the axis of a half outline."
    frame, points = _on_the_right(points, axis, frame)
    side = points[points.imag > width]
    guide = axis.aligned(curved).conj() if axis.aligned(curved).imag.sum() < 0 else axis.aligned(curved)
    return Placed(frame, Meridian(side, side, guide_along(guide, noise), noise), False, notice=notice)


def _straight_steps(path: NDArray, width: float) -> int:
    """How many of its first steps stay within `width` of their chord."""
    for count in range(2, len(path)):
        chord = path[count] - path[0]
        if np.abs(((path[:count] - path[0]) * chord.conj()).imag).max() > width * abs(chord):
            return count - 1
    return len(path) - 1


def _refuse_asymmetry(mirror: Mirror, axis: Axis, best_of_all: Axis, noise: float, frame: Frame) -> None:
    asymmetry = mirror.asymmetry(axis)
    if asymmetry > _MUCH_BETTER * mirror.asymmetry(best_of_all) and abs(best_of_all.lean) > MOST_LEAN:
        raise InputError(
            f"its line of symmetry lies {abs(np.degrees(best_of_all.lean)):.0f}° from the direction up, "
            f"which is more than {np.degrees(MOST_LEAN):.0f}°. Give "
            f"{frame.nearest_ups(best_of_all.direction)}. Of a bent cell, trace one side from pole to pole."
        )
    if asymmetry > _MOST_ASYMMETRY * mirror.size + noise:
        difference, point = mirror.largest_difference(axis)
        raise InputError(
            f"it has no line of symmetry within {np.degrees(MOST_LEAN):.0f}° of the direction up: at best "
            f"its sides differ by {difference:.2g} cell radii {frame.place(point)}. Correct it there, "
            "check up, or trace one side from pole to pole."
        )


def _whole(points: NDArray, loop: NDArray, mirror: Mirror, axis: Axis, noise: float, frame: Frame) -> Placed:
    require_enough(len(points) // 2 + 1)
    closer = refined(axis, points, loop, noise)
    # Where no smooth curve fits, that fit says nothing of the axis.
    if mirror.asymmetry(closer) < mirror.asymmetry(axis) + _REFINING_SLACK * mirror.size:
        axis = closer
    difference, point = mirror.largest_difference(axis)
    notice = ""
    if difference > _VISIBLE_DIFFERENCE * mirror.size + 2 * NOISE_REACH * noise:
        notice = (
            f"its two sides differ by {difference:.2g} cell radii {frame.place(point)}, and are averaged."
        )
    meridian = whole_meridian(axis.aligned(points), axis.aligned(loop), noise, difference)
    return Placed(frame.moved(axis.point, axis.direction), meridian, is_whole=True, notice=notice)


def whole_meridian(points: NDArray, loop: NDArray, noise: float, difference: float) -> Meridian:
    """Of points on both sides of the axis, with their coarse polygon. The side with more of them leads."""
    points = _without_mirror_images(points)
    if (points.imag < 0).sum() > (points.imag > 0).sum() + 2:
        return Meridian(
            points, points[points.imag <= 0], paths.side_of(loop.conj()).conj(), noise, difference
        )
    return Meridian(points, points[points.imag >= 0], paths.side_of(loop), noise, difference)


def _without_mirror_images(points: NDArray) -> NDArray:
    """As an upright mask has them. Each would confirm its twin's noise, and the fit would follow it."""
    from scipy.spatial import KDTree

    tree = KDTree(np.column_stack([points.real, points.imag]))
    spacing = np.median(tree.query(tree.data, 2)[0][:, 1])
    distances, _ = tree.query(np.column_stack([points.real, -points.imag]))
    is_image = (distances < _TWIN * spacing) & (points.imag < -_TWIN * spacing)
    return points[~is_image] if is_image.sum() > len(points) / 4 else points


def require_enough(count: int) -> None:
    if count < FEWEST_POINTS:
        raise InputError(f"an outline needs at least {FEWEST_POINTS} points from pole to pole. Add more.")
