"""surface.saturation and surface.max_uptake, and the studies that take or refuse them."""

from functools import partial

import numpy as np
import pytest

from femcilia import Case, InputError, Result, capture, converge, optimize, solve, sweep

CASE = Case(peclet=5, flow={"mode": 1}, surface={"damkohler": 8, "saturation": 0.3})
PHYSICAL = {"radius": "5 um", "speed": "100 um/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 mM"}


@pytest.mark.parametrize(
    ("surface", "message"),
    [
        ({"saturation": 1}, 'needs a rate of uptake. Add "max_uptake" or "damkohler"'),
        ({"saturation": 1, "release": 1}, "needs a rate of uptake"),
        ({"max_uptake": 1}, 'needs "saturation"'),
        ({"max_uptake": 1, "damkohler": 1, "saturation": 1}, "both set the rate"),
        ({"value": 1, "max_uptake": 1, "saturation": 1}, '"value" prescribes c'),
        ({"damkohler": 1, "saturation": 0}, "saturation: must be greater than 0"),
        ({"max_uptake": -1, "saturation": 1}, "max_uptake: must be greater than 0"),
        ({"max_uptake": "2 uM", "saturation": 1}, "not an amount per time for the whole cell"),
        ({"max_uptake": "2 pg/h", "saturation": 1}, "do not measure the same thing"),
        ({"vmax": 1}, "max_uptake"),
        ({"km": 1}, "saturation"),
    ],
)
def test_what_has_no_meaning_is_refused(surface, message):
    with pytest.raises(InputError, match=message):
        Case(physical=PHYSICAL, flow={"mode": 1}, surface=surface)


def test_a_setting_displaces_the_other_rate():
    surface = CASE.with_settings({"surface.max_uptake": 3}).surface
    assert surface.damkohler is None
    assert surface._law.reactivity == pytest.approx(10)
    assert CASE.with_settings({"surface.value": 1}).surface.saturation is None


def test_a_cell_in_plenty_takes_up_its_rate_in_the_users_units_and_is_saved(tmp_path):
    surface = {"max_uptake": "2 fmol/h", "saturation": "0.5 uM", "cap": 60}
    case = Case(physical=PHYSICAL, cell={"aspect": 2}, flow={"mode": 1}, surface=surface)
    for each in (case, case.with_settings({"physical.radius": "3 um"})):
        result = solve(each, fields=False)
        assert result.physical["uptake_mol_per_s"] * 3600 == pytest.approx(2e-15 / 1.0005, rel=1e-5, abs=0)
    result.save(tmp_path / "result.npz")
    assert Result.load(tmp_path / "result.npz").case.surface._law == result.case.surface._law


@pytest.mark.parametrize("study", [capture, partial(optimize, modes=[1, 2])])
def test_studies_that_rest_on_linearity_refuse_it(study):
    with pytest.raises(InputError, match=r"surface\.saturation: .*damkohler = 8 without it"):
        study(CASE)


def test_a_sweep_over_the_level_traces_a_saturating_curve():
    levels = [0.01, 1, 100]
    J = np.array(sweep(CASE, {"background.level": levels}).table()["J"])
    assert np.all(np.diff(J) > 0) and np.all(np.diff(J / levels) < 0)
    assert J[-1] == pytest.approx(8 * 0.3, rel=0.005)


def test_a_mesh_study_shows_the_doubled_order_and_a_time_study_is_refused():
    study = converge(CASE, "mesh", order=2).studies["mesh"]
    assert study.decays["J"].observed == pytest.approx(4, abs=0.5)
    with pytest.raises(InputError, match="counts Krylov vectors"):
        converge(CASE.replace(time={"end": 1}), "time")
