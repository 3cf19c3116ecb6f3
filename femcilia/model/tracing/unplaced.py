"""An outline whose points are ρ and z as they stand: which of them run from pole to pole."""

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.geometry.fitting import NOISE_REACH, Meridian
from femcilia.model.patches.polygon import distinct_vertices, first_meeting
from femcilia.model.tracing import paths
from femcilia.model.tracing.frame import Frame
from femcilia.model.tracing.placing import (
    Placed,
    guide_along,
    is_wide_open,
    openings,
    refuse_crossing,
    require_enough,
    whole_meridian,
)
from femcilia.model.tracing.symmetry import Axis, Mirror

_ON_AXIS = 1e-9  # of the outline's length
_NEAR_AXIS = 0.03  # likewise: a traced pole may miss the axis by this, or by half a step
_NEXT_TO_POLE = 2  # usual steps: a point of the axis that lies farther from the curve is no pole
_STRAIGHT = 0.125  # of the cell's half width: a way back along the axis strays less
_POLE_TO_POLE = 0.8  # of the cell's height: a flank that only touches the axis keeps to it for less
_LONGEST_RETURN_STEP = 0.7  # likewise: a longer step joins the ends of a half outline that is left open
_FEW = 12  # points, which do not show the slope at a pole
_OFF_AXIS = 0.03  # of the size: the asymmetry that an axis must remove, besides noise, to be the true one

_GIVE_UP = 'give up, the direction in the file from the cell\'s bottom to its top, such as up = "-y"'


def as_it_stands(x: NDArray, frame: Frame, is_noisy: bool) -> Placed:
    """Of a half or a whole outline z + iρ. Only if it `is_noisy` does each check allow for its noise."""
    length = np.hypot(np.ptp(x.real), np.ptp(x.imag))
    x = x[np.append(True, np.abs(np.diff(x)) > _ON_AXIS * length)]
    x = x[:-1] if len(x) > 1 and abs(x[-1] - x[0]) <= _ON_AXIS * length else x
    if x.imag.max() < -x.imag.min():
        x, frame = x.conj(), frame.mirrored()
    noise = paths.noise_of(x) if is_noisy else 0.0
    near = max(_NEAR_AXIS * length, np.median(np.abs(np.diff(x))) / 2, NOISE_REACH * noise)
    if x.imag.min() > near:
        raise InputError(
            f"it does not reach the axis {frame.names[0]} = 0: it comes closest "
            f"{frame.place(x[x.imag.argmin()])}. {_cure_for_a_far_end(frame)}"
        )
    _refuse_open_pole(x, frame)
    if not is_noisy:
        is_whole = bool(x.imag.min() < -near)
        return Placed(frame, _clean_meridian(x, is_whole, length, near, frame), is_whole)
    is_whole = bool(x.imag.min() < -min(near, x.imag.max() / 2))
    _refuse_disorder(x, is_whole, noise, frame)
    if is_whole:
        return Placed(frame, _noisy_whole(x, noise, frame), is_whole)
    if paths.is_sorted(x.real):
        # Where the outline runs across the axis, as at a pole, noise then shuffles its points.
        x = paths.in_order(x)
    notice = ""
    if (is_return := _returns_along_the_axis(x, length)).any():
        notice = (
            f"its straight side {frame.place(x[is_return].mean())} is taken as the axis of a half outline."
        )
    return Placed(frame, _noisy_half(x[~is_return], noise, near, frame), is_whole, notice=notice)


def _returns_along_the_axis(x: NDArray, length: float) -> NDArray:
    """Whether each point lies on a way back from pole to pole that is drawn by hand, next to the axis."""
    is_near = np.abs(x.imag) < min(_NEAR_AXIS * length, _STRAIGHT * x.imag.max())
    from_widest = np.roll(np.arange(len(x)), -x.imag.argmax())
    near = from_widest[is_near[from_widest]]
    is_return = np.zeros(len(x), bool)
    if len(near) > 2 and np.ptp(x.real[near]) > _POLE_TO_POLE * np.ptp(x.real):
        first, last = sorted([x.real[near].argmin(), x.real[near].argmax()])
        is_return[near[first + 1 : last]] = True
        steps = np.abs(np.diff(x.real[near[first : last + 1]]))
        is_drawn = steps.max() < _LONGEST_RETURN_STEP * np.ptp(x.real)
        is_exact = np.abs(x.imag[is_return]).max(initial=0) <= _ON_AXIS * length
        is_return &= is_drawn and not is_exact
    return is_return


def _clean_meridian(x: NDArray, is_whole: bool, length: float, near: float, frame: Frame) -> Meridian:
    if is_whole or max(abs(x.imag[[0, -1]])) > near or abs(x[0].real - x[-1].real) < near:
        # A closed loop, which may start anywhere. Its longest run off the axis is a meridian.
        x = np.roll(x, -x.imag.argmin())
    side = x
    if is_whole or (np.abs(x.imag) <= _ON_AXIS * length).sum() > 2 or abs(x[-1].imag) > near:
        off, widest = x.imag > _ON_AXIS * length, x.imag.argmax()
        first = np.flatnonzero(~off[:widest]).max(initial=0)
        last = widest + np.flatnonzero(~off[widest:]).min(initial=len(x) - 1 - widest)
        side = x[first : last + 1]
        side = side[side.imag >= -_ON_AXIS * length] if is_whole else side
    _refuse_any_crossing(x, length, frame)
    if not is_whole:
        _check_ends(side, near, frame)
    require_enough(len(side))
    side = side if side[0].real > side[-1].real else side[::-1]
    return Meridian(x if is_whole else side, side, side)


def _noisy_half(x: NDArray, noise: float, near: float, frame: Frame) -> Meridian:
    """It may start anywhere, and may come back along the axis."""
    steps = np.abs(paths.steps_round(x))
    is_off = np.abs(x.imag) > _ON_AXIS * paths.extent(x)
    is_short = steps < _NEXT_TO_POLE * np.median(steps[is_off])
    is_pole = (np.roll(is_off, -1) & is_short) | np.roll(is_off & is_short, 1)
    x = x[is_off | is_pole] if (~is_off).sum() > 2 else x
    is_near = np.abs(x.imag) <= near
    along_axis = np.abs(paths.steps_round(x)) * (is_near & np.roll(is_near, -1))
    side = np.roll(x, -1 - along_axis.argmax()) if along_axis.max() > near else paths.cut_open(x)
    _check_ends(side, near, frame)
    require_enough(len(side))
    return Meridian(side, side, guide_along(side, noise), noise)


def _check_ends(side: NDArray, near: float, frame: Frame) -> None:
    """A whole outline whose flank touches the axis would pass for a half with a deep funnel at each pole."""
    is_all_but_closed = abs(side[0] - side[-1]) < np.ptp(side.real) / 2
    if is_all_but_closed and len(side) > _FEW and not paths.ends_like_a_half(side, 0.0):
        raise InputError(
            f"it is a closed loop that only touches the axis {frame.names[0]} = 0, "
            f"{frame.place(side[side.imag.argmin()])}. To have it placed, {_GIVE_UP}."
        )
    for end in side[[0, -1]]:
        if abs(end.imag) > near:
            raise InputError(f"it stops short of the axis {frame.place(end)}. {_cure_for_a_far_end(frame)}")


def _cure_for_a_far_end(frame: Frame) -> str:
    return f"Trace it from pole to pole, or if {frame.names[0]} is not measured from the axis, {_GIVE_UP}."


def _refuse_open_pole(x: NDArray, frame: Frame) -> None:
    """A half outline along the first coordinate would pass for a whole one that lacks its top or bottom."""
    for path in openings(paths.one_lap(x), paths.noise_of(x)):
        chord = path[-1] - path[0]
        # A half outline that is closed along the axis may have a flat base with no points.
        is_gap = path[0] == x[0] or path[0].imag * path[-1].imag < 0
        if is_gap and is_wide_open(path) and abs(chord.imag) > abs(chord.real):
            raise InputError(
                f"it is open across the axis {frame.names[0]} = 0, from {frame.pair(path[0])} to "
                f"{frame.pair(path[-1])}. If it is a half outline along {frame.names[0]}, give "
                f"{frame.nearest_ups(chord)}. If it is whole, add points in that gap."
            )


def _refuse_disorder(x: NDArray, is_whole: bool, noise: float, frame: Frame) -> None:
    # A half outline in order is mostly sorted by z too.
    is_sorted = paths.is_sorted(x.imag), is_whole and paths.is_sorted(x.real)
    if any(is_sorted) and paths.jumps_about(x):
        raise InputError(
            f"its points are sorted by {frame.names[is_sorted.index(True)]}, and not along the outline. "
            f"To have them put in order and placed, {_GIVE_UP}."
        )
    refuse_crossing(paths.coarse(x, noise), frame)


def _noisy_whole(x: NDArray, noise: float, frame: Frame) -> Meridian:
    require_enough(len(x) // 2 + 1)
    loop = paths.untangled_loop(paths.coarse(paths.one_lap(x), noise))
    mirror, given_axis = Mirror(loop), Axis(0j, 0.0)
    asymmetry, (_, best_of_all) = mirror.asymmetry(given_axis), mirror.best_axes()
    difference, point = mirror.largest_difference(given_axis)
    if asymmetry > 2 * mirror.asymmetry(best_of_all) + _OFF_AXIS * mirror.size:
        raise InputError(
            f"{frame.names[0]} = 0 is not its line of symmetry: its sides differ by {difference:.2g} cell "
            f"radii {frame.place(point)}. To have it placed, {_GIVE_UP}."
        )
    return whole_meridian(x, loop, noise, difference)


def _refuse_any_crossing(x: NDArray, length: float, frame: Frame) -> None:
    """A half outline is closed behind the axis, where its own noise cannot cross that edge."""
    if x.imag.min() > -_NEAR_AXIS * length and abs(x[-1].imag) < _NEAR_AXIS * length:
        x = np.append(x, x[[-1, 0]].real - 1j * length)
    shift = x.imag.min()
    if meeting := first_meeting(distinct_vertices(np.column_stack([x.imag - shift, x.real]))[1]):
        rho, z = meeting[2]
        raise InputError(
            f"it crosses itself {frame.place(z + 1j * (rho + shift))}. List its points in order."
        )
