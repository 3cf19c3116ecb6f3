"""A cell's outline as Fiji, napari and segmentation tools save it. All files here are made up."""

import io
import zipfile

import numpy as np
import pytest
import tifffile
from PIL import Image
from roifile import ROI_OPTIONS, ROI_TYPE, ImagejRoi
from scipy import ndimage

from femcilia import Case, Cell, InputError
from tests.model.traced import PIXEL, VOLUME, errors_of, mask, pear, pictured

X, Y = pictured(pear(60))
MASK = mask()
PHYSICAL = {"radius": "20 um", "speed": "1 mm/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}


def cell_of(name, content, units=False, **keys):
    cell = {"file": name, "up": "-y", "scale": PIXEL} | keys
    scales = {"physical": PHYSICAL} if units else {"peclet": 1}
    content = content.encode() if isinstance(content, str) else content
    return Case.from_dict(scales | {"flow": {"mode": 1}, "cell": cell}, {name: content}).cell


def table(header, row):
    return header + "".join(row.format(n=n, x=x, y=y) for n, (x, y) in enumerate(zip(X, Y, strict=True), 1))


NAPARI = "index,shape-type,vertex-index,axis-0,axis-1\n"
TABLES = {
    "Save XY Coordinates": table("X,Y\n", "{x:.3f},{y:.3f}\n"),
    "no header": table("", "{x:.3f}\t{y:.3f}\n"),
    "Results": table(" ,Area,Mean,X,Y\n", "{n},0,17,{x:.3f},{y:.3f}\n"),
    "Results with tabs": table(" \tLabel\tX\tY\n", "{n}\tcell.tif\t{x:.3f}\t{y:.3f}\n"),
    "Results without a header": table("", "{n}\t{x:.3f}\t{y:.3f}\n"),
    "y first": table("y,x\n", "{y:.3f},{x:.3f}\n"),
    "rows and columns": table("row,col\n", "{y:.3f},{x:.3f}\n"),
    "napari": table(NAPARI, "0,polygon,{n},{y},{x}\n"),
    "napari on a stack": table(NAPARI.replace("\n", ",axis-2\n"), "0,polygon,{n},7,{y},{x}\n"),
    "napari's points": table("index,axis-0,axis-1\n", "{n},{y},{x}\n"),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_gives_the_cell(caplog, kind):
    assert errors_of(cell_of("trace.csv", TABLES[kind])) < 2e-4
    assert not caplog.messages


def test_the_summary_of_fiji_s_results_is_left_out(caplog):
    summary = "61\tMean\t90\t80\n62\tSD\t25\t39\n63\tMin\t50\t27\n64\tMax\t131\t133\n"
    assert errors_of(cell_of("Results.txt", TABLES["Results with tabs"] + summary)) < 2e-4
    assert "are left out" in caplog.text


def test_the_pixels_of_an_area_give_its_edge():
    rows, columns = np.nonzero(MASK)
    text = "X,Y,Value\n" + "".join(f"{x},{y},9\n" for x, y in zip(columns, rows, strict=True))
    assert errors_of(cell_of("area.csv", text)) < 0.01


def test_one_of_napari_s_shapes_is_picked_by_its_index():
    box = "".join(f"1,ellipse,0,{y},{x}\n" for y, x in [(0, 0), (0, 80), (120, 80), (120, 0)])
    text = TABLES["napari"] + box
    with pytest.raises(InputError, match=r"2 shapes, by their index: 0, 1\. .*pick = 0"):
        cell_of("shapes.csv", text)
    assert errors_of(cell_of("shapes.csv", text, pick=0)) < 1e-4
    assert cell_of("shapes.csv", text, pick=1)._fit[0].volume == pytest.approx(4 / 3 * np.pi * 1.5)


def roi(kind, x, y):
    made = ImagejRoi.frompoints(np.column_stack([x, y]))
    made.roitype = kind
    return made.tobytes()


def composite(*paths):
    steps = [[[min(k, 1), x, y] for k, (x, y) in enumerate(zip(*path, strict=True))] for path in paths]
    numbers = np.concatenate([np.append(each, 4) for each in steps]).astype("f4")
    return ImagejRoi(roitype=ROI_TYPE.RECT, shape_roi_size=len(numbers), multi_coordinates=numbers).tobytes()


@pytest.mark.parametrize(
    ("content", "allowed"),
    [
        (roi(ROI_TYPE.POLYGON, X, Y), 1e-4),
        (roi(ROI_TYPE.POLYLINE, *pictured(pear(40, whole=False))), 1e-4),
        (roi(ROI_TYPE.FREEHAND, *np.round(pictured(pear(900))).astype(int)), 0.01),
        (composite((X, Y), ([90, 95, 95], [80, 80, 85])), 1e-4),
    ],
    ids=["sub-pixel polygon", "half as a line", "freehand", "with a hole"],
)
def test_a_roi_gives_the_cell(content, allowed):
    assert errors_of(cell_of("cell.roi", content)) < allowed


def test_an_oval_roi_gives_a_spheroid_with_or_without_sub_pixel_bounds():
    box = {"roitype": ROI_TYPE.OVAL, "left": 10, "top": 20, "right": 90, "bottom": 140}
    fine = {"xd": 10.2, "yd": 20.4, "widthd": 79.5, "heightd": 119.25, "version": 228}
    for keys, width, length in [
        ({}, 80, 120),
        (fine | {"options": ROI_OPTIONS.SUB_PIXEL_RESOLUTION}, 79.5, 119.25),
    ]:
        outline, _ = cell_of("oval.roi", ImagejRoi(**box, **keys).tobytes())._fit
        assert outline.volume == pytest.approx(np.pi / 6 * width**2 * length * PIXEL**3, rel=1e-6)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def test_one_roi_of_a_set_is_picked_by_its_name_or_number():
    cell, nucleus = roi(ROI_TYPE.POLYGON, X, Y), roi(ROI_TYPE.POLYGON, X / 3, Y / 3)
    assert errors_of(cell_of("RoiSet.zip", zipped({"a.roi": cell, "__MACOSX/._a.roi": b"0"}))) < 1e-4
    both = zipped({"nucleus.roi": nucleus, "0080-0090.roi": cell})
    with pytest.raises(InputError, match='2 ROIs: 1 "nucleus", 2 "0080-0090"'):
        cell_of("RoiSet.zip", both)
    assert errors_of(cell_of("RoiSet.zip", both, pick=2)) < 1e-4
    assert errors_of(cell_of("RoiSet.zip", both, pick="0080-0090")) < 1e-4


def png(values, palette=False):
    content = io.BytesIO()
    picture = Image.fromarray(values)
    (picture.quantize(2) if palette else picture).save(content, "png")
    return content.getvalue()


def tiff(values, **options):
    content = io.BytesIO()
    tifffile.imwrite(content, values, **options)
    return content.getvalue()


def painted(*layers):
    """Each layer is where to paint, and with which value."""
    picture = np.zeros(MASK.shape, "u1")
    for where, value in layers:
        picture[where] = value
    return picture


WHITE = painted((MASK, 255))
COLOURED = np.where(MASK[..., None], [200, 30, 30], [255, 255, 240]).astype("u1")
INSIDE, SPECK = np.s_[70:90, 80:100], np.s_[5:11, 5:12]
STALKED = mask(lean=0, shape=(220, 190))
STALKED[130:210, 89:92] = True
SOFT = (255 * ndimage.gaussian_filter(MASK.astype(float), 1.5)).round().astype("u1")
MASKS = {
    "bits": ("a.png", png(MASK), ""),
    "inverted": ("a.png", png(255 - WHITE), ""),
    "RGB": ("a.png", png(COLOURED), ""),
    "palette": ("a.png", png(COLOURED, palette=True), ""),
    "transparent": ("a.png", png(np.dstack([0 * WHITE] * 3 + [WHITE])), ""),
    "16 bits, LZW, big-endian": ("a.tif", tiff(MASK.astype(">u2") * 7, compression="lzw", byteorder=">"), ""),
    "floats with NaN": ("a.tiff", tiff(np.where(MASK, 1, np.nan).astype("f4")), ""),
    "planes of colour": ("a.tif", tiff(np.moveaxis(COLOURED, 2, 0), photometric="rgb"), ""),
    "cropped": ("a.png", png(WHITE[ndimage.find_objects(MASK.astype(int))[0]]), ""),
    "hole": ("a.png", png(painted((MASK, 255), (INSIDE, 0))), "holes in the cell are filled"),
    "a line round it": ("a.png", png(MASK & ~ndimage.binary_erosion(MASK)), "holes in the cell are filled"),
    "nucleus": ("a.tif", tiff(painted((MASK, 2), (INSIDE, 1))), "holes in the cell are filled"),
    "specks": ("a.png", png(painted((MASK, 1), (SPECK, 1), ((0, 0), 1))), "43 other pixel"),
    "labelled specks": ("a.tif", tiff(painted((MASK, 3), ((3, 3), 1), ((9, 3), 2))), "2 other pixel"),
    "stalk": ("a.png", png(STALKED), "such as a stalk"),
    "soft edge": ("a.png", png(SOFT), "taken halfway"),
}


@pytest.mark.parametrize("kind", MASKS)
def test_a_mask_gives_the_cell(caplog, kind):
    name, content, notice = MASKS[kind]
    assert errors_of(cell_of(name, content)) < 0.01
    assert [notice in message for message in caplog.messages] == [True] * bool(notice)


@pytest.mark.parametrize(("values", "pick"), [((255, 255), 2), ((4, 9), 9)])
def test_one_of_several_objects_is_picked_by_its_number_or_its_label(values, pick):
    content = png(painted((np.s_[2:42, 2:32], values[0]), (MASK, values[1])))
    with pytest.raises(InputError, match=rf"it has 2 object.* at \(16, 22\), {pick} at \(\d+, \d+\)"):
        cell_of("cells.png", content)
    assert errors_of(cell_of("cells.png", content, pick=pick)) < 0.01


def test_an_array_serves_as_a_mask_and_the_steps_of_a_symmetric_one_are_noise():
    rows, columns = np.indices((31, 31)) - 15
    cell = Cell(file=np.hypot(rows, columns) < 10.3, up="-y", scale=1 / 10.3)
    assert np.abs(cell._fit[0].samples[0]) == pytest.approx(1, abs=0.04)
    assert cell._is_noisy


@pytest.mark.parametrize(
    "metadata",
    [
        {"imagej": True, "resolution": (2, 1), "metadata": {"unit": "um"}},
        {"ome": True, "metadata": {"PhysicalSizeX": 0.5, "PhysicalSizeY": 1.0}},
    ],
    ids=["ImageJ", "OME"],
)
def test_a_calibrated_mask_brings_the_size_of_its_pixels(metadata):
    outline, _ = cell_of("a.tif", tiff(WHITE[::2], **metadata), units=True, scale=None)._fit
    assert outline.volume == pytest.approx(VOLUME, rel=0.01)


def test_a_cell_that_the_picture_cuts_off_gets_a_notice(caplog):
    cell_of("a.png", png(mask(lean=0)[:125]))
    assert "touches the picture's bottom edge" in caplog.text


NOISE = np.random.default_rng(0).integers(0, 255, MASK.shape, "u1")


@pytest.mark.parametrize(
    ("name", "content", "keys", "message"),
    [
        ("a.png", png(WHITE), {"up": None}, 'Give up.*up = "-y"'),
        ("a.csv", TABLES["napari"], {"up": None}, 'Give up.*up = "-y"'),
        ("a.png", png(0 * WHITE), {}, "all of one colour"),
        ("a.png", png(NOISE), {}, "is no mask"),
        ("a.png", png(WHITE)[:200], {}, "damaged"),
        ("a.png", png(WHITE), {"columns": {"x": 1}}, "no columns"),
        ("a.png", png(WHITE), {"pick": 3}, "3 is not among"),
        ("a.tif", tiff(np.array([WHITE] * 5)), {}, "stack of 5"),
        ("a.jpg", b"\xff\xd8", {}, "as TIFF or PNG"),
        ("a.roi", b"Iout", {}, "damaged"),
        ("a.roi", ImagejRoi(roitype=ROI_TYPE.RECT, right=9, bottom=9).tobytes(), {}, "a rectangle"),
        ("a.roi", composite((X, Y), (X + 200, Y)), {}, "second part"),
        ("a.zip", zipped({"a.csv": ""}), {}, "no ImageJ ROI"),
        ("a.csv", table("", "{x},{y},0\n"), {}, "three columns and no header"),
        ("a.csv", TABLES["no header"], {"pick": 1}, "nothing to pick"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 30 else "",
)
def test_a_file_without_one_outline_is_refused(name, content, keys, message):
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        cell_of(name, content, **keys)
