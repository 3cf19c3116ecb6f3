from dataclasses import replace

import pytest

from validation.exact import closed_form_checks, still_water
from validation.pairs import METHODS, Pair, agreement_checks, bound_for, solve_uptake
from validation.setups import DEPLETED, RICH, SLOPE, setup


@pytest.fixture(scope="module")
def pair():
    return Pair(*(solve_uptake(still_water(1, None), method) for method in METHODS))


def failed(checks):
    return [check.name for check in checks if not check.passed]


def test_only_a_jump_earns_the_wider_bound():
    assert [bound_for(setup(1, 10, start, [1])) for start in (SLOPE, DEPLETED, RICH)] == [1e-6, 1e-6, 1e-4]


@pytest.mark.parametrize("method", METHODS)
def test_a_method_that_is_off_by_twice_the_bound_is_caught(pair, method):
    wrong = replace(pair, **{method: replace(pair[method], J=pair[method].J * (1 + 2e-6))})
    assert not failed([*agreement_checks([pair]), *closed_form_checks([pair])])
    [difference] = failed(agreement_checks([pair, wrong]))
    [closed_form] = failed(closed_form_checks([pair, wrong]))
    assert difference.startswith("difference")
    assert closed_form.startswith(METHODS[method])


def test_a_solve_that_misses_its_tolerance_is_named(pair):
    [name] = failed(agreement_checks([replace(pair, fem=replace(pair.fem, converged=False))]))
    assert "finite elements on none, Pe 1, gradient, steady" in name
