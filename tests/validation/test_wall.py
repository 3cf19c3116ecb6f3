import pytest

from validation import wall


def test_without_ngsolve_the_part_fails_and_says_what_to_install(monkeypatch):
    monkeypatch.setattr(wall, "find_spec", lambda name: None)
    [failure] = wall.run().failures
    assert "NGSolve is missing" in failure.name
    assert "[peers]" in failure.name


@pytest.mark.slow
def test_far_from_the_wall_the_peer_finds_the_free_sphere():
    pytest.importorskip("ngsolve")
    from validation import wall_peer

    answer = wall_peer.solve(1.0, 20.0, {2: 1.0}, 1e-3, order=3)
    assert answer.power == pytest.approx(1 / 3, rel=1e-3)
    assert pytest.approx(1 / (1 + 1 / 40), rel=1e-3) == answer.J
