import math

import numpy as np
import pytest
from scipy.integrate import quad

from spectral_ref import (
    Flow,
    Problem,
    diffusion_cumulative_uptake,
    diffusion_field,
    diffusion_uptake,
    large_peclet_uptake,
    small_peclet_uptake,
    solve,
)

SURFACES = [None, 0.5, 2.0, 7.0]  # the dipole's poles are complex, double and real at these
CELLS = {"sessile": Flow.sessile({1: 1}), "swimming": Flow.swimming({1: 1}), "sinking": Flow.sinking()}


@pytest.mark.parametrize("damkohler", SURFACES)
def test_the_field_solves_the_diffusion_problem(damkohler):
    def c(r=1.6, theta=0.7, t=0.9):
        return diffusion_field(r, theta, t, peclet=2, level=0.8, gradient=0.5, damkohler=damkohler)

    h = 1e-2

    def slope(name, at):
        return np.dot([1, -8, 8, -1], [c(**{name: at + k * h}) for k in (-2, -1, 1, 2)]) / (12 * h)

    def curvature(name, at):
        return np.dot([-1, 16, -30, 16, -1], [c(**{name: at + k * h}) for k in range(-2, 3)]) / (12 * h**2)

    polar = curvature("theta", 0.7) + slope("theta", 0.7) / math.tan(0.7)
    laplacian = curvature("r", 1.6) + 2 / 1.6 * slope("r", 1.6) + polar / 1.6**2
    assert slope("t", 0.9) == pytest.approx(laplacian / 2, abs=1e-6)
    assert c(r=1) == pytest.approx(slope("r", 1) / (damkohler or math.inf), abs=1e-6)
    assert c(t=1e-6) == pytest.approx(0.8 + 0.5 * 1.6 * math.cos(0.7))
    assert c(t=math.inf) == pytest.approx(c(t=1e14), abs=1e-6)


@pytest.mark.parametrize("damkohler", SURFACES)
def test_uptake_is_the_fields_flux_and_accumulates(damkohler):
    given = {"peclet": 3, "damkohler": damkohler}
    inner, outer = diffusion_field([1 - 1e-5, 1 + 1e-5], 0, 2, **given)
    assert diffusion_uptake(2, **given) == pytest.approx((outer - inner) / 2e-5)
    total = quad(lambda s: 2 * s * diffusion_uptake(s * s, **given), 0, math.sqrt(2))[0]
    assert diffusion_cumulative_uptake(2, **given) == pytest.approx(total, rel=1e-9)


@pytest.mark.parametrize(("cell", "order"), [("sessile", 4), ("swimming", 2), ("sinking", 2.6)])
def test_the_small_peclet_limit_is_approached_at_its_order(cell, order):
    rough, fine = (
        abs(solve(Problem(peclet=Pe, flow=CELLS[cell]), 1e-10).J[0] - small_peclet_uptake(cell, Pe))
        for Pe in (0.1, 0.05)
    )
    assert math.log2(rough / fine) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize("cell", CELLS)
def test_the_large_peclet_limit_is_approached(cell):
    J = solve(Problem(peclet=1e6, flow=CELLS[cell]), 1e-6).J[0]
    assert J / large_peclet_uptake(cell, 1e6) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("limit", [small_peclet_uptake, large_peclet_uptake])
def test_an_unknown_cell_is_refused_with_the_known_ones(limit):
    with pytest.raises(ValueError, match="sessile, swimming, sinking"):
        limit("swimmer", 1)
