"""Sources: exact solutions, and their relation to patches."""

import numpy as np
import pytest

from femcilia import Ball, Case, FunctionPatch, Gaussian, Polygon, solve
from femcilia.result.measure import deviation
from femcilia.solver import solve_together

BALL = Ball(center=(1.5, 0, 2), radius=0.6, amplitude=2)
STRENGTH = 2 * 0.6**3 / 3  # ∫ s dV / 4π


def case_of(flow, sources=(BALL,), **tables):
    return Case(peclet=10, flow=flow, background={"level": 0}, sources=sources, **tables)


def test_in_still_fluid_a_ball_acts_as_a_point_source_with_its_image():
    """The second point lies on the circle through the source, where the harmonics fall slowly."""
    points = np.array([[0, 2, 0.5], [-1.5, 0, 2], [-3, 0, -1]])
    result = solve(case_of({"kind": "none"}, output={"probes": points}))
    assert result.converged
    centre = np.array(BALL.center)
    distance = np.linalg.norm(centre)
    assert result.J[0] == pytest.approx(10 * STRENGTH / distance, rel=result.error)

    to_source, to_image = (np.linalg.norm(points - place, axis=1) for place in (centre, centre / distance**2))
    exact = 10 * STRENGTH * (1 / to_source - 1 / (distance * to_image))
    np.testing.assert_allclose(result.probes[0], exact, atol=1e-3 * exact.max())
    np.testing.assert_allclose(result.field()(*points.T), exact, atol=5e-3 * exact.max())


def test_a_passive_sphere_is_bathed_in_the_mean_of_a_sources_field():
    result = solve(case_of({"kind": "none"}, surface={"release": 0}), fields=False)
    assert result.surface_concentration[0] == pytest.approx(10 * STRENGTH / 2.5, rel=result.error)


@pytest.mark.parametrize("tables", [{}, {"reaction": {"decay": 0.2}, "domain": {"wall": 2}}])
def test_the_uptake_from_a_source_is_the_Q_of_its_patch(tables):
    case = case_of({"mode": 1}, time={"at": [1, 4, 15]}, **tables)
    result, of_patch = solve(case), solve(case.replace(sources=None, patches=[BALL]), tolerance=1e-6)
    assert deviation(case, vars(result), {"J": of_patch.Q})["J"] < result.error


def test_with_decay_a_source_settles_to_its_steady_state():
    steady = case_of({"mode": 2}, reaction={"decay": 0.5})
    assert (
        pytest.approx(solve(steady, fields=False).J, rel=2e-4) == solve(steady.replace(time={"at": [60]})).J
    )


def test_a_function_source_gives_the_field_that_it_was_made_from():
    """c = (r − 1) exp(−(r − 1)²) is 0 on the cell, where its slope is 1."""

    def source(x, y, z):
        r = np.sqrt(x**2 + y**2 + z**2)
        h = r - 1
        slope, curvature = 1 - 2 * h**2, 4 * h**3 - 6 * h
        radial_flow = (1 / r**3 - 1 / r) * z / r
        return (radial_flow * slope - (curvature + 2 * slope / r) / 10 + 0.3 * h) * np.exp(-(h**2))

    patch = FunctionPatch(source, center=(0, 0, 0), radius=6.5)
    result = solve(case_of({"modes": {1: 1}}, [patch], reaction={"decay": 0.3}))
    assert result.J[0] == pytest.approx(1, abs=1e-4)
    assert result.field()(0, 1.2, 1.6) == pytest.approx(np.exp(-1), abs=1e-3)


def test_sources_share_a_solve():
    cases = [case_of({"mode": 1}, [Gaussian(center=(0, 1, z), radius=0.5)]) for z in (2, -4)]
    cases.append(cases[0].replace(sources=None, background={"level": 1}))
    for together, case in zip(solve_together(cases), cases, strict=True):
        alone = solve(case, tolerance=1e-6, fields=False)
        assert deviation(case, vars(together), vars(alone))["J"] < together.error < 1e-4


def test_a_moved_cell_decays_to_the_users_level():
    angles = np.linspace(0, np.pi, 60)

    def moved(dz, level):
        return Case(
            peclet=5,
            flow={"mode": 1},
            cell={"file": {"rho": np.sin(angles), "z": 1.3 * np.cos(angles) + dz}},
            background={"level": level, "gradient": 0.1},
            reaction={"decay": 2},
            sources=[Ball(center=(0, 0, 3 + dz), radius=0.5)],
            time={"at": [1e-3, 15]},
            output={"probes": [[0, 6, dz]]},
            solver={"tolerance": 1e-3},
        )

    far, in_same_start, in_same_end = (solve(moved(*each)) for each in [(20, 1), (0, 3), (0, 1)])
    assert far.J[0] == pytest.approx(in_same_start.J[0], rel=3e-3)
    assert far.J[1] == pytest.approx(in_same_end.J[1], rel=1e-3)
    np.testing.assert_allclose(far.probes[:, 0], [1 + 2 * np.exp(-2e-3), 1], atol=1e-3)


def test_two_orders_that_share_the_error_at_a_source_do_not_pass():
    """On the first mesh, orders 5 and 6 are both off by 7e-5."""
    corners = [[2.028, 4.91], [3.044, 5.594], [1.999, 6.233]]
    tables = {"cell": {"aspect": 0.216}, "domain": {"wall": 0.463}, "surface": {"release": 0}}
    case = case_of({"kind": "none"}, [Polygon(vertices=corners)], **tables)
    result, finer = (solve(case, tolerance=tolerance, fields=False) for tolerance in (1e-5, 1e-7))
    assert result.surface_concentration == pytest.approx(finer.surface_concentration, rel=result.error)


@pytest.mark.slow
def test_the_estimate_covers_the_ripples_of_a_band_that_stir_a_source():
    source = Ball(center=(-0.513, 0.328, 1.36), radius=1.18)
    case = case_of({"band": [23, 42]}, [source], surface={"cap": 21}, reaction={"decay": 0.632})
    case = case.replace(peclet=21900)
    result, finer = (solve(case, tolerance=tolerance, fields=False) for tolerance in (1e-6, 1e-7))
    assert deviation(case, vars(result), vars(finer))["J"] < 2 * result.error
