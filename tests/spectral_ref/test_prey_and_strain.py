"""Prey of finite size and ambient strain, against closed forms and limits."""

import math

import numpy as np
import pytest

import spectral_ref as sr
from spectral_ref.measure import deviation

MODE_1 = sr.Flow.sessile({1: 1.0})


def test_in_still_fluid_prey_see_a_larger_sphere():
    times, R = np.array([0.01, 1, 30]), 1.4
    problem = sr.Problem(peclet=3, prey_radius=0.4, times=times, probes=[(R, 1), (2, 1)], snapshots=[1])
    solution = sr.solve(problem, 1e-7)
    np.testing.assert_allclose(solution.J, R + R**2 * np.sqrt(3 / (np.pi * times)), rtol=1e-7)
    np.testing.assert_allclose(solution.Q, R * times + 2 * R**2 * np.sqrt(3 * times / np.pi), rtol=1e-7)
    at_two = 1 - R / 2 * math.erfc((2 - R) / math.sqrt(4 / 3))
    np.testing.assert_allclose(solution.probes[1], [0, at_two], atol=1e-7)
    np.testing.assert_allclose(solution.fields[1]([1.3, R, 2], 1), [np.nan, 0, at_two], atol=1e-7)


def test_prey_equal_a_larger_outline_that_the_flow_crosses():
    keys = {"peclet": 10, "gradient": 0.2, "times": [0.5, 2]}
    scheme = sr.ElementScheme(modes=14, degree=7, pace=2, outer_radius=40)
    problem = sr.Problem(flow=MODE_1, prey_radius=0.5, **keys)
    crossing = sr.Flow.from_function(MODE_1.velocity)
    mapped = sr.Problem(flow=crossing, outline=lambda v: 1.5 * np.exp(1j * v), **keys)
    assert deviation(problem, scheme.solve(problem), scheme.solve(mapped)) < 1e-6


def test_at_high_peclet_all_that_flows_in_is_caught():
    """Diffusion across the grazing streamline adds a share that falls as Pe^−⅔."""
    R = 1.5
    problems = (sr.Problem(peclet=each, flow=sr.Flow.sinking(), prey_radius=R - 1) for each in (1e4, 8e4))
    low, high = (4 * np.pi * sr.solve(problem, 1e-4).J[0] / problem.peclet for problem in problems)
    assert (4 * high - low) / 3 == pytest.approx(np.pi * R**2 * (1 - 1.5 / R + 0.5 / R**3), rel=5e-4)


def test_strain_has_no_slip_and_tends_to_the_ambient_flow():
    flow, theta = sr.Flow().with_strain(0.7), np.linspace(0, np.pi, 7)
    np.testing.assert_allclose(flow.velocity(1, theta), 0, atol=1e-15)
    u_r, u_theta = flow.velocity(1e4, theta)
    u = (u_r + 1j * u_theta) * np.exp(1j * theta)
    np.testing.assert_allclose(u, 0.7e4 * (np.cos(theta) - 0.5j * np.sin(theta)), atol=1e-6)


def test_the_rigid_sphere_in_strain_has_batchelors_limit():
    low, high = (
        sr.solve(sr.Problem(peclet=peclet, flow=sr.Flow().with_strain(-2)), 1e-5).J[0]
        for peclet in (500, 4000)
    )
    assert (high - low) / (20 - 10) == pytest.approx(0.968, abs=2e-3)


@pytest.mark.slow
def test_a_transient_in_strain_settles_to_the_steady_state():
    keys = {"peclet": 5, "flow": sr.Flow.sinking().with_strain(0.5)}
    late, steady = sr.solve(sr.Problem(times=[60], **keys)), sr.solve(sr.Problem(**keys))
    assert late.J[0] == pytest.approx(steady.J[0], rel=2e-6)


@pytest.mark.slow
def test_a_probe_sees_the_thread_that_strain_draws_out():
    """Far out each half of the axis carries half of J, as a Gaussian of variance 2/(Pe·E)."""
    z, peclet = 30, 10
    solution = sr.solve(sr.Problem(peclet=peclet, flow=sr.Flow().with_strain(1), probes=[(z, 0)]), 1e-3)
    assert 1 - solution.probes[0, 0] == pytest.approx(solution.J[0] / (2 * z), rel=0.1)


@pytest.mark.parametrize(
    ("keys", "rule"),
    [
        ({"prey_radius": -0.1}, "not negative"),
        ({"prey_radius": 0.1, "damkohler": 1}, "excludes value, damkohler and release"),
        ({"prey_radius": 0.1, "outline": lambda v: 2 * np.exp(1j * v)}, "is for the sphere"),
        ({"prey_radius": 0.5, "radius": 1.4}, "radius must exceed"),
        ({"prey_radius": 0.5, "probes": [(1.4, 0)]}, "1 \\+ prey_radius"),
        ({"flow": sr.Flow().with_strain(1), "gradient": 1, "times": [1]}, "steepen a gradient"),
    ],
)
def test_refusals(keys, rule):
    with pytest.raises(ValueError, match=rule):
        sr.Problem(peclet=1, **keys)
