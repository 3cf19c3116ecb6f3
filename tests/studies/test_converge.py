import json
from pathlib import Path

import numpy as np
import pytest

from femcilia import Case, InputError, converge
from femcilia.studies.converge import study

MESHES = Path(__file__).parents[2] / "meshes"
SERIES = [MESHES / f"series-{level}.msh" for level in (2, 3, 1)]


def cell(**tables):
    return Case.from_dict({"peclet": 2, "flow": {"mode": 1}} | tables)


def orders(result, vary="mesh"):
    return [decay.observed for decay in result.studies[vary].decays.values()]


@pytest.mark.parametrize(
    ("elements", "order", "supg"), [("quad", 2, True), ("triangle", 1, False), ("triangle", 2, True)]
)
def test_errors_fall_at_the_orders_of_the_element(elements, order, supg):
    found = converge(cell(), "mesh", elements=elements, order=order, supg=supg)
    assert orders(found) == pytest.approx([2 * order, order + 1, order], rel=0.1)
    assert found.studies["mesh"].asymptotic


def test_richardson_gains_on_the_closed_form_and_the_index_covers_the_error():
    found = converge(cell(flow={"kind": "none"}, time={"at": [2]}), "mesh", order=1).studies["mesh"]
    exact = 1 + np.sqrt(1 / np.pi)
    error = abs(found.J[-1] / exact - 1)
    assert found.decays["J"].errors[-1] == pytest.approx(error, rel=1e-3)
    assert abs(found.richardson.value / exact - 1) < error / 20
    assert error < found.richardson.gci < 2 * error


@pytest.mark.slow
def test_supg_changes_the_runs_where_advection_rules():
    runs = [
        converge(cell(peclet=100), "order", supg=supg, levels=2).studies["order"].J[0]
        for supg in (True, False)
    ]
    assert abs(runs[0] - runs[1]) > 1e-3


@pytest.mark.slow
def test_the_edge_of_a_cap_lowers_the_orders():
    found = converge(cell(surface={"cap": 60}), ["mesh", "order"])
    assert orders(found) == pytest.approx([1, 1, 0.5], rel=0.15)
    assert orders(found, "order") == pytest.approx([2, 2, 1], rel=0.15)
    assert all(each.asymptotic for each in found.studies.values())


@pytest.mark.parametrize("mode", [1, 2])
def test_the_steady_far_field_error_falls_as_the_flow_does(mode):
    found = converge(cell(flow={"mode": mode}), "radius")
    assert orders(found, "radius") == pytest.approx([mode] * 3, rel=0.02)
    assert found.studies["radius"].asymptotic


@pytest.mark.slow
def test_every_study_converges_for_an_off_axis_patch_under_a_schedule():
    case = cell(
        flow={"schedule": [{"until": 1, "mode": 1}, {"mode": 2}]},
        background={"level": 0},
        patch=[{"shape": "ball", "center": [2, 0, 1], "radius": 1}],
        time={"at": [0.5, 2]},
    )
    found = converge(case, order=1, levels=3)
    assert list(found.studies) == ["mesh", "order", "time", "radius"]
    assert orders(found) == pytest.approx([2, 2, 1], rel=0.15)
    for name in ("order", "time", "radius"):
        assert all(decay.errors[-1] < decay.errors[0] / 30 for decay in found.studies[name].decays.values())
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["studies"]["time"]["richardson"] is None


@pytest.mark.slow
def test_coarse_runs_are_said_not_to_be_asymptotic():
    found = converge(cell(peclet=1000), "mesh", supg=False, levels=2).studies["mesh"]
    assert not found.asymptotic
    assert "not yet in the asymptotic range" in found.notes[0]


def test_an_error_that_is_not_there_is_said_to_be_on_the_floor():
    # Without flow, the far boundary's condition is exact.
    found = converge(cell(flow={"kind": "none"}), "radius").studies["radius"]
    assert not found.asymptotic
    assert "accuracy of the reference" in " ".join(found.notes)


def test_a_series_of_meshes_is_taken_in_any_order():
    found = converge(cell(), meshes=SERIES)
    assert (list(found.studies), found.elements) == (["mesh"], "triangle")
    assert found.studies["mesh"].values.tolist() == [1, 0.5, 0.25]
    assert orders(found) == pytest.approx([4, 3, 2], rel=0.15)


@pytest.mark.slow
def test_the_mesh_of_a_case_is_refined_with_its_region():
    found = converge(Case.from_file(MESHES / "patch.toml", {"time": {"at": [5]}}), "mesh", order=1)
    assert orders(found) == pytest.approx([2, 2, 1], rel=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": ["order", "mesh"], "levels": 10}, "over the limit of 2,000,000"),
        ({"levels": 1}, "levels: 1 is out of range"),
        ({"vary": "time"}, "a steady case"),
        ({"vary": "size"}, "no study 'size'"),
        ({"meshes": SERIES, "order": 5}, "triangles have no order 5"),
        ({"meshes": [SERIES[0]] * 2}, "too alike"),
    ],
)
def test_a_study_that_cannot_be_done_is_refused_before_any_run(monkeypatch, options, message):
    monkeypatch.setattr(study, "Run", lambda *_: pytest.fail("a run was started"))
    with pytest.raises(InputError, match=message):
        converge(cell(), **options)


@pytest.mark.parametrize(
    ("tables", "studies"),
    [
        ({"domain": {"radius": 5}}, ["mesh", "order"]),
        ({"domain": {"wall": 2}}, ["mesh", "order"]),
        ({"cell": {"shape": "spheroid", "aspect": 2}}, ["mesh", "order", "radius"]),
    ],
    ids=["radius", "wall", "spheroid"],
)
@pytest.mark.slow
def test_every_geometry_gets_the_studies_that_apply_and_their_orders(tables, studies):
    found = converge(cell(**tables), order=1, levels=3)
    assert list(found.studies) == studies
    assert orders(found) == pytest.approx([2, 2, 1], rel=0.15)


@pytest.mark.parametrize(
    ("domain", "message"), [({"radius": 5}, "part of this problem"), ({"wall": 2}, "no outer radius")]
)
def test_the_radius_study_is_refused_where_the_domain_is_given(domain, message):
    with pytest.raises(InputError, match=message):
        converge(cell(domain=domain), "radius")


@pytest.mark.slow
def test_several_schemes_share_one_table():
    found = converge(cell(), elements=["quad", "unstructured"], order=[1, 2], supg=[True, False], levels=3)
    table = found.table()
    assert {len(column) for column in table.values()} == {24}
    assert table["rate_H1"][2::3] == pytest.approx(table["order"][2::3], rel=0.15)
    assert len(set(table["J"])) == 24
    assert len({study.reference for study in found.studies.values()}) == 1
    assert found.to_dict()["elements"] == ["quad", "unstructured"]
    markdown, latex = found.to_markdown().splitlines(), found.to_latex().splitlines()
    assert len(markdown) == 2 + 8 * 4
    assert {line.count("|") for line in markdown} == {13}
    assert [line.count("&") for line in latex if "&" in line] == [11] * 33


def test_a_mesh_with_fewer_unknowns_than_krylov_vectors_is_solved_exactly_in_time():
    case = cell(peclet=10, flow={"kind": "swimming", "mode": 1}, time={"at": [1, 10, 50]})
    found = converge(case, "mesh", order=1, levels=3).studies["mesh"]
    assert found.dofs[0] < 50
    assert found.decays["J"].errors[0] < 0.1
    assert found.decays["J"].observed == pytest.approx(2, rel=0.15)
