import math
import pickle

import pint
import pytest

from femcilia.errors import InputError
from femcilia.model import Case, Physical


def real_cell(**changes):
    return Case.from_example("physical-units", changes)


def test_the_scales_are_those_of_a_perfect_absorber():
    case = real_cell()
    scales = case.physical
    assert (case.peclet, case.patches[0].center, case.patches[0].radius) == (2.5, (0, 0, 4), 0.8)
    assert (case.times[-1], case.snapshots) == (40, (0, 4))
    clearance = 4 * math.pi * 25e-6 * 1e-9
    expected = (25e-6, 0.25, clearance, clearance * 1e-3, clearance * 1e-3 * 0.25)
    found = (scales.length, scales.time, scales.clearance, scales.rate, scales.amount)
    assert found == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "diffusivity",
    ["1e-5 cm**2/s", "1000µm²/s", "1.0D-9 m^2 s^-1", "1e-9 m²·s⁻¹", "1e-5 cm2/s", "1e-9 m2 s-1"],
)
def test_units_can_be_spelt_in_many_ways(diffusivity):
    assert real_cell(**{"physical.diffusivity": diffusivity}).peclet == 2.5


@pytest.mark.parametrize(
    ("key", "typed", "meant"),
    [
        ("physical.concentration", "2 MM", "2 mM"),
        ("physical.concentration", "2 PM", "2 pM"),
        ("physical.concentration", "2 NM", "2 nM"),
        ("physical.concentration", "2 Mmol/L", "2 mmol/L"),
        ("physical.concentration", "2 UMOL/L", "2 umol/L"),
        ("physical.concentration", "8 Mg/L", "8 mg/L"),
        ("physical.concentration", "8 MG/ML", "8 mg/ml"),
        ("physical.concentration", "1e6 cells/ML", "1e6 cells/ml"),
        ("physical.concentration", "1e6 CFU/Ml", "1e6 CFU/ml"),
        ("physical.radius", "0.025 Mm", "0.025 mm"),
        ("physical.diffusivity", "1e-3 MM2/S", "1e-3 mm2/s"),
        ("background.level", "2 MM", "2 mM"),
        ("background.gradient", "2 MM/MM", "2 mM/mm"),
        ("time.end", "5000 Ms", "5000 ms"),
        ("time.end", "1 Min", "1 min"),
    ],
)
def test_a_unit_in_the_wrong_letter_case_is_read_as_meant_with_a_notice(key, typed, meant, caplog):
    expected = real_cell(**{key: meant})
    assert not caplog.text
    assert real_cell(**{key: typed}).to_dict() == expected.to_dict()
    assert f'"{typed}": the unit' in caplog.text


@pytest.mark.parametrize(("given", "in_si"), [("2 M", 2e3), ("2 Mcells/mL", 2e12), ("2 mg/L", 2e-3)])
def test_a_capital_that_makes_sense_stands(given, in_si, caplog):
    scales = real_cell(**{"physical.concentration": given}).physical.scales
    assert scales["concentration"] == pytest.approx(in_si)
    assert not caplog.text


def test_quantities_of_any_registry_are_accepted():
    units = pint.UnitRegistry()
    assert Physical(radius=25 * units.um, speed="0.1 mm/s", diffusivity=1e-9 * units("m^2/s")).peclet == 2.5


def test_gradients_probes_and_switches_take_units():
    legs = [{"until": "500 ms", "mode": 1}, {"mode": 2}]
    case = real_cell(
        background={"level": "500 nM", "gradient": "2 uM/mm"},
        output={"probes": [["50 um", 0, 1]]},
        flow={"schedule": legs},
    )
    assert (case.background.level, case.background.gradient) == (0.5, 0.05)
    assert (case.probes.tolist(), case.flow.legs[0].until) == ([[2, 0, 1]], 2)


def test_a_new_radius_keeps_what_was_given_in_units():
    case = pickle.loads(pickle.dumps(real_cell())).with_settings({"flow.mode": 2, "patch.0.amplitude": 1})
    larger = case.with_settings({"physical.radius": "50 um"})
    assert (larger.peclet, larger.patches[0].center, larger.times[-1]) == (5, (0, 0, 2), 20)


def test_a_missing_concentration_is_noticed_once(caplog):
    case = real_cell(**{"physical.concentration": None})
    Case.from_dict(case.replace(flow={"mode": 2}).to_dict())
    assert caplog.text.count("c = 1 stands for 1 uM") == 1


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("physical.radius", "25 s", 'physical.radius: "25 s" is not a length'),
        ("physical.radius", 25, "physical.radius: must be a number with a unit"),
        ("physical.radius", "2,5 um", "physical.radius: must be a number with a unit"),
        ("physical.radius", "9**9**9 m", "physical.radius: must be a number with a unit"),
        ("physical.radius", "-25 um", "physical.radius: must be a positive length"),
        ("physical.speed", "3 smoots/s", "physical.speed: the unit of .* is unknown"),
        ("physical.speed", None, 'physical: the key "speed" is missing'),
        ("physical.speed", "1e9 m/s", "physical: .* Péclet number"),
        ("time.end", "3 um", 'time.end: "3 um" is not a time'),
        ("patch.0.radius", "-1 um", 'patch 1: radius: must be greater than 0, not "-1 um"'),
    ],
)
def test_a_wrong_quantity_names_its_key(key, value, message):
    with pytest.raises(InputError, match=message):
        real_cell(**{key: value})
