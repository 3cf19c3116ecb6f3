"""Moving a cell with its wall, its patches and its probes changes neither the answer nor the cost."""

import numpy as np
import pytest

import femcilia
from femcilia import Case, FunctionPatch, InputError, Result, solve
from femcilia.meshing.writing import write_mesh
from femcilia.plots import plot_field, plot_mesh
from femcilia.quadrature.clipped import clipped_rule, survey_resolution
from femcilia.result.measure import deviation

ANGLES = np.linspace(0, np.pi, 80)
BOX = np.array([[x, y, z] for x in (0.5, 1.5) for y in (0, 1) for z in (1.5, 2.5)])
FACES = [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]]
PATCHES = {
    "ball": lambda dz: {"shape": "ball", "center": [1, 0, 1.5 + dz], "radius": 0.9},
    "gaussian": lambda dz: {"shape": "gaussian", "center": [0, 0, 2.5 + dz], "radius": 0.4},
    "polygon": lambda dz: {"shape": "polygon", "vertices": [[0, 2 + dz], [2, 1 + dz], [1, 3 + dz]]},
    "data": lambda dz: {
        "shape": "data",
        "file": {"rho": [0.0, 1, 0, 1], "z": dz + np.array([2.0, 2, 3, 3]), "c": [1.0, 2, 3, 4]},
    },
    "solid": lambda dz: {"shape": "solid", "file": {"vertices": BOX + np.array([0, 0, dz]), "faces": FACES}},
    "function": lambda dz: FunctionPatch(
        lambda x, y, z: (1 - x**2 - y**2 - (z - 3 - dz) ** 2) ** 4 * (z - dz), (0, 0, 3 + dz), 1
    ),
}


def pear(dz, patch="ball", **more):
    outline = {"rho": np.sin(ANGLES) * (1 - 0.2 * np.cos(ANGLES)), "z": 1.3 * np.cos(ANGLES) + dz}
    table = {"peclet": 10, "flow": {"mode": 1}, "background": {"level": 0}, "time": {"at": [1, 4]}}
    return Case(cell={"file": outline}, patches=[PATCHES[patch](dz)], **(table | more))


@pytest.mark.parametrize("patch", PATCHES)
def test_each_shape_of_patch_gives_the_same_uptake_on_as_many_unknowns(patch):
    home, moved = (solve(pear(dz, patch), tolerance=1e-3) for dz in (0, 200))
    assert max(deviation(home.case, vars(moved), vars(home)).values()) < 1e-5
    assert moved.dofs == home.dofs


def test_a_gradient_a_wall_probes_and_fields_move_along(tmp_path):
    def solved(dz):
        background = {"level": 1 - 0.1 * dz, "gradient": 0.1}
        output = {"probes": [[1.5, 0, dz - 1]]}
        case = pear(dz, "gaussian", domain={"wall": 3 - dz}, background=background, output=output)
        return solve(case, tolerance=1e-3, fields=True)

    home, moved = solved(0), solved(-20)
    moved.save(tmp_path)
    np.testing.assert_allclose(moved.J, home.J, rtol=1e-5)
    np.testing.assert_allclose(moved.J_tilde, home.J_tilde - 20 * home.J_h, rtol=1e-5)
    np.testing.assert_allclose(moved.probes, home.probes, rtol=1e-4)
    z = np.array([-2.9, -1, 2, 5])
    for field in (moved.field(), Result.load(tmp_path).field()):
        np.testing.assert_allclose(field(1.5, 0, z - 20), home.field()(1.5, 0, z), rtol=1e-4)
        assert np.isnan(field(0, 0, [-20, -23.1])).all()


@pytest.mark.parametrize("dz", [2, 20])
def test_the_wall_may_lie_at_the_origin_or_above_it(dz):
    def at_wall(dz, depth=1.7, **more):
        ball = {"shape": "ball", "center": [2.5, 0, dz - depth], "radius": 1}
        return pear(dz, domain={"wall": 2 - dz}, **more).replace(patches=[ball])

    home, moved = (solve(at_wall(each), tolerance=1e-3) for each in (0, dz))
    np.testing.assert_allclose(moved.Q, home.Q, rtol=1e-5)
    [ball], fluid = moved.case.patches, moved.case.geometry
    resolution = survey_resolution(ball.extent, fluid, points=6)
    above_wall = clipped_rule(ball.rule, ball.extent, fluid, resolution, np.zeros(1))
    cap_height = 1.3
    assert above_wall.weights.sum() == pytest.approx(np.pi * cap_height**2 * (1 - cap_height / 3), rel=1e-4)
    with pytest.raises(InputError, match="no part of it lies in the fluid"):
        at_wall(dz, depth=3.1)
    with pytest.raises(InputError, match="a swimming cell"):
        at_wall(dz, flow={"kind": "swimming", "mode": 1})


def test_a_moved_unit_sphere_has_the_field_and_the_capture_map_of_diffusion(tmp_path):
    outline = {"rho": np.sin(ANGLES), "z": 4 + np.cos(ANGLES)}
    case = Case(peclet=1, flow={"kind": "none"}, cell={"file": outline})
    solve(case).save(tmp_path)
    femcilia.capture(case, tolerance=1e-3).save(tmp_path)
    assert Result.load(tmp_path).field()(3, 0, 8) == pytest.approx(1 - 1 / 5, rel=1e-4)
    assert femcilia.CaptureMap.load(tmp_path)(3, 0, 8) == pytest.approx(1 / 5, rel=1e-3)


def test_pictures_frame_the_cell_wherever_it_is():
    home, moved = (solve(pear(dz, "gaussian"), tolerance=1e-2, fields=True).field() for dz in (0, 20))
    for draw in (plot_field, lambda field: plot_field(field, radius=3), lambda field: plot_mesh(field.mesh)):
        np.testing.assert_allclose(np.subtract(draw(moved).get_ylim(), 20), draw(home).get_ylim(), atol=1e-3)


@pytest.mark.slow
def test_a_capture_map_is_the_same_about_the_moved_cell(tmp_path):
    home, moved = (femcilia.capture(pear(dz), tolerance=1e-3) for dz in (0, 20))
    moved.save(tmp_path)
    assert moved.radius == pytest.approx(home.radius, rel=1e-3)
    assert moved.field().coefficients.size == home.field().coefficients.size
    for chances in (moved, femcilia.CaptureMap.load(tmp_path)):
        assert chances(2, 0, 21) == pytest.approx(home(2, 0, 1), rel=1e-4)
        np.testing.assert_allclose(chances.total().Q, home.total().Q, rtol=1e-4)
        assert chances.table()["z"].mean() == pytest.approx(20 + home.table()["z"].mean(), abs=0.05)


@pytest.mark.slow
def test_a_capture_map_on_a_users_mesh_is_the_same_about_the_moved_cell(tmp_path):
    def on_own_mesh(dz):
        write_mesh(femcilia.mesh_for(pear(dz), 1e-3), tmp_path / f"{dz}.msh")
        return femcilia.capture(pear(dz, mesh={"file": tmp_path / f"{dz}.msh"}), tolerance=1e-2)

    home, moved = on_own_mesh(0), on_own_mesh(20)
    moved.save(tmp_path)
    assert moved.radius == pytest.approx(home.radius, rel=1e-3)
    for chances in (moved, femcilia.CaptureMap.load(tmp_path)):
        assert chances(2, 0, 21) == pytest.approx(home(2, 0, 1), rel=1e-4)
        np.testing.assert_allclose(chances.total().Q, solve(pear(0)).Q, rtol=1e-2)


@pytest.mark.slow
def test_the_best_stroke_and_the_convergence_study_are_those_at_home():
    home, moved = (pear(dz, "gaussian") for dz in (0, 20))
    best = [femcilia.optimize(case, [1, 2], tolerance=1e-3).result.Q[-1] for case in (home, moved)]
    assert best[1] == pytest.approx(best[0], rel=1e-4)
    dofs = [femcilia.converge(case, "order", levels=2).table()["dofs"] for case in (home, moved)]
    assert np.array_equal(*dofs)


def test_within_a_far_outer_sphere_a_moved_cell_costs_and_takes_up_the_same():
    home, moved = (solve(pear(dz, domain={"radius": 400}), tolerance=1e-3) for dz in (0, 200))
    np.testing.assert_allclose(moved.J, home.J, rtol=1e-3)
    assert moved.dofs < 1.5 * home.dofs


def test_the_outer_sphere_stays_about_the_origin():
    """A sphere of radius 1 whose centre is 5 from that of a sphere of radius 8 has a known capacitance."""
    outline = {"rho": np.sin(ANGLES), "z": np.cos(ANGLES) + 5}
    inner, outer = np.arccosh([(8**2 - 1 - 5**2) / (2 * 5), (8**2 - 1 + 5**2) / (2 * 5 * 8)])
    n = np.arange(60)
    exact = (
        2 * np.sinh(inner) * np.sum(np.exp(-(2 * n + 1) * inner) / -np.expm1(-(2 * n + 1) * (inner - outer)))
    )
    case = Case(peclet=1, cell={"file": outline}, domain={"radius": 8}, flow={"kind": "none"})
    result = solve(case, tolerance=1e-5, fields=True)
    assert result.J[0] == pytest.approx(exact, rel=1e-5)
    np.testing.assert_allclose(result.field()([0, 8, 0], 0, [8, 0, -8]), 1, atol=1e-6)


@pytest.mark.slow
def test_a_patch_is_cut_at_the_outer_sphere_and_not_at_one_about_the_cell(tmp_path):
    everywhere = femcilia.Ball(center=(0, 0, 0), radius=20)
    inside = femcilia.Ball(center=(0, 0, 0), radius=8)
    case = pear(5, domain={"radius": 8})
    whole, cut = (solve(case.replace(patches=[each]), tolerance=1e-3).Q for each in (everywhere, inside))
    np.testing.assert_allclose(whole, cut, rtol=1e-3)

    femcilia.capture(case, tolerance=1e-2).save(tmp_path)
    chances = femcilia.CaptureMap.load(tmp_path)
    np.testing.assert_allclose(chances.uptake(everywhere).Q, whole, rtol=1e-2)
    table = chances.table()
    assert np.hypot(table["rho"], table["z"]).max() < 8.001
