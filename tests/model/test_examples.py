import json
import tomllib
from importlib.resources import files

import pytest
from jsonschema import Draft202012Validator

from femcilia.errors import InputError
from femcilia.examples import example_names, example_summary, example_text
from femcilia.model import Case
from femcilia.model.schema import case_schema

SCHEMA = files("femcilia").joinpath("case.schema.json").read_text(encoding="utf-8")
VALIDATOR = Draft202012Validator(json.loads(SCHEMA))


@pytest.mark.parametrize("name", example_names())
def test_an_example_loads_quietly_fits_the_schema_and_round_trips(name, caplog):
    case = Case.from_example(name)
    assert not caplog.text
    assert example_summary(name).endswith(".")
    VALIDATOR.validate(tomllib.loads(example_text(name)))
    copy = Case.from_dict(case.to_dict(), case.files)
    assert (copy.name, copy) == (name, case)
    assert Case.from_dict(tomllib.loads(case.to_toml()), case.files).fingerprint() == case.fingerprint()


def test_an_unknown_example_gets_a_suggestion():
    with pytest.raises(InputError, match='Did you mean "steady"'):
        Case.from_example("stedy")


def test_the_shipped_schema_is_current():
    assert case_schema() == SCHEMA, "write femcilia.model.schema.case_schema() to femcilia/case.schema.json"


@pytest.mark.parametrize(
    "change",
    [{"pecelt": 1}, {"flow": {"kind": "flying"}}, {"flow": {"mode": 1.5}}, {"patch": [{"shape": "ball"}]}],
)
def test_the_schema_flags_mistakes(change):
    assert not VALIDATOR.is_valid({"peclet": 1, "flow": {"mode": 1}} | change)
