import pytest

from validation import prey, saturation, strain
from validation.pairs import METHODS, SMOOTH_BOUND, solve_uptake

LAWS = {**saturation.LAWS, **prey.LAWS, **strain.LAWS}


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("law", LAWS)
def test_each_method_keeps_each_law(law, method):
    assert LAWS[law](method) <= SMOOTH_BOUND


@pytest.mark.parametrize("method", METHODS)
def test_each_method_has_the_sherwood_numbers_of_pypesh(method):
    ours = [point.sherwood(solve_uptake(point.case, method, 1e-4)) for point in prey.PYPESH]
    assert ours == pytest.approx(list(prey.PYPESH.values()), rel=prey.PYPESH_BOUND)
