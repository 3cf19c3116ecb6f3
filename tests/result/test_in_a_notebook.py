"""Results as they are handled at a prompt: changed in place, given quantities, and made into tables."""

import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pint
import pytest
from numpy.testing import assert_allclose

import femcilia
from femcilia import InputError
from femcilia.plots.view import View
from tests.result.closed_forms import tilted, transient

UNITS = pint.UnitRegistry()
PHYSICAL = {"radius": "10 um", "speed": "20 um/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}


@pytest.fixture(scope="module")
def chances():
    case = femcilia.Case(physical=PHYSICAL, flow={"kind": "none"}, time={"at": [1, 2]})
    return femcilia.capture(case, radius=30 * UNITS.um, tolerance=1e-2)


def test_arithmetic_in_place_never_changes_a_result(chances):
    uptake = chances.uptake(femcilia.Ball(center=(0, 0, 2), radius=0.5))
    comparison = femcilia.compare(chances.case, tolerance=1e-2)
    for result, name in [(transient(), "J"), (chances, "t"), (uptake, "Q"), (comparison, "t")]:
        before = getattr(result, name).tolist()
        with pytest.raises(FrozenInstanceError):
            exec(f"result.{name} /= 2", {"result": result})
        mine = getattr(result, name)
        mine /= 2
        assert (2 * mine).tolist() == getattr(result, name).tolist() == before


def test_points_angles_and_times_may_be_quantities(chances):
    result, um = transient(physical=PHYSICAL, background={"gradient": 0.1}), UNITS.um
    field = result.field(500 * UNITS.ms)
    assert field.time == 1
    assert_allclose(field(0, 0, [20 * um, 0.05 * UNITS.mm]), field(0, 0, [2, 5]))
    assert_allclose(field.gradient(np.array([20, 50]) * um, 0, 0), field.gradient([2, 5], 0, 0))
    assert_allclose(field.mean(20 * um, 50 * um / (10 * um)), field.mean(2, 5))
    assert_allclose(result.case.initial_field(0, 0, 50 * um), 1.5)
    assert_allclose(
        tilted().field().flux(90 * UNITS.deg, 45 * UNITS.deg), tilted().field().flux(np.pi / 2, np.pi / 4)
    )
    assert_allclose(chances(0, 0, 20 * um, t=0.5 * UNITS.s), chances(0, 0, 2, t=1))
    assert_allclose([chances.radius, *View.of(result.case, radius=30 * um).high], 3)


class OtherQuantity(np.ndarray):
    unit = "um"


@pytest.mark.parametrize(
    ("keys", "z", "cause"),
    [
        ({}, 50 * UNITS.um, r"no \[physical\] table"),
        ({"physical": PHYSICAL}, 2 * UNITS.s, "no length"),
        ({"physical": PHYSICAL}, np.ones(2).view(OtherQuantity), "only those of Pint"),
    ],
)
def test_a_unit_that_cannot_be_applied_is_refused(keys, z, cause):
    with pytest.raises(InputError, match=f"z: .*{cause}"):
        transient(**keys).field(1)(0, 0, z)


@pytest.mark.parametrize("flow", [{"mode": 1}, {"schedule": [{"until": 1, "mode": 1}, {"mode": 2}]}])
def test_every_key_of_the_json_is_an_attribute(flow):
    result = pickle.loads(pickle.dumps(transient((), flow=flow)))
    data = result.to_dict()
    assert "power" in data or "legs" in data
    assert set(data) <= set(dir(result))
    for key, value in data.items():
        np.testing.assert_equal(getattr(result, key), value)
    with pytest.raises(AttributeError, match=r'no "powr".*converged'):
        _ = result.powr


def test_a_table_has_columns_of_equal_length():
    result = transient(physical=PHYSICAL, output={"probes": [[0, 0, 2], [0, 0, 3]]})
    table = result.table()
    assert list(table) == ["t", "J", "Q", "probe_1", "probe_2", *result.physical]
    assert {column.shape for column in table.values()} == {(3,)}
    assert {name: column.tolist() for name, column in tilted().table().items()} == {"J": [1]}
