import math

import numpy as np
import pytest

import spectral_ref as sr

STROKE = sr.Flow.sessile({1: 1.0, 2: 0.5})


def spheroid(length, shift=0.0):
    return lambda v: shift + length * np.cos(v) + 1j * np.sin(v)


def assert_honest(solution, exact, tolerance):
    assert solution.converged
    assert abs(solution.J / exact - 1).max() <= min(tolerance, 2 * solution.error)


@pytest.mark.parametrize("radius", [1.05, 3, 1e5])
def test_an_outer_sphere_gives_the_uptake_of_a_shell(radius):
    assert_honest(sr.solve(sr.Problem(peclet=1, radius=radius), 1e-7), radius / (radius - 1), 1e-7)


def test_a_shell_empties_by_its_sine_series():
    t, k = np.array([0.05, 0.5, 3]), np.arange(1, 200)[:, None] * np.pi / 2
    exact = 1.5 + np.exp(-(k**2) * t).sum(axis=0)
    problem = sr.Problem(peclet=1, radius=3, times=t)
    assert_honest(sr.solve(problem, 1e-7), exact, 1e-7)
    assert pytest.approx(exact[-1], rel=1e-3) == sr.PaperScheme(modes=2).solve(problem).J[-1]


def test_a_tilted_gradient_in_a_shell_has_its_dipole_at_the_probes():
    r, theta, phi = 2.0, 1.0, 0.7
    problem = sr.Problem(peclet=1, radius=3, level=0, gradient=1, cross_gradient=2, probes=[(r, theta, phi)])
    exact = (r - r**-2) / (1 - 3**-3) * (math.cos(theta) + 2 * math.sin(theta) * math.cos(phi))
    assert sr.solve(problem).probes[0, 0] == pytest.approx(exact, rel=1e-6)


def test_without_flow_a_probe_sees_only_its_angle_from_the_patch():
    def probe(center, place):
        problem = sr.Problem(peclet=1, level=0, patches=[sr.Ball(center, 1)], times=[1], probes=[place])
        return sr.ElementScheme(modes=20, degree=6, pace=1, outer_radius=15).solve(problem).probes[0, 0]

    turned = probe((0, 2.5, 0), (2, np.pi / 2, np.pi / 2 + 0.6))
    assert turned == pytest.approx(probe((0, 0, 2.5), (2, 0.6)), rel=1e-5)


@pytest.mark.parametrize(("length", "exact"), [(2, 1.3151907222), (0.5, 0.8269933431)])
def test_a_spheroid_in_still_fluid_takes_up_its_capacitance(length, exact):
    assert_honest(sr.solve(sr.Problem(peclet=1, outline=spheroid(length, shift=5))), exact, 1e-6)


def test_the_error_on_a_spheroid_falls_geometrically_with_the_modes():
    problem = sr.Problem(peclet=1, outline=spheroid(2))
    errors = [
        abs(sr.ElementScheme(modes=k, outer_radius=1e9).solve(problem).J[0] - 1.3151907222)
        for k in (4, 8, 12)
    ]
    assert errors[0] > 30 * errors[1] > 900 * errors[2]


def test_a_sphere_off_the_centre_of_an_outer_one_has_its_series_of_images():
    shift, radius = 0.8, 3.0
    inner, outer = (
        math.acosh((radius**2 - 1 + sign * shift**2) / (2 * shift * a)) for sign, a in ((-1, 1), (1, radius))
    )
    exact = (math.sinh(inner) / np.sinh(inner + np.arange(60) * (inner - outer))).sum()
    assert_honest(sr.solve(sr.Problem(peclet=1, outline=spheroid(1, shift), radius=radius)), exact, 1e-6)


@pytest.mark.parametrize("damkohler", [None, 2.0])
def test_a_moved_and_unevenly_traced_sphere_in_a_flow_function_feeds_as_the_sphere(damkohler):
    def velocity(r, theta):
        x = r * np.exp(1j * theta) - 0.5
        u_r, u_theta = STROKE.velocity(abs(x), np.angle(x))
        u = (u_r + 1j * u_theta) * np.exp(1j * (np.angle(x) - theta))
        return u.real, u.imag

    shared = {"peclet": 3, "times": [0.5, 1], "gradient": 0.2, "damkohler": damkohler}
    plain = sr.solve(sr.Problem(flow=STROKE, level=1.1, probes=[(1.5, 0)], **shared), 1e-5)
    moved = sr.Problem(
        flow=sr.Flow.from_function(velocity),
        outline=lambda v: 0.5 + np.exp(1j * (v + 0.2 * np.sin(v))),
        probes=[(2, 0)],
        **shared,
    )
    solution = sr.solve(moved, 1e-4)
    for name in ("J", "Q", "probes"):
        assert getattr(solution, name) == pytest.approx(getattr(plain, name), rel=1e-4)


def test_the_estimate_covers_a_flow_with_a_kink():
    def velocity(r, theta):
        left = np.maximum(2.2 - r, 0) / 1.2
        f, slope = (1 - r) * left**2, -(left**2) - (1 - r) * left / 0.6
        return 2 * f * np.cos(theta) / r**2, -slope * np.sin(theta) / r

    # The finite elements give this J to 1e-7.
    assert_honest(
        sr.solve(sr.Problem(peclet=5, flow=sr.Flow.from_function(velocity)), 1e-3), 1.01016926, 1e-3
    )


def test_a_slow_cap_takes_up_in_proportion_to_its_area():
    solution = sr.solve(sr.Problem(peclet=1, flow=STROKE, damkohler=1e-6, cap=math.pi / 3), 1e-4)
    assert solution.J[0] / 1e-6 == pytest.approx(1 / 4, rel=2e-6)


@pytest.mark.parametrize("damkohler", [1e6, 1e9, 1e12, 1e20])
def test_a_very_fast_surface_loses_no_digits(damkohler):
    assert_honest(
        sr.solve(sr.Problem(peclet=1, damkohler=damkohler), 1e-7), damkohler / (1 + damkohler), 1e-7
    )


@pytest.mark.slow
def test_solute_that_cannot_reach_the_cell_does_not_loosen_the_tolerance():
    problem = sr.Problem(peclet=100, level=0, patches=[sr.Ball((0, 0, 0), 1000)], times=[0.1, 1])
    assert_honest(sr.solve(problem, 1e-5), sr.diffusion_uptake([0.1, 1], peclet=100), 1e-5)


@pytest.mark.parametrize(
    ("cause", "keys"),
    [
        ("enclose the cell", {"radius": 1.5, "outline": spheroid(2)}),
        ("beyond the radius", {"radius": 2, "probes": [(3, 0)]}),
        ("beyond the radius", {"radius": 2, "patches": [sr.Ball((0, 0, 5), 1)], "times": [1]}),
        ("needs a damkohler", {"cap": 1}),
        ("from_function", {"outline": spheroid(2), "flow": STROKE}),
        ("WeightedPoints", {"outline": spheroid(2), "patches": [sr.Ball((0, 0, 5), 1)], "times": [1]}),
        ("top pole", {"outline": spheroid(-2)}),
        ("star-shaped", {"outline": lambda v: np.cos(v) + 4 * np.sin(v) ** 2 + 1j * np.sin(v)}),
    ],
)
def test_a_problem_that_cannot_be_posed_is_refused(cause, keys):
    with pytest.raises(ValueError, match=cause):
        sr.Problem(peclet=1, **keys)
