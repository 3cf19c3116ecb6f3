"""A measured slip: from the rows of its table to one meridian, from pole to pole."""

import logging
import math

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.tables import Table, read_table
from femcilia.limits import MAX_AMPLITUDE, MAX_MODE
from femcilia.model.file_units import is_stated, unit_factor
from femcilia.model.files import CaseFile, file_from_arrays
from femcilia.model.quantities import current_scales

_log = logging.getLogger(__name__)

NOTICEABLE = 0.01
"""A change to a measured slip of this relative size is worth telling."""

_FEWEST_ROWS = 3
_POLE_SLACK = 1e-3
"""Degrees. An angle this close to a pole is the pole, rounded."""

_GAP = 4
"""A step this many times those on both sides of it is a gap in the data, and no mere change of spacing."""


def _table(file: CaseFile) -> Table:
    return read_table(file, [("theta", "u")], value="u", gaps=["u"])


def without_units(file: object) -> object:
    """A slip that leaves its [physical] case keeps its speed, as a table in multiples of U."""
    if isinstance(file, CaseFile) and file.scales and not current_scales() and not file.problem:
        table = _table(file)
        if is_stated(table.units["u"]):
            slip = table.columns["u"] * unit_factor(file, table.units["u"], "speed")
            return file_from_arrays({"theta": _degrees(table), "u": slip}, file.name)
    return file


def _degrees(table: Table) -> NDArray:
    angles = table.columns["theta"]
    return np.degrees(angles) if table.units["theta"].lower().startswith("rad") else angles


def read_slip(file: CaseFile) -> tuple[NDArray, NDArray]:
    """Rising angles in radians from pole to pole, and the slip at them in multiples of U."""
    table = _table(file)
    degrees, slip = _degrees(table), table.columns["u"] * unit_factor(file, table.units["u"], "speed")
    poles = 180 * np.round(degrees / 180)
    degrees = np.where(abs(degrees - poles) < _POLE_SLACK, poles, degrees)
    for wrong, cause in (
        (
            (degrees < -180) | (degrees > min(max(degrees.min(), -180), 0) + 360),
            "theta is not between 0 and 360, or −180 and 180. Give degrees from +z.",
        ),
        (abs(slip) > MAX_AMPLITUDE, f"u is beyond the limit of {MAX_AMPLITUDE:g}. Give it in units of U."),
    ):
        if wrong.any():
            raise InputError(f"{file.name}: {table.place(int(wrong.argmax()))}: {cause}")
    if (missing := np.isnan(slip)).any():
        _log.warning(
            f"{file.name}: {missing.sum()} row(s) have no u and are left out, "
            f"the first on {table.place(int(missing.argmax()))}."
        )
    (rows,) = (~missing).nonzero()
    angles, first, inverse = np.unique(degrees[rows], return_index=True, return_inverse=True)
    for row in np.flatnonzero(slip[rows] != slip[rows[first]][inverse])[:1]:
        one, other = table.lines[rows[[first[inverse[row]], row]]]
        raise InputError(
            f"{file.name}: {table.line_word}s {one} and {other} give different u "
            f"at theta = {degrees[rows[row]]:g}. Keep one of them."
        )
    if len(angles) < _FEWEST_ROWS:
        raise InputError(f"{file.name}: a slip needs at least {_FEWEST_ROWS} different angles. Add rows.")
    if abs(angles).max() <= 2 * math.pi + _POLE_SLACK:
        raise InputError(
            f"{file.name}: theta ends at {angles.max():g}, which looks like radians. "
            'Give degrees, or name the column "theta (rad)".'
        )
    if angles[0] < 0 or angles[-1] > 180:
        return _folded(file.name, angles % 360, slip[rows[first]])
    return _meridian(file.name, np.radians(angles), slip[rows[first]])


def _folded(name: str, degrees: NDArray, slip: NDArray) -> tuple[NDArray, NDArray]:
    """The mean of the two sides of a whole turn, where both were measured."""
    from scipy.interpolate import CubicSpline

    sides = []
    for angles, values in ((degrees, slip), ((360 - degrees) % 360, -slip)):
        kept, first = np.unique(angles[angles <= 180], return_index=True)
        sides.append((np.radians(kept), values[angles <= 180][first]))
    (near, _), (far, _) = sides
    swapped = len(far) > len(near)
    (angles, values), (other_angles, other_values) = sides[::-1] if swapped else sides
    if len(angles) < _FEWEST_ROWS:
        raise InputError(f"{name}: a slip needs at least {_FEWEST_ROWS} angles on one side. Add rows.")
    # The poles belong to both sides, and say nothing of what lies between them.
    inner = (other_angles > 0) & (other_angles < math.pi)
    if inner.sum() < 2:
        _log.warning(f"{name}: only the side with more rows is used, with u positive towards larger theta.")
        return _meridian(name, angles, values)
    other = CubicSpline(other_angles, other_values)(angles)
    reach = np.median(np.diff(other_angles))
    nearest = np.searchsorted(other_angles, angles - reach) < np.searchsorted(
        other_angles, angles + reach, "right"
    )
    other = np.where(nearest, other, np.nan)
    # A speed along the outline has one sign all round; a component along θ has opposite signs.
    mirrored = np.nansum(values * other) < 0
    if mirrored:
        values, other = (-values, other) if swapped else (values, -other)
    other = np.where(nearest, other, values)
    mean = (values + other) / 2
    difference = np.linalg.norm(values - other) / (np.linalg.norm(mean) or 1)
    _log.warning(
        f"{name}: theta goes round the whole cell, so its two sides are averaged, with u positive "
        f"{'away from +z on both' if mirrored else 'towards larger theta'}. "
        f"They differ by {difference:.1%} (rms)."
    )
    return _meridian(name, angles, mean)


def _meridian(name: str, angles: NDArray, slip: NDArray) -> tuple[NDArray, NDArray]:
    return _closed_at_poles(name, *_across_gaps(name, angles, slip))


def _across_gaps(name: str, angles: NDArray, slip: NDArray) -> tuple[NDArray, NDArray]:
    """Zeros between two bands of cilia, where a spline would swing far from 0."""
    steps = np.diff(angles)
    beside = np.maximum(np.append(steps[1:], 0), np.append(0, steps[:-1]))
    small = np.abs(slip) <= NOTICEABLE * np.abs(slip).max()
    for k in np.flatnonzero(steps > _GAP * np.maximum(beside, math.pi / MAX_MODE))[::-1]:
        bare = small[k] and small[k + 1]
        _log.warning(
            f"{name}: there are no values between theta = {math.degrees(angles[k]):g} and "
            f"{math.degrees(angles[k + 1]):g}, so u is {'taken as 0' if bare else 'interpolated'} there."
        )
        if bare:
            filling = np.linspace(angles[k], angles[k + 1], min(round(steps[k] / beside[k]), MAX_MODE) + 1)
            angles = np.insert(angles, k + 1, filling[1:-1])
            slip = np.insert(slip, k + 1, 0 * filling[1:-1])
    return angles, slip


def _closed_at_poles(name: str, angles: NDArray, slip: NDArray) -> tuple[NDArray, NDArray]:
    """The rows with u = 0 at the poles, and between a pole and an end row where the slip has stopped."""
    step, small = float(np.diff(angles).max()), NOTICEABLE * np.abs(slip).max()
    padding = []
    for pole, angle, value in ((0.0, angles[0], slip[0]), (math.pi, angles[-1], slip[-1])):
        gaps = max(round(abs(pole - angle) / step), 1)
        if abs(value) > small and gaps > 2:
            raise InputError(
                f"{name}: the table stops at theta = {math.degrees(angle):g} with u = {value:g}, so the slip "
                f"from there to {math.degrees(pole):g} is unknown. "
                "Add rows, with u = 0 where there are no cilia."
            )
        if abs(value) > small and angle == pole:
            _log.warning(
                f"{name}: u = {value:g} at theta = {math.degrees(pole):g} is taken as 0, "
                "since an axisymmetric slip vanishes at the poles."
            )
        count = 1 if abs(value) > small else min(gaps, MAX_MODE)
        padding.append(np.linspace(pole, angle, count, endpoint=False))
    inner = (angles > 0) & (angles < math.pi)
    north, south = padding[0], padding[1][::-1]
    return np.concatenate([north, angles[inner], south]), np.pad(slip[inner], (len(north), len(south)))
