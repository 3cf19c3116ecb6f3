import contextlib
import json
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from femcilia import limits
from femcilia.errors import InputError
from femcilia.examples import example_names, example_text
from femcilia.model import Ball, Case, Time
from femcilia.model.casefile.reading import parse_toml
from femcilia.model.casefile.settings import parse_setting

BASE = "peclet = 10\n[flow]\nmode = 1\n"
TIMED = BASE + "[time]\nat = [1]\n"
BALL = '[[patch]]\nshape = "ball"\ncenter = [3, 0, 0]\nradius = 1\n'


def flow(keys):
    return TIMED.replace("mode = 1", keys)


REFUSED = [
    (
        TIMED + BALL + BALL.replace("radius", "raduis"),
        'patch 2: unknown key "raduis". Did you mean "radius"?',
    ),
    (TIMED + BALL.replace("= 1", "= -1"), "patch 1: radius: must be greater than 0, not -1"),
    (TIMED + BALL.replace("radius = 1", ""), 'patch 1: the key "radius" is missing'),
    (TIMED + BALL.replace("3, 0, 0", "3, 0"), "patch 1: center: must be a point [x, y, z]"),
    (TIMED + BALL.replace("3, 0, 0", "3, nan, 0"), "patch 1: center, entry 2: must be a finite number"),
    (TIMED + BALL.replace('"ball"', '"bal"'), 'patch 1: unknown shape "bal". Did you mean "ball"?'),
    (TIMED + BALL.replace('shape = "ball"', ""), 'patch 1: the key "shape" is missing'),
    (
        TIMED + BALL.replace("3, 0", "0.2, 0").replace("= 1", "= 0.5"),
        "patch 1: it lies wholly inside the cell",
    ),
    (TIMED + BALL.replace("= 1", '= "2 um"'), 'patch 1: radius: "2 um" has a unit, but no [physical]'),
    (TIMED + '[[patch]]\nshape = "region"\nname = "a"', "patch 1: a region is a named part of a mesh"),
    (BASE.replace("10", "true"), "peclet: must be a number, not true"),
    (BASE.replace("10", "inf"), "peclet: must be a finite number"),
    (BASE.replace("10", '"1,5"'), 'peclet: must be a number, not "1,5". Use a decimal point'),
    (BASE.replace("10", "0"), "peclet: must be between 1e-06 and 1e+08"),
    (BASE.replace("10", "9" * 400), "peclet: a huge number is beyond the limit"),
    (BASE.replace("peclet = 10", ""), 'the key "peclet" is missing'),
    ("[flow]\nmode = 1\nPeclet = 1", '"peclet" stands in [flow]. Move it'),
    ("peclet = 1", "[flow] is missing"),
    ("Peclet = 1\n" + BASE, 'the key "peclet" is given twice'),
    ("tolerance = 0.01\n" + BASE, 'unknown key "tolerance". It belongs under [solver]'),
    (BASE + "peclet = 1", 'flow: unknown key "peclet". It belongs at the top'),
    ('name = "../up"\n' + BASE, 'name: "../up" cannot name a folder'),
    ("peclet = 1\nflow = 1", "flow: must be a table"),
    (BASE + '[physical]\nradius = "1 m"', '"peclet" and [physical] exclude each other'),
    (flow(""), "flow: a sessile cell needs a stroke"),
    (flow("mode = 1\nband = [10, 50]"), 'flow: "mode" and "band" exclude each other'),
    (flow('mode = 1\nkind = "sinking"'), 'flow: kind = "sinking" has no stroke'),
    (flow('kind = "swiming"'), 'flow: unknown kind "swiming". Did you mean "swimming"?'),
    (flow("mode = 1.5"), "flow.mode: must be a whole number"),
    (flow("mode = 1000000000"), "flow.mode: must be between 1 and 512"),
    (flow("modes = { 0 = 1 }"), "flow.modes: there is no mode 0"),
    (flow("modes = { 2 = nan }"), "flow.modes.2: must be a finite number"),
    (flow("modes = { 1 = 1, 01 = 2 }"), "flow.modes: one mode is given twice"),
    (flow("modes = [1, 2]"), "flow.modes: must be a table of amplitudes"),
    (flow("modes = { 1 = 0 }\nnormalize = true"), "flow: every amplitude is zero"),
    (flow("band = [90, 30]"), "flow.band: [90, 30] must rise"),
    (flow("band = [30]"), "flow.band: [30] has too few entries"),
    (flow("band = [30, 200]"), "flow.band, entry 2: must be between 0 and 180 degrees"),
    (flow('slip = "lost.csv"'), "flow.slip: there is no file"),
    (flow('slip = "."'), "is a folder"),
    (flow("schedule = []"), "flow: the schedule is empty"),
    (flow("schedule = [{ mode = 1 }, { mode = 2 }]"), 'flow: schedule 1: "until" is missing'),
    (flow("schedule = [{ until = 1, mode = 1 }]"), "flow: schedule 1: the last leg goes on to the end"),
    (flow("schedule = [{ until = 1 }, { mode = 1 }]"), "flow: schedule 1: a sessile cell needs a stroke"),
    (
        flow("schedule = [{ until = 2, mode = 1 }, { until = 2, mode = 2 }, { mode = 1 }]"),
        "2: until = 2 is not",
    ),
    (flow("schedule = [{ until = 0, mode = 1 }, { mode = 2 }]"), "flow.schedule 1: until: must be between"),
    (flow("mode = 1\nschedule = [{ mode = 1 }]"), 'flow: "schedule" and "mode" exclude each other'),
    (BASE + BALL, "a patch leaves no trace in the steady state. Add [time]"),
    (BASE.replace("mode = 1", "schedule = [{ mode = 1 }]"), "a schedule has no steady state. Add [time]"),
    (BASE + "[background]\ngradient = 1", "a gradient in a flow has no steady state. Add [time]"),
    (BASE + "[time]\nsnapshots = [1]", "time: a steady case has no snapshots"),
    (TIMED + "end = 3", 'time: "at" and "end" exclude each other'),
    (TIMED.replace("[1]", "[2, 1]"), "time.at: 1 comes after 2"),
    (TIMED.replace("[1]", "[1, 1]"), "time.at: 1 is given twice"),
    (TIMED.replace("[1]", "[0]"), "time.at: there is no time after 0"),
    (TIMED + "snapshots = [-1]", "time.snapshots: -1 is before the start"),
    (
        BASE + "[output]\nprobes = [[0, 0, 2], [0, 0, 0.5]]",
        "output.probes, entry 2: [0, 0, 0.5] is inside the cell",
    ),
    (BASE + "[solver]\ntolerance = 1e-13", "solver.tolerance: must be between 1e-10 and 0.1"),
    (BASE + "[surface]\ndamkohler = 0", "surface.damkohler: must be greater than 0"),
    (BASE + "[surface]\ncap = 181", "surface.cap: must be between"),
    (BASE + "kind = swimming\n", "Put text, and numbers with units, in quotes"),
    (BASE.replace("10", "1,5"), "Use a decimal point"),
    (BASE + "mode = 2\n", "line 4: cannot overwrite a value"),
    (BASE + "band = [1, 2", "at the end of the file"),
    ("a = " + "[" * 5000, "too deeply nested"),
    ("\x00\x01\x02" * 9, "not a text file"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_wrong_case_gets_place_cause_and_cure(tmp_path, text, message):
    (path := tmp_path / "case.toml").write_text(text)
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}: .*{re.escape(message)}"):
        Case.from_file(path)


def test_python_gets_the_same_errors():
    with pytest.raises(InputError, match="Ball: radius: must be greater than 0"):
        Ball(center=(3, 0, 0), radius=-1)


def test_sizes_beyond_the_limits_are_refused_before_they_are_read(tmp_path):
    with pytest.raises(InputError, match="the limit is 100,000"):
        Time(at=np.broadcast_to(1.0, 10**12))
    with (path := tmp_path / "huge.toml").open("wb") as stream:
        stream.truncate(limits.MAX_CASE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 1 MB"):
        Case.from_file(path)


KEYS = [
    *("name", "peclet", "physical", "physical.radius", "flow", "patch", "time", "mesh.file", "output.probes"),
    *(
        f"flow.{key}"
        for key in ("kind", "mode", "modes", "modes.2", "normalize", "slip", "schedule", "velocity")
    ),
    *(
        f"patch.0.{key}"
        for key in ("shape", "center", "center.1", "radius", "amplitude", "azimuth", "vertices")
    ),
    *(
        "flow.schedule.0.until",
        "flow.band",
        "time.at",
        "time.end",
        "time.snapshots",
        "surface.cap",
        "background.tilt",
    ),
]
SCALARS = st.one_of(
    st.none(),
    st.booleans(),
    st.floats(),
    st.integers(-3, 200),
    st.dates(),
    st.text(max_size=5),
    st.sampled_from(["3 um", "1e-300 s", "1e999 m", "ring", "none", "2", 10**400, 5e-324, math.nan]),
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["1", "mode", "shape"]), inner)
    ),
    max_leaves=6,
)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(
    st.sampled_from(example_names()), st.dictionaries(st.sampled_from(KEYS), VALUES, min_size=1, max_size=2)
)
def test_any_values_give_a_case_that_round_trips_or_an_input_error(name, changes):
    try:
        case = Case.from_example(name, changes)
    except InputError:
        return
    assert Case.from_dict(json.loads(json.dumps(case.to_dict())), case.files) == case
    assert case.times is None or (np.diff(case.times, prepend=0) > 0).all()


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    st.sampled_from(example_names()),
    st.floats(0, 1),
    st.integers(0, 9),
    st.text('[]{}=.,"#\n-e019 aé', max_size=4),
)
def test_any_damage_to_the_text_gives_a_case_or_an_input_error(name, where, length, insert):
    text = re.sub(" *#.*", "", example_text(name))
    start = int(where * len(text))
    damaged = text[:start] + insert + text[start + length :]
    with contextlib.suppress(InputError):
        assert Case.from_dict(parse_toml(damaged, name), {}).peclet > 0
    with contextlib.suppress(InputError):
        assert parse_setting(damaged[start:])[0]
