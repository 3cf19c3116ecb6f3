import math

import numpy as np
import pytest
from numpy.polynomial.legendre import Legendre, leggauss

from femcilia.model import Flow
from femcilia.model.flows.blake import Blake
from femcilia.model.flows.sphere_flow import Sinking
from femcilia.model.flows.velocity import Still

MIXED = {1: 0.8, 2: -1.1, 3: 0.5, 5: 0.3}
MANY = {n: (-1) ** n / n for n in range(2, 200, 3)}
FLOWS = [
    Blake(MIXED),
    Blake(MIXED, swimming=True),
    Blake({12: 1.0, 20: -1.0}),
    Sinking(),
    Blake(MIXED, swimming=True).scaled(-1),
]
R, THETA = np.array([1.01, 1.3, 2.0, 7.0])[:, None], np.linspace(0.1, 3.0, 11)


def slopes(f, r, theta, h=1e-6):
    """∂f/∂r and ∂f/∂θ."""
    f = lambda *point, given=f: np.array(given(*point))  # noqa: E731
    return (f(r * (1 + h), theta) - f(r * (1 - h), theta)) / (2 * h * r), (
        f(r, theta + h) - f(r, theta - h)
    ) / (2 * h)


def textbook(modes, r, theta):
    mu, u_r, u_theta = np.cos(theta), 0, 0
    for n, b in modes.items():
        p = Legendre.basis(n)
        v = 2 * np.sin(theta) * p.deriv()(mu) / (n * (n + 1))
        u_r = u_r + b * (r ** -(n + 2) - r**-n) * p(mu)
        u_theta = u_theta + b / 2 * (n * r ** -(n + 2) - (n - 2) * r**-n) * v
    return u_r, u_theta


@pytest.mark.parametrize("flow", FLOWS)
def test_velocity_has_no_divergence_and_does_not_cross_the_cell(flow):
    (u_r, u_theta), (by_r, by_theta) = flow(R, THETA), slopes(flow, R, THETA)
    assert by_r[0] + 2 * u_r / R + (by_theta[1] + u_theta / np.tan(THETA)) / R == pytest.approx(0, abs=1e-7)
    assert not flow(1.0, THETA)[0].any()


@pytest.mark.parametrize("flow", [*FLOWS, Still()])
def test_velocity_is_the_curl_of_the_stream_function(flow):
    by_r, by_theta = slopes(flow.stream_function, R, THETA)
    curl = np.array([by_theta / R, -by_r]) / (R * np.sin(THETA))
    assert np.array(flow(R, THETA)) == pytest.approx(curl, abs=1e-8)
    assert flow.stream_function(R, [0, np.pi]) == pytest.approx(0, abs=1e-20)
    assert not flow.stream_function(1, THETA).any()


@pytest.mark.parametrize("modes", [MIXED, MANY])
@pytest.mark.parametrize("layout", ["grid", "transposed", "scattered", "batched"])
def test_every_layout_of_points_gives_the_textbook_sum_from_the_axis_to_far_away(modes, layout):
    r, theta = np.array([1, 1.001, 1.1, 1.5, 3, 30, 1e4, 1e12]), np.linspace(0, np.pi, 8)
    r, theta = {
        "grid": (r[:, None], theta),
        "transposed": (r, theta[:, None]),
        "scattered": np.meshgrid(r, theta),
        "batched": (r.reshape(2, 4, 1), theta.reshape(2, 1, 4)),
    }[layout]
    decay = r ** -min(modes)
    expected = np.array(textbook(modes, r, theta)) / decay
    assert np.array(Blake(modes)(r, theta)) / decay == pytest.approx(expected, abs=1e-11)


def test_a_swimmer_has_the_same_slip_and_meets_a_stream_at_its_speed():
    swimmer = Blake(MIXED, swimming=True)
    assert swimmer(1, THETA)[1] == pytest.approx(Blake(MIXED)(1, THETA)[1])
    assert swimmer.swimming_speed == pytest.approx(2 / 3 * 0.8)
    for flow, speed in ((swimmer, swimmer.swimming_speed), (Sinking(), 1)):
        assert np.array(flow(1e12, THETA)) == pytest.approx(speed * np.array([-np.cos(THETA), np.sin(THETA)]))


def test_a_sinking_sphere_has_no_slip():
    assert not np.any(Sinking()(1, THETA))


@pytest.mark.parametrize("swimming", [False, True])
def test_power_is_the_viscous_dissipation(swimming):
    flow = Blake(MIXED, swimming)
    nodes, weights = leggauss(24)
    r, theta = 2 / (nodes[:, None] + 1), np.arccos(nodes)
    (u_r, u_theta), (by_r, by_theta) = flow(r, theta), slopes(flow, r, theta, h=1e-5)
    strain = by_r[0] ** 2 + ((by_theta[1] + u_r) ** 2 + (u_r + u_theta / np.tan(theta)) ** 2) / r**2
    strain += (by_r[1] + (by_theta[0] - u_theta) / r) ** 2 / 2
    dissipation = 2 * np.pi * weights @ (2 * strain * r**4 / 2) @ weights
    assert dissipation / (8 * np.pi) == pytest.approx(flow.power, rel=1e-7)


def test_attachment_force_is_the_strength_of_the_stokeslet_far_away():
    far = 1e9
    assert Blake(MIXED).attachment_force == pytest.approx(4 * np.pi * far * Blake(MIXED)(far, 0)[0])
    assert Blake(MIXED, swimming=True).attachment_force == 0


@pytest.mark.parametrize(
    ("keys", "amplitude"),
    [({"mode": 1}, 1), ({"mode": 4}, math.sqrt(10)), ({"mode": 1, "kind": "swimming"}, math.sqrt(1.5))],
)
def test_a_single_mode_has_unit_power(keys, amplitude):
    assert Flow(**keys).legs[0].velocity.modes == {keys["mode"]: pytest.approx(amplitude)}


@pytest.mark.parametrize("size", [1e-200, 1, 1e5])
def test_normalize_keeps_the_shape_of_a_stroke(size):
    flow = Flow(modes={1: size, 2: -2 * size}, normalize=True).legs[0].velocity
    assert (flow.power, flow.modes[2] / flow.modes[1]) == pytest.approx((1, -2))


@pytest.mark.parametrize("flow", [*FLOWS, Still(), Blake({2: 1, 1: 0}, swimming=True)])
def test_a_flow_passes_through_the_table_and_knows_its_mirror_symmetry(flow):
    velocity = np.array(flow(R, THETA))
    assert np.array(Flow(velocity=flow).legs[0].velocity(R, THETA)) == pytest.approx(velocity)
    u_r, u_theta = flow(R, np.pi - THETA)
    assert flow.mirror_symmetric == np.allclose([u_r, -u_theta], velocity)


def test_legs_inherit_the_kind_unless_they_give_one():
    legs = [{"until": 1, "mode": 2}, {"until": 2, "kind": "None"}, Flow(modes={1: 3})]
    first, second, third = Flow(kind="swimming", schedule=legs).legs
    assert (first.until, second.until, third.until) == (1, 2, math.inf)
    assert first.velocity.swimming
    assert (second.velocity, third.velocity) == (Still(), Blake({1: 3}, swimming=True))
