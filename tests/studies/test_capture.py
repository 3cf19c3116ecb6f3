import io
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erfc

from femcilia import (
    Ball,
    CaptureMap,
    Case,
    Depleted,
    Gaussian,
    InputError,
    Polygon,
    Region,
    Ring,
    ToleranceWarning,
    capture,
    solve,
)
from femcilia.geometry import SPHERE
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.user.regions import resolve_regions
from femcilia.meshing.writing import write_mesh
from femcilia.result.measure import deviation
from tests.solver.absorbing_cap import deficit_series

PATCHES = [
    Ball(center=(0, 0, 3), radius=1),
    Ball(center=(1, 0.5, 2), radius=0.05, amplitude=-3),
    Gaussian(center=(1.2, 0, 0), radius=0.4),
    Ring(center=(2, 0, 1), radius=0.5, azimuth=(0, 90)),
    Polygon(vertices=[(0, 2), (2, 1), (1, 3.5)]),
    Ball(center=(0, 2, 7), radius=0.5),
]
SCHEDULE = [{"until": 1, "mode": 1}, {"until": 2.5, "mode": 3}, {"mode": 2}]


def fed_by(*patches, **keys):
    usual = {"peclet": 10, "flow": {"mode": 1}, "background": {"level": 0}, "time": {"at": [1, 4, 15]}}
    return Case(**usual | keys, patches=patches)


def assert_agrees_with_solve(case, J, Q, error, method="fem"):
    exact = solve(case, method, tolerance=1e-5, fields=False)
    assert exact.converged
    assert max(deviation(case, {"J": J, "Q": Q}, vars(exact)).values()) <= error + exact.error


@pytest.fixture(scope="module")
def chances():
    return capture(fed_by(PATCHES[0]), radius=4)


def test_each_patch_gets_what_a_solve_gives_within_the_estimates(chances):
    found = chances.uptake(PATCHES)
    assert chances.converged and found.error[0] <= 1e-4 and found.error.max() < 1e-2
    for patch, J, Q, error in zip(PATCHES, found.J, found.Q, found.error, strict=True):
        assert_agrees_with_solve(fed_by(patch), J, Q, error)


@pytest.mark.parametrize("patch", [PATCHES[0], PATCHES[2]], ids=["ball", "gaussian through the cell"])
def test_a_patch_gets_what_the_spectral_method_gives(chances, patch):
    """The map and `solve` share their elements and their use of reciprocity, and this method has neither."""
    found = chances.uptake(patch)
    assert_agrees_with_solve(fed_by(patch), found.J, found.Q, found.error, "spectral")


@pytest.mark.slow
def test_estimates_cover_small_patches_near_and_far():
    case = Case(peclet=3, flow={"kind": "sinking"})
    random = np.random.default_rng(1)
    centres = random.normal(size=(150, 3))
    centres *= (random.uniform(1, 12, 150) / np.linalg.norm(centres, axis=1))[:, None]
    balls = [Ball(center=centre, radius=0.03 * 30 ** random.random()) for centre in centres.tolist()]
    rough, exact = capture(case).uptake(balls), capture(case, radius=13, tolerance=1e-6).uptake(balls)
    floors = [1e-3 * 3 / (4 * np.pi) * ball.content for ball in balls]
    errors = np.abs(rough.Q - exact.Q)[:, 0] / np.maximum(exact.Q[:, 0], floors)
    assert np.all(errors <= 2 * rough.error)


def test_estimates_are_not_far_above_the_true_errors():
    case, random = fed_by(time={"at": [1, 4]}), np.random.default_rng(2)
    places = zip(random.uniform(0, 2, 40), random.uniform(1, 2, 40), random.uniform(0.1, 1, 40), strict=True)
    balls = [Ball(center=(x, 0, z), radius=radius) for x, z, radius in places]
    rough, exact = (capture(case, radius=3, tolerance=each).uptake(balls) for each in (1e-3, 1e-6))
    errors = [
        max(deviation(case.replace(patches=[ball]), {"J": J, "Q": Q}, {"J": true_J, "Q": true_Q}).values())
        for ball, J, Q, true_J, true_Q in zip(balls, rough.J, rough.Q, exact.J, exact.Q, strict=True)
    ]
    assert np.max(errors / rough.error) < 2 and np.median(errors / rough.error) > 0.03


def test_estimates_cover_the_slow_convergence_at_the_edge_of_a_cap():
    case = Case(peclet=1, flow={"kind": "none"}, surface={"cap": 60})
    found = capture(case, radius=4, tolerance=1e-2).uptake(Ball(center=(0, 0, 3), radius=1))
    # Without flow w is the deficit 1 − c. It is harmonic, so its mean over a ball is its value at the centre.
    at_centre = np.polynomial.polynomial.polyval(1 / 3, deficit_series(60)) / 3
    assert 0.3 * found.error < abs(found.Q[0] / (at_centre / 3) - 1) < 2 * found.error


def test_the_worst_error_in_time_does_not_swamp_the_estimate_of_every_patch(chances):
    assert np.median(chances.uptake(PATCHES).error[[0, 2, 3, 4]]) < chances.tolerance / 10


@pytest.mark.parametrize(
    "keys",
    [
        {"flow": {"schedule": SCHEDULE}, "time": {"at": [0.5, 1, 2, 5]}, "surface": {"damkohler": 3}},
        {"flow": {"schedule": SCHEDULE[1:]}, "time": {"at": np.linspace(3, 6, 40)}, "peclet": 3},
        {"flow": {"kind": "swimming", "mode": 1}, "background": {"gradient": 0.1}, "time": {"at": [1, 3]}},
        {"surface": {"cap": 60}, "peclet": 2, "time": {"at": [4]}},
    ],
    ids=["schedule", "many times after a switch", "swimmer in a gradient", "cap"],
)
def test_the_total_is_what_a_solve_gives(keys):
    case = fed_by(PATCHES[0], Ball(center=(0, 2, 0), radius=0.5), **keys)
    total = capture(case, radius=2, tolerance=1e-3).total()
    assert total.error < 2e-3
    assert_agrees_with_solve(case, total.J, total.Q, total.error)


def test_a_chance_lies_between_0_and_1_and_rises_in_time(chances):
    r, theta = np.meshgrid(np.linspace(1, 4, 30), np.linspace(0, np.pi, 30))
    w = np.array([chances(r * np.sin(theta), 0, r * np.cos(theta), t) for t in chances.t])
    assert w.min() > -1e-5 and w.max() < 1 + 1e-5 and np.diff(w, axis=0).min() > -1e-5
    assert w[..., 0] == pytest.approx(1)
    assert chances(0, 0, 3) > 10 * chances(0, 0, -3)
    assert np.isnan(chances(0, 0, 0.5))


def test_without_flow_the_chance_is_smoluchowskis():
    r, still = np.linspace(1, 6, 23), Case(peclet=2, flow={"kind": "none"})
    spreading = capture(still.replace(time={"at": [0.5, 8]}))
    for t in spreading.t:
        assert spreading(0, 0.6 * r, 0.8 * r, t) == pytest.approx(
            erfc((r - 1) / np.sqrt(2 * t)) / r, abs=1e-5
        )
    ever = capture(still)
    assert ever(r, 0, 0) == pytest.approx(1 / r, abs=1e-5)
    # 1/r is harmonic, so its mean over a ball is its value at the centre.
    assert pytest.approx([2 / 3 / 5], rel=1e-5) == ever.uptake(Ball(center=(3, 0, 4), radius=1)).Q


def test_the_forward_3d_field_has_the_maps_uptake():
    case = fed_by(Gaussian(center=(1, 1, 2), radius=0.6), peclet=5, time={"at": [1, 3], "snapshots": [1, 3]})
    result, (mu, weights) = solve(case, tolerance=3e-4), np.polynomial.legendre.leggauss(60)
    phi = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    fluxes = np.array([result.field(t).flux(np.arccos(mu)[:, None], phi) for t in result.t])
    assert np.ptp(fluxes[0], axis=1).max() > 0.5 * fluxes[0].max()
    assert fluxes.mean(axis=2) @ weights / 2 == pytest.approx(capture(case, radius=3).total().J, rel=1e-3)


def test_a_users_mesh_serves_its_regions_and_admits_its_error(tmp_path):
    case = Case.from_file(Path(__file__).parents[2] / "meshes" / "patch.toml", {"time.at": [2, 10]})
    capture(case, radius=2, tolerance=0.05).save(tmp_path)
    found = CaptureMap.load(tmp_path).uptake(Region(name="food"))
    assert found.error < 0.05
    assert_agrees_with_solve(resolve_regions(case).replace(mesh=None), found.J, found.Q, found.error)


def test_a_domain_that_is_too_small_is_not_passed_off(tmp_path):
    path = tmp_path / "small.msh"
    write_mesh(PlaneMesh.from_grid(np.linspace(0, np.log(3), 8), np.linspace(0, np.pi, 13), SPHERE), path)
    with pytest.warns(ToleranceWarning, match="outer boundary"):
        small = capture(Case(peclet=5, flow={"mode": 1}, mesh={"file": path}), radius=2, tolerance=1e-3)
    assert not small.converged
    assert small.uptake(Ball(center=(0, 0, 5), radius=1)).error >= 1


@pytest.mark.slow
def test_placement_is_the_uptake_of_the_moved_patch(chances):
    placed = chances.placement(Polygon(vertices=[(0, 2), (0.5, 2), (0.5, 2.5), (0, 2.5)]))
    assert placed.patch.radius == pytest.approx((3 / 4 * 0.5**3) ** (1 / 3), rel=0.01)
    r, theta = placed.r[9], placed.theta[7]
    there = chances.uptake(placed.patch.moved((0, r * np.sin(theta), r * np.cos(theta))))
    assert placed.Q[9, 7] == pytest.approx(there.Q[-1])


def test_patches_in_the_cell_or_out_of_reach_yield_nothing(chances):
    found = chances.uptake([Ball(center=(0, 0, 0), radius=0.5), Ball(center=(0, 0, 1e4), radius=1)])
    assert not found.Q.any() and found.error.max() < 1e-3
    assert chances.uptake([]).J.shape == (0, 3)


def test_a_saved_map_gives_the_same_numbers(chances, tmp_path):
    [file] = chances.save(tmp_path)
    loaded = CaptureMap.load(file)
    assert (loaded.case, loaded.radius, loaded.error) == (chances.case, 4, chances.error)
    assert loaded(1, 1, 2, 4) == chances(1, 1, 2, 4)
    for name in ("J", "Q", "error"):
        assert getattr(loaded.uptake(PATCHES), name) == pytest.approx(getattr(chances.uptake(PATCHES), name))


def test_a_map_of_format_version_1_still_serves_patches():
    ever = CaptureMap.load(Path(__file__).parent / "format-1")
    assert ever(0, 0, 2) == pytest.approx(1 / 2, abs=1e-4)
    assert ever.uptake(Ball(center=(0, 0, 4), radius=1)).Q[0] == pytest.approx(1 / 3 / 4, rel=1e-4)


def test_a_map_of_format_version_2_keeps_its_cell_and_its_wall():
    ever = CaptureMap.load(Path(__file__).parent / "format-2")
    assert (ever.case.cell.aspect, ever.case.geometry.wall) == (2, 3)
    assert np.isnan(ever(0, 0, [1.5, -3.1])).all() and ever(0.8, 0, 0) > 0.95
    found = ever.uptake(Ball(center=(0.5, 0, 2), radius=0.8))
    # The file must keep giving what it gave when it was saved.
    assert found.Q[0] == pytest.approx(0.23141796, rel=1e-6) and found.error < ever.tolerance
    # The chance of ever being eaten is the deficit of the steady field in the reversed flow.
    reverse = solve(ever.case.replace(flow={"modes": {1: -1}, "normalize": True}), tolerance=1e-3).field()
    points = np.transpose([[0.5, 0, 2], [2, 0, 0], [1, 0, -2.5]])
    assert ever(*points) == pytest.approx(1 - reverse(*points), rel=ever.tolerance)


def test_a_map_of_format_version_3_keeps_its_hanging_nodes():
    ever = CaptureMap.load(Path(__file__).parent / "format-3")
    assert ever(0, 0, 2) == pytest.approx(0.47874821, rel=1e-7)
    ball = Ball(center=(0.5, 0, 2), radius=0.8)
    found = ever.uptake(ball).Q[0]
    assert found == pytest.approx(0.21990757, rel=1e-6)
    assert found == pytest.approx(capture(ever.case, tolerance=1e-4).uptake(ball).Q[0], rel=ever.tolerance)


def test_a_missing_damaged_or_newer_file_is_refused(chances, tmp_path):
    with pytest.raises(InputError, match="no saved capture map"):
        CaptureMap.load(tmp_path)
    [file] = chances.save(tmp_path)
    whole = file.read_bytes()
    for content in (whole[: len(whole) // 2], b"", whole[:9000] + bytes(99) + whole[9099:]):
        file.write_bytes(content)
        with pytest.raises(InputError, match="damaged"):
            CaptureMap.load(file)
    newer = np.frombuffer(json.dumps({"format_version": 4}).encode(), np.uint8)
    np.savez(file, **dict(np.load(io.BytesIO(whole))) | {"index": newer})
    with pytest.raises(InputError, match="Upgrade"):
        CaptureMap.load(file)


def test_bad_requests_are_refused(chances):
    steady = capture(Case(peclet=1, flow={"kind": "none"}), tolerance=0.01)
    for request, message in [
        (lambda: chances(0, 0, 2, 5), "nearest is 4"),
        (lambda: chances.uptake([PATCHES[0], "ball"]), "patch 2: expected a patch"),
        (lambda: chances.uptake(Region(name="food")), "mesh.file"),
        (lambda: capture(chances.case, radius=float("nan")), "out of range"),
        (lambda: capture(fed_by(time={"at": list(range(1, 3000))})), "List fewer"),
        (lambda: steady(0, 0, 2, 1), "steady map has no time"),
        (lambda: steady.uptake(Depleted(center=(0, 0, 3), radius=1)), "for ever"),
        (steady.total, "no total"),
        (steady.placement, "no patch"),
    ]:
        with pytest.raises(InputError, match=message):
            request()
