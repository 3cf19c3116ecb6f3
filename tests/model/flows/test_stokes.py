"""The Stokes flow round any cell, against closed forms."""

import numpy as np
import pytest

from femcilia import Case, InputError
from femcilia.geometry import ROUND, Outline, geometry_for
from femcilia.model.flows.blake import Blake
from femcilia.model.flows.slip import band_flow
from femcilia.model.flows.sphere_flow import Sinking
from femcilia.model.flows.stokes import stokes_flow

Q = np.linspace(0, np.pi, 150)
DIMPLED = {"file": {"rho": 1.3 * np.sin(Q), "z": 0.5 * np.cos(Q) * (0.5 + 1.2 * np.sin(Q) ** 2)}}


@pytest.mark.parametrize("aspect", [0.2, 0.5, 2, 5])
def test_a_spheroid_has_oberbeck_s_drag(aspect):
    e = np.sqrt(1 - min(aspect, 1 / aspect) ** 2)
    if aspect > 1:
        exact = 16 * np.pi * aspect * e**3 / (2 * (1 + e**2) * np.arctanh(e) - 2 * e)
    else:
        exact = 8 * np.pi * e**3 / (e * aspect + (2 * e**2 - 1) * np.arcsin(e))
    flow = stokes_flow(Outline.spheroid(aspect), np.inf, Sinking())
    assert flow.drag == pytest.approx(exact * aspect ** (-1 / 3), rel=1e-8)


@pytest.mark.parametrize("height", [1.1, 2, 10])
def test_a_sphere_at_a_wall_has_brenner_s_drag(height):
    a, n = np.arccosh(height), np.arange(1, 60)
    k = 2 * n + 1
    ratio = (2 * np.sinh(k * a) + k * np.sinh(2 * a)) / (4 * np.sinh(k * a / 2) ** 2 - (k * np.sinh(a)) ** 2)
    exact = 8 * np.pi * np.sinh(a) * (n * (n + 1) / ((k - 2) * (k + 2)) * (ratio - 1)).sum()
    assert stokes_flow(ROUND, height, Sinking()).drag == pytest.approx(exact, rel=1e-8)


def test_a_prolate_squirmer_swims_at_the_speed_of_keller_and_wu():
    """Their slip is the tangential part of a uniform velocity."""
    outline = Outline.spheroid(3)

    class Tangential(Blake):
        def slip(self, theta):
            tangent = outline.curve(outline.at_share(theta))[1]
            return -tangent.real / np.abs(tangent)

    tau = 1 / np.sqrt(1 - 1 / 9)
    flow = stokes_flow(outline, np.inf, Tangential({1: 1.0}, swimming=True))
    assert flow.swimming_speed == pytest.approx(tau * (tau - (tau**2 - 1) * np.arctanh(1 / tau)), rel=1e-7)


@pytest.mark.parametrize("stroke", [Blake({1: 1.0, 2: -2.0, 5: 1.0}), Blake({1: 1.5, 2: 1.0}, swimming=True)])
def test_on_the_sphere_it_is_blake_s_flow(stroke):
    flow, points = stokes_flow(ROUND, np.inf, stroke), (np.geomspace(1, 50, 9)[:, None], Q[::10])
    np.testing.assert_allclose(flow(*points), stroke(*points), atol=2e-7)
    np.testing.assert_allclose(
        flow.stream_function(*points), stroke.stream_function(*points), atol=2e-7, rtol=1e-7
    )
    for name in ("power", "attachment_force", "swimming_speed"):
        assert getattr(flow, name) == pytest.approx(getattr(stroke, name), abs=1e-7)


def test_a_band_s_kinks_keep_its_power_and_force():
    stroke = band_flow(30, 70, False)
    flow = stokes_flow(ROUND, np.inf, stroke)
    assert (flow.power, flow.attachment_force) == pytest.approx((1, stroke.attachment_force), rel=1e-7)
    assert flow.error < 5e-7


def test_the_flow_round_a_dimpled_cell_keeps_to_its_slip_and_to_the_wall():
    case = Case(peclet=1, cell=DIMPLED, domain={"wall": 1.5}, flow={"modes": {1: 1}})
    geometry, flow = case.geometry, case.legs[0].velocity
    x, tangent, _ = geometry.outline.curve(geometry.eta_at(Q))
    u = case.velocity(x.imag, 0, x.real)
    np.testing.assert_allclose(u[2] + 1j * u[0], np.sin(Q) * tangent / np.abs(tangent), atol=2e-6)
    np.testing.assert_allclose(case.velocity(np.linspace(0, 9, 7), 1, -1.5), 0, atol=1e-11)
    assert flow.error < 2e-7


def test_a_case_gives_a_velocity_that_is_the_curl_of_its_stream_function():
    case = Case(peclet=1, cell={"aspect": 2}, domain={"wall": 3}, flow={"mode": 1})
    (rho, z), step = np.random.default_rng(0).uniform(1, 2.5, (2, 9)) * [[1], [-1]], 1e-5
    u = case.velocity(0, rho, z)
    by_rho = case.stream_function(rho + step, 0, z) - case.stream_function(rho - step, 0, z)
    by_z = case.stream_function(rho, 0, z + step) - case.stream_function(rho, 0, z - step)
    np.testing.assert_allclose(u, np.array([0 * z, -by_z, by_rho]) / (2 * step * rho), atol=1e-8)
    assert np.isnan(case.velocity(0, 0, [1.2, -3.1])).all()
    assert case.legs[0].velocity.power == 1
    with pytest.raises(InputError, match="before the start"):
        case.velocity(0, 0, 5, t=-1)


@pytest.mark.parametrize("flow", [Blake({1: 1.0}), Blake({1: 1.0}, swimming=True), Sinking()])
def test_a_flow_crosses_any_cell_but_the_one_that_it_was_put_on(flow):
    long, flat = (geometry_for(Outline.spheroid(aspect), None, None) for aspect in (1.5, 0.8))
    flow.on(long).check_impermeable(long)
    for misplaced in (flow, flow.on(flat)):
        with pytest.raises(InputError, match="goes through the cell"):
            misplaced.check_impermeable(long)


@pytest.mark.parametrize("cell", [{}, {"aspect": 2}])
@pytest.mark.parametrize(
    ("flow", "rough"),
    [
        ({"modes": {1: 1, 8: 1}}, False),
        ({"kind": "sinking"}, False),
        ({"band": [30, 90]}, True),
        ({"slip": {"theta": [0, 30, 60, 90, 120, 150, 180], "u": [0, 0.2, 1, 0.3, 0.1, 0.1, 0]}}, True),
    ],
)
def test_a_long_series_is_rough_on_any_cell(cell, flow, rough):
    assert Case(peclet=1, flow=flow, cell=cell).legs[0].velocity.is_rough == rough
