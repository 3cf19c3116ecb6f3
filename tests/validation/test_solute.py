import pytest

from validation.pairs import METHODS, SMOOTH_BOUND
from validation.solute import laws, manufactured


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("law", laws.LAWS)
def test_each_method_keeps_each_law(law, method):
    assert laws.LAWS[law](method) <= SMOOTH_BOUND


@pytest.mark.slow
def test_linear_elements_approach_the_manufactured_solution_at_their_orders():
    study = manufactured.study(1, rows=(8, 16))
    assert [check.name for check in manufactured.checks([study]) if not check.passed] == []
    assert study.errors["L2"][-1] < 0.05
