"""A stack of images in a TIFF file: pages along z, rows along y, and columns along x."""

import io
import logging
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.image_calibration import Voxel, calibrated, value_unit, voxel_of
from femcilia.formats.unpacking import check_unpacked, parsing

_log = logging.getLogger(__name__)

STACK_SUFFIXES = (".tif", ".tiff")

_NOT_DEPTH = {"C": "channels", "S": "colours", "T": "frames"}
"""tifffile's letters for the axes that a file declares to be something other than z."""


class Stack(NamedTuple):
    values: NDArray
    """By (x, y, z)."""
    unit: str
    voxel: Voxel


@dataclass(frozen=True)
class _Image:
    """One of tifffile's series, or several of one plane each that are stacked along a first axis "I"."""

    series: Sequence[Any]

    @property
    def axes(self) -> str:
        return "I" + self.series[0].axes

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.series), *self.series[0].shape

    @property
    def axes_across_pages(self) -> list[int]:
        """Colours follow the columns, and so are not among these."""
        return [axis for axis in range(self.axes.index("Y")) if self.shape[axis] > 1]

    @property
    def z_axis(self) -> int:
        """Whatever a program calls the only axis across the pages, it is z."""
        if "Z" in self.axes:
            return self.axes.index("Z")
        if len(self.axes_across_pages) > 1:
            raise InputError(
                f"it is not clear which axis of its shape {self.shape[1:]} is z. "
                "Save one channel, or an ImageJ hyperstack."
            )
        return self.axes_across_pages[0]

    @property
    def spatial_axes(self) -> list[int]:
        return [self.axes.index("X"), self.axes.index("Y"), self.z_axis]

    @property
    def channel_count(self) -> int:
        """The frames of a film count as channels too."""
        return math.prod(size for axis, size in enumerate(self.shape) if axis not in self.spatial_axes)

    def by_channel(self, values: NDArray) -> NDArray:
        """Values in the image's shape, as (channel, x, y, z)."""
        values = np.moveaxis(values, self.spatial_axes, [-3, -2, -1])
        return values.reshape(-1, *values.shape[-3:])


def read_stack(content: bytes, channel: int | str | None, source: str) -> Stack:
    """The channel of this number. The count runs from 1, and on through all the stacks of the file.

    Without a number, the stacks of the first one's shape must all be the same. `source` leads a notice.
    """
    import tifffile

    with parsing("TIFF"), tifffile.TiffFile(io.BytesIO(content)) as tiff:
        _check_complete(tiff)
        images = _stacks(tiff.series)
        if channel is None:
            image, values = images[0], _only_channel(images, tiff)
            _tell_of_other_images(images, tiff, source)
        else:
            image, index = _locate(images, channel)
            values = _channels(image, tiff)[index]
        if np.ma.is_masked(values):
            raise InputError(
                "some of its planes are missing, or are in other files of its set. "
                "Open the set in Fiji, and save the stack as one file."
            )
        _tell_how_it_is_read(image, tiff, source)
        values = calibrated(np.ma.getdata(values), tiff, source)
        return Stack(values, value_unit(tiff), voxel_of(tiff, image.series[0]))


def _check_complete(tiff: Any) -> None:
    """tifffile goes on with the pages that it finds."""
    voxels, page = tiff.series[0].size, tiff.pages.first
    declared = (tiff.imagej_metadata or {}).get("images", 0) * page.size
    if (shaped := re.match(r'{"shape": \[([\d, ]+)\]', page.description)) is not None:
        declared = math.prod(map(int, shaped[1].split(",")))
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    if voxels < declared or any(tiff.filehandle.read(tiff.tiff.offsetsize)):
        raise ValueError("cut off")


def _stacks(all_series: Sequence[Any]) -> list[_Image]:
    """The images that have a volume, with those of one shape next to each other."""
    by_shape: dict[tuple[int, ...], list[Any]] = {}
    for series in all_series:
        by_shape.setdefault(series.shape, []).append(series)
    stacks = []
    for alike in by_shape.values():
        if _Image(alike[:1]).axes_across_pages:
            stacks += [_Image([series]) for series in alike]
        elif len(alike) > 1:
            # A program that appends page after page may leave each as a series of its own.
            stacks.append(_Image(alike))
    if not stacks:
        raise InputError("it is a single image, which has no volume. Save a stack of two pages or more.")
    return stacks


def _locate(images: Sequence[_Image], channel: int | str) -> tuple[_Image, int]:
    """The image that has the channel of this number, and the channel's index in it."""
    if isinstance(channel, int):
        index = channel - 1
        for image in images:
            if index < image.channel_count:
                return image, index
            index -= image.channel_count
    raise _choose_a_channel(images)


def _only_channel(images: Sequence[_Image], tiff: Any) -> NDArray:
    """A grey picture that was saved in colour has one channel three times."""
    alike = [image for image in images if image.shape == images[0].shape]
    _check_size(len(alike) * math.prod(images[0].shape))
    first, *others = (channel for image in alike for channel in _channels(image, tiff))
    if not all(np.array_equal(first, other, equal_nan=True) for other in others):
        raise _choose_a_channel(images)
    return first


def _choose_a_channel(images: Sequence[_Image]) -> InputError:
    count = sum(image.channel_count for image in images)
    where = f" in {len(images)} images" if len(images) > 1 else ""
    return InputError(
        f"it has {count} channel(s) or frame(s){where}. Choose one by its number: columns = {{ c = 1 }}."
    )


def _check_size(voxels: int) -> None:
    check_unpacked(voxels * np.dtype(float).itemsize)


def _channels(image: _Image, tiff: Any) -> NDArray:
    """The stored values by (channel, x, y, z), masked where the file lacks a page."""
    _check_size(math.prod(image.shape))
    values = np.array([decoded(series) for series in image.series])
    # tifffile puts zeros in the place of a missing page, or takes it from a file that the case will not hold.
    lacking = [page is None or page.parent is not tiff for series in image.series for page in series]
    mask = np.repeat(lacking, values.size // len(lacking)).reshape(values.shape)
    return image.by_channel(np.ma.array(values, mask=mask))


def decoded(series: Any) -> NDArray:
    import tifffile

    page = series.keyframe
    try:
        if page.compression in tifffile.TIFF.DECOMPRESSORS and page.predictor in tifffile.TIFF.UNPREDICTORS:
            return series.asarray()
    except ImportError:
        pass
    compression = getattr(page.compression, "name", page.compression)
    raise InputError(
        f"its compression, {compression}, cannot be unpacked. Save it without compression, "
        "or install imagecodecs if that is missing."
    )


def _tell_of_other_images(images: Sequence[_Image], tiff: Any, source: str) -> None:
    read = images[0]
    if len(tiff.series) == len(read.series):
        return
    size = " × ".join(str(read.shape[axis]) for axis in read.spatial_axes)
    number = tiff.series.index(read.series[0]) + 1
    cure = f" For the next stack, give columns = {{ c = {read.channel_count + 1} }}." if images[1:] else ""
    _log.warning(
        f"{source}: it holds {len(tiff.series)} images. Only the stack of {size} voxels is read, "
        f"which is image {number}.{cure}"
    )


def _tell_how_it_is_read(image: _Image, tiff: Any, source: str) -> None:
    """The tags that tell a viewer how to show the pixels change no measurement, and Fiji's neither."""
    from tifffile import ORIENTATION, PHOTOMETRIC

    page, letter = image.series[0].keyframe, image.axes[image.z_axis]
    if letter in _NOT_DEPTH:
        _log.warning(
            f"{source}: its {image.shape[image.z_axis]} {_NOT_DEPTH[letter]} are read as planes of z."
        )
    elif letter == "I" and tiff.is_ome:
        _log.warning(f"{source}: its {len(image.series)} images are read as planes of z.")
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        _log.warning(
            f"{source}: it is marked MinIsWhite, so a viewer shows high values dark. The values are read as "
            "stored. If bright means much nutrient, invert the image."
        )
    if page.photometric == PHOTOMETRIC.PALETTE and not tiff.is_imagej:
        _log.warning(f"{source}: it has a palette. Its indices are read as c, and not its colours.")
    orientation = page.tags.valueof("Orientation", ORIENTATION.TOPLEFT)
    if orientation != ORIENTATION.TOPLEFT:
        _log.warning(
            f"{source}: its Orientation is {int(orientation)}, so some viewers show it flipped or turned. "
            "It is read as stored, with x counting columns and y counting rows."
        )
