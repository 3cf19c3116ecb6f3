"""Uptake that saturates: exact solutions, limits and symmetries."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erfcx

from femcilia import Ball, Case, Discretization, Gaussian, ToleranceWarning, solve
from femcilia.fem.nonlinear import iteration
from femcilia.result.field import mean_flux
from femcilia.result.measure import deviation
from femcilia.solver import solve_together

STILL = {"kind": "none"}
STIRRED = {"mode": 1}
SATURATING = {"damkohler": 8, "saturation": 0.3}
MESHES = Path(__file__).parents[2] / "meshes"


def case_of(flow, surface=SATURATING, level=1, peclet=5, **tables):
    table = {"peclet": peclet, "flow": flow, "surface": surface, "background": {"level": level}}
    return Case.from_dict(table | tables)


def within_estimate(result, **exact):
    return max(deviation(result.case, vars(result), exact).values()) <= result.error <= result.tolerance


def agree(result, other):
    """Within their two estimates. Probes have only the tolerance."""
    errors = deviation(result.case, vars(result), vars(other))
    probes_agree = errors.pop("probes", 0) <= result.tolerance
    return probes_agree and result.converged and max(errors.values()) <= result.error + other.error


def still_sphere(damkohler, saturation, release=0.0, screening=1.0):
    """Its steady c, from screening·(1 − c) = Da·c/(1 + c/K) − release."""

    def excess(c):
        return screening * (1 - c) + release - damkohler * c / (1 + c / saturation)

    return brentq(excess, 0, 1 + release, xtol=1e-18)


@pytest.mark.parametrize("saturation", [1e-3, 0.1, 1e3])
@pytest.mark.parametrize("damkohler", [1e-3, 3, 990, 1e4])
def test_a_still_sphere_has_its_closed_form(damkohler, saturation):
    case = case_of(STILL, {"damkohler": damkohler, "saturation": saturation})
    c = still_sphere(damkohler, saturation)
    result = solve(case, tolerance=1e-6, fields=False)
    assert within_estimate(result, J=np.array([1 - c]), surface_concentration=np.array([c]))


def test_with_release_and_decay_it_has_its_field_flux_and_plume():
    tables = {"reaction": {"decay": 0.2}, "output": {"probes": [[0, 2, 0]], "plume": [0.05]}}
    result = solve(case_of(STILL, SATURATING | {"release": 4}, **tables))
    c = still_sphere(8, 0.3, release=4, screening=2)

    def excess(r):
        return (c - 1) * np.exp(1 - r) / r

    assert within_estimate(result, J=np.array([2 * (1 - c)]), surface_concentration=np.array([c]))
    assert result.probes[0, 0] == pytest.approx(1 + excess(2), rel=1e-4)
    assert result.field()(0, 0, -1.5) == pytest.approx(1 + excess(1.5), rel=1e-4)
    assert result.field().flux(1.0, 0) == pytest.approx(2 * (1 - c), rel=1e-3)
    assert result.plume[0]["rho_max"] == pytest.approx(brentq(lambda r: excess(r) - 0.05, 1, 9), rel=1e-3)


def test_a_saturated_sphere_takes_its_most_and_is_depleted_as_by_a_given_flux():
    times = np.array([1e-3, 0.3, 5, 200])
    result = solve(
        case_of(STILL, {"max_uptake": 0.5, "saturation": 1e-9}, time={"at": times}), tolerance=1e-6
    )
    depleted = 1 - 0.5 * (1 - erfcx(np.sqrt(times / 5)))
    assert within_estimate(result, J=np.full(4, 0.5), Q=0.5 * times, surface_concentration=depleted)


@pytest.mark.parametrize("tables", [{"cell": {"aspect": 2}}, {"domain": {"wall": 3}}])
@pytest.mark.parametrize("part", [{"cap": 50}, {"ring": [60, 100]}])
def test_max_uptake_is_the_J_of_a_rich_fluid_on_any_active_part(tables, part):
    result = solve(
        case_of(STIRRED, {"max_uptake": 2, "saturation": 1} | part, level=1e8, **tables), fields=False
    )
    assert pytest.approx(2, rel=1e-6) == result.J


@pytest.mark.parametrize(
    "tables",
    [
        {"flow": {"kind": "sinking"}, "background": {"gradient": 0.1}},
        {"background": {"gradient": 0.1}, "reaction": {"decay": 0.3}},
        {
            "flow": {"schedule": [{"mode": 1, "until": 1.5}, {"mode": 2}]},
            "patch": [Ball(center=(0, 0, 2), radius=0.7)],
        },
        {"source": [Gaussian(center=(0, 0, -2), radius=0.5)], "domain": {"radius": 5}},
    ],
)
def test_a_huge_saturation_gives_the_linear_law(tables):
    table = {"peclet": 5, "flow": STIRRED, "time": {"at": [0.5, 2, 6]}, "output": {"probes": [[0, 1.5, 1]]}}
    linear = Case.from_dict(table | tables | {"surface": {"damkohler": 8, "release": 0.2}})
    assert agree(solve(linear.with_settings({"surface.saturation": 1e12})), solve(linear))


def test_below_zero_the_law_is_linear():
    case = case_of(STIRRED, level=-1)
    assert agree(
        solve(case, fields=False), solve(case.with_settings({"surface.saturation": None}), fields=False)
    )


def test_scaling_c_and_the_saturation_alike_scales_the_uptake():
    usual = solve(case_of(STIRRED, time={"at": [1, 4]}))
    faint = solve(case_of(STIRRED, {"damkohler": 8, "saturation": 3e-13}, level=1e-12, time={"at": [1, 4]}))
    assert pytest.approx(usual.J, rel=1e-6) == 1e12 * faint.J


def rich(*centres):
    return [Gaussian(center=centre, radius=0.8, amplitude=6) for centre in centres]


def in_still_fluid(**tables):
    return solve(case_of(STILL, level=0, peclet=2, time={"at": [0.5, 2]}, **tables), tolerance=1e-3)


@pytest.mark.parametrize(
    ("on_axis", "turned"),
    [
        ([(0, 0, 2.2)], [(-1.32, 1.76, 0)]),
        ([(0, 0, 2.2), (0, 0, -2.2)], [(0, 2.2, 0), (0, -2.2, 0)]),  # it has no odd harmonics
        ([(0, 0, 2.2), (0, 0, -3)], [(1.32, 0, 1.76), (-1.8, 0, -2.4)]),
    ],
)
def test_in_still_fluid_a_patch_gives_the_same_wherever_it_is_turned(on_axis, turned):
    assert agree(in_still_fluid(patch=rich(*turned)), in_still_fluid(patch=rich(*on_axis)))


def test_two_patches_with_no_common_plane_of_symmetry_can_be_turned_too():
    in_plane = in_still_fluid(patch=rich((2.2, 0, 0), (0, 0, 3)))
    assert agree(in_still_fluid(patch=rich((2.2, 0, 0), (0, 3, 0))), in_plane)


def test_a_patch_gives_less_than_its_azimuthal_mean():
    section = {"shape": "polygon", "vertices": [[1.5, -1], [3, 0], [1.5, 1]]}
    sector = in_still_fluid(patch=[section | {"azimuth": [0, 90], "amplitude": 20}])
    mean = in_still_fluid(patch=[section | {"amplitude": 5}])
    assert sector.Q[-1] < 0.9 * mean.Q[-1]


@pytest.mark.slow
def test_a_turned_patch_has_the_turned_probes_and_field():
    def solved(centre, probes):
        tables = {
            "patch": rich(centre),
            "time": {"at": [0.5, 2], "snapshots": [2]},
            "output": {"probes": probes},
        }
        return solve(case_of(STILL, level=0, peclet=2, **tables))

    on_axis = solved((0, 0, 2.2), [[0, 0, 1.2], [0, 1.5, 0], [0, 0, -1]])
    turned = solved((0, 2.2, 0), [[0, 1.2, 0], [1.5, 0, 0], [0, -1, 0]])
    assert agree(turned, on_axis)
    assert turned.field(2)([0, 0.6], [1, 0.8], 0) == pytest.approx(
        on_axis.field(2)(0, [0, 0.6], [1, 0.8]), abs=2e-4
    )


@pytest.mark.parametrize("tables", [{}, {"time": {"at": [0.5, 5]}}])
def test_in_still_fluid_a_gradient_gives_the_same_at_any_tilt(tables):
    upright = case_of(STILL, {"damkohler": 3, "saturation": 0.3}, **tables).with_settings(
        {"background.gradient": 0.3}
    )
    tilted = solve(upright.with_settings({"background.tilt": 70}), fields=False)
    assert agree(tilted, solve(upright, fields=False))
    assert tilted.J_h is None and tilted.J_tilde is None


def test_the_mean_flux_of_a_one_sided_field_adds_up_to_J():
    result = solve(case_of(STILL, {"damkohler": 0.5, "saturation": 0.3}, level=0, source=rich((2, 0, 0))))
    cosines, weights = np.polynomial.legendre.leggauss(40)
    assert weights @ mean_flux(result.field(), np.arccos(cosines)) / 2 == pytest.approx(result.J[0], rel=2e-4)


def test_in_still_fluid_a_source_gives_the_same_wherever_it_is_turned():
    on_axis, turned = (
        solve(case_of(STILL, level=0, source=rich(at)), fields=False) for at in [(0, 0, 2), (0, 2, 0)]
    )
    assert agree(turned, on_axis)


def test_cases_that_are_solved_together_do_not_share_the_solve():
    cases = [case_of(STIRRED, level=level) for level in (0.1, 10)]
    assert [each.J for each in solve_together(cases)] == [solve(case, fields=False).J for case in cases]


def test_triangles_and_a_users_mesh_agree_with_the_generated_grid():
    case = case_of(STIRRED, solver={"tolerance": 1e-3})
    exact = solve(case, tolerance=1e-6, fields=False)
    assert agree(solve(case, discretization=Discretization(elements="triangle"), fields=False), exact)
    assert agree(solve(case.with_settings({"mesh.file": str(MESHES / "graded.msh")}), fields=False), exact)


def test_an_iteration_that_fails_is_marked_with_its_cure(monkeypatch):
    monkeypatch.setattr(iteration, "MOST_ITERATIONS", 3)
    with pytest.warns(ToleranceWarning, match="iteration .* did not settle.* raise surface.saturation"):
        result = solve(case_of(STIRRED, {"damkohler": 2000, "saturation": 1e-3}), fields=False)
    assert not result.converged


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("tables", [{}, {"time": {"at": [1, 2]}}])
def test_an_empty_fluid_gives_nothing_and_no_warning(tables):
    result = solve(case_of(STIRRED, level=0, **tables), fields=True)
    assert result.converged and not result.J.any()


@pytest.mark.parametrize(
    ("peclet", "damkohler", "saturation", "time", "tolerance"),
    [(0.211, 1640, 0.00558, 4.78, 1e-3), (0.125, 612, 0.0811, 0.959, 1e-4), (3.1, 8650, 0.0163, 0.62, 1e-4)],
)
def test_the_estimate_covers_a_brief_saturated_start(peclet, damkohler, saturation, time, tolerance):
    """It lasts under a thousandth of the time. An early result makes the reference resolve it."""
    surface = {"damkohler": damkohler, "saturation": saturation}
    case = case_of(STIRRED, surface, peclet=peclet, time={"at": [time]})
    result = solve(case, tolerance=tolerance)
    exact = solve(case.replace(time={"at": [1e-5 * time, time]}), tolerance=tolerance / 30)
    assert abs(result.Q[-1] / exact.Q[-1] - 1) < result.error <= tolerance
