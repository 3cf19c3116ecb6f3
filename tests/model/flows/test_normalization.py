"""`normalize` makes U the swimming speed or the largest slip."""

import warnings

import numpy as np
import pytest

from femcilia import Case, Flow, InputError

ANGLES = np.linspace(0, np.pi, 20_001)
DEGREES = np.linspace(0, 180, 37)
STROKES = [
    {"mode": 1},
    {"modes": {1: 0.3, 2: -2, 7: 1}},
    {"band": [30, 90]},
    {"slip": {"theta": DEGREES, "u": 40 * np.sin(np.radians(DEGREES)) ** 3}},
]
CELLS = [{}, {"aspect": 3}]


def flow_of(cell=None, **flow):
    return Case(peclet=1, cell=cell or {}, flow=flow).legs[0].velocity


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("stroke", STROKES)
def test_the_stream_far_away_is_1_at_unit_speed(stroke, cell):
    case = Case(peclet=1, cell=cell, flow=stroke | {"kind": "swimming", "normalize": "speed"})
    np.testing.assert_allclose(case.velocity(1e5, 0, 0), [0, 0, -1], atol=1e-8)
    assert case.legs[0].velocity.swimming_speed == pytest.approx(1)


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("stroke", [*STROKES, {"mode": 8}, {"modes": {2: -1e-200}}])
def test_the_fastest_fluid_on_the_cell_moves_at_1_at_unit_slip(stroke, cell):
    case = Case(peclet=1, cell=cell, flow=stroke | {"normalize": "slip"})
    assert np.abs(case.legs[0].velocity.slip(ANGLES)).max() == pytest.approx(1, abs=1e-6)
    points, _ = case.geometry.surface(ANGLES[::20], np.array(0.0))
    assert np.linalg.norm(case.velocity(*points), axis=0).max() == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("normalize", ["speed", "slip"])
def test_the_power_of_a_band_follows_the_square_of_its_scale(normalize, cell):
    scaled, unit = (
        flow_of(cell, kind="swimming", band=[30, 90], normalize=each) for each in (normalize, True)
    )
    assert scaled.power == pytest.approx((scaled.swimming_speed / unit.swimming_speed) ** 2)
    assert abs(scaled.power - 1) > 0.1


def test_the_modes_of_the_sphere_have_their_known_amplitudes():
    assert flow_of(kind="swimming", mode=1, normalize="speed").modes == pytest.approx({1: 1.5})
    assert flow_of(mode=2, normalize="slip").modes == pytest.approx({2: 2}, rel=1e-13)


def test_whether_a_stroke_swims_forwards_depends_on_the_cell():
    def pear(sign):
        q = ANGLES[::200]
        return {"file": {"rho": np.sin(q) * (1 + sign * 0.3 * np.cos(q)), "z": 1.3 * np.cos(q)}}

    forwards = np.sign(flow_of(pear(1), kind="swimming", mode=2).swimming_speed)
    assert flow_of(
        pear(forwards), kind="swimming", mode=2, normalize="speed"
    ).swimming_speed == pytest.approx(1)
    with pytest.raises(InputError, match="backwards"):
        flow_of(pear(-forwards), kind="swimming", mode=2, normalize="speed")


@pytest.mark.parametrize(
    ("flow", "message"),
    [
        ({"mode": 1, "normalize": "speed"}, "a sessile cell does not swim"),
        ({"kind": "swimming", "mode": 2, "normalize": "speed"}, "leaves the cell in place"),
        ({"kind": "swimming", "modes": {1: -1}, "normalize": "speed"}, "backwards"),
        ({"kind": "swimming", "schedule": [{"mode": 2, "normalize": "speed"}]}, "schedule 1: .* in place"),
        ({"kind": "sinking", "normalize": "speed"}, "has no stroke"),
        ({"modes": {1: 0}, "normalize": "slip"}, "nothing to normalize"),
        ({"mode": 1, "normalize": "sped"}, 'Did you mean "speed"'),
        ({"mode": 1, "normalize": 2}, "Choose from: power, speed, slip"),
    ],
)
def test_what_has_no_such_scale_is_refused_with_the_case(flow, message):
    with pytest.raises(InputError, match=message):
        Case(peclet=1, flow=flow, time={"end": 1})


@pytest.mark.parametrize("normalize", ["power", " Power", "true", 1])
def test_power_is_the_same_as_true(normalize):
    assert Flow(modes={1: 3, 2: 1}, normalize=normalize).legs == Flow(modes={1: 3, 2: 1}, normalize=True).legs


@pytest.mark.parametrize("stroke", [{"mode": 2}, {"band": [30, 90]}])
def test_false_leaves_a_mode_or_a_band_at_unit_power_with_a_notice(stroke):
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        default = Flow(**stroke)
        assert not shown
        assert Flow(**stroke, normalize=False).legs == default.legs
    assert "unit power although" in str(shown[0].message)


@pytest.mark.parametrize("settings", [{"flow.mode": 3}, {"flow.band": [30, 90]}, {"flow.modes.2": 0.5}])
def test_a_setting_of_the_stroke_keeps_what_u_stands_for(settings):
    case = Case(peclet=1, flow={"mode": 1, "normalize": "slip"}).with_settings(settings)
    assert np.abs(case.legs[0].velocity.slip(ANGLES)).max() == pytest.approx(1, abs=1e-6)


def test_an_amplitude_joins_a_mode_at_the_scale_that_it_has():
    case = Case(peclet=1, flow={"kind": "swimming", "mode": 1, "normalize": "speed"})
    assert case.with_settings({"flow.modes.2": 3}).legs[0].velocity.modes == pytest.approx({1: 1.5, 2: 3})
