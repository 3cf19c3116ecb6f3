"""A stack of images in a TIFF file: pages along z, rows along y, and columns along x."""

import io
import math
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.unpacking import check_unpacked, parsing

STACK_SUFFIXES = (".tif", ".tiff")


class Stack(NamedTuple):
    channels: NDArray
    """By (channel, x, y, z). The frames of a film count as channels too."""
    voxel: tuple[float, ...] = (1.0, 1.0, 1.0)
    units: tuple[str, ...] = ("", "", "")


def read_stack(content: bytes) -> Stack:
    import tifffile

    with parsing("TIFF"), tifffile.TiffFile(io.BytesIO(content)) as tiff:
        # A program that appends page after page may leave each as a series of its own.
        series = [each for each in tiff.series if each.shape == tiff.series[0].shape]
        shape, axes = (len(series), *series[0].shape), "I" + series[0].axes
        check_unpacked(math.prod(shape) * np.dtype(float).itemsize)
        if series[0].keyframe.compression in tifffile.TIFF.DECOMPRESSORS:
            values = np.array([each.asarray() for each in series])
        else:
            values = _with_pillow(content, tifffile.COMPRESSION(series[0].keyframe.compression).name).reshape(
                shape
            )
        _check_complete(tiff, series[0].size)
        return Stack(_by_channel(values, axes), *_voxel(tiff))


def _check_complete(tiff: Any, voxels: int) -> None:
    """tifffile goes on with the pages that it finds."""
    page = tiff.pages.first
    declared = (tiff.imagej_metadata or {}).get("images", 0) * page.size
    if (shaped := re.match(r'{"shape": \[([\d, ]+)\]', page.description)) is not None:
        declared = math.prod(map(int, shaped[1].split(",")))
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    if voxels < declared or any(tiff.filehandle.read(tiff.tiff.offsetsize)):
        raise ValueError("cut off")


def _with_pillow(content: bytes, compression: str) -> NDArray:
    """tifffile leaves LZW, the usual choice of microscopes, to a large optional package."""
    from PIL import Image, ImageSequence

    try:
        with Image.open(io.BytesIO(content)) as image:
            return np.array([np.array(page) for page in ImageSequence.Iterator(image)])
    except OSError:
        raise InputError(
            f"its {compression} compression cannot be unpacked. "
            "Save it without compression, or pip install imagecodecs."
        ) from None


def _by_channel(values: NDArray, axes: str) -> NDArray:
    # Whatever a program calls the only axis across the pages, it is z. Colours follow the columns.
    across = [k for k in range(axes.index("Y")) if values.shape[k] > 1]
    if not across:
        raise InputError("it is a single image, which has no volume. Save a stack of two pages or more.")
    if "Z" not in axes and len(across) > 1:
        raise InputError(
            f"it is not clear which axis of its shape {values.shape[1:]} is z. "
            "Save one channel, or an ImageJ hyperstack."
        )
    z = axes.index("Z") if "Z" in axes else across[0]
    values = np.moveaxis(values, [axes.index("X"), axes.index("Y"), z], [-3, -2, -1])
    return values.reshape(-1, *values.shape[-3:])


def _voxel(tiff: Any) -> tuple[tuple[float, ...], tuple[str, ...]]:
    """The size and its units that OME or ImageJ states. A plain TIFF's dots per inch are for printers."""
    if tiff.is_ome:
        stated = dict(re.findall(r'PhysicalSize(\w+)="([^"]*)"', tiff.ome_metadata))
        if {*"XYZ"} <= stated.keys():
            return tuple(float(stated[a]) for a in "XYZ"), tuple(stated.get(f"{a}Unit", "µm") for a in "XYZ")
    elif "unit" in (stated := tiff.imagej_metadata or {}):
        x, y = tiff.pages.first.resolution
        units = (str(stated.get(key, stated["unit"])) for key in ("unit", "yunit", "zunit"))
        voxel = 1 / x, 1 / y, abs(float(stated.get("spacing", 1)))
        return voxel, tuple(re.sub(r"\\u00B5", "µ", unit, flags=re.I) for unit in units)
    return (1.0, 1.0, 1.0), ("", "", "")
