"""ImageJ's regions of interest: one in a .roi file, or a set of them in a ZIP."""

import io
import logging
import zipfile
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.data_file import DataFile
from femcilia.formats.drawn_shapes import Pick, ellipse, picked
from femcilia.formats.mask_file import SPECK
from femcilia.formats.unpacking import check_unpacked, parsing

_log = logging.getLogger(__name__)

ROI_SUFFIXES = (".roi", ".zip")

_NO_OUTLINE = {"RECT": "a rectangle", "LINE": "a straight line", "ANGLE": "an angle", "NOROI": "empty"}


def read_roi(file: DataFile, pick: Pick) -> tuple[NDArray, NDArray]:
    """x and y of its points, in pixels."""
    from roifile import ImagejRoi

    with parsing("ImageJ ROI"):
        content = _member(file.content, pick) if file.suffix == ".zip" else file.content
        if file.suffix != ".zip" and pick is not None:
            raise InputError('it holds one ROI, so there is nothing to pick. Remove the key "pick".')
        return _points(ImagejRoi.frombytes(content), file.name)


def _member(content: bytes, pick: Pick) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        paths = {PurePosixPath(member.filename): member for member in archive.infolist()}
        # macOS adds a hidden twin of each file.
        rois = [path for path in paths if path.suffix.lower() == ".roi" and not path.name.startswith("._")]
        if not rois:
            raise InputError("it holds no ImageJ ROI. Unpack it, and name the outline's own file.")
        member = paths[rois[picked([path.stem for path in rois], pick, "ROIs", by_number=True)]]
        check_unpacked(member.file_size)
        return archive.read(member)


def _points(roi: Any, source: str) -> tuple[NDArray, NDArray]:
    if roi.multi_coordinates is not None:
        points = _outer_path(roi, source)
    elif roi.roitype.name == "OVAL":
        box = roi.left, roi.top, roi.right - roi.left, roi.bottom - roi.top
        left, top, width, height = (roi.xd, roi.yd, roi.widthd, roi.heightd) if roi.subpixelrect else box
        return ellipse(complex(left + width / 2, top + height / 2), width / 2, 1j * height / 2)
    elif roi.roitype.name in _NO_OUTLINE:
        raise InputError(
            f"its ROI is {_NO_OUTLINE[roi.roitype.name]}. Draw the cell with the polygon, freehand, oval or "
            "wand tool."
        )
    else:
        points = roi.coordinates()
    x, y = np.array(points, float).T
    if not len(x) or not np.isfinite([x, y]).all():
        raise ValueError("no points")
    return x, y


def _outer_path(roi: Any, source: str) -> NDArray:
    """Of a composite ROI, such as Create Selection makes of a mask with holes or specks."""
    try:
        paths = [np.array(path, float) for path in roi.coordinates(multi=True)]
    except NotImplementedError:
        raise InputError(
            "its composite ROI has curved segments. In Fiji, use Edit > Selection > Create Mask."
        ) from None
    largest, *others = sorted(paths, key=_area, reverse=True)
    low, high = largest.min(axis=0), largest.max(axis=0)
    for path in others:
        is_hole = (low <= path).all() and (path <= high).all()
        if not is_hole and _area(path) > SPECK * _area(largest):
            x, y = path.mean(axis=0)
            raise InputError(
                f"its ROI has a second part near (x, y) = ({x:.0f}, {y:.0f}). In Fiji's ROI Manager, use "
                "More > Split, and save one."
            )
    if others:
        _log.warning(f"{source}: its ROI has {len(others)} hole(s) or speck(s), which are left out.")
    return largest


def _area(path: NDArray) -> float:
    x, y = path.T
    return float(abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2)
