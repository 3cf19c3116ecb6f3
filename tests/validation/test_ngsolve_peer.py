"""Each NGSolve script, on its coarsest setting, against an answer that it had no part in."""

import numpy as np
import pytest

from femcilia import solve
from validation.benchmark.race_cases import RACES
from validation.benchmark.timing import worst_error

pytest.importorskip("ngsolve")


@pytest.mark.parametrize("race", RACES.values(), ids=list(RACES))
def test_the_coarsest_setting_agrees_with_femcilia(race):
    result = solve(race.case, tolerance=1e-4, fields=False)
    curves = race.ngsolve_uptake(race.script.SETTINGS[0])
    assert set(curves) == set(race.quantities)
    assert worst_error(race.case, curves, vars(result)) < 2e-4


def test_without_flow_the_wall_script_finds_the_capacitance_of_two_spheres():
    script = RACES["wall"].script
    alpha, n = np.arccosh(1.5), np.arange(1, 60)
    by_images = np.sinh(alpha) * np.sum((-1) ** (n + 1) / np.sinh(n * alpha))
    [J] = script.uptake(script.SETTINGS[1], peclet=0.0, wall=1.5)["J"]
    assert pytest.approx(by_images, rel=1e-5) == J


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sinking", "wall", "ball", "saturating"])
def test_the_tuned_settings_reach_the_errors_that_they_were_tuned_for(name):
    race = RACES[name]
    exact = race.true_uptake()
    for setting, allowed in zip(race.script.SETTINGS, (1e-4, 1e-6, 1e-8), strict=True):
        assert worst_error(race.case, race.ngsolve_uptake(setting), exact) <= allowed
