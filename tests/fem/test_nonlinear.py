"""The parts of the method for a saturating uptake."""

import numpy as np
import pytest

from femcilia.fem.nonlinear.iteration import IterationGoal, OnSurface, solve_law
from femcilia.fem.nonlinear.nodes import Azimuths
from femcilia.fem.nonlinear.radau import radau
from femcilia.model.surface_laws import SaturatingUptake


def decayed(method, rate, steps):
    """y(1) of y′ = −rate·y from y(0) = 1."""
    shifts, analysis, synthesis = vars(method.decoupling(1 / steps)).values()
    by_shift = analysis @ method.of_start * steps / (rate + shifts)
    return (synthesis.T @ by_shift).real[-1] ** steps


@pytest.mark.parametrize("stages", [2, 3, 4, 5])
def test_radau_has_its_order_and_damps_the_stiffest_part(stages):
    coarse, fine = (abs(decayed(radau(stages), 4.0, steps) - np.exp(-4)) for steps in (4, 8))
    assert np.log2(coarse / fine) == pytest.approx(2 * stages - 1, abs=0.2)
    assert abs(decayed(radau(stages), 1e9, 1)) < 1e-8


@pytest.mark.parametrize("phases", [1, 2])
def test_the_angles_hold_the_harmonics(phases):
    coefficients = np.random.default_rng(0).normal(size=(3, 6, phases, 4))
    coefficients[:, 0, 1:] = 0
    azimuths = Azimuths(5, phases)
    assert azimuths.coefficients(azimuths.values(coefficients)) == pytest.approx(coefficients)


def test_the_resolvent_inverts_the_law_without_losing_digits():
    rng = np.random.default_rng(1)
    for damkohler, saturation in 10 ** rng.uniform(-8, 8, (50, 2)):
        law = SaturatingUptake(damkohler, saturation)
        weight, total = 10 ** rng.uniform(-3, 3, 40), rng.choice([-1, 1], 40) * 10 ** rng.uniform(-12, 6, 40)
        c = law.resolvent(weight, total)
        assert weight * c + law.gross_flux(c) == pytest.approx(total, rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(20))
def test_the_iteration_converges_for_any_monotone_response_and_law(seed):
    rng = np.random.default_rng(seed)
    law = SaturatingUptake(damkohler=10 ** rng.uniform(-1, 4), saturation=10 ** rng.uniform(-3, 3))
    basis, _ = np.linalg.qr(rng.normal(size=(30, 30)))
    skew = 0.01 * rng.normal(size=(30, 30))
    response = basis * np.geomspace(0.01, 1, 30) @ basis.T + skew - skew.T
    free = rng.uniform(0, 2, (1, 1, 30))
    impedance = np.full(30, 10.0)
    scattering = np.linalg.inv(np.eye(30) + 10 * response).T
    goal = IterationGoal(1e-10, OnSurface(0.0, 0.0))

    found = solve_law(
        law,
        impedance,
        np.ones(30),
        lambda y: (10 * free - y) @ scattering,
        OnSurface(0 * free, 0 * free),
        goal,
    )
    c, q = found.values
    assert found.error <= 1e-10
    assert c + q @ response.T == pytest.approx(free, abs=1e-6)
