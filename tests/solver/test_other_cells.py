"""Spheroids, outlines, walls and outer spheres, against closed forms and physical laws."""

import numpy as np
import pytest

from femcilia import Ball, Case, Cell, Discretization, FunctionPatch, Gaussian, Polygon, Ring, solve
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.meshing.generated.first_grid import first_grid
from femcilia.meshing.generated.request import MeshRequest
from femcilia.meshing.refinement import refine_uniformly
from femcilia.quadrature.gauss import unit_gauss
from femcilia.result.measure import deviation
from femcilia.solver.uptake import Uptake

ANGLES = np.linspace(0, np.pi, 60)
BELL = {"file": {"rho": np.sin(ANGLES) * (1 + 0.3 * np.cos(ANGLES)), "z": 1.3 * np.cos(ANGLES)}}


def ball_outline(center=0.0):
    return Cell(file={"rho": np.sin(ANGLES), "z": center + np.cos(ANGLES)})


def wall_capacitance(height):
    alpha, n = np.arccosh(height), np.arange(1, 120)
    return np.sinh(alpha) * ((-1.0) ** (n + 1) / np.sinh(n * alpha)).sum()


def assert_agree(case, result, exact):
    assert result.converged
    assert max(deviation(case, vars(result), vars(exact)).values()) <= 2 * (result.error + exact.error)


@pytest.mark.parametrize("aspect", [0.1, 0.5, 2, 20])
def test_a_spheroid_in_still_fluid_takes_up_its_capacitance(aspect):
    e = np.sqrt(1 - min(aspect, 1 / aspect) ** 2)
    exact = aspect ** (-1 / 3) * (aspect * e / np.arctanh(e) if aspect > 1 else e / np.arcsin(e))
    result = solve(
        Case(peclet=1, cell={"aspect": aspect}, flow={"kind": "none"}), tolerance=1e-6, fields=False
    )
    assert abs(result.J[0] / exact - 1) <= 2 * result.error <= 2e-6
    assert result.capacitance == pytest.approx(exact, rel=1e-8)
    assert result.volume == pytest.approx(4 * np.pi / 3, rel=1e-12)


@pytest.mark.parametrize("height", [1.1, 2, 20])
def test_a_sphere_at_a_wall_has_the_capacitance_of_its_images(height):
    result = solve(
        Case(peclet=1, domain={"wall": height}, flow={"kind": "none"}), tolerance=1e-6, fields=False
    )
    assert abs(result.J[0] / wall_capacitance(height) - 1) <= 2 * result.error <= 2e-6


@pytest.mark.parametrize("cell", [None, ball_outline()])
def test_a_sphere_within_a_sphere_in_time(cell):
    radius, t, n = 3, np.array([0.1, 1, 30]), np.arange(1, 200)[:, None]
    exact = 1 + (1 + 2 * np.exp(-((n * np.pi / (radius - 1)) ** 2) * t).sum(axis=0)) / (radius - 1)
    case = Case(peclet=1, cell=cell, domain={"radius": radius}, flow={"kind": "none"}, time={"at": t})
    np.testing.assert_allclose(solve(case, tolerance=1e-6).J, exact, rtol=1e-6)


PATCHES = {
    "ball through the cell": lambda z: Ball(center=(0.7, 0.2, z + 0.8), radius=0.6),
    "ring through the cell": lambda z: Ring(center=(1.1, 0, z - 0.3), radius=0.5, azimuth=(0, 200)),
    "gaussian": lambda z: Gaussian(center=(0, 1.2, z), radius=0.4),
    "polygon": lambda z: Polygon(vertices=[(0, z), (2, z + 0.3), (1, z + 2)]),
    "function": lambda z: FunctionPatch(lambda x, y, _: 1 + x * y, (1, 0, z), 0.7),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "center"), [*((name, 0.4) for name in PATCHES), ("ball through the cell", -1.5)]
)
def test_a_sphere_given_as_an_outline_is_the_sphere_wherever_it_lies(name, center):
    sphere = Case(
        peclet=5, flow={"mode": 1}, background={"level": 0}, patches=[PATCHES[name](0)], time={"at": [0.1, 3]}
    )
    moved = sphere.replace(cell=ball_outline(center), patches=[PATCHES[name](center)])
    assert_agree(sphere, solve(moved, tolerance=1e-5), solve(sphere, tolerance=1e-6))


@pytest.mark.slow
def test_caps_bands_schedules_and_probes_on_an_outline_are_the_sphere_s():
    flow = {"schedule": [{"until": 1, "band": [20, 100]}, {"mode": 2}]}
    surface, background = {"cap": 70, "damkohler": 3}, {"gradient": 0.1, "tilt": 90}
    sphere = Case(
        peclet=5,
        flow=flow,
        surface=surface,
        background=background,
        time={"at": [2]},
        output={"probes": [1, 0, 1]},
    )
    moved = solve(sphere.replace(cell=ball_outline(0.3), output={"probes": [1, 0, 1.3]}))
    exact = solve(sphere)
    np.testing.assert_allclose(
        [moved.J, moved.Q, moved.probes[0]], [exact.J, exact.Q, exact.probes[0]], rtol=1e-4
    )


def test_a_distant_wall_is_no_wall():
    free = Case(peclet=10, flow={"mode": 2}, patches=[Ball(center=(1, 0, 2), radius=1)], time={"at": [1, 4]})
    assert_agree(free, solve(free.replace(domain={"wall": 100})), solve(free))


@pytest.mark.parametrize("where", [{"cell": BELL}, {"cell": {"aspect": 0.5}, "domain": {"wall": 1.2}}])
def test_reversing_the_flow_leaves_the_steady_uptake_unchanged(where):
    flows = ({"modes": {1: sign, 2: 0.5 * sign}} for sign in (1, -1))
    forward, backward = (solve(Case(peclet=30, flow=flow, **where), fields=False) for flow in flows)
    assert_agree(forward.case, forward, backward)


@pytest.mark.slow
def test_what_the_cell_eats_is_missing_from_the_fluid_above_a_wall():
    """The ball is cut by both, and nothing passes through the wall."""
    case = Case(
        peclet=10,
        cell={"aspect": 0.6},
        domain={"wall": 1.3},
        flow={"mode": 1},
        background={"level": 0},
        patches=[Ball(center=(0, 0, -1), radius=1.4)],
        time={"at": [0.02, 1], "snapshots": [0.02, 1]},
    )
    result, (nodes, weights) = solve(case), unit_gauss(8)
    amounts = []
    for field in result.fields.values():
        mesh = field.mesh
        xi, eta = mesh.place(np.reshape(np.meshgrid(nodes, nodes), (2, -1)))
        volumes = mesh.geometry.volume(xi, eta) * np.kron(weights, weights) * mesh.sizes.prod(axis=0)[:, None]
        rho, z = mesh.geometry.meridional(xi, eta)
        amounts.append((field(rho, 0, z) * volumes)[np.hypot(rho, z) < 12].sum())
    assert -np.diff(amounts) == pytest.approx(4 * np.pi / case.peclet * np.diff(result.Q), rel=1e-3)
    assert np.isnan(field([0, 3], 0, [0, -1.4])).all()


@pytest.mark.parametrize("where", [{"cell": {"aspect": 2}}, {"domain": {"wall": 2}}])
def test_the_uptake_converges_at_twice_the_order(where):
    case = Case(peclet=5, flow={"mode": 1}, **where)
    exact, mesh = (
        solve(case, tolerance=1e-7, fields=False).J,
        first_grid(MeshRequest.for_case(case, 1e-6)).mesh(),
    )
    errors = []
    for _ in range(3):
        errors.append(abs(Uptake(Problem(case, mesh, 1), [case], TimeGoal(0)).curves[0]["J"] - exact))
        mesh = refine_uniformly(mesh)
    assert np.log2(errors[1] / errors[2]) == pytest.approx(2, abs=0.15)


def test_the_flux_over_a_spheroid_adds_up_to_the_uptake_and_keeps_to_its_cap():
    case = Case(peclet=3, cell={"aspect": 3}, flow={"mode": 1}, surface={"cap": 60, "damkohler": 2})
    result, geometry = solve(case, discretization=Discretization()), case.geometry
    share, weights = unit_gauss(40)
    rho = geometry.meridional(0 * share, geometry.eta_at(share * np.pi / 3))[0]
    x = geometry.outline.samples[0]
    flux = 2 * np.pi * np.abs(np.diff(x)).sum() / 3 * weights @ (rho * result.field().flux(share * np.pi / 3))
    assert flux / (4 * np.pi) == pytest.approx(result.J[0], rel=1e-3)
    assert result.field().flux(np.radians(61)) == 0


@pytest.mark.parametrize(("peclet", "aspect"), [(49.9, 17.5), (34.7, 8.51)])
def test_the_estimate_covers_the_erratic_orders_of_a_very_long_cell(peclet, aspect):
    case = Case(peclet=peclet, cell={"aspect": aspect}, flow={"mode": 2})
    result = solve(case, fields=False)
    assert abs(result.J[0] / solve(case, tolerance=1e-7, fields=False).J[0] - 1) < result.error
