import math

import numpy as np
import pytest

import spectral_ref
from femcilia.errors import UnsupportedError
from femcilia.model import Case, Flow, FunctionPatch
from femcilia.solver.spectral import solve_spectral, spectral_problem

BALL = {"shape": "ball", "center": [1, 1, 2], "radius": 0.8}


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
    ],
)
def test_both_packages_mean_the_same_flow(flow):
    case = case_with(flow=flow)
    r, theta = np.array([[1], [1.2], [5]]), np.linspace(0.1, 3, 7)
    ours, theirs = case.flow.legs[0].velocity(r, theta), spectral_problem(case).flows[0].velocity(r, theta)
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
    assert abs(found.J / exact.J - 1).max() < 2 * found.error


def test_an_off_axis_sharp_patch_keeps_no_field_and_reports_its_series(caplog):
    result = solve_spectral(case_with(patch=[BALL]), 1e-3, snapshots=(1,))
    assert result.converged
    assert not result.fields
    assert "No field is kept" in caplog.text
    assert "Patch 1 is sharp" in caplog.text


@pytest.mark.parametrize(
    ("place", "tables"),
    [
        ("surface.cap", {"surface": {"cap": 30}}),
        ("output.probes", {"patch": [BALL], "output": {"probes": [[2, 0, 0]]}}),
        (
            "Python function",
            {"flow": Flow(stream_function=lambda r, theta: (1 - r * r) / r * np.sin(theta) ** 2)},
        ),
    ],
)
def test_what_it_cannot_solve_is_refused_with_the_reason(place, tables):
    with pytest.raises(UnsupportedError, match=place):
        solve_spectral(case_with(**tables), 1e-4, snapshots=())
