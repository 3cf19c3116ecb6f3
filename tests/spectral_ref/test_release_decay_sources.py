"""Values, releases, decay and sources, against closed forms and laws. Nothing here uses femcilia."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import erfcx

import spectral_ref as sr
from spectral_ref.measure import deviation

TIMES = np.array([0.5, 2.0])
FLOW = sr.Flow.sessile({1: 1.0})
BLOB = sr.Gaussian((0.5, 0.5, 2), 0.6)
SCHEME = sr.ElementScheme(modes=12, degree=7, pace=2, outer_radius=40)


@pytest.mark.parametrize("decay", [0, 1e-8, 0.3, 1e4])
def test_a_still_sphere_with_a_value_is_screened_by_decay(decay):
    solution = sr.solve(sr.Problem(peclet=8, level=0.25, value=2, decay=decay), 1e-8)
    assert_allclose(solution.J, [-1.75 * (1 + math.sqrt(8 * decay))], rtol=1e-8)
    assert solution.surface_concentration is None


@pytest.mark.parametrize("damkohler", [None, 1e-9, 2, 1e5, 1e12])
def test_a_still_sphere_takes_back_some_of_its_release(damkohler):
    problem = sr.Problem(peclet=8, level=0, release=1.5, damkohler=damkohler, decay=0.5)
    solution = sr.solve(problem, 1e-7)
    on_cell = 1.5 / (3 + (damkohler or 0))
    assert solution.converged
    assert solution.surface_concentration == pytest.approx([on_cell], rel=1e-7, abs=0)
    assert_allclose(solution.J, [-3 * on_cell], rtol=0, atol=1e-8)


def test_a_release_builds_up_on_a_still_sphere():
    solution = sr.solve(sr.Problem(peclet=3, level=0, release=1, times=TIMES), 1e-7)
    assert solution.surface_concentration == pytest.approx(1 - erfcx(np.sqrt(TIMES / 3)), rel=1e-7)
    assert_allclose(solution.Q, -TIMES, rtol=1e-10)


def test_a_releasing_ring_has_the_mean_of_its_legendre_series():
    first, last = 0.9, 2.0
    solution = sr.solve(sr.Problem(peclet=1, level=0, release=1, ring=(first, last)), 1e-3)
    k = np.arange(1, 2000)
    P = np.polynomial.legendre.legvander(np.cos([first, last]), k[-1] + 1)
    rise = P[0] - P[1]
    width, integrals = rise[1], (rise[k + 1] - rise[k - 1]) / (2 * k + 1)
    mean = width / 2 + ((k + 0.5) / (k + 1) * integrals**2).sum() / width
    assert_allclose(solution.J, [-width / 2], rtol=1e-12)
    assert abs(solution.surface_concentration[0] / mean - 1) <= solution.error <= 1e-3


@pytest.mark.parametrize("keys", [{}, {"damkohler": 3}, {"radius": 4}])
def test_decay_multiplies_all_that_comes_of_a_gradient(keys):
    nodes, weights = np.polynomial.legendre.leggauss(12)
    inside = 1.25 + 0.75 * nodes
    problem = sr.Problem(peclet=4, flow=FLOW, level=0, gradient=0.3, times=[0.5, *inside, 2], **keys)
    problem = replace(problem, cross_gradient=0.2, probes=[(1.5, 1, 0.5), (3.9, 2, 3)])
    inert, decaying = SCHEME.solve(problem), SCHEME.solve(replace(problem, decay=0.7))
    remaining = np.exp(-0.7 * inert.t)
    assert_allclose(decaying.J, remaining * inert.J, rtol=1e-6)
    assert decaying.probes == pytest.approx(remaining[:, None] * inert.probes, abs=1e-7)
    eaten_between = 0.75 * weights @ (remaining * inert.J)[1:-1]
    assert decaying.Q[-1] - decaying.Q[0] == pytest.approx(eaten_between, rel=1e-6)
    assert decaying.J_h is None and decaying.J_tilde is None


def test_a_decaying_gradient_feeds_an_off_centre_sphere_as_a_decaying_level_would():
    def outline(v):
        return 0.4 + np.exp(1j * v)

    problem = sr.Problem(peclet=2, level=0, gradient=1, decay=0.7, times=TIMES, outline=outline)
    solution = sr.solve(problem, 1e-5)

    def uptake(t):
        return 0.4 * np.exp(-0.7 * t) * sr.diffusion_uptake(t, peclet=2)

    assert_allclose(solution.J, uptake(TIMES), rtol=1e-5)
    assert_allclose(solution.Q, [quad(uptake, 0, t)[0] for t in TIMES], rtol=1e-5)


def test_a_source_gives_the_J_that_is_the_Q_of_its_patch():
    shared = sr.Problem(peclet=4, flow=FLOW, level=0, decay=0.2, times=TIMES)
    of_patch = SCHEME.solve(replace(shared, patches=[BLOB]))
    of_source = SCHEME.solve(replace(shared, sources=[BLOB]))
    assert_allclose(of_source.J, of_patch.Q, rtol=1e-7)


def test_a_steady_source_off_the_axis_has_kelvins_image():
    center, radius, peclet = np.array([1.0, 1.0, 2.0]), 0.5, 3
    r, theta, phi = 1.3, 1.2, -0.4
    source = sr.Ball(tuple(center), radius)
    solution = sr.solve(sr.Problem(peclet=peclet, level=0, sources=[source], probes=[(r, theta, phi)]), 1e-5)
    point = r * np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    strength, distance = peclet * radius**3 / 3, np.linalg.norm(center)
    image = 1 / (distance * np.linalg.norm(point - center / distance**2))
    assert_allclose(solution.J, [strength / distance], rtol=1e-5)
    assert solution.probes[0] == pytest.approx(
        [strength * (1 / np.linalg.norm(point - center) - image)], 1e-4
    )


def test_the_measure_covers_the_mean_on_the_cell_and_floors_J_at_a_tenth_of_the_release():
    problem = sr.Problem(peclet=1, level=1, damkohler=2, release=2)
    balanced = SCHEME.solve(problem)
    assert deviation(problem, replace(balanced, J=balanced.J + 1e-3), balanced) == pytest.approx(1e-3 / 0.2)
    off_mean = replace(balanced, surface_concentration=np.array([1.001]))
    assert deviation(problem, off_mean, balanced) == pytest.approx(1e-3)


@pytest.mark.parametrize(
    ("keys", "rule"),
    [
        ({"value": 1, "release": 1}, "value excludes"),
        ({"release": math.nan}, "must be finite"),
        ({"decay": -1}, "decay must be"),
        ({"decay": 1, "gradient": 0.1}, "no steady state"),
        ({"ring": (1, 2)}, "a ring needs"),
        ({"ring": (2, 1), "release": 1}, "a ring needs"),
        ({"ring": (1, 2), "cap": 1, "release": 1}, "not both"),
        ({"sources": [sr.Depleted((0, 0, 3), 1)]}, "cannot be a source"),
        ({"sources": [sr.Ball((0, 0, 0), 0.5)]}, "inside the cell"),
    ],
)
def test_keys_without_a_meaning_are_refused(keys, rule):
    with pytest.raises(ValueError, match=rule):
        sr.Problem(peclet=1, **keys)


@pytest.mark.parametrize("keys", [{"value": 1}, {"release": 1}, {"decay": 1}, {"sources": [BLOB]}])
def test_the_papers_scheme_refuses_what_the_paper_lacks(keys):
    with pytest.raises(ValueError, match="use ElementScheme"):
        sr.PaperScheme().solve(sr.Problem(peclet=1, **keys))
