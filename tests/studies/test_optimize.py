import numpy as np
import pytest

from femcilia import Ball, Case, InputError, optimize, solve
from femcilia.plots.canvas import new_figure
from femcilia.solver.refinement import silent
from femcilia.studies.modes import stroke_table
from femcilia.studies.optimize import blend, schedule
from femcilia.studies.optimize.discretization import FixedDiscretization
from femcilia.studies.optimize.evaluation import time_rule
from femcilia.studies.optimize.schedule import Schedule

STEADY = Case(peclet=20, flow={"mode": 1})
UPSTREAM = Case(
    peclet=10,
    flow={"mode": 1},
    background={"level": 0},
    patches=[Ball(center=(0, 0, 3), radius=1)],
    time={"at": [50]},
)
MIXED = Case(
    peclet=5,
    flow={"kind": "swimming", "mode": 1},
    background={"level": 0.2, "gradient": 0.1},
    patches=[Ball(center=(1, 0, 2), radius=0.8, amplitude=4)],
    surface={"damkohler": 4},
    time={"at": [4]},
)
AT_WALL = STEADY.replace(peclet=5, cell={"shape": "spheroid", "aspect": 1.5}, domain={"wall": 1.8})


def fixed_for(case):
    return FixedDiscretization.for_strokes(case, [stroke_table(mode) for mode in (1, 2)], 1e-4, silent)


@pytest.fixture(scope="module")
def mixed():
    return fixed_for(MIXED)


def central_differences(function, point, step):
    return np.array([function(point + step * e) - function(point - step * e) for e in np.eye(len(point))]) / (
        2 * step
    )


@pytest.mark.parametrize("steady", [True, False])
def test_the_gradient_of_a_blend_is_that_of_finite_differences(mixed, steady):
    fixed = fixed_for(STEADY) if steady else mixed
    basis, point = blend.unit_modes(fixed.case, [1, 2, 3]), np.array([0.7, -0.9, 0.4])
    differences = central_differences(
        lambda x: blend.Blend(basis, x / np.linalg.norm(x)).objective(fixed), point, 0.01
    )
    assert blend.objective(fixed, basis, point)[1] == pytest.approx(
        differences, abs=2e-3 * abs(differences).max()
    )


def test_at_a_wall_the_powers_do_not_add_and_the_gradient_knows():
    fixed = FixedDiscretization.for_strokes(AT_WALL, [stroke_table(1)], 1e-3, silent)
    basis, point = blend.unit_modes(AT_WALL, [1, 2]), np.array([0.7, -0.9])
    assert abs(basis.gram[0, 1]) > 0.01
    unscaled = AT_WALL.replace(flow={"modes": blend.Blend(basis, point).table["modes"]})
    assert unscaled.legs[0].velocity.power == pytest.approx(1, abs=1e-6)
    differences = central_differences(lambda x: blend.Blend(basis, x).objective(fixed), point, 0.01)
    assert blend.objective(fixed, basis, point)[1] == pytest.approx(differences, rel=2e-3)


@pytest.mark.slow
def test_at_a_wall_no_nearby_blend_feeds_better():
    best = optimize(AT_WALL, [1, 2], tolerance=1e-4)
    assert best.result.power == pytest.approx(1) and min(best.gains.values()) > 1e-3
    amplitudes = best.flow["modes"]
    for shift in (-0.1, 0.1):
        moved = best.case.with_settings({"flow.modes.2": amplitudes["2"] + shift})
        assert solve(moved, fields=False).J[0] < best.objective


@pytest.mark.parametrize(
    "keys",
    [{"domain": {"radius": 3}}, {"cell": {"shape": "spheroid", "aspect": 0.6}}],
    ids=["radius", "spheroid"],
)
def test_schedules_follow_the_true_fluid(keys):
    fixed = FixedDiscretization.for_strokes(MIXED.replace(**keys), [stroke_table(1)], 1e-3, silent)
    instants = time_rule(fixed.end)[0]
    found = fixed.evaluate(stroke_table(1), instants).switching_to(fixed.evaluate(stroke_table(2), instants))
    switched = Schedule((1, 2), (instants[14],))
    exact = solve(MIXED.replace(**keys, flow={"kind": "swimming"} | switched.table), fields=False)
    assert found[14] == pytest.approx(exact.Q[-1], rel=1e-3)
    slope = np.gradient(found, instants)[14]
    assert schedule.objective(fixed, switched)[1] == pytest.approx([slope], rel=0.03)


def test_the_cases_own_stroke_is_compared_at_unit_power_and_the_best_bar_is_the_longest():
    case = STEADY.replace(flow={"modes": {2: 1, 3: 5}})
    best = optimize(case, [1, 2], switches=0, tolerance=1e-3)
    table = best.table()
    assert list(table["stroke"]) == ["best", "mode 1", "mode 2", "your stroke"]
    assert best.own.power == pytest.approx(1) and best.to_dict()["own"]["gain"] == table["gain"][-1] > 0
    bars = best.plot(new_figure()[1][0], height=0.3).patches
    assert [bar.get_width() for bar in bars] == list(table["objective"])
    assert table["objective"].argmax() == 0 and bars[0].get_height() == pytest.approx(0.3)


def test_the_gradient_of_a_schedule_is_that_of_finite_differences(mixed):
    order, switches = (1, -2, 3), np.array([1.0, 2.5])
    differences = central_differences(
        lambda x: mixed.evaluate(Schedule(order, tuple(x)).table, np.zeros(0)).objective, switches, 0.02
    )
    assert schedule.objective(mixed, Schedule(order, tuple(switches)))[1] == pytest.approx(
        differences, rel=5e-3
    )


def test_handing_over_by_reciprocity_gives_the_schedules_uptake(mixed):
    instants = time_rule(mixed.end)[0]
    head = Schedule((1, -2), (1.0,))
    found = mixed.evaluate(head.table, instants).switching_to(mixed.evaluate(stroke_table(3), instants))
    for k in (14, 25):
        flow = {"kind": "swimming"} | Schedule((1, -2, 3), (1.0, instants[k])).table
        assert found[k] == pytest.approx(solve(MIXED.replace(flow=flow)).Q[-1], rel=2e-4)


@pytest.mark.slow
def test_a_patch_upstream_is_best_drawn_in_by_mode_1_and_then_kept_near_by_mode_2():
    # The figures are those of an independent solver.
    best = optimize(UPSTREAM, [1, 2], switches=1)
    first, second = best.flow["schedule"]
    assert (first["mode"], second) == (1, {"mode": 2})
    assert first["until"] == pytest.approx(15.3, abs=0.1)
    assert best.objective == pytest.approx(1.9599, rel=1e-4)
    assert best.gains[1] == pytest.approx(1.9599 / 1.8328 - 1, abs=2e-4)


@pytest.mark.slow
def test_a_second_switch_is_found_and_cannot_be_moved_for_the_better():
    case = UPSTREAM.with_settings({"time.at": [40], "patch.0.center": [0, 0, 2], "solver.tolerance": 1e-3})
    best = optimize(case, [1, -1], switches=2)
    legs = best.flow["schedule"]
    assert [leg.get("mode") for leg in legs] == [1, None, 1]
    for k, shift in [(0, -2), (0, 2), (1, -2), (1, 2)]:
        moved = best.case.with_settings({f"flow.schedule.{k}.until": legs[k]["until"] + shift})
        assert solve(moved).Q[-1] < best.objective


@pytest.mark.slow
def test_the_answer_may_be_not_to_switch():
    best = optimize(UPSTREAM.replace(time={"at": [2]}), [1, 3], switches=1, tolerance=1e-3)
    assert best.flow["mode"] == 1 and best.gains[1] == 0 < best.gains[3]


@pytest.mark.slow
def test_at_high_peclet_a_blend_near_mode_2_beats_every_pure_mode():
    best = optimize(STEADY.replace(peclet=1000), [1, 2], tolerance=1e-3)
    velocity = best.case.flow.legs[0].velocity
    assert velocity.power == pytest.approx(1)
    assert 0 < abs(velocity.modes[1]) < 0.02
    assert min(best.gains.values()) > 0.015
    winner, mode_2 = (
        solve(case, "spectral", 1e-4, fields=False).J[0] for case in (best.case, best.singles[2].case)
    )
    assert best.objective == pytest.approx(winner, rel=1e-3)
    assert best.gains[2] == pytest.approx(winner / mode_2 - 1, abs=2e-3)


@pytest.mark.slow
def test_a_physical_case_gets_its_switch_in_seconds_and_its_uptake_in_mol():
    units = {"radius": "10 um", "speed": "1 mm/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}
    best = optimize(UPSTREAM.with_settings({"physical": units, "peclet": None}), [1, 2], 1, tolerance=1e-2)
    assert f"({0.01 * best.case.flow.legs[0].until:.4g} s), then mode 2" in best.stroke
    mol_per_Q = 4 * np.pi * 1e-5 * 1e-9 * 1e-3 * 0.01
    assert best.to_dict()["physical"]["cumulative_uptake_mol"] / mol_per_Q == pytest.approx(best.objective)


def test_a_blend_may_reverse_a_mode():
    below = UPSTREAM.with_settings({"patch.0.center": [0, 0, -3], "time.at": [5]})
    best = optimize(below, [1], tolerance=1e-3)
    assert best.stroke == "mode 1 reversed"
    assert best.objective == pytest.approx(solve(UPSTREAM.replace(time={"at": [5]})).Q[0], rel=1e-3)


@pytest.mark.parametrize(
    ("case", "modes", "switches", "message"),
    [
        (STEADY, [], None, "empty"),
        (STEADY, [0], None, "no mode 0"),
        (STEADY, [1.5], None, "no mode 1.5"),
        (STEADY, "1,2", None, "not a list"),
        (STEADY, [1, 1], None, "twice"),
        (STEADY, range(1, 10**9), None, "limit"),
        (STEADY, [1, 2], 1, "no steady state"),
        (STEADY.replace(flow={"kind": "sinking"}), [1], None, "no stroke"),
        (UPSTREAM, [1, 2], -1, "not a count"),
        (UPSTREAM, [1, 2], 10**9, "limit"),
        (UPSTREAM, [1, 2, 3, 4], 4, "484 orders"),
    ],
)
def test_bad_requests_are_refused_before_any_work(case, modes, switches, message):
    with pytest.raises(InputError, match=message):
        optimize(case, modes, switches, progress=pytest.fail)
