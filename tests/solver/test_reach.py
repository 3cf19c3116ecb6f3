"""Fields far from the cell are right, or say that they may not be."""

import meshio
import numpy as np
import pytest
from scipy.special import erfc

import femcilia
from femcilia import Case, Result, UnsupportedError, solve
from femcilia.plots import plot_field

SINKING = Case(peclet=1000, flow={"kind": "sinking"})
NOTICE = "accurate only within"


def test_the_far_wake_of_a_sinking_sphere_is_that_of_its_probes_and_tends_to_a_point_sinks(caplog):
    points = np.array([[0, 0, -300], [0.8, 0, -300], [0, 0, -3000], [0, 3, -3000]])
    result = solve(SINKING.replace(output={"reach": 3001, "probes": points}))
    deficit = 1 - result.field()(*points.T)
    assert result.field().reach == 3001 and not caplog.text
    np.testing.assert_allclose(deficit, 1 - solve(result.case, tolerance=1e-7).probes[0], rtol=2e-3)
    rho, distance = np.hypot(*points[2:, :2].T), -points[2:, 2]
    point_sink = result.J[0] / distance * np.exp(-1000 * rho**2 / (4 * distance))
    np.testing.assert_allclose(deficit[2:], point_sink, rtol=0.01)


def test_a_faint_transient_tail_is_right_against_its_own_size():
    case = Case(peclet=1, flow={"kind": "none"}, time={"at": [60], "snapshots": [60]}, output={"reach": 30})
    r = np.linspace(8, 30, 23)
    exact = erfc((r - 1) / (2 * np.sqrt(60))) / r
    np.testing.assert_allclose(1 - solve(case).field()(0, r, 0), exact, rtol=1e-3)


def test_a_value_or_a_picture_from_beyond_the_reach_comes_with_a_notice(caplog, tmp_path):
    solve(SINKING, tolerance=1e-2).save(tmp_path)
    field = Result.load(tmp_path).field()
    assert field.reach == 8
    field(0, 0, [-8, 3])
    plot_field(field)
    femcilia.redraw(tmp_path)
    assert NOTICE not in caplog.text
    for ask in (
        lambda: field(0, 0, -300),
        lambda: field.mean(9, 0),
        lambda: field.gradient(6, 6, 0),
        lambda: plot_field(field, radius=50),
        lambda: plot_field(field, plane="z=-20"),
        lambda: femcilia.redraw(tmp_path, radius=50),
    ):
        caplog.clear()
        ask()
        assert NOTICE in caplog.text and "output.reach" in caplog.text


def test_the_initial_field_and_the_fluid_beyond_an_outer_sphere_need_no_notice(caplog):
    case = Case(peclet=1, flow={"mode": 1}, domain={"radius": 3}, time={"at": [1], "snapshots": [0, 1]})
    result = solve(case, tolerance=1e-2)
    assert result.field(0)(0, 0, 1e6) == result.field(1)(0, 0, 1e6) == 1
    assert not caplog.text


def test_a_capture_map_says_so_beyond_its_radius(caplog):
    chances = femcilia.capture(Case(peclet=1, flow={"mode": 1}), radius=3, tolerance=1e-2)
    chances(0, 0, 3)
    chances.table()
    chances.plot()
    assert not caplog.text
    chances(0, 0, 30)
    assert "larger radius" in caplog.text


def test_a_users_mesh_reaches_no_farther_than_its_end(caplog, tmp_path):
    from femcilia.meshing.generated.transfinite import transfinite_mesh
    from femcilia.meshing.writing import write_mesh

    case = Case(peclet=1, flow={"kind": "none"})
    mesh = transfinite_mesh(np.linspace(0, np.log(50), 9), np.linspace(0, np.pi, 5), case.geometry)
    write_mesh(mesh, tmp_path / "own.msh")
    case = case.replace(mesh={"file": tmp_path / "own.msh"}, output={"reach": 100})
    assert solve(case).field().reach == pytest.approx(50)
    assert "not to 100" in caplog.text


def test_the_reach_takes_units_and_the_spectral_method_refuses_it():
    physical = {"radius": "10 um", "speed": "100 um/s", "diffusivity": "1e-9 m^2/s"}
    case = Case(physical=physical, flow={"mode": 1}, output={"reach": "1 mm"})
    assert solve(case, tolerance=1e-2).field().reach == pytest.approx(100)
    with pytest.raises(UnsupportedError, match=r"output\.reach"):
        solve(case, "spectral")


@pytest.mark.parametrize("keys", [{"domain": {"wall": 2}}, {"cell": {"aspect": 5}, "output": {"reach": 20}}])
def test_the_vtu_grid_fills_the_picture_and_stays_within_the_reach(keys, tmp_path):
    result = solve(Case(peclet=1, flow={"kind": "none"}, **keys), tolerance=1e-2)
    femcilia.write_outputs(result, tmp_path)
    radii = np.linalg.norm(meshio.read(tmp_path / "field/0000.vtu").points, axis=1)
    assert 0.9 < radii.max() / result.field().reach <= 1 + 1e-6


@pytest.mark.parametrize(("peclet", "is_blurred"), [(10, False), (1000, True)])
def test_a_spectral_field_reaches_only_as_far_as_its_modes_follow_the_wake(caplog, peclet, is_blurred):
    case = Case(peclet=peclet, flow={"mode": 1})
    field, exact = solve(case, "spectral").field(), solve(case, tolerance=1e-5).field()
    z = -np.linspace(1, field.reach, 50)
    assert np.abs(field(0, 0, z) - exact(0, 0, z)).max() < field.error < 0.02
    assert NOTICE not in caplog.text
    in_wake = field(0, 0, -7)
    assert (abs(in_wake - exact(0, 0, -7)) > 0.02) == (NOTICE in caplog.text) == is_blurred
