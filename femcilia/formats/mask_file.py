"""A cell's mask in a TIFF or a PNG file. The background is whatever the picture's corners show."""

import io
import logging
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.data_file import DataFile
from femcilia.formats.drawn_shapes import Pick, picked
from femcilia.formats.image_calibration import Voxel, voxel_of
from femcilia.formats.image_stack import STACK_SUFFIXES, decoded
from femcilia.formats.unpacking import check_unpacked, parsing

_log = logging.getLogger(__name__)

MASK_SUFFIXES = (*STACK_SUFFIXES, ".png")
SPECK = 0.1
"""Of the largest object's area. A smaller object is no second cell."""

_FEWEST_PIXELS = 30  # in a cell: its radius is then 3
_MOST_POINTS = 4000  # of a contour: more would only slow the fit
_MOST_GREY = 0.5  # pixels of middling grey, over those of the cell: more are no mask's soft edge
_THIN = 0.12  # of the cell's half width: that of a thread
_THREAD_LENGTH = 8  # times that: a tip of 15° is shorter
_FLUSH = 4  # times the root of its width: a round cell that fits its picture exactly touches half as much


class Mask(NamedTuple):
    cell: NDArray
    """Whether each pixel is in the cell, by row and column."""
    pixel: tuple[float, float]
    units: tuple[str, str]


class _Object(NamedTuple):
    label: int
    area: int
    """With its holes."""
    box: tuple[slice, slice]
    filled: NDArray
    """Within the box."""

    @property
    def place(self) -> str:
        y, x = ((each.start + each.stop - 1) / 2 for each in self.box)
        return f"at ({x:.0f}, {y:.0f})"


def read_mask(file: DataFile, pick: Pick) -> Mask:
    """`pick` is an object's label. In a mask without labels, objects are counted from the top."""
    colours, voxel = _read_png(file.content) if file.suffix == ".png" else _read_tiff(file.content)
    cell = cell_in(colours, pick, file.name)
    return Mask(cell, (voxel.size[0], voxel.size[1]), (voxel.units[0], voxel.units[1]))


def cell_in(colours: NDArray, pick: Pick, source: str) -> NDArray:
    """Whether each pixel of a picture, by row, column and colour, is in the cell. `source` leads a notice."""
    cell = _without_threads(_chosen_cell(_labels(colours, source), pick, source), source)
    _tell_of_the_edge(cell, source)
    return cell


def contour_of(cell: NDArray) -> tuple[NDArray, NDArray]:
    """x and y halfway between the pixels of a cell and those outside it."""
    from contourpy import contour_generator

    rows, columns = np.flatnonzero(cell.any(axis=1)), np.flatnonzero(cell.any(axis=0))
    framed = np.pad(cell[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], 1)
    lines = contour_generator(z=framed.astype(float), line_type="Separate").lines(0.5)
    line = max((np.asarray(each) for each in lines), key=len)
    x, y = line[:: 1 + len(line) // _MOST_POINTS].T
    return x + columns[0] - 1, y + rows[0] - 1


def _read_png(content: bytes) -> tuple[NDArray, Voxel]:
    """By row, column and colour. A palette's indices serve as labels."""
    from PIL import PngImagePlugin

    with parsing("PNG"), PngImagePlugin.PngImageFile(io.BytesIO(content)) as picture:
        check_unpacked(picture.width * picture.height * len(picture.getbands()))
        return np.atleast_3d(np.asarray(picture)), Voxel()


def _read_tiff(content: bytes) -> tuple[NDArray, Voxel]:
    import tifffile

    with parsing("TIFF"), tifffile.TiffFile(io.BytesIO(content)) as tiff:
        series = tiff.series[0]
        check_unpacked(series.nbytes)
        sizes = dict(zip(series.axes, series.shape, strict=True))
        planes = series.size // np.prod([sizes.get(axis, 1) for axis in "YXSC"])
        planes *= sum(each.shape == series.shape for each in tiff.series)
        if planes > 1:
            raise InputError(f"it is a stack of {planes} pictures. Save the one through the cell's axis.")
        values = np.moveaxis(decoded(series), [series.axes.index("Y"), series.axes.index("X")], [0, 1])
        return values.reshape(sizes["Y"], sizes["X"], -1), voxel_of(tiff, series, "XY")


def _labels(colours: NDArray, source: str) -> NDArray:
    """0 for the background, and a positive number for each colour of the objects."""
    from scipy import ndimage

    colours = np.nan_to_num(colours) if colours.dtype.kind == "f" else colours
    corners = colours[[0, 0, -1, -1], [0, -1, 0, -1]]
    border = np.concatenate([colours[0], colours[-1], colours[:, 0], colours[:, -1]])
    background = max(
        corners, key=lambda c: ((corners == c).all(axis=1).sum(), (border == c).all(axis=1).sum())
    )
    is_object = (colours != background).any(axis=2)
    if not is_object.any():
        raise InputError(
            "it is all of one colour. Save a mask in which the cell differs from its background."
        )
    values, numbers = _distinct_colours(colours[is_object])
    labels = np.zeros(is_object.shape, np.int32)
    labels[is_object] = numbers + 1

    # Labels fill areas, or are objects apart. The greys of a soft edge or of a photograph do neither.
    is_inner = ndimage.minimum_filter(labels, 3) == ndimage.maximum_filter(labels, 3)
    inner_shares = np.bincount(numbers, is_inner[is_object]) / np.bincount(numbers)
    are_apart = len(values) <= ndimage.label(is_object)[1] and inner_shares.max() > 0.5
    if len(values) > 1 and not are_apart and np.median(inner_shares) < 0.5:
        return _thresholded(colours, background, source)
    is_grey = (values == values[:, :1]).all()
    if is_grey and not background.any() and (values > 0).all() and (values == values.astype(np.int32)).all():
        labels[is_object] = values[numbers, 0]
    return labels


def _distinct_colours(pixels: NDArray) -> tuple[NDArray, NDArray]:
    """Those of (pixels, channels), and the number of each pixel's. Whole rows are slow to sort."""
    codes = np.zeros(len(pixels), np.int64)
    for channel in pixels.T:
        levels, numbers = np.unique(channel, return_inverse=True)
        _, firsts, codes = np.unique(codes * len(levels) + numbers, return_index=True, return_inverse=True)
    return pixels[firsts], codes


def _thresholded(colours: NDArray, background: NDArray, source: str) -> NDArray:
    contrast = np.abs(colours.astype(np.float32) - background).sum(axis=2)
    contrast /= np.median(contrast[contrast > contrast.max() / 2])
    is_middling = np.abs(contrast - 0.5) < 0.25
    if is_middling.sum() > _MOST_GREY * (contrast > 0.75).sum():
        raise InputError(
            "it has many shades, and is no mask. Trace the cell, or in Fiji use Image > Adjust > Threshold."
        )
    _log.warning(f"{source}: it has shades, so the cell's edge is taken halfway to the background's.")
    return (contrast > 0.5).astype(np.int32)


def _chosen_cell(labels: NDArray, pick: Pick, source: str) -> NDArray:
    cells = _possible_cells(labels)
    if pick is None:
        largest = max(each.area for each in cells)
        large = [each for each in cells if SPECK * largest <= each.area]
        cells = large if len(large) == 1 else cells
    is_labelled = 1 < len({each.label for each in cells}) == len(cells)
    cells.sort(key=lambda each: each.label if is_labelled else each.box[0].start)
    names = [str(each.label if is_labelled else number) for number, each in enumerate(cells, 1)]
    if len(cells) == 1 and pick == cells[0].label:
        names = [str(pick)]
    what = "objects, by their labels" if is_labelled else "object(s)"
    chosen = cells[picked(names, pick, what, by_number=False, notes=[each.place for each in cells])]

    cell = np.zeros(labels.shape, bool)
    cell[chosen.box] = chosen.filled
    if holes := np.count_nonzero(cell & (labels != chosen.label)):
        _log.warning(
            f"{source}: the holes in the cell are filled, which are {holes / chosen.area:.1%} of it."
        )
    if pick is None and (specks := np.count_nonzero(labels[~cell])):
        _log.warning(
            f"{source}: the object {chosen.place} is the cell. {specks} other pixel(s) are left out."
        )
    return cell


def _possible_cells(labels: NDArray) -> list[_Object]:
    """The objects that are no specks beside others of their label, and lie in no other."""
    objects = [each for each in _objects(labels) if each.area >= _FEWEST_PIXELS]
    if not objects:
        raise InputError(f"it has no object of {_FEWEST_PIXELS} pixels or more. Use a finer picture.")
    largest = {each.label: each.area for each in sorted(objects, key=lambda each: each.area)}
    objects = [each for each in objects if each.area >= SPECK * largest[each.label]]
    return [each for each in objects if not any(_encloses(other, each) for other in objects)]


def _objects(labels: NDArray) -> list[_Object]:
    """Each connected part of each label."""
    from scipy import ndimage

    values, numbers = np.unique(np.append(0, labels), return_inverse=True)
    numbers = numbers[1:].reshape(labels.shape)
    objects = []
    for number, (rows, columns) in enumerate(ndimage.find_objects(numbers), 1):
        # A line that was drawn round the cell is joined at its pixels' corners.
        parts, _ = ndimage.label(ndimage.binary_fill_holes(numbers[rows, columns] == number))
        for part, (down, across) in enumerate(ndimage.find_objects(parts), 1):
            filled = parts[down, across] == part
            box = _within(rows, down), _within(columns, across)
            objects.append(_Object(int(values[number]), int(filled.sum()), box, filled))
    return objects


def _within(outer: slice, inner: slice) -> slice:
    return slice(outer.start + inner.start, outer.start + inner.stop)


def _encloses(outer: _Object, inner: _Object) -> bool:
    """As a cell does its nucleus, which may have a label of its own."""
    (rows, columns), (inner_rows, inner_columns) = outer.box, inner.box
    if not (rows.start < inner_rows.start < rows.stop and columns.start < inner_columns.start < columns.stop):
        return False
    column = inner_columns.start + inner.filled[0].argmax()
    return bool(outer.filled[inner_rows.start - rows.start, column - columns.start :][:1].any())


def _without_threads(cell: NDArray, source: str) -> NDArray:
    """A stalk or a flagellum is no part of a smooth body. Pointed tips stay."""
    from scipy import ndimage

    [box] = ndimage.find_objects(cell.astype(int))
    inside = np.pad(cell[box], 1)
    depth = ndimage.distance_transform_edt(inside)
    radius = max(_THIN * depth.max(), 1.5)
    from_core = ndimage.distance_transform_edt(depth <= radius)
    thin_parts, _ = ndimage.label(inside & (from_core > radius + 1))
    is_thread = np.isin(thin_parts, thin_parts[inside & (from_core > _THREAD_LENGTH * radius)]) & inside
    if not is_thread.any() or ndimage.label(inside & ~is_thread)[1] != 1:
        return cell
    y, x = np.argwhere(is_thread).mean(axis=0) + [each.start - 1 for each in box]
    _log.warning(f"{source}: the thin part near (x, y) = ({x:.0f}, {y:.0f}), such as a stalk, is left out.")
    body = cell.copy()
    body[box] &= ~is_thread[1:-1, 1:-1]
    return body


def _tell_of_the_edge(cell: NDArray, source: str) -> None:
    edges = {"top": cell[0], "bottom": cell[-1], "left": cell[:, 0], "right": cell[:, -1]}
    width = max(cell.any(axis=0).sum(), cell.any(axis=1).sum())
    for name, edge in edges.items():
        if edge.sum() > _FLUSH * np.sqrt(width):
            _log.warning(
                f"{source}: the cell touches the picture's {name} edge along {edge.sum()} pixels, and is "
                "taken to end there. If it is cut off, use a larger picture."
            )
