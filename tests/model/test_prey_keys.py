"""surface.prey_radius, and the keys of the water from which a prey's diffusivity follows."""

import numpy as np
import pint
import pytest

from femcilia import Case, InputError

SCALES = {"radius": "10 um", "speed": "100 um/s", "concentration": "1e6 cells/mL"}
# The textbook's value for a sphere of 1 µm in water of 1 mPa s at 20 °C.
DIFFUSIVITY = 2.1472e-13
PECLET = 1e-9 / DIFFUSIVITY


def in_units(prey_radius="1 um", **physical):
    return Case(physical=SCALES | physical, flow={"mode": 1}, surface={"prey_radius": prey_radius})


@pytest.mark.parametrize("prey_radius", ["1 um", "1000 nm", 0.1])
def test_a_missing_diffusivity_follows_from_stokes_and_einsteins_law(prey_radius):
    case = in_units(prey_radius)
    assert case.surface.prey_radius == 0.1
    assert case.peclet == pytest.approx(PECLET, rel=1e-4)
    assert Case.from_dict(case.to_dict()) == case


@pytest.mark.parametrize(
    "temperature", ["10 °C", "10degC", "10 C", "283.15 K", "50 °F", pint.UnitRegistry().Quantity(10, "degC")]
)
def test_a_temperature_is_read_with_the_zero_of_its_scale(temperature):
    case = in_units(temperature=temperature, viscosity="1.3 mPa s")
    assert case.peclet == pytest.approx(PECLET * 1.3 * 293.15 / 283.15, rel=1e-4)


@pytest.mark.parametrize("viscosity", ["2 cP", "2 mPas", "2 mPa.s", "0.002 kg/m/s"])
def test_a_viscosity_is_read_in_its_usual_spellings(viscosity):
    assert in_units(viscosity=viscosity).peclet == pytest.approx(2 * PECLET, rel=1e-4)


@pytest.mark.parametrize(
    ("settings", "peclet", "prey_radius"),
    [
        ({"surface.prey_radius": "2 um"}, 2 * PECLET, 0.2),
        ({"physical.radius": "20 um"}, 2 * PECLET, 0.05),
        ({"physical.diffusivity": "1e-9 m^2/s"}, 1, 0.1),
        ({"flow.modes.2": 0.5}, PECLET, 0.1),
        ({"peclet": 3}, 3, 0.1),
    ],
)
def test_the_diffusivity_follows_the_settings(settings, peclet, prey_radius):
    changed = in_units().with_settings(settings)
    assert changed.peclet == pytest.approx(peclet, rel=1e-4)
    assert changed.surface.prey_radius == prey_radius


@pytest.mark.parametrize(
    ("physical", "notice"),
    [
        ({"temperature": "4 °C"}, "1 mPa s at any temperature"),
        ({"temperature": "4 °C", "diffusivity": "1e-12 m^2/s"}, "temperature plays no part"),
    ],
)
def test_a_temperature_that_does_less_than_one_might_expect_gets_a_notice(physical, notice, caplog):
    in_units(**physical)
    assert notice in caplog.text


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"prey_radius": None}, 'physical: the key "diffusivity" is missing'),
        ({"prey_radius": "50 um"}, 'surface.prey_radius: must be between .* "50 um", which is 5'),
        ({"prey_radius": "1 s"}, "surface.prey_radius: .* is not a length"),
        ({"temperature": 20}, "physical.temperature: must be a number with °C"),
        ({"temperature": "20 K"}, "physical.temperature: .* no liquid"),
        ({"viscosity": "1e-6 m^2/s"}, "physical.viscosity: .* is not a viscosity"),
        ({"speed": "100 m/s"}, "2.15e-13 m²/s for this prey"),
    ],
)
def test_bad_scales_are_refused_at_their_place(given, cause):
    with pytest.raises(InputError, match=cause):
        in_units(**given)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"surface": {"prey_radius": -0.1}}, "must be between"),
        ({"surface": {"prey_radius": 0.3, "cap": 30}}, '"prey_radius" and "cap" exclude each other'),
        ({"surface": {"prey_radius": 0.3, "value": 0}}, '"prey_radius" and "value" exclude each other'),
        (
            {"domain": {"wall": 1.25}},
            r"gap of 0.25 between the cell and the wall near \(rho, z\) = \(0, -1\)",
        ),
        ({"domain": {"radius": 1.31}}, "the outer sphere .* Give at most 0.2"),
        ({"output": {"probes": [[0, 0, 1.2]]}}, "inside the surface of capture"),
        (
            {"source": {"shape": "ball", "center": [0, 0, 1.1], "radius": 0.15}},
            "outside the surface of capture",
        ),
    ],
)
def test_what_has_no_meaning_beside_prey_is_refused(tables, cause):
    with pytest.raises(InputError, match=cause):
        Case(**{"peclet": 10, "flow": {"mode": 1}, "surface": {"prey_radius": 0.3}} | tables)


def test_prey_without_a_size_are_points():
    points = Case(peclet=10, flow={"mode": 1})
    assert points.with_settings({"surface.prey_radius": 0}) == points


def test_the_flow_is_that_of_the_cell_itself_also_within_the_surface_of_capture():
    points = Case(peclet=10, flow={"mode": 1}, cell={"aspect": 2})
    x = np.array([0.85, 1.0, 3.0])
    with_prey = points.with_settings({"surface.prey_radius": 0.5})
    np.testing.assert_allclose(with_prey.velocity(x, 0, 0.1), points.velocity(x, 0, 0.1), equal_nan=False)
