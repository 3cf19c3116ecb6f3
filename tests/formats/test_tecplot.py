"""Tecplot's ASCII files."""

import numpy as np
import pytest

from femcilia.errors import InputError
from femcilia.formats.data_file import DataFile
from femcilia.formats.field_file import LAYOUTS
from femcilia.formats.tables import read_table

Z, Y, X = np.meshgrid([2.0, 3], [-1.0, 0, 2], [0.0, 1, 2, 4], indexing="ij")
ROWS = np.transpose([X.ravel(), Y.ravel(), Z.ravel(), (X + 10 * Y + 100 * Z).ravel()])
NAMES = 'TITLE = "Zone 3"\nVARIABLES = "X", "Y", "Z", "C"\n'
SIZE = "I=4, J=3, K=2"


def numbers(values, per_line, separator=" "):
    words = [f"{value:g}" for value in np.ravel(values)]
    return "".join(separator.join(words[k : k + per_line]) + "\n" for k in range(0, len(words), per_line))


def read(text, layouts=LAYOUTS, **options):
    return read_table(DataFile("a.dat", text.encode()), layouts, value="c", **options)


def rows_of(text, **options):
    return np.transpose(list(read(text, **options).columns.values()))


POINT, BLOCK = numbers(ROWS, 4), numbers(ROWS.T, 5)
FILES = {
    "point": f'{NAMES}ZONE T="a, F=BLOCK", {SIZE}, F=POINT\n{POINT}',
    "block": f"{NAMES}ZONE {SIZE}, F=BLOCK\n{BLOCK}",
    "block that looks like rows": f"{NAMES}ZONE {SIZE}, DATAPACKING=BLOCK\n{numbers(ROWS.T, 4)}",
    "wrapped points": f"{NAMES}ZONE {SIZE}, F=POINT\n{numbers(ROWS, 3, ', ')}",
    "no size": f"{NAMES}ZONE\n{POINT}",
    "no packing": f"{NAMES}ZONE {SIZE}\n{POINT}",
    "no packing, in blocks": f"{NAMES}ZONE {SIZE}\n{BLOCK}",
    "fortran": f" variables=x,y,z,c\n zone i=   4 j=   3 k=   2 f=point\n{POINT.replace('200', '2.0D+02')}",
    "tecplot 360": (
        'TITLE     = "plume"\nFILETYPE = FULL\n'
        'VARIABLES = "CoordinateX"\n"CoordinateY"\n"CoordinateZ"\n"dye"\n'
        'DATASETAUXDATA Common.Incompressible="TRUE"\nZONE T="fluid"\n STRANDID=0, SOLUTIONTIME=0\n'
        f' {SIZE}, ZONETYPE=Ordered\n DATAPACKING=BLOCK\n AUXDATA Common.Time="0"\n'
        f" DT=(SINGLE SINGLE SINGLE SINGLE )\n# values\n{BLOCK}"
        'TEXT X=10, Y=90, T="Run 3"\nGEOMETRY X=1, Y=1, T=CIRCLE\n0.5\n'
    ),
    "repeats": (f"{NAMES}ZONE {SIZE}, F=BLOCK\n{numbers(ROWS.T[:2], 5)}12*2, 12*3\n{numbers(ROWS[:, 3], 5)}"),
    "two zones": (
        f"{NAMES}ZONE I=4, J=3, F=POINT\n{numbers(ROWS[:12], 4)}"
        f"ZONE I=4, J=3, F=BLOCK, VARSHARELIST=([1-2]=1)\n{numbers(ROWS[12:, 2:].T, 5)}"
    ),
    "elements": f"{NAMES}ZONE N=24, E=1, F=FEPOINT, ET=TETRAHEDRON\n{POINT}1 2 5 13\n",
    "another variable at the centres": (
        f"VARIABLES = x y z c p\nZONE {SIZE}, DATAPACKING=BLOCK, VARLOCATION=([5]=CELLCENTERED)\n{BLOCK}6*0"
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_every_layout_gives_the_same_rows(kind):
    assert np.array_equal(rows_of(FILES[kind]), ROWS)


@pytest.mark.parametrize(
    ("zone", "after", "centres"),
    [
        (SIZE, "1 2 3 4 5 6", [[x, y, 2.5] for y in (-0.5, 1) for x in (0.5, 1.5, 3)]),
        ("NODES=24, ELEMENTS=1, ZONETYPE=FETETRAHEDRON", "1\n1 2 5 13", [[0.25, -0.75, 2.25]]),
    ],
)
def test_cell_centred_values_lie_at_the_centres(zone, after, centres, caplog):
    text = f"{NAMES}ZONE {zone}, DATAPACKING=BLOCK\nVARLOCATION=([4]=CELLCENTERED)\n"
    rows = rows_of(text + numbers(ROWS.T[:3], 5) + after)
    assert rows.tolist() == [[*centre, k] for k, centre in enumerate(centres, 1)]
    assert "elements' centres" in caplog.text


def test_zones_give_their_times_and_variables_their_units():
    zones = "".join(f"ZONE I=1, F=POINT, SOLUTIONTIME={t}\n0 2 {10 * t}\n" for t in (1, 2))
    table = read(f'VARIABLES = "r [mm]" "z [mm]" "c (uM)"\n{zones}', optional=["t"])
    assert (table.columns["t"].tolist(), table.columns["c"].tolist()) == ([1, 2], [10, 20])
    assert table.units == {"rho": "mm", "z": "mm", "c": "uM", "t": ""}


def test_variables_of_unknown_names_are_read_by_position_with_a_notice(caplog):
    assert np.array_equal(rows_of(f"VARIABLES = V1 V2 V3 V4\nZONE F=POINT\n{POINT}"), ROWS)
    assert "by position as x, y, z, c" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FILES["block"][:-20], r"line 3: the zone holds 9\d values, .* need 96"),
        (FILES["point"] + "1 2 3 4", "holds 100 values"),
        (FILES["point"].replace("200", "*****"), r'"\*+" where a number belongs'),
        (FILES["point"].replace("I=4", "I=x"), "I must be a whole number"),
        (FILES["point"].replace('"Z", "C"', '"C", "P"'), 'lack a column.*z = "x", rho = "y"'),
        (FILES["two zones"].replace("]=1", "]=2"), "a zone that does not come before"),
        (FILES["point"] + FILES["point"].replace('"C"', '"P"'), "VARIABLES differ"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(InputError, match=f"^a.dat: .*{message}"):
        read(text)


@pytest.mark.parametrize("kind", FILES)
def test_a_file_with_a_word_missing_gives_a_table_or_an_input_error(kind):
    words = FILES[kind].replace("\n", " \n ").split(" ")
    for place in range(min(len(words), 60)):
        try:
            table = read(" ".join(words[:place] + words[place + 1 :]))
        except InputError:
            continue
        assert all(column.shape == table.lines.shape for column in table.columns.values())
