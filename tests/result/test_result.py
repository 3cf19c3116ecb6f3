import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from femcilia.errors import InputError
from femcilia.result.summary import supported_digits, turns
from tests.result.closed_forms import tilted, transient

PHYSICAL = {"radius": "10 um", "speed": "100 um/s", "diffusivity": "1e-9 m^2/s", "concentration": "2 mM"}


def test_a_steady_object_has_null_times_and_no_cumulative_uptake():
    data = tilted().to_dict()
    assert data["t"] is None and data["J"] == [1]
    assert not {"Q", "J_h", "probes", "physical", "power"} & set(data)


def test_the_object_is_strict_json_even_without_an_estimate():
    result = replace(transient(output={"probes": [[0, 0, 2]]}), error=math.inf)
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data["error"] is None
    assert [len(row) for row in data["probes"]] == [1, 1, 1]


def test_physical_curves_follow_from_the_scales():
    result = transient(physical=PHYSICAL)
    data, clearance = result.to_dict(), 4 * math.pi * 10e-6 * 1e-9
    assert data["seconds"] == 0.5
    assert data["physical"] == {
        "time_s": pytest.approx(0.1 * result.t),
        "uptake_mol_per_s": pytest.approx(2 * clearance * result.J, rel=1e-12, abs=0),
        "cumulative_uptake_mol": pytest.approx(0.2 * clearance * result.Q, rel=1e-12, abs=0),
        "clearance_m3_per_s": pytest.approx(clearance * result.J, rel=1e-12, abs=0),
    }


def test_a_swimmer_reports_its_speed_and_a_schedule_each_leg():
    swimmer = transient(flow={"kind": "swimming", "modes": {1: 1.5}}).to_dict()
    assert (swimmer["swimming_speed"], swimmer["power"]) == pytest.approx((1, 1.5))
    legs = transient(flow={"schedule": [{"until": 2, "mode": 1}, {"modes": {2: 3}}]}).to_dict()["legs"]
    assert [leg["until"] for leg in legs] == [2, None]
    assert [leg["power"] for leg in legs] == pytest.approx([1, 3])


def test_a_field_is_found_by_its_time_and_a_missing_one_is_explained():
    result = transient(snapshots=(0, 1 / 3, 4))
    assert [result.field(t).time for t in (None, 0, 0.333333)] == [4, 0, 1 / 3]
    assert tilted().field(math.inf).time == math.inf
    with pytest.raises(InputError, match=r"it has t = 0, 0.333333, 4.*snapshots = \[2\]"):
        result.field(2)
    with pytest.raises(InputError, match=r"snapshots = \[4\]"):
        transient(snapshots=()).field()
    with pytest.raises(InputError, match="fields=True"):
        replace(tilted(), fields={}).field()


def test_a_result_survives_pickling():
    result = transient()
    assert pickle.loads(pickle.dumps(result)).field(1)(2, 0, 0) == result.field(1)(2, 0, 0)


def test_summaries_are_short_and_escape_users_text():
    result = replace(transient(name="<b>&"), warnings=("<script>",), converged=False)
    html = result._repr_html_()
    assert "&lt;b&gt;&amp;" in html and "<script>" not in html and "<b>" not in html
    assert len(repr(result)) < 110 and "not converged" in repr(result)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.234567, 3e-5, "1.23457"),
        (1.2, 3e-5, "1.20000"),
        (9.99999, 2e-3, "10.000"),
        (1e-9, 1e-6, "0"),
        (12345.6, 70, "1.235e+04"),
        (1.234567e-15, 5e-19, "1.2346e-15"),
        (1 / 3, 0, "0.3333333333"),
    ],
)
def test_digits_end_with_the_first_uncertain_one(value, error, text):
    assert supported_digits(value, error) == text


@settings(derandomize=True, deadline=None)
@given(st.floats(-1e30, 1e30, allow_subnormal=False), st.floats(1e-8, 1e3))
def test_rounding_costs_no_more_than_the_error(value, relative):
    error = relative * abs(value)
    assert abs(float(supported_digits(value, error)) - value) <= error


def test_the_summary_finds_a_peak_and_a_dip_but_not_noise():
    t = np.linspace(0.1, 10, 100)
    errors, pulse = np.full(100, 1e-4), np.exp(-((t - 4) ** 2))
    noise = 1e-5 * np.sin(20 * t)
    assert t[turns(pulse + noise, errors)] == pytest.approx([4])
    assert t[turns(1 - pulse + t / 1000, errors)] == pytest.approx([4, 10])
    assert turns(1 + np.exp(-5 * t) + noise, errors) == []
