"""What `compare` must not take from the linear law."""

import pytest

from femcilia import Case, InputError, compare, solve

SATURATING = Case(peclet=30, flow={"modes": {1: 1, 2: 1.5}}, surface={"max_uptake": 3, "saturation": 0.05})


def test_the_second_method_is_the_spectral_one():
    found = compare(SATURATING)
    assert found.agree and not found.shares_code
    assert set(found.differences) == {"J", "surface_concentration"}


def test_a_reversed_flow_is_found_in_a_uniform_field():
    reversed_case, peclets = SATURATING.replace(flow={"modes": {1: -1, 2: -1.5}}), [10, 30, 100]
    J = [solve(reversed_case.replace(peclet=peclet), "spectral", fields=False).J[0] for peclet in peclets]
    assert compare(SATURATING, {"Pe": peclets, "J": J}, tolerance=1e-3).causes == {"flow_factor": -1}


def test_the_parts_of_a_gradients_uptake_are_refused():
    case = SATURATING.replace(background={"gradient": 0.1}, time={"at": [1]})
    with pytest.raises(InputError, match="J_h needs a linear uptake"):
        compare(case, {"t": [1], "J_h": [2]})
