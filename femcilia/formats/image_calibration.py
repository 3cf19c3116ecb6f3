"""What ImageJ and OME state in a TIFF file: the size of a voxel, and what the stored integers measure."""

import logging
import re
from collections.abc import Callable, Mapping
from itertools import count, takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from femcilia.errors import InputError

_log = logging.getLogger(__name__)


class Voxel(NamedTuple):
    """Along x, y and z."""

    size: tuple[float, ...] = (1.0, 1.0, 1.0)
    units: tuple[str, ...] = ("", "", "")


def _polynomial(x: NDArray, *coefficients: float) -> NDArray:
    return polyval(x, coefficients)


def _inverse_rodbard(x: NDArray, a: float, b: float, c: float, d: float) -> NDArray:
    return np.where((a <= x) & (x < d), c * ((x - a) / (d - x)) ** (1 / b), 0)


_CURVES: Mapping[int, Callable[..., NDArray]] = {
    **dict.fromkeys((0, 1, 2, 3), _polynomial),
    4: lambda x, a, b, *_: a * np.exp(b * x),
    5: lambda x, a, b, *_: a * x**b,
    6: lambda x, a, b, *_: a * np.log(b * x),
    7: lambda x, a, b, c, d, *_: d + (a - d) / (1 + (x / c) ** b),
    8: lambda x, a, b, c, d, *_: np.where(x > a, b * (x - a) ** c * np.exp(-(x - a) / d), 0),
    9: lambda x, a, b, c, *_: a + b * np.log(x - c),
    10: lambda x, a, b, c, d, *_: _inverse_rodbard(x, a, b, c, d),
    11: lambda x, a, b, c, *_: a * np.exp(-b * x) + c,
    12: lambda x, a, b, c, d, *_: a + (b - a) * np.exp(-((x - c) ** 2) / (2 * d**2)),
    13: lambda x, a, b, c, *_: a * (1 - np.exp(-b * x)) + c,
}
"""The functions of ImageJ's Analyze > Calibrate, by the number that it saves as `cf`."""

_LAST_POLYNOMIAL = 3
_NO_CURVE = 20
_SIGNED_OFFSET = 2**15
"""ImageJ holds signed 16-bit pixels with this added, and its curve starts from those."""

_APPLY_IN_IMAGEJ = "In ImageJ, Image > Type > 32-bit applies it. Save that stack."
_MICROMETRES_IN_CM = 1e4


def calibrated(stored: NDArray, tiff: Any, source: str) -> NDArray:
    """The values that ImageJ shows for these pixels. `source` leads a notice."""
    stated = tiff.imagej_metadata or {}
    curve = stated.get("cf", _NO_CURVE)
    if curve == _NO_CURVE:
        return stored
    if stored.dtype.kind == "f":
        _log.warning(
            f"{source}: its calibration of values is not applied: ImageJ applies it only to integers."
        )
        return stored
    keys = takewhile(stated.__contains__, (f"c{k}" for k in count()))
    coefficients = [float(stated[key]) for key in keys]
    if curve not in _CURVES or len(coefficients) < 2:
        raise InputError(f"its calibration of values, cf={curve}, cannot be read. {_APPLY_IN_IMAGEJ}")
    if curve <= _LAST_POLYNOMIAL:
        coefficients = coefficients[: curve + 2]
    pixels = stored.astype(float) + (_SIGNED_OFFSET if stored.dtype == np.int16 else 0)
    with np.errstate(all="ignore"):
        values = _CURVES[curve](pixels, *coefficients)
    if stated.get("zeroclip") and stored.dtype == np.uint8:
        values = np.maximum(values, 0)
    if (undefined := ~np.isfinite(values)).any():
        raise InputError(
            f"its calibration of values is not defined for the pixel value {stored[undefined][0]}. "
            "Calibrate it with another function."
        )
    if not np.array_equal(values, stored):
        _log.warning(
            f"{source}: ImageJ's calibration is applied, so c runs from {values.min():g} to {values.max():g}."
        )
    return values


def value_unit(tiff: Any) -> str:
    unit = _unescaped((tiff.imagej_metadata or {}).get("vunit", ""))
    return "" if unit.lower() == "gray value" else unit


def voxel_of(tiff: Any, series: Any, axes: str = "XYZ") -> Voxel:
    """What OME or ImageJ states for this one of the file's series. Dots per inch are for printers.

    OME's sizes count only if all those of `axes` are stated.
    """
    voxel = _ome_voxel(tiff, series, axes) if tiff.is_ome else Voxel()
    if voxel == Voxel():
        voxel = _imagej_voxel(tiff)
    return voxel if all(0 < size < np.inf for size in voxel.size) else Voxel()


def _ome_voxel(tiff: Any, series: Any, axes: str) -> Voxel:
    from xml.etree import ElementTree

    try:
        images = ElementTree.fromstring(tiff.ome_metadata).findall("{*}Image")
    except ElementTree.ParseError:
        return Voxel()
    if len(images) == len(tiff.series):
        own = [images[tiff.series.index(series)]]
    else:
        # tifffile leaves out the images whose pixels are in other files.
        own = [image for image in images if image.get("Name", "") == series.name] or images
    voxels = {_stated_by(pixels.attrib, axes) for image in own for pixels in image.findall("{*}Pixels")}
    return voxels.pop() if len(voxels) == 1 else Voxel()


def _stated_by(pixels: Mapping[str, str], axes: str) -> Voxel:
    keys = [f"PhysicalSize{axis}" for axis in axes]
    if not all(key in pixels for key in keys):
        return Voxel()
    size = tuple(float(pixels[key]) for key in keys)
    return Voxel(size, tuple(pixels.get(f"{key}Unit", "µm") for key in keys))


def _imagej_voxel(tiff: Any) -> Voxel:
    from tifffile import RESUNIT

    stated, page = tiff.imagej_metadata or {}, tiff.pages.first
    # ImageJ takes the unit "inch" over from the dots per inch of a picture that it opens.
    if stated.get("unit", "inch") == "inch" or not all(page.resolution):
        return Voxel()
    width, height = (1 / resolution for resolution in page.resolution)
    if stated["unit"] == "um" and page.resolutionunit == RESUNIT.CENTIMETER:
        width, height = width * _MICROMETRES_IN_CM, height * _MICROMETRES_IN_CM
    depth = abs(float(stated.get("spacing", 1)))
    units = tuple(_unescaped(stated.get(key, stated["unit"])) for key in ("unit", "yunit", "zunit"))
    return Voxel((width, height, depth), units)


def _unescaped(text: object) -> str:
    """ImageJ writes a character beyond ASCII, such as µ, as a backslash, u and four hexadecimal digits."""
    return re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), str(text))
