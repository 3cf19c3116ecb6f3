"""What the five studies have in common."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields

import numpy as np
import pytest

from femcilia import Case, InputError, capture, compare, converge, optimize, sweep
from femcilia.plots.canvas import new_figure

CASE = Case(peclet=2, flow={"mode": 1}, solver={"tolerance": 1e-2})
# What is public in a release stays, so these lists may only grow.
SHARED = "case plot save to_dict"
MEMBERS = {
    "compare": """agree allowed converged difference differences fem hints other plot_difference t tolerance
        verdict warnings worst causes physical points settings shares_code table""",
    "converge": "elements order shell studies supg time table to_latex to_markdown",
    "capture": "converged error field load placement radius t table tolerance total uptake",
    "optimize": "converged error flow gains objective own quantity result singles stroke table",
    "sweep": "cases converged failed reused rows table unconverged",
}


def studied(name, case):
    with ThreadPoolExecutor(1) as thread:
        return {
            "compare": lambda: compare(case),
            "converge": lambda: converge(case, "mesh", order=np.int64(1), levels=np.int64(2)),
            "capture": lambda: capture(case, radius=2),
            "optimize": lambda: optimize(case, [1, 2]),
            "sweep": lambda: sweep(case, {"peclet": [1, 2]}, executor=thread),
        }[name]()


@pytest.fixture(scope="module", params=MEMBERS)
def study(request):
    return request.param, studied(request.param, CASE)


def test_the_public_members_are_the_released_ones(study):
    name, found = study
    members = {*dir(found), *(field.name for field in fields(found))}
    assert {each for each in members if each[0] != "_"} == set(f"{SHARED} {MEMBERS[name]}".split())


def test_every_result_draws_on_the_callers_axes(study):
    ax = new_figure()[1][0]
    assert study[1].plot(ax) is ax and ax.has_data()


@pytest.mark.parametrize("name", MEMBERS)
def test_even_a_case_without_solute_gives_strict_json(name):
    data = studied(name, CASE.replace(background={"level": 0})).to_dict()
    assert json.loads(json.dumps(data, allow_nan=False)) == data


@pytest.mark.parametrize("name", ["compare", "converge", "optimize", "sweep"])
def test_an_unknown_format_is_refused_and_nothing_is_written(name, tmp_path):
    with pytest.raises(InputError, match="png, pdf, svg"):
        studied(name, CASE).save(tmp_path, "doc")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: compare(CASE, 1e-3), "against: expected a file"),
        (lambda: converge(CASE, 3), "no study 3"),
        (lambda: converge(CASE, order=2.5), "order: 2.5"),
        (lambda: converge(CASE, meshes=[CASE]), "meshes: expected a file"),
        (lambda: studied("capture", CASE).field("2 s"), "no number"),
        (lambda: sweep(CASE, {"peclet": [1]}, executor=2), "executor: expected"),
        (lambda: sweep(CASE, {1: [1]}), "a key of vary"),
        (lambda: sweep(CASE, {"peclet": np.array(3)}), "no list of values"),
        (lambda: studied("sweep", CASE).plot(quantity="Q"), 'has no "Q"'),
    ],
)
def test_a_wrong_argument_is_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


def test_an_uptake_that_symmetry_cancels_has_a_small_error_and_gives_no_gain():
    case = CASE.replace(flow={"mode": 2}, background={"level": 0, "gradient": 1}, time={"at": [1]})
    assert capture(case, radius=2).total().error < case.tolerance
    best = optimize(case, [1, 2], switches=0)
    assert best.gains[1] == 0 and np.isnan(best.gains[2])
