"""The convergence of another code, whose errors are made up here on top of a closed form."""

import json

import numpy as np
import pytest

from femcilia import Case, InputError, converge

STILL = {"peclet": 1, "flow": {"kind": "none"}}
STEADY, TRANSIENT = Case.from_dict(STILL), Case.from_dict(STILL | {"time": {"end": 2}})


@pytest.fixture
def files(tmp_path):
    def write(*tables):
        paths = [tmp_path / f"run-{k}.csv" for k in range(len(tables))]
        for path, table in zip(paths, tables, strict=True):
            columns = table if isinstance(table, dict) else {"J": [table]}
            np.savetxt(
                path,
                np.transpose(list(columns.values())),
                delimiter=",",
                header=",".join(columns),
                comments="",
            )
        return paths

    return write


def curve(steps, factor=1.0):
    t = np.linspace(0, 2, steps + 1)[1:]
    return {"t": t, "J": factor * (1 + 1 / np.sqrt(np.pi * t)) * (1 + 0.1 / (steps**2 * t))}


@pytest.mark.slow
@pytest.mark.parametrize(("factor", "tends_to"), [(1, "ours"), (1.05, "another")])
def test_curves_on_their_own_time_steps_show_their_order_and_limit(files, factor, tends_to):
    found = converge(
        TRANSIENT, against=files(*(curve(steps, factor) for steps in (4, 6, 12))), ratio=[1.5, 2]
    )
    study = found.to_dict()["studies"]["against"]
    assert (found.time, study["tends_to"]) == (2, tends_to)
    assert study["richardson"]["order"] == pytest.approx(2, rel=1e-3)
    assert study["richardson"]["value"] == pytest.approx(factor * (1 + 1 / np.sqrt(2 * np.pi)), rel=1e-6)
    assert study["error_J"][0] == pytest.approx(factor * (1 + 0.05 / 16) - 1, rel=1e-2)
    assert study["error_worst"][0] == pytest.approx(factor * (1 + 0.2 / 16) - 1, rel=1e-2)


@pytest.mark.parametrize(
    ("values", "tends_to", "words"),
    [
        ((1.2, 1.1, 1.05), "ours", "at order 1.00"),
        ((1, 1, 1), "ours", "tend to our J"),
        ((1.1, 1.1, 1.1), "another", "10% above"),
        ((0.96, 0.915, 0.90375), "another", "10% below"),
        ((1.1, 1.02, 1.01), "undecided", "still change too much"),
        ((1.1, 0.95, 1.03), "undecided", "from one side"),
        ((1.01, 1.02, 1.04), "undecided", "from one side"),
        ((1.2, 1.1), "undecided", "Add a third"),
    ],
)
def test_the_verdict_claims_no_more_than_the_runs_show(files, values, tends_to, words):
    study = converge(STEADY, against=files(*values)).studies["against"]
    assert study.tends_to == tends_to
    assert words in study.notes[0]


def test_a_physical_case_has_its_limit_in_si_units(files, tmp_path):
    physical = {"radius": "10 um", "speed": "100 um/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}
    found = converge(
        Case.from_dict({"physical": physical, "flow": {"kind": "none"}}), against=files(1.16, 1.04, 1.01)
    )
    found.save(tmp_path / "out")
    in_si = json.loads((tmp_path / "out/converge.json").read_text())["studies"]["against"]["physical"]
    assert in_si["clearance_m3_per_s"]["richardson"] / (4e-14 * np.pi) == pytest.approx(1)
    assert found.table()["uptake_mol_per_s"] / (4e-17 * np.pi) == pytest.approx([1.16, 1.04, 1.01])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"against": "a.csv"}, "two or more runs"),
        ({"against": {"t": [1], "J": [1]}}, "two or more runs"),
        ({"against": ["a", "b"], "order": 2}, "order: it chooses femcilia's own runs"),
        ({"against": ["a", "b"], "ratio": 0.5}, "no number above 1"),
        ({"against": ["a", "b"], "ratio": [2, 2]}, "one for each"),
        ({"ratio": 2}, "Give those with `against`"),
    ],
)
def test_what_gives_no_order_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        converge(STEADY, **options)


def test_runs_without_a_time_in_common_are_refused(files):
    with pytest.raises(InputError, match="End them at one time"):
        converge(TRANSIENT, against=files({"t": [1, 2], "J": [1, 1]}, {"t": [3, 4], "J": [1, 1]}))
