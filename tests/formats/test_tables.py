import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from femcilia.errors import InputError
from femcilia.formats.data_file import DataFile
from femcilia.formats.tables import read_table

CLEAN = "t,J\n0.5,-2\n10,1e-100\n"
VALUES = {"t": [0.5, 10], "J": [-2, 1e-100]}


def read(content, layouts=(("t", "J"),), optional=("Q", "J_h")):
    content = content.encode() if isinstance(content, str) else content
    return read_table(DataFile("data.csv", content), layouts, optional)


@pytest.mark.parametrize(
    "content",
    [
        *(
            ("Größe\n" + CLEAN).encode(each)
            for each in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp850")
        ),
        CLEAN.replace("\n", "\r\n") + "\x1a",
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("t,J", " T (s) , j [mol/s]"),
        CLEAN.replace("t,J", "Time,J(t)"),
        CLEAN.replace("t,J", "t,J\n[s],[-]"),
        CLEAN.replace("t,J", "t,J\n-,1/s"),
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("0.5", "０．５"),
        CLEAN.replace("t,J", "t J"),
        CLEAN.replace("t,J", "# made by hand\n# t,J"),
        CLEAN.replace("t,J", "Columns t and J of run 3\nPe,10,mode,1\n\nt,J"),
        CLEAN.replace("t,J", "# J,t\nt,J"),
        CLEAN.replace("t,J", "# t,J\n% Pe = 10"),
        CLEAN.replace("t,J\n", ""),
        CLEAN.replace("t,J", "Uptake at Pe 10"),
        CLEAN.replace("-2\n", "-2 # odd\n\n,\n# more\nt,J\n"),
        CLEAN.replace("-2", "−2,checked"),
        "sep=;\nt;J\n0,5;-2\n10;1,0E-100\n;\n",
        "0,5;-2\n10;1e-100",
        "t\tJ\n0,5\t-2\n10\t1e-100",
        "t\t\tJ\n0.5\t-2\n10\t\t\t1e-100",
        '"t","J"\n"0,5","-2"\n"10","1e-100"',
        "  t (s)     J\n-------  -----\n 5.0D-01  -2.\n 1.0d+01  1.0-100",
        "| t | J |\n|---|---|\n| .5 | -2 |\n| +10 | 1e-100 |",
        ',note,J,T,t,Q\n0,"a, b",-2,300,0.5,\n1,,1e-100,NaN,10,',
        "t,J,note\n0.5,-2\n10,1e-100,late",
    ],
)
def test_a_table_as_people_save_it_gives_the_clean_values(content):
    assert {name: column.tolist() for name, column in read(content).columns.items()} == VALUES


def test_rows_know_their_lines_and_columns_their_units():
    table = read("# title\nt [s],J,j_H\n\n1,2,3\n# pause\n4,5,6")
    assert (table.lines.tolist(), table.units["t"], table.columns["J_h"].tolist()) == ([4, 6], "s", [3, 6])


@pytest.mark.parametrize("units", ["[s] [mol/s]", "# (s) (mol/s)", "# s mol/s"])
def test_a_row_of_units_may_be_aligned_and_a_comment(units):
    assert read(f"t J\n{units}\n1 2").units == {"t": "s", "J": "mol/s"}


def test_the_header_or_the_width_picks_the_layout():
    layouts = [("x", "y", "z", "c"), ("rho", "z", "c")]
    assert list(read("c,ρ,z,x\n1,2,3,4", layouts).columns) == ["rho", "z", "c"]
    assert list(read("1 2 3 4", layouts).columns) == ["x", "y", "z", "c"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        ("t,J\n", "no rows of numbers"),
        ("t,flux\n1,2", 'line 1: the header "t, flux" lacks a column'),
        ("# flux,t\n1,2", "line 1 names some of the columns"),
        ("t,J,J\n1,2,3", 'line 1: two columns are named "J"'),
        ("1,2,3\n4,5,6", "line 1: there is no header"),
        ("1,2\nt,J\n3,4", "line 1 looks like data"),
        ("t,J\n0,5,2,25", "line 2: 4 value.*decimal commas"),
        ("t,J\n1,2\n3", "line 3: 1 value"),
        ("t,J,error\n1,2,0.1\n3,0.1", "line 3: 2 value"),
        ("t J\n1 000 2", "line 2: 3 value"),
        ("t,J\n1,\n", "line 2: J is empty"),
        ("t,J\n1,NaN", 'line 2: J is "NaN"'),
        ("t,J\n1,1e999", "line 2: J is"),
        ("t,J\n1,1_0", "line 2: J is"),
        ("t,J\n1,2\n#N/A,3", "line 3: t is"),
        ("1,2x\n3,4", 'line 1: J is "2x"'),
        ("t,J\n1,2\nmean,2", "line 3: t is"),
        ('t,J\n"1,234",2', 'line 2: "1,234" may be 1.234 or 1234'),
        ("t;J\n1.234;2,5", "one decimal mark"),
        (b"PK\x03\x04\x14\x00", "not a text file"),
        pytest.param("1," * 2000, "limit of 1,000 columns", id="wide"),
        pytest.param("1\n" * 4_000_001, "limit of 2,000,000 rows", id="long"),
    ],
)
def test_what_is_ambiguous_or_wrong_names_the_line_and_the_cause(content, message):
    with pytest.raises(InputError, match=f"^data.csv: .*{message}"):
        read(content)


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(
    st.lists(st.tuples(FINITE, FINITE), min_size=1, max_size=4),
    st.sampled_from([(",", "."), (", ", "."), (";", ","), (";", "."), ("\t", "."), ("   ", ".")]),
    st.sampled_from("eED"),
    st.booleans(),
)
def test_any_numbers_come_back_exactly(rows, marks, exponent, header):
    separator, decimal = marks
    cells = [[repr(value).replace(".", decimal).replace("e", exponent) for value in row] for row in rows]
    table = read("\n".join(map(separator.join, [["t", "J"]] * header + cells)))
    assert list(zip(table.columns["t"], table.columns["J"], strict=True)) == rows


PIECES = [
    "t",
    "J",
    "t,J\n",
    "1",
    "2.5",
    "1,2\n",
    "e",
    "-",
    ",",
    ";",
    "\t",
    " ",
    "\n",
    '"',
    "#",
    "(",
    ")",
    "|",
    "nan",
    "\x0c",
]


@settings(derandomize=True, deadline=None, max_examples=500, database=None)
@given(st.binary(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=20).map("".join))
def test_any_content_gives_finite_columns_or_an_input_error(content):
    try:
        table = read(content)
    except InputError:
        return
    assert len(table.lines) > 0
    assert all(
        np.isfinite(column).all() and column.shape == table.lines.shape for column in table.columns.values()
    )
