import math

import numpy as np
import pytest

import spectral_ref
from femcilia import solve
from femcilia.errors import UnsupportedError
from femcilia.model import Case, Flow, FunctionPatch
from femcilia.result.measure import UPTAKE_NAMES, deviation
from femcilia.solver.spectral import solve_spectral, spectral_problem

BALL = {"shape": "ball", "center": [1, 1, 2], "radius": 0.8}
LONG = {"shape": "spheroid", "aspect": 2}
PROBES = {"probes": [[1, 1.2, 1], [-2, 0.5, 0]]}
FAR_ON_AXIS = {"probes": [[0, 0, 500]]}
SATURATING = {"max_uptake": 2, "saturation": 0.3}
NARROW_WAKE = {
    "peclet": 5000,
    "flow": {"kind": "sinking"},
    "time": None,
    "surface": {"release": 1},
    "background": {"level": 0},
    "output": {"probes": [[0, 0, -200]]},
}


def case_with(**tables):
    return Case.from_dict({"peclet": 2, "flow": {"mode": 1}, "time": {"at": [1, 2]}} | tables)


@pytest.mark.parametrize(
    "flow",
    [
        {"mode": 3},
        {"kind": "swimming", "modes": {"1": 1, "2": -2}},
        {"kind": "sinking"},
        {"kind": "none"},
        {"band": [30, 90]},
        {"kind": "swimming", "mode": 1, "normalize": "speed", "strain": -0.4},
        {"band": [30, 90], "normalize": "slip", "strain": 2},
    ],
)
def test_both_packages_mean_the_same_flow(flow):
    case = case_with(flow=flow)
    r, theta = np.array([[1], [1.2], [5]]), np.linspace(0.1, 3, 7)
    ours, theirs = case.legs[0].velocity(r, theta), spectral_problem(case).flows[0].velocity(r, theta)
    assert np.array(theirs) == pytest.approx(np.array(ours), abs=1e-10)


def test_probes_and_fields_of_diffusion_match_the_closed_form():
    case = case_with(flow={"kind": "none"}, background={"gradient": 0.1}, output={"probes": [[0, 1.2, 1.6]]})
    result = solve_spectral(case, 1e-6, snapshots=(0, 1.5))
    exact = spectral_ref.diffusion_field(2, math.acos(0.8), [1, 2, 1.5], peclet=2, gradient=0.1)
    assert (result.method, result.converged) == ("spectral", True)
    assert result.probes[:, 0] == pytest.approx(exact[:2])
    assert result.field(1.5)(1.2, 0, 1.6) == pytest.approx(exact[2])
    assert result.field(0)(1.2, 0, 1.6) == pytest.approx(1.16)


def test_the_steady_field_carries_the_uptake():
    result = solve_spectral(Case.from_dict({"peclet": 10, "flow": {"mode": 2}}), 1e-6, snapshots=(math.inf,))
    mu, weights = np.polynomial.legendre.leggauss(40)
    assert weights @ result.field().flux(np.arccos(mu)) / 2 == pytest.approx(result.J[0], rel=1e-5)


@pytest.mark.parametrize(("tilt", "share"), [(60, 0.5), (90, 0)])
def test_a_tilted_gradient_feeds_through_its_axial_part(tilt, share):
    result = solve_spectral(case_with(background={"gradient": 0.2, "tilt": tilt}), 1e-4, snapshots=())
    assert (result.J_tilde > 0.1).all()
    assert result.J_h + share * 0.2 * result.J_tilde == pytest.approx(result.J)


def test_a_shape_with_its_own_rule_agrees_with_a_projected_one():
    # A ring centred on the axis is a ball.
    ball = {"shape": "ball", "center": [0, 0, 2.5], "radius": 0.8, "amplitude": 3}
    projected, ruled = (
        solve_spectral(
            case_with(patch=[ball | {"shape": shape}], background={"level": 0}), 1e-6, snapshots=()
        )
        for shape in ("ball", "ring")
    )
    assert pytest.approx(1, abs=1e-6) == ruled.J / projected.J


@pytest.mark.slow
def test_a_function_with_a_jump_admits_the_error_of_its_integral():
    patch = FunctionPatch(
        lambda x, y, z: 1.0 * ((x - 1) ** 2 + (y - 1) ** 2 + (z - 2) ** 2 < 0.64), (1, 1, 2.1), 1
    )
    found, exact = (
        solve_spectral(case_with(patch=[each], background={"level": 0}), 1e-3, snapshots=())
        for each in (patch, BALL)
    )
    assert abs(found.J / exact.J - 1).max() < 2 * found.error <= 2e-3


def test_an_off_axis_sharp_patch_keeps_no_field_and_reports_its_series(caplog):
    result = solve_spectral(case_with(patch=[BALL]), 1e-3, snapshots=(1,))
    assert result.converged
    assert not result.fields
    assert "No field is kept" in caplog.text
    assert "Patch 1 is sharp" in caplog.text


@pytest.mark.parametrize(
    "tables",
    [
        {
            "flow": Flow(
                stream_function=lambda r, theta: (r**-2 - 1) * np.sin(theta) ** 2 * np.exp(np.cos(theta))
            )
        },
        {"surface": {"cap": 60, "damkohler": 0.5}},
        {"flow": {"schedule": [{"until": 1, "mode": 1}, {"mode": 2}]}, "time": {"at": [0.5, 1.5, 3]}},
        {"background": {"gradient": 0.3, "tilt": 60}, "domain": {"radius": 4}, "output": PROBES},
        {"cell": LONG, "flow": {"kind": "swimming", "mode": 1}},
        {"cell": LONG, "surface": {"prey_radius": 0.3}},
        {"surface": {"prey_radius": 0.3}, "source": [BALL | {"shape": "ring", "radius": 1.3}]},
        pytest.param(
            {
                "patch": [BALL | {"shape": "ring"}, BALL | {"shape": "gaussian"}],
                "output": PROBES,
                "time": {"at": [1]},
            },
            marks=pytest.mark.slow,
        ),
        pytest.param({"cell": LONG, "patch": [BALL], "time": {"at": [1]}}, marks=pytest.mark.slow),
    ],
)
def test_it_agrees_with_the_finite_elements_within_both_estimates(tables):
    case = Case.from_dict({"peclet": 2, "flow": {"mode": 1}} | tables)
    results = solve_spectral(case, 1e-3, snapshots=()), solve(case, tolerance=1e-5, fields=False)
    curves = ({name: getattr(each, name) for name in (*UPTAKE_NAMES, "probes")} for each in results)
    assert all(each.converged for each in results)
    assert max(deviation(case, *curves).values()) < 2 * sum(each.error for each in results)


def test_the_field_of_prey_begins_on_the_surface_of_capture():
    case = Case(peclet=1, flow={"kind": "none"}, surface={"prey_radius": 0.5}, domain={"radius": 6})
    z = np.array([1.5, 2, 5.9])
    assert solve(case, "spectral").field()(0, 0, z) == pytest.approx((1 - 1.5 / z) / 0.75, abs=1e-6)


def test_a_swamped_spheroid_takes_up_its_max_uptake():
    case = case_with(cell=LONG, surface={"max_uptake": 0.2, "saturation": 1e-6}, time=None)
    assert solve_spectral(case, 1e-4, snapshots=()).J[0] == pytest.approx(0.2, rel=1e-5)


def test_the_field_round_a_spheroid_within_a_sphere_is_that_of_the_finite_elements():
    case = Case.from_dict({"peclet": 5, "flow": {"mode": 1}, "cell": LONG, "domain": {"radius": 4}})
    points = np.transpose([[1.3, 0, 0.9], [0, 0, -1.7], [0, 0.2, 3.9], [0.85, 0, 0]])
    spectral, fem = (solve(case, method, 1e-5).field()(*points) for method in ("spectral", "fem"))
    assert spectral == pytest.approx(fem, abs=1e-4)


def test_a_field_in_a_decaying_gradient_is_the_closed_form_times_what_remains():
    case = case_with(flow={"kind": "none"}, background={"level": 0, "gradient": 1}, reaction={"decay": 0.6})
    result = solve_spectral(case, 1e-6, snapshots=(1.5,))
    r, theta = np.array([1.1, 2, 5]), np.array([0.3, 2.5, 1])
    inert = spectral_ref.diffusion_field(r, theta, 1.5, peclet=2, level=0, gradient=1)
    field = result.field(1.5)
    assert field(r * np.sin(theta), 0, r * np.cos(theta)) == pytest.approx(np.exp(-0.9) * inert, abs=1e-6)
    assert field.error < 1e-4 and field.reach > 5
    assert result.J_h is None


@pytest.mark.parametrize(
    "tables",
    [
        {"surface": {"release": 1}, "output": {"enhancement": True}},
        {"surface": {"release": 1, "damkohler": 3}, "reaction": {"decay": 0.5}, "cell": LONG},
        {"surface": {"value": 0.5}, "source": [BALL], "output": {"enhancement": True}},
        {"surface": {"release": 1, "ring": [50, 120]}},
    ],
)
def test_releases_decay_and_sources_agree_with_the_finite_elements(tables):
    case = case_with(time=None, **tables)
    spectral, fem = solve_spectral(case, 1e-3, snapshots=()), solve(case, tolerance=1e-5, fields=False)
    assert spectral.converged
    for name in ("J", "surface_concentration", "enhancement"):
        expected = getattr(fem, name)
        assert getattr(spectral, name) == (None if expected is None else pytest.approx(expected, rel=1e-3))


@pytest.mark.parametrize(
    ("peclet", "flow", "surface", "level"),
    [
        (256.72, {"mode": 1}, {"release": 1, "cap": 15.87}, 0),
        (40.14, {"mode": 2}, {"release": 1, "cap": 139.2}, 0),
        (1.57, {"kind": "sinking"}, {"damkohler": 5.34, "ring": [31.66, 69.73]}, 1),
    ],
)
def test_the_estimate_holds_at_an_edge_where_two_solves_agree_by_chance(peclet, flow, surface, level):
    case = case_with(peclet=peclet, flow=flow, surface=surface, background={"level": level}, time=None)
    spectral, fem = solve_spectral(case, 1e-2, snapshots=()), solve(case, tolerance=1e-6, fields=False)
    assert abs(spectral.surface_concentration[0] / fem.surface_concentration[0] - 1) <= spectral.error


@pytest.mark.parametrize(
    ("place", "tables"),
    [
        ("surface.cap", {"surface": {"cap": 30}}),
        ("within 10° of a pole", {"surface": {"cap": 3, "damkohler": 1}}),
        ("only on the sphere", {"surface": {"cap": 90, "damkohler": 1}, "cell": LONG}),
        ("surface.ring", {"surface": {"ring": [40, 75], "value": 1}}),
        ("of another edge", {"surface": {"ring": [40, 45], "release": 1}}),
        ("output.plume", {"time": None, "output": {"plume": [0.1]}}),
        ("output.probes: they lie in a wake", NARROW_WAKE),
        ("domain.wall", {"domain": {"wall": 3}}),
        ("output.probes: they lie in a wake", {"flow": {"strain": 1, "mode": 1}, "output": FAR_ON_AXIS}),
        ("surface.saturation: .* patch 1 is not", {"surface": SATURATING, "patch": [BALL]}),
        ("a tilted gradient", {"surface": SATURATING, "background": {"gradient": 0.1, "tilt": 20}}),
    ],
)
def test_what_it_cannot_solve_is_refused_with_the_reason(place, tables):
    with pytest.raises(UnsupportedError, match=place):
        solve_spectral(case_with(**tables), 1e-4, snapshots=())
