import numpy as np
import pytest
from numpy.polynomial import Legendre
from numpy.polynomial.legendre import leggauss, legvander

from spectral_ref import Flow
from spectral_ref.coupling import background_advection, coupling

FLOWS = [Flow.sessile({1: 1, 2: -0.5, 5: 2}), Flow.swimming({1: 1.5, 3: 1}), Flow.sinking()]
THETA = np.linspace(0.1, 3, 9)


@pytest.mark.parametrize("flow", FLOWS)
def test_the_flow_has_no_divergence_and_does_not_cross_the_cell(flow):
    r, h = 1.7, 1e-5
    radial = [(r + s) ** 2 * flow.velocity(r + s, THETA)[0] for s in (h, -h)]
    polar = [np.sin(THETA + s) * flow.velocity(r, THETA + s)[1] for s in (h, -h)]
    divergence = (radial[0] - radial[1]) / r**2 + (polar[0] - polar[1]) / (r * np.sin(THETA))
    assert abs(divergence / (2 * h)).max() < 1e-8
    assert abs(flow.velocity(1, THETA)[0]).max() < 1e-15


def test_each_kind_of_cell_has_its_slip_and_its_far_stream():
    slip = 2 * np.sin(THETA) + 3 * np.sin(THETA) * np.cos(THETA)
    for flow, wall, stream in [
        (Flow.sessile({1: 2, 2: 3}), slip, 0),
        (Flow.swimming({1: 2, 2: 3}), slip, 4 / 3),
        (Flow.sinking(), 0 * slip, 1),
    ]:
        assert flow.velocity(1, THETA)[1] == pytest.approx(wall)
        assert flow.velocity(1e12, THETA)[0] == pytest.approx(-stream * np.cos(THETA), abs=1e-9)


@pytest.mark.parametrize("flow", FLOWS)
def test_the_speed_bounds_hold(flow):
    r = np.geomspace(1.01, 50, 20)[:, None]
    for speed, bound in zip(flow.velocity(r, THETA), flow.speed_bounds(r), strict=True):
        assert (abs(speed) <= bound * (1 + 1e-12)).all()


@pytest.mark.parametrize("n", [1, 2, 7, 30])
def test_the_coupling_matrices_are_their_defining_integrals(n):
    modes = 20
    mu, weights = leggauss(60)
    P, flow_mode = legvander(mu, modes - 1), Legendre.basis(n)
    slopes = np.array([Legendre.basis(m).deriv()(mu) for m in range(modes)]).T
    project = (np.arange(modes) + 0.5)[:, None] * P.T * weights
    E, F = coupling(n, modes)
    assert project * flow_mode(mu) @ P == pytest.approx(E, abs=1e-12)
    assert project * (1 - mu**2) * flow_mode.deriv()(mu) @ slopes / (n * (n + 1)) == pytest.approx(
        F, abs=1e-12
    )


@pytest.mark.parametrize("flow", FLOWS)
def test_the_background_advection_is_the_flows_z_component(flow):
    u_r, u_theta = flow.velocity(1.3, THETA)
    series = legvander(np.cos(THETA), 7) @ background_advection(flow, np.array(1.3), 8)
    assert series == pytest.approx(u_r * np.cos(THETA) - u_theta * np.sin(THETA))
