"""The means by which the validation reads numbers off its results, on inputs with known answers."""

import math
from functools import partial

import numpy as np
import pytest

import spectral_ref
from femcilia.model.flows.blake import Blake
from femcilia.model.flows.sphere_flow import Sinking
from validation.diffusion import printed_field
from validation.fits import crossings, power_law, rate_of_change
from validation.reach import THRESHOLD, outermost_crossing
from validation.sharp import ball_mean
from validation.stokes import mechanics, pressure

T = np.geomspace(0.5, 50, 40)


def test_a_power_law_is_recovered():
    fit = power_law(T, 3 * T**0.4)
    assert (fit.factor, fit.exponent, fit.r_squared) == pytest.approx((3, 0.4, 1))


def test_crossings_and_slopes_are_found_between_the_samples():
    assert crossings(T, (T - 2) * (T - 11)) == pytest.approx([2, 11], rel=1e-4)
    assert rate_of_change(T, T**-0.5) == pytest.approx(-0.5 * T**-1.5, rel=1e-3)


def test_the_reach_is_found_off_the_rays_and_never_beyond_the_grid():
    radii, angles = np.geomspace(1.1, 30, 48), np.linspace(0, np.pi, 19)
    values = THRESHOLD * np.outer((7 / radii) ** 2, np.cos(3 * (angles - 2.18)))
    assert outermost_crossing(radii, angles, values) == pytest.approx(7, rel=1e-3)
    assert math.isnan(outermost_crossing(radii, angles, 100 * values))
    assert math.isnan(outermost_crossing(radii, angles, values / 100))


def test_the_integrated_stress_gives_stokes_drag():
    found = mechanics(Sinking(), lambda x: 1.5 * x[2] / np.linalg.norm(x, axis=0) ** 3)
    assert found.attachment_force == pytest.approx(6 * np.pi)
    assert found.momentum_residual < 1e-7


def test_a_wrong_pressure_breaks_the_stokes_equations():
    flow = Blake({1: 1.0, 3: 0.5})
    assert mechanics(flow, partial(pressure, flow)).momentum_residual < 1e-7
    assert mechanics(flow, partial(pressure, flow.scaled(1.001))).momentum_residual > 1e-3


@pytest.mark.parametrize("t", [0.1, 3.0])
def test_the_papers_integral_equals_the_closed_form(t):
    exact = spectral_ref.diffusion_field(1.7, 0.6, t, gradient=0.8)
    assert printed_field(1.7, math.cos(0.6), t, 0.8) == pytest.approx(exact, abs=1e-9)


def test_a_balls_azimuthal_mean_holds_its_volume():
    step = 2e-3
    r, theta = np.meshgrid(np.arange(1, 3, step), np.arange(step / 2, 1.2, step))
    volume = (ball_mean(r, theta, (0.9, 0, 1.6), 0.5) * 2 * np.pi * r**2 * np.sin(theta)).sum() * step**2
    assert volume == pytest.approx(4 / 3 * np.pi * 0.5**3, rel=1e-3)
