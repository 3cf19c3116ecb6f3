import numpy as np
import pytest

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.model.casefile.settings import parse_setting


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2", 2),
        ("1e-3", 1e-3),
        ("[1, 2]", [1, 2]),
        ("{1 = 2}", {"1": 2}),
        ("none", "none"),
        ("5 um", "5 um"),
        ("null", None),
    ],
)
def test_a_setting_takes_toml_values_and_bare_words(text, value):
    assert parse_setting(f"a.b = {text}") == ("a.b", value)


@pytest.mark.parametrize(
    ("example", "changes", "table", "expected"),
    [
        ("ring", {"flow.mode": 2}, "flow", {"mode": 2}),
        ("ring", {"flow.modes.3": 1}, "flow", {"modes": {"2": -1, "3": 1}, "normalize": True}),
        ("ring", {"flow.kind": "sinking"}, "flow", {"kind": "sinking"}),
        ("schedule", {"Flow.Mode": "2"}, "flow", {"mode": 2}),
        (
            "schedule",
            {"flow.schedule.1.band": [9, 90]},
            "flow",
            {"schedule": [{"until": 15, "mode": 1}, {"band": [9, 90]}]},
        ),
        ("swimmer", {"flow.mode": 2}, "flow", {"kind": "swimming", "mode": 2}),
        ("diffusion", {"flow.mode": 2}, "flow", {"mode": 2}),
        ("gradient-pe100", {"time.end": 5}, "time", {"end": 5}),
        ("schedule", {"time.at": 5}, "time", {"at": [5]}),
        ("uniform", {"time": None}, "time", None),
        ("steady", {"time.at": None}, "time", None),
        ("steady", {"surface.cap": 20}, "surface", {"cap": 20}),
        ("ring", {"patch.0": None}, "patch", None),
        ("ring", {"patches.0.center.2": 1}, "patch", [{"shape": "ring", "center": [3, 0, 1], "radius": 0.5}]),
        ("physical-units", {"peclet": 7}, "time", {"end": 40, "snapshots": [0, 4]}),
    ],
)
def test_a_setting_displaces_what_it_excludes(example, changes, table, expected):
    case = Case.from_example(example, changes)
    assert case.to_dict().get(table) == expected
    assert Case.from_example(example).with_settings(changes) == case


def test_settings_can_add_a_patch():
    case = Case.from_example(
        "uniform", {"patch.0.shape": "ball", "patch.0.center": [0, 0, 3], "patch.0.radius": 2}
    )
    assert [patch.radius for patch in case.patches] == [2]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["flow.mode"], "is not key=value"),
        (["time.at=[1, 2"], "is not a TOML value"),
        (["flow..mode=1"], "is not a key"),
        (["flow.mod=1"], 'Did you mean "mode"'),
        (["flow.mod=null"], 'Did you mean "mode"'),
        (["peclet.x=1"], "is a single value"),
        (["patch.radius=1"], 'has no entry "radius"'),
        (["patch.4.radius=1"], "Number its entries from 0 to 0"),
        (["patch.1.radius=1"], "Settings count from 0, so the last is patch.0"),
        (["flow.mode=1", "flow.band=[9, 90]"], "exclude each other"),
    ],
)
def test_a_wrong_setting_is_refused(texts, message):
    with pytest.raises(InputError, match=message):
        Case.from_example("ring", dict(map(parse_setting, texts)))


def test_one_probe_needs_one_pair_of_brackets_and_a_name_may_be_a_number():
    case = Case.from_example("steady", {"output.probes": [0, 0, 2], "name": 2024})
    assert (case.probes.tolist(), case.name) == ([[0, 0, 2]], "2024")


@pytest.mark.filterwarnings("error")
def test_single_precision_is_a_number_like_any_other():
    assert Case.from_example("steady", {"peclet": np.float32(2.5)}).peclet == 2.5


def test_a_value_in_place_of_a_table_is_told_its_key():
    with pytest.raises(InputError, match=r"flow\.KEY"):
        Case.from_example("steady", {"flow": "sinking"})


def test_a_file_in_the_working_folder_is_pointed_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cases").mkdir()
    (tmp_path / "cases/a.toml").write_text("peclet = 1\nflow.mode = 1")
    (tmp_path / "slip.csv").write_text("0,0\n90,1\n180,0")
    with pytest.raises(InputError, match="relative to the case file"):
        Case.from_file("cases/a.toml", {"flow.slip": "slip.csv"})


@pytest.mark.parametrize("kind", ["sessile", "swimming"])
@pytest.mark.parametrize("mode", [1, 3])
def test_an_amplitude_joins_the_mode_at_its_unit_power(kind, mode):
    case = Case(peclet=1, flow={"mode": mode})
    alone = case.with_settings({"flow.kind": kind}).flow.legs[0].velocity.modes
    changed = case.with_settings({"flow.modes.2": 0.5, "flow.kind": kind})
    assert changed.flow.legs[0].velocity.modes == {**alone, 2: 0.5}
    legs = {"kind": kind, "schedule": [{"until": 1, "mode": 2}, {"mode": mode}]}
    changed = case.replace(flow=legs, time={"end": 2}).with_settings({"flow.schedule.1.modes.2": 0.5})
    assert changed.flow.legs[1].velocity.modes == {**alone, 2: 0.5}


def test_an_entry_that_cannot_join_what_is_there_says_what_it_replaces(caplog):
    case = Case(peclet=1, flow={"band": [30, 90]}, time={"end": 5})
    case.with_settings({"flow.modes": {2: 1}, "time.at": [1]})
    assert not caplog.messages
    case.with_settings({"flow.modes.2": 1, "time.at.0": 1})
    assert 'replaces its "band"' in caplog.text and 'replaces its "end"' in caplog.text


@pytest.mark.parametrize("shape", [{"cell.aspect": 3}, {"domain.wall": 1.5}])
def test_a_mode_keeps_its_unit_power_on_any_cell_when_another_is_set(shape):
    case = Case.from_example("steady", {"flow.modes.2": 0, **shape})
    assert case.legs[0].velocity.power == pytest.approx(1, rel=1e-7)
