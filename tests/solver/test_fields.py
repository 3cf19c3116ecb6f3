"""Probes and snapshots, in two and three dimensions."""

import numpy as np
import pytest
from scipy.special import erfc, erfcx

from femcilia import Ball, Case, FunctionPatch, Gaussian, solve
from femcilia.fem.problem import Problem
from femcilia.geometry import SPHERE
from femcilia.meshing.plane import PlaneMesh
from femcilia.solver.probes import Probes

POINTS = np.array([[0, 0, 1.5], [0, 0, -1.5], [2, 0, 0], [0, 3, 4], [-1, 0.5, 1], [0.6, 0, 0.8]])


def case_of(flow, at, snapshots=(), peclet=1, **tables):
    return Case.from_dict(
        {"peclet": peclet, "flow": flow, "time": {"at": at, "snapshots": list(snapshots)}} | tables
    )


def diffusion(points, t, slope):
    r = np.linalg.norm(points, axis=1)
    eta = (r - 1) / (2 * np.sqrt(t))
    dipole = 1 - (erfc(eta) + (r - 1) * np.exp(-(eta**2)) * erfcx(eta + np.sqrt(t))) / r**3
    return 1 - erfc(eta) / r + dipole * (points @ slope)


@pytest.mark.parametrize("tilt", [0, 50])
def test_probes_and_snapshots_follow_the_closed_form_without_flow(tilt):
    times, background = [0.05, 1, 30], {"gradient": 0.2, "tilt": tilt}
    case = case_of({"kind": "none"}, times, times, background=background, output={"probes": POINTS.tolist()})
    result = solve(case, tolerance=1e-6)
    for t, probes in zip(times, result.probes, strict=True):
        exact, field = diffusion(POINTS, t, case.background.slope), result.field(t)
        assert np.abs(probes - exact).max() < 1e-5
        assert np.abs(field(*POINTS.T) - exact).max() < min(1e-5, 2 * field.error)


def test_the_steady_field_and_its_flux():
    case = Case.from_dict({"peclet": 10, "flow": {"mode": 1}, "output": {"probes": POINTS.tolist()}})
    result = solve(case, tolerance=1e-5)
    mu, weights = np.polynomial.legendre.leggauss(60)
    assert result.field().flux(np.arccos(mu)) @ weights / 2 == pytest.approx(result.J[0], rel=1e-4)
    assert np.abs(result.field()(*POINTS.T) - result.probes[0]).max() < 1e-4
    exact = solve(case, "spectral", 1e-7, fields=False)
    assert np.abs(result.probes - exact.probes).max() < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("shape", [Ball, Gaussian])
def test_without_flow_an_off_axis_field_is_the_on_axis_one_rotated(shape):
    axis = np.array([2.0, -1.0, 2.0]) / 3
    frame = np.array([np.cross(axis, [0, 0, 1]), np.cross(axis, np.cross(axis, [0, 0, 1])), axis])
    frame /= np.linalg.norm(frame, axis=1)[:, None]
    points = np.random.default_rng(3).normal([0, 0, 2.2], 0.7, size=(200, 3))
    points = points[np.linalg.norm(points, axis=1) > 1]

    def solved(center, probes):
        start = {"background": {"level": 0}, "patch": [shape(center=center, radius=0.7)]}
        return solve(case_of({"kind": "none"}, [0.3], [0.3], output={"probes": probes[:5].tolist()}, **start))

    on_axis, off_axis = solved((0, 0, 2.5), points), solved(tuple(2.5 * axis), points @ frame)
    exact = on_axis.field()(*points.T)
    assert np.abs(off_axis.field()(*(points @ frame).T) - exact).max() < 1e-3 * exact.max()
    assert np.abs(off_axis.probes - on_axis.probes).max() < 1e-3 * on_axis.probes.max()


@pytest.mark.slow
def test_a_symmetric_ring_of_patches_keeps_its_high_harmonics():
    """Six patches leave harmonics 1 to 5 empty, which must not end the series."""
    turns = np.arange(6) * np.pi / 3
    patches = [Gaussian(center=(5 * np.cos(a), 5 * np.sin(a), 0), radius=0.7) for a in turns]
    probes = [[5, 0, 0], [5 * np.cos(np.pi / 6), 2.5, 0]]
    case = case_of({"kind": "none"}, [0.1], background={"level": 0}, patch=patches, output={"probes": probes})
    variance = 0.7**2 + 2 * 0.1
    squares = ((np.array(probes)[:, None] - [patch.center for patch in patches]) ** 2).sum(axis=-1)
    free = (0.7**2 / variance) ** 1.5 * np.exp(-squares / (2 * variance)).sum(axis=1)
    assert np.abs(solve(case).probes[0] - free).max() < 1e-3 * free.max()


@pytest.mark.slow
def test_a_lone_high_harmonic_is_not_skipped():
    def cog(x, y, z):
        phi = np.arctan2(y, x)
        return np.exp(-((np.hypot(x, y) - 4) ** 2 + z**2)) * (1 + np.cos(phi) / 2 + np.cos(14 * phi))

    start = {"background": {"level": 0}, "patch": [FunctionPatch(function=cog, center=(0, 0, 0), radius=8)]}
    mesh = PlaneMesh.from_grid(
        np.array([0, 1, 1.3, 1.5, 1.8, 2.3]), np.pi * np.array([0, 0.4, 0.5, 0.6, 1]), SPHERE
    )
    probed = case_of({"kind": "none"}, [1e-3], output={"probes": [[4, 0, 0]]}, **start)
    assert Probes(Problem(probed, mesh, 4), 1e-3).values[0, 0] == pytest.approx(2.5, rel=0.03)


@pytest.mark.slow
def test_patches_whose_mean_cancels_still_have_their_field():
    patches = [Gaussian(center=(5 * sign, 0, 0), radius=0.7, amplitude=sign) for sign in (1, -1)]
    case = case_of(
        {"kind": "none"}, [0.1], background={"level": 0}, patch=patches, output={"probes": [[5, 0, 0]]}
    )
    result = solve(case)
    assert result.converged
    assert result.probes[0, 0] == pytest.approx((0.49 / 0.69) ** 1.5, rel=1e-3)


def test_a_probe_far_down_the_wake_sees_the_deficit_of_a_point_sink():
    case = Case.from_dict({"peclet": 100, "flow": {"kind": "sinking"}, "output": {"probes": [[0, 0, -60]]}})
    result = solve(case, tolerance=1e-3, fields=False)
    assert result.probes[0, 0] == pytest.approx(1 - result.J[0] / 60, abs=1e-2)


@pytest.mark.parametrize("flow", [{"mode": 1}, {"schedule": [{"until": 2, "mode": 2}, {"mode": 1}]}])
def test_what_the_cell_ate_plus_what_remains_is_what_there_was(flow):
    patch = Ball(center=(0, 0, 2.5), radius=1)
    result = solve(case_of(flow, [6], [6], peclet=10, background={"level": 0}, patch=[patch]), tolerance=1e-5)
    (x, radial), (mu, polar) = (np.polynomial.legendre.leggauss(n) for n in (150, 100))
    r = (6.5 + 5.5 * x)[:, None]
    c = result.field(6).mean(r * np.sqrt(1 - mu**2), r * mu)
    remains, eaten = 2 * np.pi * 5.5 * radial @ (c * r**2) @ polar, 4 * np.pi / 10 * result.Q[0]
    assert min(eaten, remains) > 0.5
    assert eaten + remains == pytest.approx(4 / 3 * np.pi, rel=2e-5)


def test_fields_are_solved_only_when_asked_for():
    case = case_of({"mode": 1}, [1, 2])
    assert not solve(case).fields
    assert list(solve(case, fields=True).fields) == [2]
    snapshots = case.with_settings({"time.snapshots": [0, 3]})
    assert list(solve(snapshots).fields) == [0, 3]
    assert not solve(snapshots, fields=False).fields
