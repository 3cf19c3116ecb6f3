import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfc

from spectral_ref import (
    Ball,
    ElementScheme,
    Flow,
    Gaussian,
    Problem,
    diffusion_cumulative_uptake,
    diffusion_field,
    diffusion_uptake,
    solve,
)
from spectral_ref.condensation import CondensedSolver
from spectral_ref.measure import deviation
from spectral_ref.quadrature import gauss
from spectral_ref.radial import RadialBasis

MODE_1 = Flow.sessile({1: 1})
ROUGH = ElementScheme(modes=16, degree=7, pace=2, width=0.4, outer_radius=60)


@pytest.mark.slow
@pytest.mark.parametrize("damkohler", [None, 0.5])
def test_diffusion_in_a_gradient_matches_the_closed_forms(damkohler):
    t, probes = np.array([0.01, 1, 30]), np.array([[1.1, 0.3], [3, 2.5]])
    given = {"peclet": 2, "damkohler": damkohler}
    found = solve(Problem(times=t, gradient=0.2, probes=probes, snapshots=[2], **given), 1e-7)
    assert found.converged
    assert found.J / diffusion_uptake(t, **given) == pytest.approx(1, abs=2 * found.error)
    assert found.Q / diffusion_cumulative_uptake(t, **given) == pytest.approx(1, abs=1e-7)
    assert found.J_tilde == pytest.approx(0, abs=1e-12)
    assert found.probes == pytest.approx(
        diffusion_field(*probes.T, t[:, None], gradient=0.2, **given), abs=1e-7
    )
    assert found.fields[2](*probes.T) == pytest.approx(diffusion_field(*probes.T, 2, gradient=0.2, **given))


@pytest.mark.parametrize("distance", [3.0, 1.2])
def test_without_flow_a_ball_is_eaten_with_the_known_probability(distance):
    def caught(r):
        cap = (1 - (r - distance) ** 2) / (4 * r * distance)
        return r * cap * erfc((r - 1) / (2 * math.sqrt(2)))

    found = solve(Problem(peclet=1, level=0, patches=[Ball((distance, 0, 0), 1)], times=[2]), 1e-7)
    assert found.Q[0] == pytest.approx(quad(caught, max(1, distance - 1), distance + 1)[0], rel=1e-7)


def test_what_was_eaten_and_what_remains_add_up():
    patch = Ball((1, 0, 2.5), 1)
    problem = Problem(peclet=5, flow=MODE_1, level=0, patches=[patch], times=[4], snapshots=[4])
    found = ROUGH.solve(problem)
    r, dr = (each.ravel() for each in gauss(found.radii[:-1], found.radii[1:], 16))
    mu, dmu = gauss(-1.0, 1.0, 16)
    remains = 2 * np.pi * (dr * r**2) @ found.fields[4](r[:, None], np.arccos(mu)) @ dmu
    assert remains + 4 * np.pi / 5 * found.Q[0] == pytest.approx(patch.content, rel=1e-8)


def test_reversing_the_flow_leaves_uniform_uptake_unchanged():
    forward, backward = (
        solve(Problem(peclet=20, flow=Flow.swimming({1: sign, 2: 2 * sign})), 1e-9).J for sign in (1, -1)
    )
    assert forward == pytest.approx(backward, rel=2e-9)


def test_steady_uptake_has_the_published_value():
    """Liu, Man, Costello and Kanso (eLife 99003) give two digits."""
    assert solve(Problem(peclet=100, flow=MODE_1)).J[0] == pytest.approx(6.7, abs=0.05)


def test_a_swimmer_gains_on_the_gradient_at_its_speed():
    found = solve(Problem(peclet=10, flow=Flow.swimming({1: 1.5}), gradient=0.1, times=[50, 60]), 1e-6)
    assert np.diff(found.J_tilde) / 10 == pytest.approx(found.J_h[-1], rel=1e-4)


def test_a_schedule_switches_at_its_times_and_carries_the_field_over():
    other = Flow.sessile({2: 2})
    steady_beat = Problem(peclet=5, flow=MODE_1, patches=[Gaussian((0, 1, 2), 0.6)], times=[1, 2, 3])
    plain = ROUGH.solve(steady_beat)
    split = ROUGH.solve(replace(steady_beat, flow=[(1.5, MODE_1), (math.inf, MODE_1)]))
    switched = ROUGH.solve(replace(steady_beat, flow=[(2, MODE_1), (9, other), (math.inf, Flow())]))
    assert deviation(steady_beat, split, plain) < 1e-7
    assert switched.J[:2] == pytest.approx(plain.J[:2], rel=1e-7)
    assert abs(switched.J[2] / plain.J[2] - 1) > 1e-2


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem",
    [
        Problem(peclet=1e4, flow=Flow.sinking()),
        Problem(peclet=300, flow=Flow.sessile({2: 1, 3: -1}), damkohler=10),
        Problem(peclet=10, flow=MODE_1, level=0, patches=[Ball((1, 0, 2), 0.7)], times=[1, 3]),
    ],
)
def test_the_estimate_covers_the_true_error(problem):
    exact = solve(problem, 1e-7)
    for tolerance in (1e-2, 1e-4):
        found = solve(problem, tolerance)
        assert found.converged
        assert deviation(problem, found, exact) <= found.error <= tolerance


def test_out_of_budget_it_says_so_and_blames_the_sharp_patch():
    problem = Problem(peclet=1000, flow=MODE_1, level=0, patches=[Ball((0, 0, 3), 0.5)], times=[2, 4])
    found = solve(problem, 1e-8, budget=0.3)
    assert not found.converged
    assert found.error > 1e-8
    assert "budget" in found.warnings[0]
    assert "Patch 1" in found.warnings[1]


def test_a_tolerance_below_rounding_is_not_claimed():
    found = solve(Problem(peclet=1, flow=MODE_1), 1e-15)
    assert not found.converged
    assert found.error < 1e-10


@pytest.mark.parametrize(("band", "pinned"), [(1, True), (4, False), (22, True)])
def test_condensation_solves_the_assembled_system(band, pinned):
    random, modes = np.random.default_rng(band), 23
    basis = RadialBasis(np.arange(4.0), degree=5)
    radial = np.array([np.tile(60 * np.eye(6), (3, 1, 1)), random.normal(size=(3, 6, 6))])
    angular = np.array([np.eye(modes), np.triu(np.tril(random.normal(size=(modes, modes)), band), -band)])
    matrix = sum(np.kron(basis.assemble(r).toarray(), a) for r, a in zip(radial, angular, strict=True))
    right, free = random.normal(size=(basis.size, modes, 2)), slice(modes * pinned, None)
    found = CondensedSolver(radial, angular, pinned).solve(right).reshape(-1, 2)
    assert (matrix @ found)[free] == pytest.approx(right.reshape(-1, 2)[free], abs=1e-10)
    assert not found[: free.start].any()


@pytest.mark.parametrize(
    ("fault", "given"),
    [
        ("peclet", {"peclet": math.nan}),
        ("times", {"times": [2, 1]}),
        ("times", {"times": [0, 1]}),
        ("no steady state", {"patches": [Ball((0, 0, 3), 1)]}),
        ("no steady state", {"flow": MODE_1, "gradient": 0.1}),
        ("schedule", {"flow": [(1, MODE_1)], "times": [2]}),
        ("inside the cell", {"patches": [Ball((0, 0, 0.2), 0.5)], "times": [1]}),
        ("probes", {"probes": [(0.5, 0)]}),
        ("damkohler", {"damkohler": -1}),
        ("snapshots", {"times": [1], "snapshots": [0]}),
    ],
)
def test_a_problem_without_an_answer_is_refused(fault, given):
    with pytest.raises(ValueError, match=fault):
        Problem(**{"peclet": 1} | given)


def test_an_empty_schedule_is_refused():
    with pytest.raises(ValueError, match="schedule"):
        Problem(peclet=1, flow=[])
