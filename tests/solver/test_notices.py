"""What a solve says of a case that is likely a mistake, or of an answer that may mislead."""

import numpy as np
import pytest

from femcilia import Ball, Case, FunctionPatch, ToleranceWarning, solve


def test_a_function_that_is_never_hit_says_so():
    needle = FunctionPatch(lambda x, y, z: np.hypot(np.hypot(x - 0.1234, y), z - 3) < 1e-5, (0, 0, 3), 1.5)
    with pytest.warns(ToleranceWarning, match="Nothing was found in patch 1"):
        result = solve(
            Case(peclet=1, flow={"mode": 1}, background={"level": 0}, patches=[needle], time={"at": [2]})
        )
    assert not result.converged


def test_a_field_that_rings_says_so(caplog):
    ball = Ball(center=(0, 0, 2), radius=0.8)
    case = Case(peclet=1e5, flow={"mode": 1}, background={"level": 0}, patches=[ball], time={"at": [2]})
    solve(case, tolerance=0.05, fields=True)
    assert "ring by" in caplog.text


@pytest.mark.parametrize(
    ("changes", "notice"),
    [
        ({}, None),
        (
            {"peclet": 2e5, "time.at": [1e-3], "patch": []},
            "transient Pe is 200000, outside the promised range",
        ),
        ({"cell.aspect": 20}, None),
        (
            {"patch.0.center": [0, 0, 75], "patch.0.radius": 25},
            "patch 1 does not reach the cell by t = 5: it begins 50",
        ),
        ({"background.gradient": -2, "time.at": [5]}, "J is negative at t = 5"),
        ({"surface.release": -0.1}, None),
        ({"surface.release": -50}, "surface_concentration is negative at t = 1"),
        ({"reaction.decay": 1e3, "background.level": 0}, "Or lower reaction.decay"),
    ],
)
def test_a_likely_mistake_gets_a_notice(caplog, changes, notice):
    case = Case(peclet=10, flow={"mode": 1}, patches=[Ball(center=(0, 0, 3), radius=1)], time={"at": [1, 5]})
    solve(case.with_settings(changes), tolerance=1e-2)
    assert notice in caplog.text if notice else not caplog.text
