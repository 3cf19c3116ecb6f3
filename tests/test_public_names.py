"""What is public in a release stays, so this list may only grow."""

import pytest

import femcilia

RELEASED = """
    Background Ball CaptureMap Case Cell Comparison Convergence Data Depleted Discretization Domain Field Flow
    FunctionPatch Gaussian InputError Mesh Optimum Output PatchUptake Physical Polygon Reaction Region Result
    Ring Solid Solver Surface Sweep Time ToleranceWarning UnsupportedError capture compare converge mesh_for
    optimize plots redraw solve sweep write_outputs
"""


def test_the_public_names_are_the_released_ones():
    assert femcilia.__all__ == sorted(RELEASED.split())


@pytest.mark.parametrize("name", femcilia.__all__)
def test_every_public_name_loads_and_explains_itself(name):
    text = getattr(femcilia, name).__doc__ or ""
    # Without a docstring a dataclass shows its signature, and a part of a case only its keys.
    assert text.strip() and not text.strip().startswith((f"{name}(", "Keys:"))


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(femcilia, "solv")
