"""Uptake that saturates, against closed forms, an integral equation and the linear law."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import erfcx

import spectral_ref as sr
from spectral_ref import saturation
from spectral_ref.measure import deviation

MODE_1 = sr.Flow.sessile({1: 1.0})


@pytest.mark.parametrize(
    ("damkohler", "half", "release"),
    [(5, 0.3, 0), (1e4, 1e-3, 0), (1e3, 1e-3, 0), (0.1, 1e3, 0), (4, 0.5, 3)],
)
def test_the_still_sphere_balances_diffusion_and_uptake(damkohler, half, release):
    c = brentq(lambda c: 1 - c - damkohler * c / (1 + c / half) + release, 0, 10, xtol=1e-16)
    problem = sr.Problem(peclet=1, damkohler=damkohler, saturation=half, release=release, probes=[(2, 1)])
    solution = sr.solve(problem, 1e-8)
    assert solution.converged
    assert solution.J[0] == pytest.approx(1 - c, rel=1e-8)
    assert solution.surface_concentration[0] == pytest.approx(c, rel=1e-8)
    assert solution.probes[0, 0] == pytest.approx(1 - (1 - c) / 2, rel=1e-8)


def test_below_zero_the_law_is_linear():
    solution = sr.solve(sr.Problem(peclet=1, level=-1, damkohler=3, saturation=0.01))
    assert solution.J[0] == pytest.approx(-3 / 4, rel=1e-9)


def _surface_of_still_sphere(law, last, steps):
    """c(t) = 1 − ∫ law(c(s)) G′(t − s) ds at Pe = 1, with G = 1 − exp(t) erfc(√t), by the midpoint rule."""
    edges = last * np.linspace(0, 1, steps + 1) ** 2
    uptakes = np.zeros(steps)
    for n, t in enumerate((edges[:-1] + edges[1:]) / 2):
        weights = np.diff(erfcx(np.sqrt(np.maximum(t - edges[: n + 2], 0))))
        free = 1 - weights[:-1] @ uptakes[:n]
        uptakes[n] = law(brentq(lambda c, w=weights[-1], free=free: c + w * law(c) - free, 0, 1))
    return uptakes @ np.diff(edges)


def test_a_still_sphere_that_starves_obeys_its_integral_equation():
    """It is saturated until t = 0.17, and then starves within a few hundredths."""
    Q = _surface_of_still_sphere(lambda c: 300 * c / (1 + c / 0.01), last=1.0, steps=1500)
    solution = sr.solve(sr.Problem(peclet=1, damkohler=300, saturation=0.01, times=[1]), 1e-5)
    assert solution.converged
    assert solution.Q[0] == pytest.approx(Q, rel=1e-5)


def test_a_swamped_cell_has_a_given_flux():
    times = np.array([0.01, 0.3, 5])
    solution = sr.solve(sr.Problem(peclet=2, damkohler=5e6, saturation=1e-7, times=times), 1e-5)
    on_cell = 1 - 0.5 * (1 - erfcx(np.sqrt(times / 2)))
    np.testing.assert_allclose(solution.Q, 0.5 * times, rtol=1e-6)
    np.testing.assert_allclose(solution.surface_concentration, on_cell, rtol=1e-5)


@pytest.mark.parametrize(
    "keys",
    [
        {"gradient": 0.2, "decay": 0.3, "release": 0.5, "radius": 5},
        {
            "flow": [(0.7, MODE_1), (math.inf, sr.Flow.sinking())],
            "patches": [sr.Gaussian((0, 0, 2), 0.7)],
            "sources": [sr.Gaussian((0, 0, -2), 0.7)],
        },
        {"ring": (1, 2)},
    ],
    ids=["fading gradient", "schedule", "ring"],
)
def test_a_large_saturation_gives_the_linear_law(keys):
    """The two have the same grid but for its first elements, and other steps in time."""
    shared = {"flow": MODE_1, "probes": [(1.5, 1, 2)], "snapshots": [1.0], "times": [0.5, 1, 2]}
    linear = sr.Problem(peclet=4, damkohler=2, **(shared | keys))
    scheme = sr.ElementScheme(modes=12, degree=8, pace=3, outer_radius=20)
    expected, solution = scheme.solve(linear), scheme.solve(replace(linear, saturation=1e12))
    assert deviation(linear, solution, expected) < 1e-6
    assert solution.fields[1.0](1.3, 0.4) == pytest.approx(expected.fields[1.0](1.3, 0.4), rel=1e-6)


def test_j_is_the_law_of_the_field_on_the_cell():
    problem = sr.Problem(peclet=50, flow=MODE_1, damkohler=40, saturation=0.1, snapshots=[math.inf])
    solution = sr.solve(problem, 1e-7)

    def uptake(mu):
        c = solution.fields[math.inf](1.0, math.acos(mu))
        return 40 * c / (1 + c / 0.1)

    assert solution.J[0] == pytest.approx(quad(uptake, -1, 1)[0] / 2, rel=1e-8)


def test_the_estimate_holds_where_two_solves_agree_by_chance():
    problem = sr.Problem(peclet=22.8, flow=MODE_1, damkohler=2110, saturation=0.00125996)
    solution, exact = sr.solve(problem, 1e-5), sr.ElementScheme(modes=100, outer_radius=1e8).solve(problem)
    assert deviation(problem, solution, exact) < solution.error < 1e-5


def test_an_iteration_that_fails_is_reported(monkeypatch):
    monkeypatch.setattr(saturation, "_MOST_ITERATIONS", 2)
    solution = sr.solve(sr.Problem(peclet=1, damkohler=1e3, saturation=1e-3), budget=0.1)
    assert not solution.converged
    assert "iteration" in solution.warnings[0]


def test_a_gradient_does_not_split_the_uptake():
    solution = sr.solve(sr.Problem(peclet=1, gradient=0.3, damkohler=2, saturation=1))
    assert solution.J_h is None and solution.J_tilde is None


@pytest.mark.parametrize(
    "keys",
    [
        {"cross_gradient": 0.1},
        {"patches": [sr.Ball((0.1, 0, 3), 1)]},
        {"sources": [sr.Gaussian((0, 0.1, 3), 1)]},
        {"patches": [sr.Function((0, 0, 3), 1, values=lambda x, y, z: 1 + x)]},
    ],
)
def test_what_may_vary_round_the_axis_is_refused(keys):
    with pytest.raises(ValueError, match="not that of the azimuthal mean"):
        sr.Problem(peclet=1, damkohler=1, saturation=1, times=[1], **keys)


def test_other_refusals():
    with pytest.raises(ValueError, match="saturation needs a damkohler"):
        sr.Problem(peclet=1, saturation=1)
    with pytest.raises(ValueError, match="saturation must be positive"):
        sr.Problem(peclet=1, damkohler=1, saturation=0)
    with pytest.raises(ValueError, match="takes no saturation"):
        sr.PaperScheme().solve(sr.Problem(peclet=1, damkohler=1, saturation=1))
