"""Capture maps with decay, a value, a release, a ring and sources."""

from pathlib import Path

import numpy as np
import pytest

from femcilia import Ball, CaptureMap, Case, InputError, capture, solve

TOLERANCE = 1e-3
BALL = Ball(center=(0, 0, 2.5), radius=0.8)
DECAYING = Case(peclet=2, flow={"mode": 1}, reaction={"decay": 0.3}, solver={"tolerance": TOLERANCE})


def test_in_still_fluid_a_molecule_is_caught_before_decaying_by_yukawas_law():
    chances = capture(DECAYING.replace(flow={"kind": "none"}, surface={"value": 3}), radius=3)
    r = np.array([1.0, 1.5, 2.5])
    assert chances(r, 0, 0) == pytest.approx(np.exp(-np.sqrt(0.6) * (r - 1)) / r, rel=TOLERANCE)
    assert chances.field().case.surface.value is None


def test_the_steady_uptake_of_a_sources_shape_is_its_J():
    case = DECAYING.replace(sources=[BALL], background={"level": 0})
    found = capture(case, radius=3.5).uptake(case.sources[0])
    assert pytest.approx(solve(case, fields=False).J, rel=2 * TOLERANCE) == found.Q


@pytest.mark.parametrize(
    "changes",
    [
        {"surface": {"value": 0.5}},
        {"sources": [Ball(center=(2, 0, 0), radius=0.5, amplitude=3)]},
        pytest.param({"surface": {"release": 1, "damkohler": 2, "ring": [40, 100]}}, marks=pytest.mark.slow),
        pytest.param(
            {"flow": {"schedule": [{"mode": 1, "until": 1}, {"mode": 2}]}, "background": {"gradient": 0.3}},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_total_of_a_saved_map_is_that_of_a_solve(changes, tmp_path):
    case = DECAYING.replace(patches=[BALL], background={"level": 0}, time={"at": [2]}).replace(**changes)
    capture(case, radius=3.5).save(tmp_path)
    chances = CaptureMap.load(tmp_path)
    total, exact = chances.total(), solve(case, tolerance=TOLERANCE / 10, fields=False)
    assert chances.case == case and chances.converged
    assert pytest.approx(exact.J, rel=TOLERANCE) == total.J
    assert pytest.approx(exact.Q, rel=TOLERANCE) == total.Q


@pytest.mark.slow
def test_a_region_of_a_mesh_may_be_a_source():
    case = Case.from_file(Path(__file__).parents[2] / "meshes/patch.toml", {"time.at": [2]})
    case = case.replace(sources=case.patches, patches=(), solver={"tolerance": 1e-2})
    [Q] = capture(case).total().Q
    assert pytest.approx(solve(case, fields=False).Q, rel=1e-2) == [Q]


def test_a_cell_that_takes_nothing_up_has_no_map():
    with pytest.raises(InputError, match="takes nothing up"):
        capture(DECAYING.replace(surface={"release": 1}))
