"""A concentration field from a table, arrays, an image stack or one of VTK's files."""

import logging
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, errors_at, shown
from femcilia.formats.array_file import ARRAY_SUFFIXES, read_arrays, real_numbers
from femcilia.formats.array_table import pick_arrays
from femcilia.formats.columns import ColumnChoice, Wanted, find_column, name_and_unit, unit_of
from femcilia.formats.data_file import DataFile
from femcilia.formats.fill_values import without_fill_values
from femcilia.formats.grid_file import (
    GriddedValues,
    Samples,
    ScatteredValues,
    from_arrays,
    from_axes,
    from_rows,
)
from femcilia.formats.image_stack import STACK_SUFFIXES, read_stack
from femcilia.formats.tables import Table, read_table
from femcilia.formats.vtk_file import VTK_SUFFIXES, read_vtk

_log = logging.getLogger(__name__)

LAYOUTS = (("x", "y", "z", "c"), ("rho", "z", "c"))

_TO_POINT_DATA = "In ParaView, apply Cell Data to Point Data first."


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
            if isinstance(samples, ScatteredValues):
                _tell_of_several_times(table, file.name)
            return FieldFile(samples, tuple(table.units.values()))
        if file.suffix in STACK_SUFFIXES:
            return _from_stack(file, columns or {})
        wanted = Wanted.of(LAYOUTS, columns=columns, value="c")
        return _from_vtk(file, wanted) if file.suffix in VTK_SUFFIXES else _from_array_file(file, wanted)


def _tell_of_several_times(table: Table, source: str) -> None:
    """An adaptive mesh has other points at each time, so no repeated point gives the times away."""
    for heading, cells in table.others().items():
        name = name_and_unit(heading)[0]
        # A capital T is a temperature.
        is_time = name in ("time", "timestep") or (name == "t" and heading.startswith("t"))
        if is_time and len(set(cells)) > 1:
            _log.warning(
                f"{source}: {shown(heading)} has {len(set(cells)):,} values, "
                "but all rows are read as one field. If they are snapshots, keep one."
            )


def _voxels(values: NDArray, source: str) -> GriddedValues:
    axes = {name: np.arange(float(size)) for name, size in zip("xyz", values.shape, strict=True)}
    return from_axes(axes, without_fill_values("c", real_numbers("c", values), source))


def _from_stack(file: DataFile, columns: ColumnChoice) -> FieldFile:
    if set(columns) - {"c"}:
        raise InputError("a stack has no columns but its channels. Choose one as in columns = { c = 1 }.")
    values, unit, voxel = read_stack(file.content, columns.get("c"), file.name)
    return FieldFile(_voxels(values, file.name), (*voxel.units, unit), voxel.size)


def _from_array_file(file: DataFile, wanted: Wanted) -> FieldFile:
    arrays = read_arrays(file)
    if len(arrays) == 1 and not wanted.chosen:
        ((name, load),) = arrays.items()
        if (values := load()).ndim == 3:
            _log.warning(
                f"{file.name}: {shown(name)} has no coordinates, and its axes could be either way round. "
                "It is read as c[x, y, z]; transpose an image stack, which is c[z, y, x]."
            )
            return FieldFile(_voxels(values, file.name), ("", "", "", unit_of(name)), (1.0, 1.0, 1.0))
    picked, units, _ = pick_arrays(arrays, wanted, file.name)
    picked["c"] = without_fill_values("c", picked["c"], file.name)
    return FieldFile(from_arrays(picked, file.name), tuple(units.values()))


def _from_vtk(file: DataFile, wanted: Wanted) -> FieldFile:
    dataset = read_vtk(file)
    points, point_data = dataset.points, dataset.point_data
    # The user counts the arrays that ParaView lists, so the coordinates come last.
    arrays = {name: values.ravel() for name, values in point_data.items() if values.size == len(points)}
    arrays |= dict(zip("xyz", points.T, strict=False))
    names = list(arrays)
    name = str(wanted.chosen.get("c", "c"))
    if find_column(name, dataset.cell_data_names) and not find_column(name, names):
        raise InputError(f"{shown(name)} is cell data. {_TO_POINT_DATA}")
    if (places := wanted.by_name(names, file.name)) is None:
        raise InputError(f"it has no scalar point data. {_TO_POINT_DATA}")
    columns = {name: real_numbers(name, arrays[names[place]]) for name, place in places.items()}
    if (valid := arrays.get("vtkValidPointMask")) is not None:
        # Resampling leaves 0 or NaN where the source had no cells.
        columns["c"] = np.where(valid, columns["c"], 0)
    columns["c"] = without_fill_values("c", columns["c"], file.name)
    units = tuple(unit_of(names[place]) for place in places.values())
    return FieldFile(from_rows(columns, lambda row: f"point {row}", file.name), units)
