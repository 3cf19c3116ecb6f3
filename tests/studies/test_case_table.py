"""Reading a table of cases. Nothing here is solved."""

import io
import logging

import numpy as np
import openpyxl
import pandas as pd
import pint
import pytest
from scipy.io import savemat

from femcilia import Case, Flow, InputError, sweep
from femcilia.studies.sweep.case_table import read_cases
from femcilia.studies.sweep.variations import variations

SCALES = {"speed": "1 mm/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}
REAL = Case(physical=SCALES, cell={"length": "20 um", "width": "10 um"}, flow={"mode": 1})
PLAIN = Case(peclet=7, flow={"mode": 1})
BALL = {"shape": "ball", "center": [0, 0, 4], "radius": 1}
SPECIES = [
    (
        {"species": "Alpha longa"},
        {"cell.length": "120.5 um", "cell.width": "40 um", "physical.speed": "900 um/s"},
    ),
    ({"species": "Beta"}, {"cell.length": "50 um", "cell.width": "25 um"}),
]
HEADER = "species,length (um),width (um),speed (um/s)\n"
ROWS = "Alpha longa,120.5,40,900\nBeta,50,25,\n"


@pytest.fixture
def read(tmp_path):
    def rows_of(table, case=REAL, name="cases.csv"):
        if isinstance(table, str | bytes):
            (tmp_path / name).write_bytes(table.encode() if isinstance(table, str) else table)
            table = tmp_path / name
        return read_cases(table, case.to_dict())

    return rows_of


def contents(rows):
    assert [row.problem for row in rows] == [None] * len(rows)
    return [(row.labels, row.settings) for row in rows]


@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROWS,
        (HEADER + ROWS).replace(",", ";").replace(".", ","),
        (HEADER + ROWS).replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "Length, width and speed of made-up ciliates\n\n,size,,motion\n" + HEADER + ROWS + ",,,\n",
        "sep=,\n# length and width\n" + HEADER + "# measured twice\n" + ROWS,
        "# " + HEADER + ROWS,
        "species,cell.length [um],Cell width / um,physical.speed_um_per_s\n" + ROWS,
        "species,length_um,WIDTH in um,speed..um.s.\n" + ROWS,
        "species,length,width,speed\n-,um,(um),[um/s]\n" + ROWS,
        HEADER + ",-,-,-\n" + ROWS,
        "species,Body length (um),Body width (um),speed (um/s)\n" + ROWS,
        'species,"length\n(um)","width\n(um)","speed\n(um/s)"\n' + ROWS,
        "species,length,width,speed\nAlpha longa,120.5 um,40um,900 um/s\nBeta,50 um,25 um,\n",
        "species;length (mm);width (um);speed (um/s)\nAlpha longa;120,5 um;40;9E+02\nBeta;50 um;25,0;\n",
        HEADER + ROWS.replace("Beta", HEADER + "Beta"),
        "| species | length (um) | width (um) | speed (um/s) |\n|---|---:|---|---|\n"
        "| Alpha longa | 120.5 | 40 | 900 |\n| Beta | 50 | 25 | |\n",
    ],
)
def test_a_table_means_the_same_however_it_is_written(text, read, caplog):
    assert contents(read(text)) == SPECIES
    assert not caplog.text


def test_a_name_in_aligned_columns_may_hold_a_space(read):
    rows = read("species      length (um)\nAlpha longa  100\nBeta         50\n")
    assert [row.labels["species"] for row in rows] == ["Alpha longa", "Beta"]
    assert [row.settings["cell.length"] for row in rows] == ["100 um", "50 um"]


def test_a_workbook_is_read_from_the_sheet_that_names_the_most_keys(read):
    book = openpyxl.Workbook()
    book.active.append(["length", "is that of the body"])
    sheet = book.create_sheet("species")
    for row in (
        ["Table 1"],
        [],
        HEADER.strip().split(","),
        ["Alpha longa", 120.5, 40, 900],
        ["Beta", 50, 25],
    ):
        sheet.append(row)
    sheet.append(["Gamma", "=2*B5", 25])
    book.save(content := io.BytesIO())
    *rows, uncalculated = read(content.getvalue(), name="cases.xlsx")
    assert contents(rows) == SPECIES
    assert uncalculated.place == "row 6"
    assert "never been calculated" in uncalculated.problem


def test_a_cell_that_is_merged_over_rows_counts_in_each(read):
    book = openpyxl.Workbook()
    for row in (["species", "peclet", "mode"], ["a", 5, 1], [None, None, 2], ["b", None, 3]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active.merge_cells("B2:B3")
    book.save(content := io.BytesIO())
    _, merged, apart = contents(read(content.getvalue(), PLAIN, "cases.xlsx"))
    assert merged == ({"species": "a"}, {"peclet": 5, "flow.mode": 2})
    assert apart == ({"species": "b"}, {"flow.mode": 3})


def test_tables_in_python_mean_what_files_do(read):
    frame = pd.read_csv(io.StringIO(HEADER + ROWS))
    columns = frame.to_dict("list")
    two_rows = pd.read_csv(io.StringIO("species,length,width,speed\n,um,um,um/s\n" + ROWS), header=[0, 1])
    lists = [line.split(",") for line in (HEADER + ROWS).splitlines()]
    frames = (
        frame,
        frame.set_index("species"),
        frame.convert_dtypes(),
        frame.to_records(index=False),
        two_rows,
    )
    for table in (*frames, columns, frame.to_dict("records"), lists):
        assert contents(read(table)) == SPECIES


def test_arrays_and_tecplot_zones_are_tables_too(read):
    arrays = {"Pe": np.array([0.5, 10]), "mode": np.array([1.0, 2.0])}
    np.savez(npz := io.BytesIO(), **arrays)
    savemat(mat := io.BytesIO(), arrays)
    files = {
        "a.npz": npz.getvalue(),
        "a.mat": mat.getvalue(),
        "a.dat": 'VARIABLES = "Pe", "mode"\nZONE I=2, DATAPACKING=BLOCK\n0.5 10\n1 2\n',
        "a.txt": "Pe    mode\n0.5   1\n10    2\n",
    }
    for name, content in files.items():
        settings = [row.settings for row in read(content, PLAIN, name)]
        assert settings == [{"peclet": 0.5, "flow.mode": 1}, {"peclet": 10, "flow.mode": 2}]


def test_values_in_python_may_be_quantities_and_parts():
    units = pint.UnitRegistry()
    table = {"length": np.array([0.1]) * units.mm, "flow": [Flow(mode=2)], "cap": [np.pi / 2 * units.rad]}
    [variation] = variations(REAL, None, table | {"width (um)": 25})
    expected = REAL.replace(
        cell={"length": "100 um", "width": "25 um"}, flow={"mode": 2}, surface={"cap": 90}
    )
    assert variation.case_from(REAL) == expected


@pytest.mark.parametrize(
    ("heading", "cell", "key", "value"),
    [
        ("Péclet number", "1e3", "peclet", 1000),
        ("Da", "inf", "surface.damkohler", None),
        ("cap (rad)", str(np.pi), "surface.cap", 180),
        ("cap", "30°", "surface.cap", 30),
        ("band (deg)", '"[30, 60]"', "flow.band", [30, 60]),
        ("modes.2", "-0.5", "flow.modes.2", -0.5),
        ("modes", '"{ 1 = 1, 2 = 0.5 }"', "flow.modes", {"1": 1, "2": 0.5}),
        ("kind", "none", "flow.kind", "none"),
        ("enhancement", "TRUE", "output.enhancement", True),
        ("wall (um)", "null", "domain.wall", None),
        ("probes (um)", '"[0, 0, 50]"', "output.probes", ["0 um", "0 um", "50 um"]),
        ("decay_per_h", "2", "reaction.decay", "2 1/h"),
        ("Prey radius (µm)", "0.5", "surface.prey_radius", "0.5 µm"),
        ("temperature (°C)", "4", "physical.temperature", "4 °C"),
        ("normalize", "speed", "flow.normalize", "speed"),
        ("radius (um)", "5", "physical.radius", "5 um"),
    ],
)
def test_a_cell_becomes_the_value_of_its_key(heading, cell, key, value, read):
    assert contents(read(f"id,{heading}\na,{cell}\n")) == [({"id": "a"}, {key: value})]


def test_file_names_are_relative_to_the_table(read, tmp_path):
    [row] = read("cell.file\ntraces/1.csv\n", PLAIN)
    assert row.settings == {"cell.file": str(tmp_path / "traces/1.csv")}


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("Gamma,100-200,40,900", "not one number"),
        ("Gamma,100 ± 5,40,900", "not one number"),
        ("Gamma,#DIV/0!,40,900", "not one number"),
        ('Gamma,100,40,"1,200"', "may be 1.200 or 1200"),
        ("Gamma,100,40,1 200", "thousands"),
        ("Gamma, Smith,100,40,900", "5 cell"),
        ("Gamma,100,900", "3 cell"),
        ('"Gamma,100,40,900', "1 cell"),
    ],
)
def test_a_bad_row_costs_only_itself(row, problem, read):
    first, bad, last = read(HEADER + ROWS.replace("Beta", f'{row}\n"Beta"'))
    assert contents([first, last]) == SPECIES
    assert bad.place == "line 3"
    assert problem in bad.problem


def test_a_point_that_may_group_thousands_is_not_guessed(read):
    doubtful, _ = read("peclet;mode\n1.200;1\n480;1\n", PLAIN)
    sure, _ = read("peclet;mode\n1.200;1\n0.5;1\n", PLAIN)
    [alone] = read("peclet\n1,200\n", PLAIN)
    assert "may be 1.200 or 1200" in doubtful.problem
    assert "may be 1.200 or 1200" in alone.problem
    assert contents([sure]) == [({}, {"peclet": 1.2, "flow.mode": 1})]


def test_a_perfect_absorber_is_refused_beside_a_release(read):
    [row] = read("Da\ninf\n", PLAIN.replace(surface={"release": 1}))
    assert "perfect absorber" in row.problem


@pytest.mark.parametrize(
    ("table", "case", "message"),
    [
        ("lenght (um),width (um)\n100,40\n", REAL, 'Did you mean "cell.length"'),
        ("width (um),sped_um_per_s\n100,40\n", REAL, 'Did you mean "physical.speed"'),
        ("peclet,flow.mdoe\n1,2\n", PLAIN, 'Did you mean "flow.mode"'),
        ("peclet,flow.aspect\n1,2\n", PLAIN, 'Did you mean "cell.aspect"'),
        ("Pe,peclet\n1,2\n", PLAIN, "both set peclet"),
        ("radius\n5\n", PLAIN, "could set physical.radius or domain.radius"),
        ("radius (um)\n5\n", REAL.replace(sources=[BALL]), "physical.radius or source.0.radius"),
        ("peclet,temperature (C)\n5,20\n", PLAIN, r"has no \[physical\]"),
        ("species,mean length (um)\na,1\n", REAL, "no column sets a key"),
        ("species,mass\na,1\n", PLAIN, "no column sets a key"),
        ("species,a,b\npeclet,1,2\nmode,1,1\n", PLAIN, "each case in a row"),
        (HEADER, REAL, "no rows"),
        ("", REAL, "no rows"),
        ({"peclet": [1, 2], "mode": [1]}, PLAIN, "differ in length"),
        ([[1, 2]], PLAIN, "no names"),
        (3, PLAIN, "expected a table"),
    ],
)
def test_a_table_that_is_unclear_is_refused(table, case, message, read):
    with pytest.raises(InputError, match=message):
        read(table, case)


@pytest.mark.parametrize(
    ("heading", "cell", "notice"),
    [
        ("swimming speed (um/s)", "900", "is physical.speed, name it so"),
        ("velocity (um/s)", "900", "is physical.speed, name it so"),
        ("diameter (um)", "30", "is cell.width, name it so"),
        ("strain", "CCAP 1660/1", "is flow.strain, name it so"),
        ("lifestyle", "swimming", "is flow.kind, name it so"),
        ("strain number", "12", "is flow.strain, name it so"),
        ("length_min", "90", '"length_min"'),
    ],
)
def test_a_label_that_may_be_meant_as_a_key_gets_a_notice(heading, cell, notice, read, caplog):
    [row] = read(f"length (um),{heading}\n100,{cell}\n")
    assert (list(row.labels), list(row.settings)) == ([heading], ["cell.length"])
    assert notice in caplog.text


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (HEADER + ROWS + "Total,170.5,65,900\n", "line 4"),
        (HEADER + ROWS + "Source: made up,,,\n", "line 4"),
        (HEADER + ROWS + "# Gamma,1,1,1\n", "line 4"),
        ("temperature,15\n" + HEADER + ROWS, "line 1"),
        (HEADER + ROWS.replace("25,", "25,NA"), '"NA" under "speed (um/s)"'),
    ],
)
def test_what_is_left_out_is_named(text, notice, read, caplog):
    assert contents(read(text)) == SPECIES
    assert notice in caplog.text


def test_a_length_without_a_unit_gets_a_notice_beside_scales(read, caplog):
    with caplog.at_level(logging.WARNING):
        read("wall\n20\n")
    assert "dimensionless for domain.wall" in caplog.text


def test_one_cell_like_a_value_makes_no_key_of_a_label(read):
    rows = read("peclet,strain,source\n1,137c,NULL\n2,SB210,Smith\n3,CU428,Jones\n", PLAIN)
    assert contents(rows)[0] == ({"strain": "137c", "source": "NULL"}, {"peclet": 1})


def test_labels_keep_their_meaning(read):
    rows = read(
        ',name,source,well,mass,note,note,peclet\n0,a/b,Smith,007,"1,5",x,,1\n1,c,,8,2,y,z,2\n', PLAIN
    )
    names = ["column 1", "name", "source", "well", "mass", "note", "note 2"]
    assert rows[0].labels == dict(zip(names, [0, "a/b", "Smith", "007", 1.5, "x", None], strict=True))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "varies nothing"),
        ({"vary": {}}, "varies nothing"),
        ({"vary": {"Flow.Mode": [1]}, "cases": {"mode": [2]}}, "is varied, and is a column"),
        ({"cases": {"peclet": [-1]}}, "no case of the sweep is valid. The first, row 1"),
        ({"vary": {"peclet": range(1, 60_000)}, "cases": {"mode": [1, 2]}}, "limit"),
    ],
)
def test_a_sweep_without_a_meaning_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        sweep(PLAIN, **arguments)
