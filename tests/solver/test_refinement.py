"""Refinement puts elements where the solute goes, says how far it has come, and may use a second core."""

import re

import numpy as np
import pytest

from femcilia import Ball, Case, solve, threads
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.meshing.generated.first_grid import first_grid
from femcilia.meshing.generated.local_grid import LocalGrid
from femcilia.meshing.generated.request import MeshRequest
from femcilia.result.measure import deviation
from femcilia.solver import estimated_uptake, mesh_for
from femcilia.solver.paths import Paths
from femcilia.solver.uptake import Uptake

UPSTREAM = Case(
    peclet=3000,
    flow={"mode": 1},
    background={"level": 0},
    patches=[Ball(center=(0, 0, 3), radius=0.7)],
    time={"at": [4, 8, 12]},
)


def first_mesh(case):
    return LocalGrid.of(first_grid(MeshRequest.for_case(case, case.tolerance))).mesh()


def test_all_the_solute_that_is_caught_passes_upstream_and_none_far_downstream():
    mesh = first_mesh(UPSTREAM)
    paths = Paths(Problem(UPSTREAM, mesh, order=4), [UPSTREAM])
    low, high = mesh.origins, mesh.origins + mesh.sizes
    crosses_the_way = (low[0] <= np.log(1.7)) & (np.log(1.7) < high[0])
    is_upstream = high[1] < 1
    assert paths.passing[crosses_the_way & is_upstream].sum() == pytest.approx(1, abs=0.3)
    assert paths.passing[crosses_the_way & (low[1] > 2)].max() < 1e-4


def test_the_rows_that_carry_a_front_do_not_run_round_the_cell():
    mesh = mesh_for(UPSTREAM)
    on_the_way = np.linspace(np.log(1.3), np.log(3), 400)

    def rows_at(eta):
        return len(np.unique(mesh.find(on_the_way, np.full_like(on_the_way, eta))))

    assert rows_at(0.01) > 2 * rows_at(2.0)


def test_a_schedule_that_never_changes_is_the_reciprocal_solve_on_any_mesh():
    """On a mesh this coarse, a direct solve forward in time would differ in the second digit."""
    steps = UPSTREAM.with_settings({"flow": {"schedule": [{"mode": 1, "until": 5}, {"mode": 1}]}})
    mesh = first_mesh(UPSTREAM.replace(peclet=30))
    [reciprocal], [forward] = (
        Uptake(Problem(case, mesh, order=2), [case], TimeGoal(1e-9)).curves for case in (UPSTREAM, steps)
    )
    assert reciprocal["Q"][-1] > 0.01
    assert max(deviation(UPSTREAM, forward, reciprocal).values()) < 1e-7


def test_a_huge_ball_under_a_schedule_is_a_uniform_field():
    uniform = Case(peclet=20, flow={"schedule": [{"mode": 1, "until": 2}, {"mode": 2}]}, time={"at": [1, 5]})
    ball = uniform.replace(background={"level": 0}, patches=[Ball(center=(0, 0, 2), radius=500)])
    result = solve(ball)
    assert result.converged
    assert max(deviation(uniform, vars(result), vars(solve(uniform, tolerance=1e-6))).values()) < 1e-4


def test_progress_tells_the_pass_the_unknowns_and_the_error_against_the_tolerance():
    lines = []
    result = solve(Case(peclet=2e4, flow={"modes": {1: 0.6, 2: -1}}), fields=False, progress=lines.append)
    pattern = r"uptake: pass (\d+), about ([\d,]+) unknowns, error (.+), tolerance 0.0001"
    first, *_, last = (re.fullmatch(pattern, line).groups() for line in lines)
    assert first[::2] == ("1", "not yet known")
    assert int(last[1].replace(",", "")) == pytest.approx(result.dofs, rel=0.25)
    assert float(last[2].removesuffix(" so far")) > result.error


def test_a_second_core_changes_no_digit(monkeypatch):
    case = Case.from_example("off-axis", {"time.snapshots": [5], "solver.tolerance": 1e-2})
    monkeypatch.setattr(estimated_uptake, "_HEAVY_IN_TIME", 0)
    results = []
    for has_second_core in (False, True):
        monkeypatch.setattr(threads, "has_second_core", lambda has=has_second_core: has)
        results.append(solve(case))
    one, two = results
    np.testing.assert_allclose(two.J, one.J, rtol=1e-10)
    np.testing.assert_allclose(two.field(5).coefficients, one.field(5).coefficients, atol=1e-10)
