"""A concentration field from a table, arrays, an image stack or one of VTK's files."""

import logging
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, errors_at, shown
from femcilia.formats.array_file import ARRAY_SUFFIXES, read_arrays, real_numbers
from femcilia.formats.array_table import pick_arrays
from femcilia.formats.columns import ColumnChoice, Wanted, unit_of
from femcilia.formats.data_file import DataFile
from femcilia.formats.grid_file import GriddedValues, Samples, from_arrays, from_axes, from_rows
from femcilia.formats.image_stack import STACK_SUFFIXES, read_stack
from femcilia.formats.tables import read_table
from femcilia.formats.vtk_file import VTK_SUFFIXES, read_vtk

_log = logging.getLogger(__name__)

LAYOUTS = (("x", "y", "z", "c"), ("rho", "z", "c"))


class FieldFile(NamedTuple):
    samples: Samples
    units: tuple[str, ...]
    """What the file states for each coordinate and then for c, or ""."""
    voxel: tuple[float, ...] | None = None
    """Of a stack, whose axes count its voxels: their size in `units`."""


def read_field(file: DataFile, columns: ColumnChoice | None = None) -> FieldFile:
    binary = file.suffix in (*STACK_SUFFIXES, *VTK_SUFFIXES, *ARRAY_SUFFIXES)
    table = None if binary else read_table(file, LAYOUTS, columns=columns, value="c", gaps=["c"])
    with errors_at(file.name):
        if table:
            samples = from_rows(table.columns, table.place, file.name)
            return FieldFile(samples, tuple(table.units.values()))
        if file.suffix in STACK_SUFFIXES:
            return _from_stack(file, columns or {})
        wanted = Wanted.of(LAYOUTS, columns=columns, value="c")
        return _from_vtk(file, wanted) if file.suffix in VTK_SUFFIXES else _from_array_file(file, wanted)


def _voxels(values: NDArray) -> GriddedValues:
    axes = {name: np.arange(float(size)) for name, size in zip("xyz", values.shape, strict=True)}
    return from_axes(axes, real_numbers("c", values))


def _from_stack(file: DataFile, columns: ColumnChoice) -> FieldFile:
    channels, voxel, units = read_stack(file.content)
    grey = all(np.array_equal(each, channels[0]) for each in channels[1:])
    number = columns.get("c", 1 if grey else None)
    if set(columns) - {"c"} or not isinstance(number, int) or number > len(channels):
        raise InputError(
            f"it has {len(channels)} channel(s) or frame(s). Choose one by its number: columns = {{ c = 1 }}."
        )
    return FieldFile(_voxels(channels[number - 1]), (*units, ""), voxel)


def _from_array_file(file: DataFile, wanted: Wanted) -> FieldFile:
    arrays = read_arrays(file)
    if len(arrays) == 1 and not wanted.chosen:
        ((name, load),) = arrays.items()
        if (values := load()).ndim == 3:
            _log.warning(
                f"{file.name}: {shown(name)} has no coordinates, and its axes could be either way round. "
                "It is read as c[x, y, z]; transpose an image stack, which is c[z, y, x]."
            )
            return FieldFile(_voxels(values), ("", "", "", unit_of(name)), (1.0, 1.0, 1.0))
    picked, units, _ = pick_arrays(arrays, wanted, file.name)
    return FieldFile(from_arrays(picked, file.name), tuple(units.values()))


def _from_vtk(file: DataFile, wanted: Wanted) -> FieldFile:
    points, point_data, _ = read_vtk(file)
    # The user counts the arrays that ParaView lists, so the coordinates come last.
    arrays = {name: values.ravel() for name, values in point_data.items() if values.size == len(points)}
    arrays |= dict(zip("xyz", points.T, strict=False))
    names = list(arrays)
    if (places := wanted.by_name(names, file.name)) is None:
        raise InputError("it has no scalar point data. In ParaView, apply Cell Data to Point Data first.")
    columns = {name: real_numbers(name, arrays[names[place]]) for name, place in places.items()}
    if (valid := arrays.get("vtkValidPointMask")) is not None:
        # Resampling leaves 0 or NaN where the source had no cells.
        columns["c"] = np.where(valid, columns["c"], 0)
    units = tuple(unit_of(names[place]) for place in places.values())
    return FieldFile(from_rows(columns, lambda row: f"point {row}", file.name), units)
