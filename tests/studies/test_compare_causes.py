"""The diagnosis, tried on a small finite-difference code with seeded faults and with none."""

from functools import cache

import numpy as np
import pytest

from femcilia import Case, compare, solve
from femcilia.studies.compare import rows
from validation.causes.code import Code, Scheme

TOLERANCE = 1e-2
GRADIENT = Case(peclet=10, flow={"mode": 1}, background={"gradient": 0.05}, time={"end": 100})
UNIFORM = GRADIENT.replace(background={})
STEADY = UNIFORM.replace(time=None)


@cache
def curve(case, flow=1, **scheme):
    return Code(case, Scheme(**{"radial_steps": 110, "polar_steps": 40} | scheme), flow).uptake_curve(
        100, 1000
    )


def sherwood(peclets, flow=1, case=STEADY, **scheme):
    scheme = Scheme(**{"radial_steps": 110, "polar_steps": 40} | scheme)
    return np.array([Code(case.replace(peclet=peclet), scheme, flow).steady_uptake() for peclet in peclets])


@pytest.fixture
def diagnosed(monkeypatch):
    """The comparison, once its solves beyond the first of each case are counted."""
    solves, true = [], rows.solve_cases
    monkeypatch.setattr(rows, "solve_cases", lambda *given: solves.append(1) or true(*given))

    def run(case, table, tolerance=TOLERANCE):
        solves.clear()
        found = compare(case, table, tolerance=tolerance)
        assert len(solves) - len(found._rows.cases) <= (
            30 if found.t is not None else 84 + len(found._rows.cases)
        )
        return found

    return run


def causes_after_start(found):
    causes = dict(found.causes)
    assert 0.5 < causes.pop("from_time") < 8
    return causes


@pytest.mark.slow
def test_without_faults_only_the_first_steps_are_blamed(diagnosed):
    t, J = curve(GRADIENT)
    found = diagnosed(GRADIENT, {"t": t, "J": J})
    assert causes_after_start(found) == {}
    start = found.causes["from_time"]
    assert found.hints[0].startswith(f"Your J agrees from t = {start:g} on.")
    assert compare(GRADIENT, {"t": t, "J": J}, from_time=start, tolerance=TOLERANCE).agree


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "faults", "factor", "time_factor"),
    [
        (GRADIENT, {}, 4 * np.pi, 1),
        (GRADIENT, {}, -0.1, 0.1),
        (UNIFORM.replace(peclet=1), {"radius": 6}, 1, 1),
        (GRADIENT, {"radius": 8, "flow": 0.7}, 1, 1),
    ],
)
def test_seeded_faults_are_found_alone_and_together(diagnosed, case, faults, factor, time_factor):
    t, J = curve(case, **faults)
    found = diagnosed(case, {"t": time_factor * t, "J": factor * J})
    seeded = {"factor": factor, "time_factor": time_factor, "flow_factor": faults.get("flow", 1)}
    seeded |= {"domain.radius": faults.get("radius", 1)}
    assert causes_after_start(found) == pytest.approx({k: v for k, v in seeded.items() if v != 1}, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("faults", "factor", "causes"),
    [
        ({"flow": 2}, 1, {"flow_factor": 2}),
        ({"radius": 12}, 2, {"factor": 2, "domain.radius": 12}),
    ],
)
def test_faults_are_found_in_a_table_over_peclet(diagnosed, faults, factor, causes):
    peclets = [0.3, 1, 3, 10, 30, 100]
    found = diagnosed(STEADY, {"Pe": peclets, "Sh": factor * sherwood(peclets, **faults)})
    assert found.causes == pytest.approx(causes, rel=0.1)


def test_a_field_with_theta_from_the_other_pole_is_a_reversed_flow(diagnosed):
    code = Code(STEADY, Scheme(radial_steps=70, polar_steps=40))
    r, theta, c = code.r, np.degrees(code.theta), code.steady_field()
    near = r < 5
    assert near.sum() > 1000
    assert diagnosed(STEADY, {"r": r[near], "theta": theta[near], "c": c[near]}).agree
    found = diagnosed(STEADY, {"r": r[near], "theta": 180 - theta[near], "c": c[near]})
    assert found.causes == {"flow_factor": -1}
    assert "reversed flow" in found.hints[0]


@pytest.mark.slow
def test_a_coarse_grid_is_not_mistaken_for_a_cause(diagnosed):
    t, J = curve(UNIFORM, radial_steps=16, polar_steps=8)
    found = diagnosed(UNIFORM, {"t": t, "J": J})
    assert not found.agree
    assert set(found.causes) <= {"from_time"}


@pytest.mark.slow
def test_noise_and_a_lone_outlier_have_no_cause(diagnosed):
    case = UNIFORM.replace(time={"at": np.linspace(1, 20, 40)})
    J = solve(case).J
    noisy, spoilt = (
        J * (1 + 0.03 * np.random.default_rng(1).standard_normal(40)),
        J * (1 + 0.1 * np.eye(40)[9]),
    )
    assert [diagnosed(case, {"t": case.times, "J": each}).causes for each in (noisy, spoilt)] == [{}, {}]


def test_two_rows_test_no_cause(diagnosed):
    found = diagnosed(STEADY, {"Pe": [1, 10], "Sh": 4 * np.pi * sherwood([1, 10])})
    assert found.causes == {}
    assert "times 4π" in found.hints[0]


def test_a_tolerance_that_the_code_cannot_meet_leaves_its_fault_as_a_hint(diagnosed):
    peclets = [1, 3, 10, 30]
    found = diagnosed(STEADY, {"Pe": peclets, "Sh": 4 * np.pi * sherwood(peclets)}, tolerance=1e-4)
    assert found.causes == {}
    assert "comes near. Your J is 4π times ours" in found.hints[0]


def test_a_table_of_unbounded_fluid_is_recognised_in_a_bounded_case(diagnosed):
    t = np.geomspace(0.1, 100, 12)
    case = Case(peclet=1, flow={"kind": "none"}, domain={"radius": 5}, time={"end": 1})
    found = diagnosed(case, {"t": t, "J": 1 + 1 / np.sqrt(np.pi * t)})
    assert found.causes == {"domain.radius": np.inf}
    assert found.to_dict()["causes"] == {"domain.radius": None}


@pytest.mark.parametrize("radius", [12, 30])
def test_a_coarse_grid_in_a_finite_domain_is_given_no_factor(diagnosed, radius):
    peclets = [0.1, 0.3, 1, 2, 4, 8]
    J = sherwood(peclets, radius=radius, radial_steps=40, polar_steps=24, stretch=1)
    found = diagnosed(STEADY, {"Pe": peclets, "Sh": J})
    assert set(found.causes) <= {"domain.radius"}
    assert "times ours" not in found.hints[0]


def test_upwinding_is_not_named_as_the_slower_flow_that_it_matches(diagnosed):
    peclets = [0.3, 1, 3, 10, 30]
    found = diagnosed(STEADY, {"Pe": peclets, "Sh": sherwood(peclets, upwind=True)}, tolerance=3e-3)
    assert not found.agree and found.causes == {}


@pytest.mark.parametrize(("seed", "count"), [(0, 4), (1, 6), (2, 9)])
def test_a_scattered_table_based_on_the_diameter_is_told_so(diagnosed, seed, count):
    case, peclets = STEADY.replace(flow={"kind": "sinking"}), np.geomspace(0.5, 300, count)
    J = np.array([solve(case.replace(peclet=peclet)).J[0] for peclet in peclets])
    scatter = np.random.default_rng(seed).uniform(0.98, 1.02, count)
    found = diagnosed(case, {"Pe": 2 * peclets, "Sh": 2 * J * scatter})
    assert "Pe and Sh are based on the radius, and not on the diameter" in found.hints[0]


@pytest.mark.slow
def test_a_curve_with_a_wrong_peclet_number_is_told_so(diagnosed):
    t, J = curve(GRADIENT.replace(peclet=20))
    found = diagnosed(GRADIENT, {"t": t, "J": J})
    assert causes_after_start(found) == {"flow_factor": 2, "time_factor": 2}
    assert "your Pe is 2 times the case's" in found.hints[0]


def test_a_code_that_has_lost_its_flow_is_told_so(diagnosed):
    r = np.linspace(1.1, 4, 12)
    found = diagnosed(STEADY, {"r": r, "theta": np.linspace(10, 170, 12), "c": 1 - 1 / r})
    assert found.causes == {"flow_factor": pytest.approx(0, abs=1e-3)}
    assert "still fluid" in found.hints[0]


@pytest.mark.slow
def test_no_factor_is_fitted_to_an_uptake_that_vanishes_by_symmetry(diagnosed):
    case = UNIFORM.replace(flow={"mode": 2}, background={"level": 0, "gradient": 1})
    found = diagnosed(case, {"t": np.linspace(1, 5, 9), "J": np.ones(9)})
    assert found.causes == {} and "Your J is" not in found.hints[0]
