"""Numbers that only stand in for a value: fill values, and formulas that were never calculated."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest
import tifffile

from femcilia import Case, InputError
from femcilia.formats.data_file import DataFile
from femcilia.formats.field_file import read_field
from femcilia.formats.tables import read_table

AXIS = np.linspace(-2, 2, 5)
POINTS = np.array(np.meshgrid(AXIS, AXIS, AXIS, indexing="ij"))
VALUES = 3 + POINTS[2]
CENTRE, CORNER = (2, 2, 2), (0, 0, 0)


def as_table(values):
    stream = io.BytesIO()
    np.savetxt(stream, np.transpose([*POINTS.reshape(3, -1), values.ravel()]), "%g", header="x y z c")
    return {"file": DataFile("a.txt", stream.getvalue())}


def as_arrays(values):
    return {"file": dict(zip("xyzc", [*POINTS, values], strict=True))}


def as_stack(values):
    stream = io.BytesIO()
    tifffile.imwrite(stream, values.T.astype(np.float32), photometric="minisblack")
    return {"file": DataFile("a.tif", stream.getvalue()), "scale": 1, "center": [0, 0, 0]}


def patch_with(fill, place, save):
    values = VALUES.copy()
    values[place] = fill
    patch = {"shape": "data", **save(values)}
    return Case(peclet=1, flow={"mode": 1}, time={"at": [1]}, patches=[patch]).patches[0]


@pytest.mark.parametrize("save", [as_table, as_arrays, as_stack])
@pytest.mark.parametrize("fill", [1e30, -1e30, 1e20, 9.96921e36, -3.4028234e38, -9999, -999.9, 99999])
def test_a_fill_value_is_a_missing_value(fill, save, caplog):
    assert patch_with(fill, CENTRE, save).values(0.9, 0.9, 0.9) == pytest.approx(3.9 - 3 * 0.1**3)
    assert "at 1 point(s), which is read as missing" in caplog.text
    with pytest.raises(InputError, match=r"c is missing at 1 point\(s\) in the fluid"):
        patch_with(fill, CORNER, save)


@pytest.mark.parametrize(
    "values",
    [6e20 * (VALUES > 3), 6e20 * np.exp(-20 * (VALUES - 1)), -9999 * VALUES / 5, 9999.0 * (VALUES > 3)],
    ids=["uniform molecules", "steep molecules", "deficit", "uniform count"],
)
def test_large_values_that_may_be_meant_stand(values, caplog):
    assert read_field(as_table(values)["file"]).samples.values == pytest.approx(values, rel=1e-5, abs=0)
    assert not caplog.text


def workbook(stored, calculate_on_load=True):
    """The column J holds formulas, with this XML for their stored values."""
    book = openpyxl.Workbook()
    for row in (["t", "flux", "J"], [1, 30, "=B2/10"], [2, 50, "=B3/10"]):
        book.active.append(row)
    book.calculation.fullCalcOnLoad = calculate_on_load
    saved, edited = io.BytesIO(), io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            xml = source.read(name).decode()
            for row, value in enumerate(stored, 2):
                xml = xml.replace(f"B{row}/10</f>", f"B{row}/10</f><v>{value}</v>")
            target.writestr(name, xml)
    return DataFile("a.xlsx", edited.getvalue())


@pytest.mark.parametrize("stored", [["", ""], [0, 0], [3, ""]])
def test_formulas_without_values_are_refused_where_they_are_read(stored):
    with pytest.raises(InputError, match=r"formulas such as that in C\d have never been calculated"):
        read_table(workbook(stored), [("t", "J")], gaps=["J"])
    assert read_table(workbook(stored), [("t", "flux")]).columns["flux"].tolist() == [30, 50]


@pytest.mark.parametrize("calculate_on_load", [False, True])
def test_formulas_that_were_calculated_give_their_values(calculate_on_load, caplog):
    assert read_table(workbook([0, 5], calculate_on_load), [("t", "J")]).columns["J"].tolist() == [0, 5]
    assert not caplog.text


def test_formulas_that_a_spreadsheet_saved_as_zeros_are_told(caplog):
    assert not read_table(workbook([0, 0], calculate_on_load=False), [("t", "J")]).columns["J"].any()
    assert "every formula" in caplog.text


@pytest.mark.parametrize("separator", ["\t", " ", ", "])
def test_a_failed_formula_is_no_comment_that_hides_the_rest_of_its_row(separator):
    rows = [["t", "ratio", "J", "c"], ["1", "#DIV/0!", "3", "#N/A"], ["2", "0.5", "5", "7 # checked"]]
    file = DataFile("a.txt", "\n".join(map(separator.join, rows)).encode())
    columns = read_table(file, [("t", "J", "c")], gaps=["c"]).columns
    assert columns["J"].tolist() == [3, 5]
    assert columns["c"] == pytest.approx([np.nan, 7], nan_ok=True)


def test_not_available_in_a_workbook_is_a_missing_value():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in (["z", "c"], [0, "#N/A"], [2, 5]):
        book.active.append(row)
    book.save(stream)
    table = read_table(DataFile("a.xlsx", stream.getvalue()), [("z", "c")], gaps=["c"])
    assert table.columns["c"] == pytest.approx([np.nan, 5], nan_ok=True)
