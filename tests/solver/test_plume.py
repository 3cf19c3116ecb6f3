"""The size of a plume, and the enhancement by the flow."""

import numpy as np
import pytest
from scipy.optimize import brentq

from femcilia import Ball, Case, Discretization, InputError, Result, ToleranceWarning, solve
from femcilia.result.measure import deviation
from femcilia.result.summary import tables

STILL = {"kind": "none"}


def measures(region):
    return [region[name] for name in ("volume", "z_min", "z_max", "rho_max")]


def shell(radius):
    return [4 / 3 * np.pi * (radius**3 - 1), -radius, radius, radius]


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6])
def test_in_still_fluid_a_plume_is_a_shell(tolerance):
    case = Case(peclet=1, flow=STILL, surface={"release": 2}, output={"plume": [0.004, 1.9, 2.1]})
    result = solve(case, tolerance=tolerance, fields=False)
    wide, thin, empty = result.plume
    assert result.converged
    assert measures(wide) == pytest.approx(shell(500), rel=100 * result.error)
    assert measures(thin) == pytest.approx(shell(2 / 1.9), rel=100 * result.error)
    assert empty == {"threshold": 2.1, "volume": 0, "z_min": None, "z_max": None, "rho_max": None}


def test_the_estimate_covers_a_contour_wherever_it_lies_between_two_lines_of_the_grid():
    for radius in np.geomspace(200, 260, 6):
        case = Case(peclet=1, flow=STILL, surface={"release": 1}, output={"plume": 1 / radius})
        result = solve(case, fields=False)
        assert measures(result.plume[0]) == pytest.approx(shell(radius), rel=100 * result.error)


@pytest.mark.parametrize("elements", ["quad", "triangle"])
def test_the_deficit_round_an_absorbing_cell_with_decay_is_a_plume_too(elements):
    case = Case(peclet=4, flow=STILL, reaction={"decay": 1}, output={"plume": 1e-3})
    radius = brentq(lambda r: np.exp(-2 * (r - 1)) / r - 1e-3, 1, 10)
    result = solve(case, discretization=Discretization(elements=elements), fields=False)
    assert measures(result.plume[0]) == pytest.approx(shell(radius), rel=100 * result.error)


def test_a_long_wake_has_the_size_of_a_point_sources_and_the_fields_reach_its_end(tmp_path):
    """c = exp(−Pe (r + z)/2) / r ends at L = 1/threshold, and holds π L²/Pe within ρ² = 4L/(e Pe)."""
    case = Case(peclet=30, flow={"kind": "sinking"}, surface={"release": 1}, output={"plume": 1e-4})
    result = solve(case)
    [region] = result.plume
    found = [region["volume"], region["z_min"], region["rho_max"]]
    assert found == pytest.approx([np.pi * 1e8 / 30, -1e4, np.sqrt(4e4 / (np.e * 30))], rel=0.01)
    assert result.field()(0, 0, region["z_min"]) - 1 == pytest.approx(1e-4, rel=0.01)
    result.save(tmp_path)
    loaded = Result.load(tmp_path)
    assert loaded.to_dict() == result.to_dict() and loaded.field().reach > 1e4


def test_a_plume_too_long_to_mesh_is_refused_unless_an_outer_sphere_ends_it():
    case = Case(peclet=1, flow=STILL, output={"plume": 1e-100})
    with pytest.raises(InputError, match=r"output\.plume: .* Raise that threshold"):
        solve(case, fields=False)
    result = solve(case.with_settings({"domain.radius": 3}), tolerance=1e-3, fields=False)
    assert measures(result.plume[0]) == pytest.approx(shell(3), rel=100 * result.error)


def test_just_below_the_peak_of_a_source_the_plume_is_a_small_ball():
    """Within a lone ball of radius 1/2, c = Pe (3/4 − d²) / 6."""
    source = Ball(center=(0, 0, 100), radius=0.5)
    case = Case(peclet=2, flow=STILL, surface={"release": 0}, sources=[source], output={"plume": 0.249})
    result = solve(case, tolerance=1e-3, fields=False)
    assert result.plume[0]["volume"] == pytest.approx(4 / 3 * np.pi * 0.003**1.5, rel=100 * result.error)


def test_a_plume_that_is_lost_in_rounding_takes_no_digits_from_J_or_the_enhancement():
    """J = −(1 + √(Pe·decay)), and there is no flow to gain from."""
    output = {"plume": 1e-40, "enhancement": True}
    case = Case(peclet=2, flow=STILL, surface={"value": 2}, reaction={"decay": 0.5}, output=output)
    with pytest.warns(ToleranceWarning, match="plume's size"):
        result = solve(case, tolerance=1e-3, fields=False)
    assert not result.converged and result.error > 1
    assert result.error == pytest.approx(sum(result.error_parts.values()))
    assert result.enhancement == pytest.approx([1], rel=1e-3)
    shown, of_plume = tables(result)
    assert of_plume["volume"] == ["–"]
    assert [float(shown[name][0]) for name in ("J", "enhancement")] == pytest.approx([-2, 1], rel=1e-3)


def test_a_source_and_a_sink_both_count():
    """In still fluid a faint, distant source hardly feels a passive cell."""
    balls = [Ball(center=(0, 0, z), radius=0.5, amplitude=np.sign(z)) for z in (400, -400)]
    strength = 0.5**3 / 3
    case = Case(peclet=1, flow=STILL, surface={"release": 0}, sources=balls, output={"plume": strength})
    [region] = solve(case, fields=False).plume
    radius = 1 / (1 + 1 / 800)
    assert measures(region) == pytest.approx([8 / 3 * np.pi * radius**3, -401, 401, radius], rel=0.01)


def test_the_enhancement_of_an_absorbing_sphere_is_J_over_its_closed_form():
    times = np.array([1e-3, 0.1, 3, 100])
    case = Case(peclet=30, flow={"mode": 1}, time={"at": times}, output={"enhancement": True})
    result = solve(case)
    exact = solve(case.replace(output=None), tolerance=1e-7).J / (1 + np.sqrt(30 / (np.pi * times)))
    assert result.converged
    np.testing.assert_allclose(result.enhancement, exact, rtol=result.error)


def test_the_enhancement_of_a_release_is_counted_from_the_level_however_faint_it_is():
    case = Case(peclet=100, flow={"kind": "sinking"}, surface={"release": 1e-9}, output={"enhancement": True})
    result = solve(case, fields=False)
    unit = case.with_settings({"background.level": 0, "surface.release": 1, "output": None})
    [on_cell] = solve(unit, tolerance=1e-7, fields=False).surface_concentration
    assert result.converged and result.enhancement[0] == pytest.approx(1 / on_cell, rel=result.error)


def test_there_is_no_enhancement_until_still_fluid_brings_something(tmp_path):
    case = Case(
        peclet=10,
        flow={"mode": 1},
        background={"level": 0},
        patches=[Ball(center=(0, 0, 4), radius=1)],
        time={"at": [0.1, 10]},
        output={"enhancement": True},
    )
    result = solve(case)
    moving, still = (
        solve(case.replace(flow=flow, output=None), tolerance=1e-6) for flow in (case.flow, STILL)
    )
    assert result.to_dict()["enhancement"] == [
        None,
        pytest.approx(moving.J[1] / still.J[1], rel=result.error),
    ]
    result.save(tmp_path)
    np.testing.assert_array_equal(Result.load(tmp_path).enhancement, result.enhancement)


@pytest.mark.slow
def test_a_plume_above_a_wall_asks_for_no_line_that_rounding_would_put_at_infinity():
    """Far from the wall and from the cell, which acts as a point, c = 2/r."""
    case = Case(peclet=1, flow=STILL, domain={"wall": 2}, surface={"release": 1}, output={"plume": 1e-7})
    [region] = solve(case, tolerance=1e-5, fields=False).plume
    assert measures(region) == pytest.approx([2 / 3 * np.pi * 2e7**3, -2, 2e7, 2e7], rel=1e-3)


def test_the_enhancement_of_a_source_that_the_flow_carries_past_is_0_within_its_floor():
    source = Ball(center=(8, 0, 5), radius=0.25)
    case = Case(peclet=500, flow={"mode": 1}, background={"level": 0}, sources=[source])
    result = solve(case.replace(output={"enhancement": True}), fields=False)
    nothing = {"J": np.array([1e-30]), "enhancement": 1e-30 / solve(case.replace(flow=STILL), fields=False).J}
    assert deviation(case, vars(result), nothing)["enhancement"] < result.error
