"""Values at points, arranged as a rectilinear grid where they form one."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.limits import MAX_LENGTH, MAX_MAGNITUDE, MAX_SCATTERED_POINTS

_log = logging.getLogger(__name__)

_ROUNDING = 1e-9
"""Relative to an axis's length: 0.3 and 0.30000000000000004 are one grid line."""

_SAME_VALUE = 1e-6
"""Relative to the largest value. Exports repeat a node for each cell or piece, to about six digits."""

_NEARLY_FULL = 0.9
"""Points that fill this share of a grid were meant to fill it, so the rest is missing."""

_GRID_LIKE = 0.3
"""Scattered points fill far less of the grid of their coordinates; a tight box round the cell, about half."""


@dataclass(frozen=True, eq=False)
class GriddedValues:
    """`values` has one index for each of the rising `axes`: (x, y, z) or (ρ, z). NaN is a missing value."""

    axes: tuple[NDArray, ...]
    values: NDArray


@dataclass(frozen=True, eq=False)
class ScatteredValues:
    """As `GriddedValues`, but each of the `axes` has an entry for every value."""

    axes: tuple[NDArray, ...]
    values: NDArray


Samples = GriddedValues | ScatteredValues
Place = Callable[[int], str]
"""Where the file has the entry of this flat index."""


def from_arrays(arrays: Mapping[str, NDArray], source: str) -> Samples:
    """From the coordinates and then c: all of one shape, or the axes of c. `source` leads a notice."""
    *coordinates, values = arrays.values()
    if values.ndim == len(coordinates) and all(each.ndim == 1 for each in coordinates):
        if (ordered := _in_order_of_axes(arrays, source)) is not None:
            return from_axes(dict(zip(arrays, coordinates, strict=False)), ordered)
    # A sparse meshgrid has each axis in its place already.
    elif all(
        each.ndim == values.ndim and all(a in (1, b) for a, b in zip(each.shape, values.shape, strict=True))
        for each in coordinates
    ):
        columns = (each.ravel() for each in np.broadcast_arrays(*arrays.values()))
        return from_rows(dict(zip(arrays, columns, strict=True)), _entry("c", values), source)
    shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
    raise InputError(
        f"the shapes {shapes} do not fit. Give arrays of one shape, or the axes and c indexed in their order."
    )


def _in_order_of_axes(arrays: Mapping[str, NDArray], source: str) -> NDArray | None:
    *names, _ = arrays
    values, shape = arrays["c"], tuple(len(arrays[name]) for name in names)
    orders = [each for each in permutations(range(values.ndim)) if values.transpose(each).shape == shape]
    if not orders:
        return None
    ordered = values.transpose(orders[0])
    said = f"{source}: c is read as c[{', '.join(names[k] for k in np.argsort(orders[0]))}]"
    if any(not np.array_equal(ordered, values.transpose(each), equal_nan=True) for each in orders[1:]):
        _log.warning(
            f"{said}, but axes of equal length could be either way round, and meshgrid swaps the first two. "
            "To be sure, save the coordinates as arrays of the shape of c."
        )
    elif values.shape != shape:
        _log.warning(f"{said}, as its shape tells.")
    return ordered


def from_axes(axes: Mapping[str, NDArray], values: NDArray) -> GriddedValues:
    """From grid lines in any order."""
    _check_range("c", values.ravel(), _entry("c", values))
    lines = []
    for k, (name, axis) in enumerate(axes.items()):
        _check_range(name, axis, _entry(name, axis))
        line, index = _axis(name, axis)
        if len(line) < len(axis):
            raise InputError(f"{name} repeats the value {line[np.bincount(index).argmax()]:g}. Remove one.")
        lines.append(line)
        values = values.take(np.argsort(index), axis=k)
    return GriddedValues(tuple(lines), values)


def from_rows(columns: Mapping[str, NDArray], place: Place, source: str) -> Samples:
    """From the coordinates and then c, with an entry for each point."""
    for name, column in columns.items():
        _check_range(name, column, place)
    *names, _ = columns
    axes, indices = zip(*(_axis(name, columns[name]) for name in names), strict=True)
    values, order = columns["c"], np.lexsort(indices[::-1])
    repeats = (np.diff(np.array(indices)[:, order]) == 0).all(axis=0)
    slack = _SAME_VALUE * np.abs(np.nan_to_num(values)).max()
    differs = ~np.isclose(values[order[1:]], values[order[:-1]], rtol=0, atol=slack, equal_nan=True)
    for k in np.flatnonzero(repeats & differs)[:1]:
        point = ", ".join(f"{name} = {columns[name][order[k]]:.12g}" for name in names)
        raise InputError(
            f"{place(order[k + 1])} repeats the point {point} of {place(order[k])}, with another value. "
            "Keep one time or one run."
        )
    rows, shape = order[np.append(True, ~repeats)], [len(axis) for axis in axes]
    if len(rows) >= _GRID_LIKE * math.prod(shape):
        grid, given = np.full(shape, np.nan), np.zeros(shape, bool)
        at = tuple(index[rows] for index in indices)
        grid[at], given[at] = values[rows], True
        if given.mean() >= _NEARLY_FULL or _has_whole_rim(given):
            return GriddedValues(axes, grid)
        _log.warning(
            f"{source}: its points fill only {given.mean():.0%} of a {' × '.join(map(str, shape))} grid, "
            "so they are read as scattered points."
        )
    if len(rows) > MAX_SCATTERED_POINTS:
        raise InputError(
            f"it has more scattered points than the limit of {MAX_SCATTERED_POINTS:,}. Export it on a grid."
        )
    return ScatteredValues(tuple(columns[name][rows] for name in names), values[rows])


def _has_whole_rim(given: NDArray) -> bool:
    """As a grid has that lacks only the points in the cell. In (ρ, z) the cell meets the first line."""
    sides = [given.take(end, axis=k).all() for k in range(given.ndim) for end in (0, -1)]
    return all(sides[1:] if given.ndim == 2 else sides)


def _entry(name: str, array: NDArray) -> Place:
    shape: Sequence[int] = array.shape
    return lambda row: f"{name}{[int(index) for index in np.unravel_index(row, shape)]}"


def _check_range(name: str, column: NDArray, place: Place) -> None:
    limit = MAX_MAGNITUDE if name == "c" else MAX_LENGTH
    for wrong, cause in (
        (np.isinf(column) if name == "c" else ~np.isfinite(column), "is not a finite number. Correct it."),
        (np.abs(column) > limit, f"is beyond the limit of {limit:g}. Use a smaller value."),
        ((column < 0) & (name == "rho"), "is negative, but is a distance from the axis. Give only rho ≥ 0."),
    ):
        if wrong.any():
            raise InputError(f"{place(int(wrong.argmax()))}: {name} {cause}")


def _axis(name: str, column: NDArray) -> tuple[NDArray, NDArray]:
    """The grid lines, and the line that each row is on."""
    lines, index = np.unique(column, return_inverse=True)
    new = np.diff(lines, prepend=-np.inf) > _ROUNDING * np.ptp(lines)
    if new.sum() < 2:
        raise InputError(
            f"{name} is {lines[0]:g} throughout, so the points span no volume. Give two values or more; for "
            'an axisymmetric field, name its columns, as in columns = { rho = "x", z = "y" }.'
        )
    return lines[new], (np.cumsum(new) - 1)[index]
