"""Values on a rectilinear grid, from a table or an NPZ archive."""

import io
import logging
import math
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, shown
from femcilia.formats.data_file import DataFile
from femcilia.formats.tables import read_table
from femcilia.limits import MAX_FILE_BYTES, MAX_LENGTH, MAX_MAGNITUDE

_log = logging.getLogger(__name__)

_DIMENSIONLESS = ("", "-", "1", "a")
_LAYOUTS = (("x", "y", "z", "c"), ("rho", "z", "c"))

_ROUNDING = 1e-9
"""Relative to an axis's length: 0.3 and 0.30000000000000004 are one grid line."""


@dataclass(frozen=True, eq=False)
class GriddedValues:
    """`values` has one index for each of the rising `axes`: (x, y, z) or (ρ, z)."""

    axes: tuple[NDArray, ...]
    values: NDArray


def read_grid(file: DataFile) -> GriddedValues:
    table = None if file.suffix == ".npz" else read_table(file, _LAYOUTS)
    if table and (unit := next((each for each in table.units.values() if each not in _DIMENSIONLESS), None)):
        _log.warning(
            f"{file.name}: the unit {shown(unit)} is not applied: lengths are read in cell radii, "
            "and c in the case's unit of concentration."
        )
    try:
        if table is None:
            return _from_arrays(_archive(file.content))
        return _from_rows(table.columns, lambda row: f"line {table.lines[row]}")
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None


def _archive(content: bytes) -> dict[str, NDArray]:
    """The arrays of the first layout that the archive has, in the layout's order."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {each.filename.lower().removesuffix(".npy"): each for each in archive.infolist()}
            layout = next((names for names in _LAYOUTS if set(names) <= set(members)), None)
            if layout is None:
                raise InputError("an array is missing. Name the arrays x, y, z, c or rho, z, c.")
            if sum(members[name].file_size for name in layout) > MAX_FILE_BYTES:
                raise InputError(f"it unpacks to more than {MAX_FILE_BYTES // 2**20} MB. Use a coarser grid.")
            arrays = {
                name: np.load(io.BytesIO(archive.read(members[name])), allow_pickle=False) for name in layout
            }
            kinds = {name: array.dtype.kind for name, array in arrays.items()}
    except InputError:
        raise
    except Exception:  # zipfile and NumPy's header parser let many kinds of error through.
        raise InputError(
            "it is damaged, not an NPZ file, or holds Python objects. Save plain arrays with numpy.savez."
        ) from None
    for name, array in arrays.items():
        if kinds[name] not in "biuf" or not array.size or not array.ndim:
            raise InputError(f"{name} is not an array of real numbers. Save it as one.")
        for index in np.argwhere(~np.isfinite(array))[:1]:
            raise InputError(f"{name}{index.tolist()} is not a finite number. Correct it.")
    return {name: array.astype(float) for name, array in arrays.items()}


def _from_arrays(arrays: Mapping[str, NDArray]) -> GriddedValues:
    *coordinates, values = arrays.values()
    if all(each.shape == (size,) for each, size in zip(coordinates, values.shape, strict=False)) and (
        values.ndim == len(coordinates)
    ):
        coordinates = list(np.meshgrid(*coordinates, indexing="ij", sparse=True))
    # A sparse meshgrid has each axis in its place already.
    if not all(
        each.ndim == values.ndim and all(a in (1, b) for a, b in zip(each.shape, values.shape, strict=True))
        for each in coordinates
    ):
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(
            f"the shapes {shapes} do not fit. "
            "Give arrays of one shape, or the axes and c indexed in their order."
        )
    columns = [each.ravel() for each in np.broadcast_arrays(*coordinates, values)]
    return _from_rows(
        dict(zip(arrays, columns, strict=True)),
        lambda row: f"c{[int(index) for index in np.unravel_index(row, values.shape)]}",
    )


def _from_rows(columns: Mapping[str, NDArray], place: Callable[[int], str]) -> GriddedValues:
    names = [name for name in _LAYOUTS["rho" in columns] if name != "c"]
    for name, column in columns.items():
        limit = MAX_MAGNITUDE if name == "c" else MAX_LENGTH
        for row in np.flatnonzero(np.abs(column) > limit)[:1]:
            raise InputError(f"{place(row)}: {name} is beyond the limit of {limit:g}. Use a smaller value.")
    for row in np.flatnonzero(columns.get("rho", np.empty(0)) < 0)[:1]:
        raise InputError(
            f"{place(row)}: rho is negative, but is a distance from the axis. Give only rho ≥ 0."
        )
    axes, indices = zip(*(_axis(name, columns[name]) for name in names), strict=True)
    shape = [len(axis) for axis in axes]

    def point(index: NDArray) -> str:
        return ", ".join(f"{name} = {axis[k]:.12g}" for name, axis, k in zip(names, axes, index, strict=True))

    order = np.lexsort(indices[::-1])
    ranked = np.array(indices)[:, order]
    for k in np.flatnonzero((np.diff(ranked) == 0).all(axis=0))[:1]:
        raise InputError(
            f"{place(order[k + 1])} repeats the point {point(ranked[:, k])} of {place(order[k])}. Remove one."
        )
    if missing := math.prod(shape) - len(order):
        expected = _first_indices(len(order) + 1, shape)
        hole = np.argmin(np.append((ranked == expected[:, :-1]).all(axis=0), False))
        raise InputError(
            f"the {' × '.join(map(str, shape))} grid has {missing} hole(s), the first at "
            f"{point(expected[:, hole])}. Give a value at every combination of the coordinates."
        )
    return GriddedValues(axes, columns["c"][order].reshape(shape))


def _first_indices(count: int, shape: Sequence[int]) -> NDArray:
    """As `numpy.unravel_index`, which overflows on the vast grid that scattered points span."""
    return np.array([np.arange(count) // math.prod(shape[k + 1 :]) % size for k, size in enumerate(shape)])


def _axis(name: str, column: NDArray) -> tuple[NDArray, NDArray]:
    """The grid lines, and the line that each row is on."""
    lines, index = np.unique(column, return_inverse=True)
    new = np.diff(lines, prepend=-np.inf) > _ROUNDING * np.ptp(lines)
    if new.sum() < 2:
        raise InputError(
            f"{name} is {lines[0]:g} throughout, so the grid has no volume. Give two values or more."
        )
    return lines[new], (np.cumsum(new) - 1)[index]
