"""What the terminal and a notebook say of a cell that releases."""

from dataclasses import replace

import numpy as np
import pytest

from femcilia.result.summary import facts, notes, tables
from tests.result.closed_forms import transient
from tests.result.leaking import PHYSICAL, leaking


def test_a_plume_has_the_digits_of_a_hundred_times_the_error_and_an_empty_one_has_dashes():
    result = replace(leaking(plume=[0.3, 5]), error=3e-5)
    _, plume = tables(result)
    # The radius is 6.66667 ± 0.02, and the volume 1236.9 ± 3.7.
    assert plume["z_min"] == ["-6.67", "–"]
    assert plume["volume"] == ["1237", "0"]
    assert "6.67" in result._repr_html_() and "is empty" in result._repr_html_()


def test_units_have_readable_prefixes_and_a_release_has_no_clearance():
    result = leaking(plume=[0.05], physical=PHYSICAL)
    _, curves, _, plume = tables(result)
    assert list(curves) == ["J (mol/s)", "surface concentration (µM)"]
    assert float(curves["surface concentration (µM)"][0]) == 2
    assert plume["plume above (nM)"] == ["50"]
    assert float(plume["z_max (µm)"][0]) == 400
    assert float(plume["volume (nL)"][0]) == pytest.approx(4 / 3 * np.pi * 400**3 / 1e6, rel=3e-3)
    # 4π · 10 µm · 1e-9 m²/s · 2 µM
    assert "251.327 amol/s" in dict(facts(result))["release"]


def test_a_mass_keeps_its_own_unit():
    _, curves = tables(leaking(physical=PHYSICAL | {"concentration": "8 mg/L"}))
    assert float(curves["surface concentration (mg/L)"][0]) == 16


def test_a_cell_that_takes_up_is_not_said_to_release():
    held_below = transient((), surface={"value": 0.5}, physical=PHYSICAL)
    assert "release" not in dict(facts(held_below))
    assert "clearance (m³/s)" in tables(held_below)[1]
    changing = replace(held_below, J=np.array([-1.0, 0.5, 1.0]))
    assert "release" not in dict(facts(changing))
    assert any("negative while the cell releases" in note for note in notes(changing))


def test_an_enhancement_without_a_value_is_a_dash_with_a_note():
    result = replace(transient(()), enhancement=np.array([np.nan, 1.23456789, 2]))
    (table,) = tables(result)
    assert table["enhancement"][:2] == ["–", "1.23457"]
    assert any("no value" in note for note in notes(result))
