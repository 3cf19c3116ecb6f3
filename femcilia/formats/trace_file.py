"""The points of a cell's outline, from a table, napari's shapes, an ImageJ ROI or a mask."""

import logging
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, errors_at, shown
from femcilia.formats.array_file import ARRAY_SUFFIXES, read_arrays
from femcilia.formats.columns import ColumnChoice, name_and_unit
from femcilia.formats.data_file import DataFile
from femcilia.formats.drawn_shapes import Pick, ellipse, picked
from femcilia.formats.mask_file import MASK_SUFFIXES, cell_in, contour_of, read_mask
from femcilia.formats.roi_file import ROI_SUFFIXES, read_roi
from femcilia.formats.tables import Table, read_table

_log = logging.getLogger(__name__)

_MERIDIAN = (("rho", "z"), ("x", "z"), ("x", "y"))
_PICTURE = (("axis-2", "axis-1"), ("axis-1", "axis-0"), ("col", "row"))
"""As x and y. In napari's shapes on a stack, axis-0 is the plane."""

_NUMBERED = ("index", "x", "y")
_SUMMARY = ("Mean", "SD", "Min", "Max")  # the labels of the rows that Fiji's Summarize adds to its Results
_OTHER_PICTURES = (".jpg", ".jpeg", ".gif", ".bmp", ".webp", ".svg", ".pdf", ".czi", ".lif", ".nd2")
_DENSE = 0.1  # of the grid of their coordinates: even a slender, leaning area covers so much
_FILLED = 0.5  # of a table's points: if so many have a neighbour on each side, they are an area's pixels


class Trace(NamedTuple):
    """In a picture, x counts columns and y counts rows."""

    x: NDArray
    y: NDArray
    names: tuple[str, str] = ("x", "y")
    """What the file calls them."""
    units: tuple[str, str] = ("", "")
    pixel: tuple[float, float] = (1.0, 1.0)
    """A step of x and of y, in those units."""
    is_picture: bool = True
    """False for a table whose y may run either way."""


def read_trace(file: DataFile, *, is_placed: bool, columns: ColumnChoice | None, pick: Pick) -> Trace:
    """`pick` chooses among several outlines. A picture's coordinates are refused unless it `is_placed`."""
    if file.suffix in _OTHER_PICTURES:
        raise InputError(
            f"{file.name}: {file.suffix[1:].upper()} files cannot be read. Save the cell's mask as TIFF or "
            "PNG, or its outline as an ImageJ ROI or a table."
        )
    picture = _picture_in_array(file) if is_placed and not columns else None
    if picture is None and file.suffix not in (*MASK_SUFFIXES, *ROI_SUFFIXES):
        return _from_table(file, is_placed, columns, pick)
    with errors_at(file.name):
        if not is_placed:
            raise _needs_up()
        if columns:
            raise InputError('it has no columns. Remove that key, and use "pick" to choose among its cells.')
        if file.suffix in ROI_SUFFIXES:
            return Trace(*read_roi(file, pick))
        if picture is not None:
            return Trace(*contour_of(cell_in(picture, pick, file.name)))
        mask = read_mask(file, pick)
        return Trace(*contour_of(mask.cell), units=mask.units, pixel=mask.pixel)


def _picture_in_array(file: DataFile) -> NDArray | None:
    """The only array of a file, if it is too wide for a table of points."""
    if file.suffix not in ARRAY_SUFFIXES:
        return None
    with errors_at(file.name):
        arrays = [*read_arrays(file).values()]
        array = arrays[0]() if len(arrays) == 1 else np.zeros(0)
    is_picture = array.ndim == 2 and min(array.shape) > len(_NUMBERED) and array.dtype.kind in "biuf"
    return array[:, :, None] if is_picture else None


def _needs_up() -> InputError:
    return InputError(
        "its coordinates are a picture's, and not rho and z. Give up, the direction from the cell's bottom "
        'to its top: up = "-y" is towards the top of the picture.'
    )


def _from_table(file: DataFile, is_placed: bool, columns: ColumnChoice | None, pick: Pick) -> Trace:
    table = _read(file, is_placed, columns)
    x_name, y_name = list(table.columns)[-2:]
    x, y = table.columns[x_name], table.columns[y_name]
    with errors_at(file.name):
        if (x_name, y_name) in _PICTURE and not is_placed:
            raise _needs_up()
        if "index" in table.columns and not (np.diff(table.columns["index"]) == 1).all():
            raise InputError("it has three columns and no header. Add a line that names two of them x and y.")
        others = {name_and_unit(name)[0]: cells for name, cells in table.others().items()}
        if is_placed and tuple(others.get("label", ())[-len(_SUMMARY) :]) == _SUMMARY:
            _log.warning(
                f"{file.name}: its last rows, {', '.join(_SUMMARY)}, are no points and are left out."
            )
            x, y = x[: -len(_SUMMARY)], y[: -len(_SUMMARY)]
        if is_placed and {"index", "shapetype"} <= others.keys():
            x, y = _napari_shape(x, y, others, pick)
        elif pick is not None:
            raise InputError('it holds one outline, so there is nothing to pick. Remove the key "pick".')
        elif is_placed and (area := _as_area(x, y)):
            x, y = area
    units = table.units[x_name], table.units[y_name]
    return Trace(x, y, (x_name, y_name), units, is_picture=(x_name, y_name) in _PICTURE)


def _read(file: DataFile, is_placed: bool, columns: ColumnChoice | None) -> Table:
    layouts = _MERIDIAN[::-1] if is_placed else _MERIDIAN
    if columns:
        return read_table(file, layouts, columns=columns)
    unnamed = [("x", "y"), _NUMBERED] if is_placed else [("rho", "z")]
    return read_table(file, [*layouts, *_PICTURE], unnamed=unnamed)


def _napari_shape(
    x: NDArray, y: NDArray, others: Mapping[str, list[str]], pick: Pick
) -> tuple[NDArray, NDArray]:
    """Its shapes are known by their index."""
    indices, kinds = np.array(others["index"]), np.array(others["shapetype"])
    names = list(dict.fromkeys(indices.tolist()))
    rows = indices == names[picked(names, pick, "shapes, by their index", by_number=False)]
    kind = str(kinds[rows][0]).lower()
    if kind == "ellipse" and rows.sum() == 4:
        # These are the corners of its box.
        first, second, _, last = x[rows] + 1j * y[rows]
        return ellipse((second + last) / 2, (second - first) / 2, (last - first) / 2)
    if kind not in ("polygon", "path"):
        raise InputError(f"its shape is a {shown(kind)}. Draw a polygon, a path or an ellipse.")
    return x[rows], y[rows]


def _as_area(x: NDArray, y: NDArray) -> tuple[NDArray, NDArray] | None:
    """The edge of the points, if they fill a grid, as Fiji's "Save XY Coordinates" of an area does."""
    (xs, columns), (ys, rows) = np.unique(x, return_inverse=True), np.unique(y, return_inverse=True)
    if len(x) < _DENSE * len(xs) * len(ys):
        return None
    area = np.zeros((len(ys), len(xs)), bool)
    area[rows, columns] = True
    inner = area[1:-1, 1:-1] & area[:-2, 1:-1] & area[2:, 1:-1] & area[1:-1, :-2] & area[1:-1, 2:]
    if inner.sum() < _FILLED * area.sum():
        return None
    if area.all():
        raise InputError("it lists all the pixels of a rectangle. Select the cell before you save them.")
    column, row = contour_of(area)
    return xs[0] + column * np.ptp(xs) / (len(xs) - 1), ys[0] + row * np.ptp(ys) / (len(ys) - 1)
