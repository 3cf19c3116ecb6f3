"""Another code's runs on the rows of the first, though each has its own time steps and its own grid.

A finer run's difference from femcilia is interpolated, and never its values, whose curvature would add an
error of the interpolation's own.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.studies.compare import Comparison
from femcilia.studies.compare.rows import Rows, row_scales

_log = logging.getLogger("femcilia.converge")

_SAME = 1e-5  # relative, of times and points: tables may keep only 6 digits
_FLAT = 1e-4  # points that spread this much less in one direction lie in a plane, or on a line
# Triangulating more points takes minutes. A difference is smooth, so a sample of this many shows it too.
_MOST_TRIANGULATED = 100_000


@dataclass(frozen=True, eq=False)
class SharedQuantity:
    """`errors` (runs, rows) are signed differences from `ours`. They and `rounding` are over `scale`."""

    ours: NDArray
    scale: NDArray
    errors: NDArray
    rounding: NDArray

    def values(self, errors: NDArray, row: int) -> NDArray:
        """What these errors stand for in one row."""
        return self.ours[row] + errors * self.scale[row]


def on_shared_rows(
    runs: Sequence[Comparison], names: Sequence[str], quantities: Sequence[str]
) -> tuple[Rows, Mapping[str, SharedQuantity]]:
    """The rows of the first run that all the others cover, and each quantity there."""
    first = runs[0]
    on_rows = [_on_rows_of(first._rows, run._rows, _columns(run, quantities)) for run in runs]
    differences, roundings = np.split(np.array(on_rows), 2, axis=2)
    is_covered = np.isfinite(differences).all(axis=2)
    for name, covered in zip(names, np.logical_and.accumulate(is_covered), strict=True):
        if not covered.any():
            raise InputError(f"against: {names[0]} and {name} have no row in common. {_cure(first._rows)}")
    shared = np.flatnonzero(is_covered.all(axis=0))
    if len(shared) < len(first._rows):
        _log.warning(
            f"{names[0]}: {len(first._rows) - len(shared):,} of {len(first._rows):,} rows are left out, "
            "since not all the other runs cover them."
        )
    _tell_of_extra_rows(runs, names)
    scales = row_scales(first._rows, first.fem.curves, quantities)
    found = {}
    for column, name in enumerate(quantities):
        ours, scale = first.fem.curves[name][shared], scales[name][shared]
        # A short number may be a round one, so the run with the most digits tells the format.
        rounding = np.abs(roundings[:, shared, column]).min(axis=0)
        errors = differences[:, shared, column] / scale
        found[name] = SharedQuantity(ours, scale, errors, rounding / scale)
    return first._rows.take(shared), found


def _columns(run: Comparison, quantities: Sequence[str]) -> NDArray:
    """For each quantity its differences from femcilia, and then for each its rounding."""
    theirs = run.other.curves
    differences = [theirs[name] - run.fem.curves[name] for name in quantities]
    roundings = [run.other._rounding[name] * np.abs(theirs[name]) for name in quantities]
    return np.column_stack([*differences, *roundings])


def _tell_of_extra_rows(runs: Sequence[Comparison], names: Sequence[str]) -> None:
    """Of the cases and the late times that a finer run has, and the first has not."""
    first = runs[0]._rows
    last_times = {first.setting_key(index[0]): _times(first)[index].max() for _, index in first.groups()}
    for run, name in zip(runs[1:], names[1:], strict=True):
        rows = run._rows
        is_extra = np.zeros(len(rows), bool)
        for _, index in rows.groups():
            last_time = last_times.get(rows.setting_key(index[0]), 0.0)
            is_extra[index] = _times(rows)[index] > last_time * (1 + _SAME)
        if is_extra.any():
            _log.warning(
                f"{name}: {is_extra.sum():,} of {len(rows):,} rows are not judged, the first at "
                f"{rows.place_text(int(is_extra.argmax()))}, since {names[0]} does not cover them. "
                "Add them to that run, or leave it out."
            )


def _times(rows: Rows) -> NDArray:
    """Steady rows all count as of one time."""
    return np.ones(len(rows)) if rows.t is None else rows.t


def _cure(rows: Rows) -> str:
    if rows.points is not None:
        return "Give every run the same cases and times, and points in the same region."
    if rows.settings:
        return "Give every run the same cases."
    return "End them at one time."


def _on_rows_of(wanted: Rows, given: Rows, values: NDArray) -> NDArray:
    """Columns of values, from the given rows to the wanted ones. NaN in those that are not covered."""
    if given is wanted:
        return values
    found = np.full((len(wanted), values.shape[1]), np.nan)
    if (given.t is None) != (wanted.t is None):
        return found
    own_rows = {given.setting_key(index[0]): index for _, index in given.groups()}
    for case, index in wanted.groups():
        if (own := own_rows.get(wanted.setting_key(index[0]))) is None:
            continue
        interpolate: Callable[[Rows, Rows, NDArray], NDArray] = _in_time
        if wanted.points is not None:
            interpolate = _in_meridian_plane if case.axisymmetric else _in_space
        found[index] = interpolate(wanted.take(index), given.take(own), values[own])
    return found


def _in_time(wanted: Rows, given: Rows, values: NDArray) -> NDArray:
    """Cubic in ln t, since the error of a first step falls as a power of t."""
    from scipy.interpolate import PchipInterpolator

    if wanted.t is None or given.t is None:
        return np.tile(values[0], (len(wanted), 1))
    times, first_rows = np.unique(given.t, return_index=True)
    if len(times) == 1:
        found = np.tile(values[0], (len(wanted), 1))
    else:
        found = PchipInterpolator(np.log(times), values[first_rows])(np.log(wanted.t))
    is_outside = (wanted.t < given.t[0] * (1 - _SAME)) | (wanted.t > given.t[-1] * (1 + _SAME))
    found[is_outside] = np.nan
    return found


def _in_meridian_plane(wanted: Rows, given: Rows, values: NDArray) -> NDArray:
    def rho_and_z(points: NDArray) -> NDArray:
        return np.column_stack([np.hypot(points[:, 0], points[:, 1]), points[:, 2]])

    return _in_space(wanted, given, values, rho_and_z)


def _in_space(
    wanted: Rows, given: Rows, values: NDArray, coordinates: Callable[[NDArray], NDArray] = np.asarray
) -> NDArray:
    """Fields are matched at equal times only."""
    assert wanted.points is not None and given.points is not None
    wanted_times, given_times = _times(wanted), _times(given)
    found = np.full((len(wanted), values.shape[1]), np.nan)
    for time in np.unique(wanted_times):
        index, own = wanted_times == time, np.isclose(given_times, time, rtol=_SAME, atol=0)
        if own.any():
            found[index] = _at_points(
                coordinates(wanted.points[index]), coordinates(given.points[own]), values[own]
            )
    return found


def _at_points(wanted: NDArray, given: NDArray, values: NDArray) -> NDArray:
    """Linear between the given points. Within one spacing beyond them, the nearest value."""
    from scipy.spatial import KDTree

    tree = KDTree(given)
    distance, nearest = tree.query(wanted)
    spacing = tree.query(given[nearest], k=2)[0][:, 1]
    is_same = distance <= _SAME * np.linalg.norm(wanted, axis=1)
    is_near = is_same | (np.isfinite(spacing) & (distance <= spacing))
    found = np.where(is_near[:, None], values[nearest], np.nan)
    if not is_same.all() and len(given) > 1:
        between = _linear(wanted, given, values)
        is_between = np.isfinite(between).all(axis=1) & ~is_same
        found[is_between] = between[is_between]
    return found


def _linear(wanted: NDArray, given: NDArray, values: NDArray) -> NDArray:
    """NaN outside the hull of the given points, which may lie in a plane or on a line."""
    from scipy.interpolate import griddata

    sample = np.random.default_rng(0).permutation(len(given))[:_MOST_TRIANGULATED]
    center = given.mean(axis=0)
    given, wanted, values = given[sample] - center, wanted - center, values[sample]
    _, spreads, directions = np.linalg.svd(given, full_matrices=False)
    directions = directions[spreads > _FLAT * spreads[0]]
    if not len(directions):
        return np.full((len(wanted), values.shape[1]), np.nan)
    projected = wanted @ directions.T
    found = griddata(given @ directions.T, values, projected).reshape(len(wanted), -1)
    off_the_plane = np.linalg.norm(wanted - projected @ directions, axis=1)
    found[off_the_plane > _FLAT * np.abs(given).max()] = np.nan
    return found
