"""The measure of the tolerance, as docs/theory.md states it. Most tests of accuracy rest on it."""

import numpy as np
import pytest

from femcilia import Ball, Case
from femcilia.result.measure import deviation

CASE = Case(peclet=6, flow={"mode": 1}, time={"at": [1, 2, 50]})
SHIFT = 1e-9


def scale_at(index, name, case=CASE, **curves):
    """What an error in one value is divided by."""
    exact = {key: np.array(values, float) for key, values in curves.items()}
    shifted = exact[name].copy()
    shifted[index] += SHIFT
    return SHIFT / deviation(case, exact | {name: shifted}, exact)[name]


@pytest.mark.parametrize("name", ["J", "Q", "J_h"])
def test_a_value_counts_against_itself_or_a_tenth_of_its_curves_peak(name):
    found = [scale_at(index, name, **{name: [0.01, -5, 2]}) for index in range(3)]
    assert found == pytest.approx([0.5, 5, 2])


def test_the_uptake_from_a_gradient_counts_against_itself_or_the_uniform_one():
    found = [scale_at(index, "J_tilde", J_tilde=[0, 1, -7], J_h=[4, 3, 2]) for index in range(3)]
    assert found == pytest.approx([4, 3, 7])


@pytest.mark.parametrize(("largest", "scale"), [(0.4, 4), (1e-8, 0.01)])
def test_probes_count_against_ten_times_the_largest_or_a_hundredth_of_the_background(largest, scale):
    assert scale_at(0, "probes", probes=[[0], [largest], [0]]) == pytest.approx(scale)


def test_a_patch_that_misses_the_cell_counts_against_a_thousandth_of_what_it_could_give():
    case = CASE.replace(background={"level": 0}, patches=[Ball(center=(0, 0, 9), radius=1)])
    whole = case.peclet / 3  # Pe/4π times the ball's volume
    assert scale_at(0, "Q", case, Q=[0, 0, 0]) == pytest.approx(1e-3 * whole, rel=0.01)
    assert scale_at(0, "J", case, J=[0, 0, 0]) == pytest.approx(1e-3 * whole / 50, rel=0.01)


def test_a_huge_patch_could_give_no_more_than_a_uniform_field():
    case = CASE.replace(background={"level": 0}, patches=[Ball(center=(0, 0, 0), radius=1000)])
    by_diffusion = 50 + 2 * np.sqrt(case.peclet * 50 / np.pi)
    assert scale_at(0, "Q", case, Q=[0, 0, 0]) == pytest.approx(1e-3 * by_diffusion)


def test_an_uptake_that_symmetry_cancels_counts_against_the_gradient():
    case = CASE.replace(background={"level": 0, "gradient": -2})
    assert scale_at(1, "J", case, J=[0, 0, 0], J_h=[4, 3, 2]) == pytest.approx(1e-5 * 2 * 3)
    assert scale_at(2, "Q", case, Q=[0, 0, 0], J_h=[4, 3, 2]) == pytest.approx(1e-5 * 2 * 2 * 50)


def test_a_value_that_is_no_number_has_an_infinite_error():
    assert deviation(CASE, {"J": np.array([1, np.nan, 1])}, {"J": np.ones(3)}) == {"J": np.inf}
