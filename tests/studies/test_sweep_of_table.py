"""Sweeps over a table of cases, their CSV and their figures, against closed forms."""

import csv
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from femcilia import Case, InputError, sweep
from femcilia.plots.canvas import new_figure
from femcilia.studies.sweep.study import _share
from femcilia.studies.sweep.sweep_point import main_quantities

TOLERANCE = 1e-3
DIFFUSIVITY = 1e-9
SCALES = {"speed": "1 mm/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}
STILL = Case(
    physical=SCALES,
    cell={"length": "20 um", "width": "10 um"},
    flow={"kind": "none"},
    solver={"tolerance": TOLERANCE},
)
SPHERE = Case(peclet=1, flow={"kind": "none"}, solver={"tolerance": TOLERANCE})
SPECIES = [
    {"species": "long", "length (um)": 100, "width (um)": 25, "J": 3.5},
    {"species": "twice that", "length (um)": "0.2 mm", "width (um)": 50},
    {"species": "bad", "length (um)": "about 30", "width (um)": 10},
    {"species": "as the case", "length (um)": 40},
]


def swept(case, vary=None, **arguments):
    with ThreadPoolExecutor(1) as executor:
        return sweep(case, vary, executor=executor, **arguments)


def panel():
    return new_figure()[1][0]


def written(result, folder):
    result.save(folder, "svg")
    with (folder / "sweep.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {name: [row[name] for row in rows] for name in rows[0]}


def still_clearance(length, width):
    """4πD times the capacitance of a prolate spheroid, with its axes in µm."""
    focus = np.sqrt(length**2 - width**2) / 2
    return 4 * np.pi * DIFFUSIVITY * 1e-6 * focus / np.arccosh(length / width)


CLEARANCES = [still_clearance(100, 25), still_clearance(200, 50), np.nan, still_clearance(40, 10)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("species")


@pytest.fixture(scope="module")
def species(folder):
    return swept(STILL, cases=SPECIES, folder=folder)


def test_each_row_has_its_labels_and_the_clearance_of_its_own_size(species):
    table = species.table()
    assert table["species"] == [row["species"] for row in SPECIES]
    assert table["given J"] == [3.5, None, None, None]
    assert table["cell.width"] == ["25 um", "50 um", "10 um", "10 um"]
    found = np.array(table["clearance_m3_per_s"], float)
    assert found == pytest.approx(CLEARANCES, rel=TOLERANCE, abs=0, nan_ok=True)
    assert table["radius_m"][1] == pytest.approx(np.cbrt(100 * 25**2) * 1e-6)
    assert table["peclet"][1] == pytest.approx(np.cbrt(100 * 25**2))
    assert species.failed == 1
    assert '"about 30" is not one number' in table["reason"][2]


def test_varied_values_multiply_the_rows_and_a_wider_sweep_resumes(species, folder):
    result = swept(STILL, {"background.level": [1, 2]}, cases=SPECIES[1::-1], folder=folder)
    assert (result.cases, result.reused) == (4, 2)
    expected = [level * CLEARANCES[row] for row in (1, 0) for level in (1, 2)]
    assert result.table()["clearance_m3_per_s"] == pytest.approx(expected, rel=TOLERANCE, abs=0)


def test_the_csv_holds_numbers_under_their_units(species, tmp_path):
    columns = written(species, tmp_path)
    assert columns["cell.length (um)"] == ["100", "200", "", "40"]
    assert "cell.length" not in columns


def test_quantities_of_different_kinds_get_a_column_each(tmp_path):
    vary = {
        "surface.release": ["2 fmol/s", "0.001 pmol/s", "3 amol/um^2/s", 4],
        "physical.temperature": ["277.15 K"],
    }
    columns = written(swept(STILL, vary), tmp_path)
    assert columns["surface.release (fmol/s)"] == ["2", "1", "", ""]
    assert columns["surface.release (amol/um^2/s)"][:3] == ["", "", "3"]
    # One unit of flux is cD/a, here 1 amol/µm²/s over a in µm.
    flux = float(columns["surface.release (amol/um^2/s)"][3])
    assert flux == pytest.approx(4 / np.cbrt(10 * 5**2))
    assert columns["physical.temperature (°C)"] == ["4"] * 4


def test_an_empty_cell_shows_the_cases_value_in_the_unit_of_its_column(tmp_path):
    columns = written(swept(STILL, cases={"level (nM)": [500, None]}), tmp_path)
    assert columns["background.level (nM)"] == ["500", "1000"]


def test_any_column_is_drawn_against_any_other(species):
    ax = species.plot(panel(), "clearance", against="length")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("cell length (µm)", "clearance (m³/s)")
    [line] = ax.lines
    assert line.get_xdata()[:3].tolist() == [40, 100, 200]
    assert line.get_ydata()[:3] == pytest.approx(np.take(CLEARANCES, [3, 0, 1]), rel=TOLERANCE, abs=0)
    assert line.get_linestyle() == "None"
    assert {text.get_text() for text in ax.texts} == {"long", "twice that", "as the case"}
    assert species.plot(panel(), "cell.width (um)", against="Pe").get_xlabel() == "Péclet number Pe"
    ticks = species.plot(panel()).get_xticklabels()
    assert [tick.get_text() for tick in ticks] == [row["species"] for row in SPECIES]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"quantity": "species"}, "holds text"), ({"against": "t"}, "has no"), ({"quantity": "Q"}, "has no")],
)
def test_a_column_that_cannot_be_drawn_is_refused(arguments, message, species):
    with pytest.raises(InputError, match=message):
        species.plot(panel(), **arguments)


def test_a_height_with_a_unit_is_not_called_a_ratio():
    result = swept(STILL, {"domain.wall": ["30 um", "0.06 mm"], "background.level": [1]})
    assert result.plot(panel()).get_xlabel() == "height above the wall $H$ (µm)"
    legend = result.plot(panel(), against="level").get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["$H$ = 30 µm", "$H$ = 0.06 mm"]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"cell.aspect": 3},
        {"surface.damkohler": 2},
        {"surface.prey_radius": 0.1},
        {"domain.radius": 5},
        {"background.level": 2},
    ],
)
def test_uptake_is_a_sherwood_number_only_if_it_is_1_in_still_fluid(settings):
    result = swept(SPHERE.with_settings(settings), {"peclet": [1]})
    is_one = result.rows[0]["J"] == pytest.approx(1, rel=TOLERANCE)
    assert ("Sherwood" in result.plot(panel()).get_ylabel()) == is_one


def test_a_curve_in_si_units_is_drawn_in_time_or_at_its_end():
    case = STILL.with_settings({"time.at": ["1 s", "4 s"]})
    result = swept(case, cases={"name": ["round"], "length (um)": [10]})
    radius, times = 5e-6, np.array([1, 4])
    exact = 4 * np.pi * radius * DIFFUSIVITY * (1 + radius / np.sqrt(np.pi * DIFFUSIVITY * times))
    [curve] = result.plot(panel(), "clearance").lines
    assert curve.get_xydata() == pytest.approx(np.column_stack([times, exact]), rel=TOLERANCE, abs=0)
    assert result.plot(panel(), "clearance", against="length").get_ylabel() == "clearance (m³/s) at $t$ = 4 s"


def test_saturating_cases_never_share_a_solve():
    saturating = SPHERE.replace(surface={"damkohler": 2, "saturation": 1})
    cases = {str(level): saturating.with_settings({"background.level": level}) for level in (1, 2)}
    assert [list(job.cases) for job in _share(cases, "fem")] == [["1"], ["2"]]
    # In still fluid J = level − c = 2c / (1 + c), with c on the cell.
    uptakes = swept(saturating, cases={"level": [1, 2]}).table()["J"]
    assert uptakes == pytest.approx([2 - np.sqrt(2), 1], rel=TOLERANCE)


def test_a_figure_shows_si_units_where_the_unit_of_j_changes_from_case_to_case():
    units = {"radius": "10 um", "speed": "1 um/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}
    surface = {"max_uptake": "200 fmol/h", "saturation": "0.3 uM"}
    case = Case(physical=units, flow={"kind": "none"}, surface=surface, solver={"tolerance": 1e-2})

    kinetics = swept(case, {"physical.concentration": ["0.1 uM", "100 uM"]}).plot()
    dilute, rich = kinetics.lines[0].get_ydata()
    assert "mol/s" in kinetics.get_ylabel()
    assert dilute < rich == pytest.approx(200e-15 / 3600, rel=0.01, abs=0)

    sizes = swept(case, {"physical.radius": ["5 um", "10 um"]})
    assert main_quantities(sizes._points) == ["J", "clearance_m3_per_s"]
