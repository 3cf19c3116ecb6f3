from pathlib import Path

import numpy as np
import pytest

from femcilia.errors import InputError
from femcilia.studies.sweep.values import combinations, parse_vary


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 10,1e2", [1, 10, 100.0]),
        ("log:1:1000:4", [1, 10, 100, 1000]),
        ("LIN:0.1:0.4:4", [0.1, 0.2, 0.3, 0.4]),
        ("lin:3:1:3", [3, 2, 1]),
        ("log:0.1 um:10um:3", ["0.1 um", "1 um", "10 um"]),
        ("[0,0,3],[3, 0, 0]", [[0, 0, 3], [3, 0, 0]]),
        ("{1=1,2=0.5},{2=1}", [{"1": 1, "2": 0.5}, {"2": 1}]),
        ("sessile,\"a,]b\",'c,d',25 um,null", ["sessile", "a,]b", "c,d", "25 um", None]),
    ],
)
def test_values_are_read_as_they_are_meant(text, values):
    assert repr(parse_vary([f"key={text}"])) == repr({"key": values})


def test_file_names_are_relative_to_the_case_file():
    assert parse_vary(["mesh.file=a.msh"], Path("cases")) == {"mesh.file": [str(Path("cases/a.msh"))]}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["peclet"], "give a key and its values"),
        (["peclet=1,,2"], "empty"),
        (["patch.0.center=[0,0,3],[1"], "brackets"),
        (["peclet=log:0:10:3"], "positive"),
        (["peclet=log:1:10"], "FIRST:LAST:COUNT"),
        (["peclet=lin:1:nan:3"], "finite"),
        (["peclet=lin:1:2:1"], "2 or more"),
        (["physical.radius=log:1 um:1 mm:3"], "one unit"),
        (["peclet=1", "peclet=2"], "twice"),
        (["peclet=1", "Peclet=2"], "twice"),
        (["peclet=lin:1:2:1000000000000"], "limit"),
        ([f"{key}=lin:1:2:10000" for key in "abc"], "1,000,000,000,000 cases"),
    ],
)
def test_bad_values_are_refused_with_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        combinations(parse_vary(options))


@pytest.mark.parametrize("vary", [{"peclet": []}, {"peclet": 10}, {"flow.kind": "none"}])
def test_python_needs_a_list_for_each_key(vary):
    with pytest.raises(InputError, match="no list of values"):
        combinations(vary)


def test_the_last_key_changes_fastest_and_arrays_become_plain_values():
    got = combinations({"a": np.array([[1, 2]]), "b": range(2)})
    assert repr(got) == repr([{"a": [1, 2], "b": 0}, {"a": [1, 2], "b": 1}])
