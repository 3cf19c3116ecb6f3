"""The flow round a cell in the ambient strain E(−x/2, −y/2, z)."""

import numpy as np
import pytest
from scipy.integrate import quad

from femcilia import Case, Flow, InputError
from femcilia.geometry import ROUND
from femcilia.model.flows.stokes import stokes_flow
from femcilia.model.flows.strain import Strain

ANGLES = np.linspace(0, np.pi, 200)
PHYSICAL = {"radius": "20 um", "speed": "100 um/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}


def pear_rho(q):
    return np.sin(q) * (1 - 0.3 * np.cos(q))


def pear(dz=0.0):
    return {"file": {"rho": pear_rho(ANGLES), "z": 1.3 * np.cos(ANGLES) + dz}}


def pear_centroid():
    volume, _ = quad(lambda q: pear_rho(q) ** 2 * np.sin(q), 0, np.pi)
    moment, _ = quad(lambda q: pear_rho(q) ** 2 * np.sin(q) * 1.3 * np.cos(q), 0, np.pi)
    return moment / volume


def added_by_strain(cell, flow, points):
    with_strain, without = (Case(peclet=1, cell=cell, flow=flow | {"strain": rate}) for rate in (0.7, 0))
    return (with_strain.velocity(*points) - without.velocity(*points)) / 0.7


def test_the_closed_form_of_the_sphere_is_the_fitted_flow():
    exact = Strain(-0.4)
    fitted = stokes_flow(ROUND, np.inf, exact)
    points = np.geomspace(1, 50, 9)[:, None], ANGLES[::10]
    np.testing.assert_allclose(fitted(*points), exact(*points), atol=1e-6)
    np.testing.assert_allclose(fitted.stream_function(*points), exact.stream_function(*points), atol=1e-6)


@pytest.mark.parametrize("aspect", [3, 20])
def test_a_long_spheroid_has_jefferys_stresslet(aspect):
    half_length, e = aspect ** (2 / 3), np.sqrt(1 - aspect**-2)
    resistance = 8 / 15 * e**5 / ((3 - e**2) * np.log((1 + e) / (1 - e)) - 6 * e)
    z = 300 * half_length
    _, _, u_z = added_by_strain({"aspect": aspect}, {"kind": "none"}, (0, 0, z))
    assert (z - u_z) * z**2 == pytest.approx(2.5 * half_length**3 * resistance, rel=2e-4)


@pytest.mark.parametrize(
    ("flow", "is_held"),
    [
        ({"mode": 2}, True),
        ({"kind": "sinking"}, True),
        ({"kind": "swimming", "mode": 1}, False),
        ({"kind": "none"}, False),
    ],
)
def test_a_held_cell_feels_a_force_and_a_free_one_drifts(flow, is_held):
    dz = 5.0
    heights = np.array([1e3, -1e3, 1e4, -1e4])
    _, _, u_z = added_by_strain(pear(dz), flow, (0, 0, dz + pear_centroid() + heights))
    # The mean of above and below is the drift plus a Stokeslet, which falls as 1/r.
    near, far = (u_z - heights).reshape(2, 2).mean(axis=1)
    stokeslet = (near - far) / (1e-3 - 1e-4)
    drift = far - stokeslet * 1e-4
    assert (abs(stokeslet) > 1e-2) if is_held else (abs(stokeslet) < 1e-4)
    assert (abs(drift) < 1e-6) if is_held else (abs(drift) > 1e-2)


@pytest.mark.parametrize("kind", ["sinking", "none"])
def test_the_strain_adds_no_slip(kind):
    geometry = Case(peclet=1, cell=pear(), flow={"kind": "none"}).geometry
    points, _ = geometry.surface(ANGLES, np.array(0.3))
    assert np.abs(added_by_strain(pear(), {"kind": kind}, points)).max() < 1e-5


@pytest.mark.parametrize("flow", [{"mode": 1}, {"kind": "swimming", "mode": 2}, {"kind": "sinking"}])
def test_the_mechanics_are_those_without_strain(flow):
    strained, plain = (
        Case(peclet=1, cell=pear(), flow=flow | {"strain": e}).legs[0].velocity for e in (2, 0)
    )
    for name in ("power", "attachment_force", "swimming_speed", "drag"):
        assert getattr(strained, name) == getattr(plain, name)


def test_a_leg_has_the_strain_of_the_flow_unless_it_gives_its_own():
    legs = [{"until": 1}, {"until": 2, "strain": 0}, Flow(kind="none", strain=-3)]
    case = Case(peclet=1, flow={"kind": "none", "strain": 2, "schedule": legs}, time={"end": 3})
    rates = [case.velocity(0, 0, 1e4, t)[2] / 1e4 for t in (0.5, 1.5, 2.5)]
    assert rates == pytest.approx([2, 0, -3])


def test_a_rate_in_units_is_scaled_by_the_time_and_written_back():
    case = Case(physical=PHYSICAL, flow={"kind": "none", "strain": "-2 1/s"})
    assert case.flow.strain == pytest.approx(-0.4)
    assert case.to_dict()["flow"]["strain"] == "-2 1/s"
    assert case.with_settings({"physical.speed": "50 um/s"}).flow.strain == pytest.approx(-0.8)


def test_a_change_of_stroke_or_kind_keeps_the_strain():
    case = Case(peclet=1, flow={"mode": 1, "strain": 0.5})
    for settings in ({"flow.kind": "none"}, {"flow.band": [30, 90]}):
        assert case.with_settings(settings).flow.strain == 0.5


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"domain": {"wall": 3}}, "flow.strain: .*domain.wall"),
        ({"background": {"gradient": 0.1}, "time": {"end": 1}}, "flow.strain: .*background.gradient"),
    ],
)
def test_a_wall_and_a_gradient_exclude_a_strain_but_for_0(tables, message):
    Case(peclet=1, flow={"mode": 1, "strain": 0}, **tables)
    with pytest.raises(InputError, match=message):
        Case(peclet=1, flow={"mode": 1, "strain": 0.1}, **tables)
