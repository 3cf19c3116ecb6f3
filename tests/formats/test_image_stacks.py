"""TIFF stacks, as microscopes, Fiji and Bio-Formats save them."""

import io
import subprocess
import sys

import numpy as np
import pytest
import tifffile

from femcilia import InputError
from femcilia.formats.data_file import DataFile
from femcilia.formats.field_file import read_field

# By (z, y, x), and too large for eight bits.
PAGES = np.random.default_rng(0).integers(300, 30_000, (5, 6, 7)).astype(np.uint16)
GREY = {"photometric": "minisblack"}


def tiff(values=PAGES, **options):
    stream = io.BytesIO()
    tifffile.imwrite(stream, values, **options)
    return DataFile("a.tif", stream.getvalue())


def imagej(values=PAGES, resolution=None, resolutionunit=None, **stated):
    metadata = {"axes": "ZYX", **stated}
    return tiff(values, imagej=True, metadata=metadata, resolution=resolution, resolutionunit=resolutionunit)


def ome(*images, edit=lambda xml: xml):
    """From pairs of an array and the width of its voxels."""
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream, ome=True) as writer:
        for values, width in images:
            sizes = {f"PhysicalSize{axis}": width for axis in "XYZ"}
            writer.write(values, metadata={"axes": "ZYX"[-values.ndim :], **sizes}, **GREY)
    stream.seek(0)
    with tifffile.TiffFile(stream) as file:
        file.pages.first.tags["ImageDescription"].overwrite(edit(file.ome_metadata).encode())
    return DataFile("a.ome.tif", stream.getvalue())


def pages_of(file, **columns):
    return read_field(file, columns).samples.values.T


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("dtype", ["uint16", "int32", "float32", "float64"])
@pytest.mark.parametrize("predictor", [False, True])
@pytest.mark.parametrize("compression", ["lzw", "zstd", "zlib", "lzma"])
def test_the_encoding_does_not_change_the_values(compression, predictor, dtype, byteorder, caplog):
    file = tiff(PAGES.astype(dtype), compression=compression, predictor=predictor, byteorder=byteorder)
    assert np.array_equal(pages_of(file), PAGES)
    assert not caplog.text


def test_sixteen_bits_of_colour_are_kept():
    colours = np.stack([PAGES, PAGES + 1, PAGES + 2], axis=-1)
    assert np.array_equal(pages_of(tiff(colours, photometric="rgb", compression="lzw"), c=2), PAGES + 1)


@pytest.mark.parametrize("compression", [None, "lzw"])
@pytest.mark.parametrize(
    ("options", "notice"),
    [
        ({"photometric": "miniswhite"}, "MinIsWhite"),
        ({"extratags": [(274, "H", 1, 3, False)]}, "Orientation is 3"),
        ({"extratags": [(274, "H", 1, 6, False)]}, "Orientation is 6"),
        ({"photometric": "palette", "colormap": np.zeros((3, 256), np.uint16)}, "palette"),
        ({"metadata": {"axes": "TYX"}}, "5 frames are read as planes of z"),
    ],
)
def test_what_a_viewer_would_show_otherwise_is_read_as_stored_and_told(options, notice, compression, caplog):
    stored = PAGES.astype(np.uint8)
    assert np.array_equal(pages_of(tiff(stored, compression=compression, **options)), stored)
    assert notice in caplog.text


@pytest.mark.parametrize(
    ("stated", "at_100"),
    [
        ({"cf": 0, "c0": -1, "c1": 0.5}, 49),
        ({"cf": 0, "c0": -60, "c1": 0.5, "zeroclip": True}, 0),
        ({"cf": 1, "c0": 1, "c1": 2, "c2": 3}, 30_201),
        ({"cf": 4, "c0": 2, "c1": 0.01}, 2 * np.e),
        ({"cf": 5, "c0": 3, "c1": 0.5}, 30),
        ({"cf": 7, "c0": 1, "c1": 2, "c2": 50, "c3": 6}, 5),
        ({"cf": 10, "c0": 0, "c1": 0.5, "c2": 8, "c3": 300}, 2),
        ({"cf": 11, "c0": 2, "c1": 0.01, "c2": 1}, 1 + 2 / np.e),
        ({"cf": 20}, 100),
    ],
)
def test_imagejs_calibration_gives_the_values_and_their_unit(stated, at_100):
    field = read_field(imagej(np.full((2, 5, 6), 100, np.uint8), vunit="\\u00B5M", **stated))
    assert field.samples.values == pytest.approx(np.full((6, 5, 2), at_100))
    assert field.units[-1] == "µM"


def test_imagejs_signed_integers_are_not_shifted_twice(caplog):
    signed = PAGES.astype(np.int16) - 15_000
    field = read_field(imagej(signed, cf=0, c0=-32768.0, c1=1.0, vunit="Gray Value"))
    assert np.array_equal(field.samples.values.T, signed)
    assert (field.units[-1], caplog.text) == ("", "")


@pytest.mark.parametrize(
    ("stated", "message"),
    [({"cf": 21}, "cf=21.*32-bit"), ({"cf": 9, "c0": 0, "c1": 1, "c2": 1e5}, "not defined for the pixel")],
)
def test_a_calibration_that_cannot_be_applied_is_refused(stated, message):
    with pytest.raises(InputError, match=message):
        read_field(imagej(**stated))


def test_imagejs_resolution_may_be_per_centimetre_and_inches_are_no_calibration():
    field = read_field(imagej(resolution=(5000, 2500), resolutionunit="CENTIMETER", unit="um", spacing=3))
    assert field.voxel == pytest.approx((2, 4, 3))
    assert not any(read_field(imagej(resolution=(72, 72), unit="inch")).units)


def test_each_image_of_an_ome_file_has_its_own_voxel(caplog):
    overview = PAGES[:2, :3, :5]
    file = ome((PAGES[0], 50), (PAGES, 2), (overview, 6))
    first, second = read_field(file), read_field(file, {"c": 2})
    assert np.array_equal(first.samples.values.T, PAGES)
    assert np.array_equal(second.samples.values.T, overview)
    assert (first.voxel, second.voxel) == ((2, 2, 2), (6, 6, 6))
    assert "3 images. Only the stack of 7 × 6 × 5 voxels is read, which is image 2" in caplog.text


def test_ome_images_of_one_shape_need_a_choice():
    file = ome((PAGES, 2), (PAGES + 1, 6))
    assert read_field(file, {"c": 1}).voxel == (2, 2, 2)
    with pytest.raises(InputError, match=r"in 2 images\. Choose one"):
        read_field(file)


@pytest.mark.parametrize("unit", ['"&#181;m"', '"&#xB5;m"', "'µm'"])
def test_a_unit_may_be_spelt_in_any_way_that_xml_allows(unit):
    file = ome(
        (PAGES, 2), edit=lambda xml: xml.replace("PhysicalSizeX=", f"PhysicalSizeXUnit={unit} PhysicalSizeX=")
    )
    assert read_field(file).units == ("µm", "µm", "µm", "")


def test_planes_that_an_ome_file_lacks_are_not_taken_for_zeros():
    file = ome((PAGES, 2), edit=lambda xml: xml.replace('SizeZ="5"', 'SizeZ="8"'))
    with pytest.raises(InputError, match="planes are missing"):
        read_field(file)


def test_pages_that_were_appended_one_by_one_are_a_stack(caplog):
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream) as writer:
        for page in PAGES:
            writer.write(page)
    assert np.array_equal(pages_of(DataFile("a.tif", stream.getvalue())), PAGES)
    assert not caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("compression", ["lzw", "zstd", "zlib"])
def test_without_imagecodecs_the_cure_is_named(compression, tmp_path):
    path = tmp_path / "a.tif"
    path.write_bytes(tiff(PAGES.astype(np.float32), compression=compression, predictor=True).content)
    script = "import sys; sys.modules['imagecodecs'] = None; import femcilia; femcilia.Data(file=sys.argv[1])"
    failure = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True).stderr
    assert "install imagecodecs" in failure.splitlines()[-1]


def test_an_unknown_compression_is_named():
    stream = io.BytesIO(tiff(compression="zlib").content)
    with tifffile.TiffFile(stream) as file:
        for page in file.pages:
            page.tags["Compression"].overwrite(32809)
    with pytest.raises(InputError, match="THUNDERSCAN, cannot be unpacked"):
        read_field(DataFile("a.tif", stream.getvalue()))
