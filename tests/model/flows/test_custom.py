import math

import numpy as np
import pytest

from femcilia.errors import InputError
from femcilia.model import Case, Flow, FunctionPatch
from femcilia.model.flows.blake import Blake
from femcilia.model.flows.sphere_flow import Sinking

R, THETA = np.array([1, 1.01, 1.5, 10, 1e6, 1e12])[:, None], np.linspace(0, np.pi, 13)


@pytest.mark.parametrize("exact", [Blake({1: 1, 4: -2}), Blake({2: 1, 8: 3}), Blake({1: 1}, True), Sinking()])
@pytest.mark.parametrize("key", ["velocity", "stream_function"])
def test_either_function_gives_the_whole_flow(exact, key):
    def function(r, theta):
        assert (r >= 1).all() and (theta >= 0).all() and (theta <= np.pi).all()
        return exact(r, theta) if key == "velocity" else exact.stream_function(r, theta)

    flow = Flow(**{key: function}).legs[0].velocity
    speed = abs(np.array(exact(R, THETA))).max(axis=(0, 2))[:, None] + (R == 1)
    assert np.array(flow(R, THETA)) / speed == pytest.approx(np.array(exact(R, THETA)) / speed, abs=1e-8)
    scale = speed * R**2
    assert flow.stream_function(R, THETA) / scale == pytest.approx(
        exact.stream_function(R, THETA) / scale, abs=1e-12
    )
    assert flow.mirror_symmetric == exact.mirror_symmetric


def test_a_constant_in_the_stream_function_changes_nothing():
    flow = Flow(stream_function=lambda r, t: 2 + (1 / r - r) * np.sin(t) ** 2 / 2).legs[0].velocity
    assert flow.stream_function(2, THETA) == pytest.approx(Blake({1: 1}).stream_function(2, THETA))


@pytest.mark.parametrize(
    ("key", "function", "reason"),
    [
        ("velocity", lambda r, t: (0, np.sin(t) / r**2), "has divergence: ∇·u"),
        ("velocity", lambda r, t: (Sinking()(r, t)[0], 1.001 * Sinking()(r, t)[1]), "has divergence"),
        ("velocity", lambda r, t: (np.cos(t), -np.sin(t)), "goes through the cell"),
        ("velocity", lambda r, t: (1 / r**2, 0), "goes through the cell"),
        ("velocity", lambda r, t: (0, 1 / np.sin(t)), "not finite at r = 1, theta = 0"),
        ("velocity", lambda r, t: ((1 - r) / r**2 * np.exp(r), 0), "not finite"),
        ("velocity", lambda r, t: r, "must return"),
        ("velocity", lambda r, t: (1j * r, r), "must return"),
        ("velocity", lambda r, t: (math.sin(r), 0), "must accept NumPy arrays"),
        ("stream_function", lambda r, t: r**2 * np.sin(t) ** 2, "goes through the cell"),
        ("stream_function", lambda r, t: (r - 1) * np.cos(t), "divergence on the axis"),
        ("stream_function", "r**2", "must be a Python function"),
    ],
)
def test_an_impossible_flow_is_refused_with_the_reason(key, function, reason):
    with pytest.raises(InputError, match=reason):
        Flow(**{key: function})


def stirred(strength):
    return Case(peclet=1, flow=Flow(stream_function=lambda r, t: strength * (1 / r - r) * np.sin(t) ** 2))


def test_a_saved_function_loads_but_cannot_be_used():
    case = stirred(1)
    loaded = Case.from_dict(case.to_dict(), case.files)
    assert loaded == case
    with pytest.raises(InputError, match="a saved case holds no code"):
        loaded.flow.legs[0].velocity(2.0, 1.0)


def test_a_saved_function_patch_loads_but_cannot_be_used():
    patch = FunctionPatch(lambda x, y, z: z, center=(0, 0, 3), radius=1)
    case = stirred(1).replace(patches=[patch], time={"end": 1})
    loaded = Case.from_dict(case.to_dict(), case.files)
    assert (loaded, case.initial_field(0, 0, 3)) == (case, 4)
    with pytest.raises(InputError, match="a saved case holds no code"):
        loaded.initial_field(0, 0, 3)


def test_fingerprints_tell_closures_of_one_function_apart():
    case = stirred(1)
    assert case.fingerprint() != stirred(2).fingerprint()
    assert case.fingerprint() == case.replace(peclet=2).replace(peclet=1).fingerprint()
