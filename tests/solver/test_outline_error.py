"""`outline_error`: what the scatter of a trace's points does to the uptake, and where it is reported."""

import numpy as np
import pytest

import femcilia
from femcilia import Case, Result, solve
from femcilia.plots.figures import mesh_figure
from femcilia.result.summary import facts, tables
from femcilia.solver import mesh_for, outline_error
from tests.model.traced import PIXEL, noisy, pear, pictured

MOUTH = {"cap": 40}


def traced(points, **tables):
    x, y = pictured(points)
    cell = {"file": {"x": x, "y": y}, "up": "-y", "scale": PIXEL}
    return Case(**{"peclet": 10, "flow": {"mode": 1}, "cell": cell} | tables)


NOISY = traced(noisy(pear(30), 0.02, 0), surface=MOUTH)


@pytest.fixture(scope="module")
def result():
    return solve(NOISY, fields=False)


def test_a_round_cell_in_still_fluid_has_the_deviation_of_its_mean_radius():
    """J is the mean radius over the surface, which weighs the points of a circle by |sin θ|."""
    count, noise = 1500, 0.005
    circle = noisy(np.exp(2j * np.pi * np.arange(count) / count), noise, 0)
    found = solve(traced(circle, flow={"kind": "none"}), fields=False).outline_error
    expected = noise / np.sqrt(count) * np.pi / np.sqrt(8)
    assert 0.9 * expected < found < 1.7 * expected


def test_an_exact_table_has_none_and_takes_no_further_solve(monkeypatch):
    monkeypatch.delattr(outline_error, "solve_cases")
    exact = solve(traced(pear(80)), fields=False)
    assert exact.outline_error == exact.to_dict()["outline_error"] == 0
    assert "outline_error" not in solve(Case(peclet=1, flow={"mode": 1}), fields=False).to_dict()


def test_it_is_no_part_of_the_error_and_the_digits_follow_it(result, tmp_path):
    assert result.converged
    assert result.error < 1e-4 < 3e-3 < result.outline_error < 0.05
    [shown] = tables(result)[0]["J"]
    assert 0.1 < result.outline_error * result.J[0] / 10.0 ** -len(shown.partition(".")[2]) < 10
    assert "outline error" in dict(facts(result))
    result.save(tmp_path)
    assert Result.load(tmp_path).outline_error == result.outline_error


@pytest.mark.slow
def test_a_sweep_reports_it_for_cases_that_share_a_solve(result):
    rows = femcilia.sweep(NOISY, {"background.level": [1, 2]}).rows
    assert [row["outline_error"] for row in rows] == pytest.approx([result.outline_error] * 2, rel=1e-3)


def test_compare_says_that_it_is_left_out_and_blames_no_factor_for_it(result, caplog):
    near = femcilia.compare(NOISY, {"J": result.J * (1 + result.outline_error)})
    assert not near.agree
    assert "leaves out outline_error" in near.verdict
    assert not near.causes
    assert "another curve through them" in near.hints[0]
    assert "`compare` is for the fitted cell" in caplog.text


def test_a_cell_that_all_but_touches_its_wall_has_one_too():
    case = traced(noisy(pear(30), 0.02, 1), flow={"kind": "none"})
    outline = case.geometry.outline
    close = case.with_settings({"domain.wall": 0.0201 * outline.size - outline.samples[0].real.min()})
    assert 1e-3 < solve(close, tolerance=1e-2, fields=False).outline_error < 0.03


def test_the_mesh_s_figure_shows_the_points_the_top_and_the_mouth_as_in_the_picture():
    case = traced(pear(40), surface=MOUTH, flow={"kind": "none"})
    ax = mesh_figure(mesh_for(case, 1e-2).conforming(), case, None).axes[0]
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    assert lines["your points"] == pytest.approx(np.transpose(pictured(pear(40))))
    assert lines["active surface"][0] == pytest.approx(pictured(1.4 + 0j), abs=0.05)
    assert ax.yaxis_inverted()
    assert ax.texts[0].get_position()[1] < lines["your points"][:, 1].min()


@pytest.mark.slow
@pytest.mark.parametrize("whole", [True, False])
def test_the_truth_lies_within_three_times_it_and_it_is_not_much_larger_than_the_error(whole):
    [truth] = solve(traced(pear(120), surface=MOUTH), fields=False).J
    ratios = []
    for seed in range(20):
        found = solve(traced(noisy(pear(30, whole), 0.02, seed), surface=MOUTH), fields=False)
        ratios.append(abs(found.J[0] / truth - 1) / found.outline_error)
    assert np.mean(np.less(ratios, 3)) >= 0.9
    assert np.median(ratios) > 1 / 3


@pytest.mark.parametrize("tables", [{"surface": MOUTH}, {"time": {"at": [1, 5]}, "domain": {"wall": 3}}])
def test_the_nearby_outlines_need_no_estimate_of_their_own_if_the_first_mesh_sufficed(monkeypatch, tables):
    case = traced(noisy(pear(30), 0.02, 3), **tables)
    with monkeypatch.context() as patched:
        patched.delattr(outline_error, "solve_cases")
        quick = solve(case, fields=False)
    [estimated] = outline_error.with_outline_errors([quick], print)
    assert quick.outline_error == pytest.approx(estimated.outline_error, rel=0.02)
