"""A spheroid by its full axes, and the SI values of its flow."""

import math
import pickle

import pytest

from femcilia import Case, InputError, Physical, Result, solve
from femcilia.result.summary import facts

SCALES = {"speed": "200 um/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}
AXES = {"length": "0.16 mm", "width": "20 um"}  # the volume of a sphere of radius 20 µm
LONG = Case(physical=SCALES, cell=AXES, flow={"mode": 1}, domain={"wall": "200 um"})
ROUND = Case(physical=SCALES | {"radius": "10 um"}, flow={"mode": 1}, solver={"tolerance": 1e-2})


def test_the_radius_is_that_of_the_sphere_of_equal_volume():
    by_aspect = LONG.replace(physical=SCALES | {"radius": "20 um"}, cell={"aspect": 8})
    assert (LONG.peclet, LONG.domain.wall, LONG.geometry) == (4, 10, by_aspect.geometry)
    assert Case(physical=Physical(**SCALES), cell=LONG.cell, flow={"mode": 1}).peclet == 4


def test_the_radius_follows_the_cell_and_tells_cases_apart():
    free = pickle.loads(pickle.dumps(LONG)).with_settings({"domain.wall": None})
    half = {"cell.length": "80 um", "cell.width": "10 um"}
    assert LONG.with_settings(half).domain.wall == 20
    assert free.with_settings(half).peclet == 2
    assert free.with_settings(half).fingerprint() != free.fingerprint()
    assert "radius" not in LONG.to_dict()["physical"]
    assert Case.from_dict(LONG.to_dict()) == LONG


def test_a_given_radius_stays_the_unit_and_the_cell_keeps_its_size():
    case = LONG.with_settings({"physical.radius": "10 um"})
    assert case.peclet == 2
    assert case.geometry.outline.volume == pytest.approx(8 * 4 * math.pi / 3)
    assert case.with_settings({"physical.radius": None}) == LONG


def test_a_sphere_of_diameter_4_has_twice_the_uptake_in_still_fluid():
    case = Case(peclet=1, flow={"kind": "none"}, cell={"length": 4, "width": 4})
    assert solve(case, fields=False).J[0] == pytest.approx(2, rel=case.tolerance)


def test_axes_and_aspect_displace_each_other():
    case = ROUND.with_settings({"cell.aspect": 2}).with_settings({"cell.length": 3, "cell.width": 1})
    assert case.to_dict()["cell"] == {"shape": "spheroid", "length": 3, "width": 1}
    assert case.with_settings({"cell.aspect": 2}).to_dict()["cell"] == {"shape": "spheroid", "aspect": 2}


@pytest.mark.parametrize(
    ("scales", "cell", "message"),
    [
        ({}, {}, 'the key "radius" is missing.*cell.length and cell.width'),
        ({}, {"length": "80 um"}, 'the key "width" is missing'),
        ({}, {"length": 80, "width": 20}, "cell.length: must be a number with a unit"),
        ({}, {"length": "80 s", "width": "20 um"}, "cell.length: .* is not a length"),
        ({}, {"length": "80 um", "width": "-20 um"}, "cell.width: must be a positive length"),
        ({}, {"length": "80 mm", "width": "20 um"}, "length over width is 4000"),
        ({}, AXES | {"aspect": 8}, "excludes"),
        ({"radius": "1 um"}, AXES, "would reach 80 cell radii"),
        ({"radius": "1 um"}, {"width": 2}, 'the key "length" is missing'),
    ],
)
def test_axes_that_give_no_cell_are_refused(scales, cell, message):
    with pytest.raises(InputError, match=message):
        Case(physical=SCALES | scales, cell=cell, flow={"mode": 1})


def test_power_force_and_speed_are_those_of_stokes_and_blake(tmp_path):
    viscosity, radius, speed = 2e-3, 10e-6, 200e-6
    thick = ROUND.with_settings({"physical.viscosity": "2 cP"})
    sinker, swimmer, held = (
        solve(thick.with_settings({"flow.kind": kind}), fields=False)
        for kind in ("sinking", "swimming", "sessile")
    )
    assert sinker.physical["drag_N"] == pytest.approx(
        6 * math.pi * viscosity * radius * speed, rel=1e-9, abs=0
    )
    # A swimming sphere in mode 1 works at 12πηaV². Held, its slip of B sin θ pulls with 4πηaB.
    swimming = swimmer.physical["swimming_speed_m_per_s"]
    power = 12 * math.pi * viscosity * radius * swimming**2
    assert swimmer.physical["power_W"] == pytest.approx(power, rel=1e-9, abs=0)
    held.save(tmp_path)
    assert {len(values) for values in held.physical.values()} == {len(held.J)}
    assert "speed" not in dict(facts(held))["flow"]
    assert "attachment" not in dict(facts(swimmer))["flow"]
    force = Result.load(tmp_path).to_dict()["physical"]["attachment_force_N"]
    assert abs(force) == pytest.approx(4 * math.pi * viscosity * radius * speed, rel=1e-9, abs=0)
    assert {len(column) for column in held.table().values()} == {1}


def test_a_schedule_has_its_power_for_each_leg():
    legs = [{"until": "50 ms", "mode": 1}, {"modes": {1: 2}}]
    result = solve(ROUND.replace(flow={"schedule": legs}, time={"at": ["0.1 s"]}), fields=False)
    first, second = result.to_dict()["physical"]["legs"]
    assert (first["until_s"], second["until_s"]) == (pytest.approx(0.05), None)
    assert second["power_W"] / first["power_W"] == pytest.approx(4)
