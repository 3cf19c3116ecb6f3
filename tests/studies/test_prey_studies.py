"""Prey of finite size in the studies, in figures, and on a user's mesh."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from femcilia import Ball, CaptureMap, Case, InputError, capture, compare, mesh_for, optimize, solve, sweep
from femcilia.meshing.writing import write_mesh
from femcilia.plots import plot_field

STILL = Case(peclet=2, flow={"kind": "none"}, surface={"prey_radius": 0.5})


def test_the_clearance_has_a_minimum_between_diffusion_and_interception():
    radii = ["0.01 um", "0.25 um", "5 um"]
    with ThreadPoolExecutor(1) as executor:
        swept = sweep(Case.from_example("prey"), {"surface.prey_radius": radii}, executor=executor)
    small, middle, large = (row["clearance_m3_per_s"] for row in swept.rows)
    assert middle < min(small, large) / 3
    # Mode 1 has |ψ| = (r − 1/r)/2 on the equator, and 2πψ·Ua² passes between there and the cell.
    assert large == pytest.approx(np.pi * (1.5 - 1 / 1.5) * 1e-14, rel=0.01, abs=0)
    assert "clearance" in swept.plot().get_ylabel()


def test_a_capture_map_ends_on_the_surface_of_capture(tmp_path):
    capture(STILL, radius=3).save(tmp_path)
    chance = CaptureMap.load(tmp_path)
    np.testing.assert_allclose(chance([1.4, 1.5, 2.5], 0, 0), [np.nan, 1, 0.6], rtol=1e-4)
    cut, hidden = Ball(center=(0, 0, 0), radius=2), Ball(center=(0, 0, 1.2), radius=0.2)
    np.testing.assert_allclose(chance.uptake([cut, hidden]).Q[:, 0], [1.5 * (4 - 1.5**2), 0], rtol=1e-4)


@pytest.mark.slow
def test_the_best_stroke_for_interception_moves_the_most_fluid_past_the_equator():
    """That flow is linear in the amplitudes, and the powers of the modes add."""
    case = Case(peclet=1e5, flow={"mode": 1}, surface={"prey_radius": 0.3})
    best = optimize(case, [1, 3], tolerance=1e-3)
    psi = [case.replace(flow={"mode": n}).stream_function(1.3, 0, 0) for n in (1, 3)]
    assert best.result.J[0] / best.singles[1].J[0] == pytest.approx(np.hypot(*psi) / abs(psi[0]), rel=3e-3)


@pytest.mark.slow
def test_compare_names_a_table_that_is_based_on_the_radius_of_capture():
    pypesh = {"Pe": [10, 100, 1000], "Sh": [2.15229, 5.40392, 22.6200]}
    case = Case(peclet=10, flow={"kind": "sinking"}, surface={"prey_radius": 0.25})
    [hint] = compare(case, against=pypesh, tolerance=1e-3).hints
    assert "a/(a + b) times ours" in hint
    assert "based on the radius of capture" in hint


def test_a_users_mesh_must_end_on_the_surface_of_capture(tmp_path):
    write_mesh(mesh_for(STILL).conforming(), tmp_path / "prey.msh")
    on_mesh = STILL.with_settings({"mesh.file": tmp_path / "prey.msh"})
    np.testing.assert_allclose(solve(on_mesh, fields=False).J, 1.5, rtol=1e-4)
    with pytest.raises(InputError, match=r"misses the surface of capture by 0\.3"):
        solve(on_mesh.with_settings({"surface.prey_radius": 0.2}))


def test_a_picture_shows_the_cell_within_its_surface_of_capture():
    ax = plot_field(solve(STILL).field())
    [surface] = (line for line in ax.lines if line.get_gid() == "surface of capture")
    np.testing.assert_allclose(np.hypot(*surface.get_data()), 1.5)
    cell = max(ax.patches, key=lambda patch: patch.get_zorder())
    np.testing.assert_allclose(np.hypot(*cell.get_xy().T), 1)
