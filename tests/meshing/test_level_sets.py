"""The size of the region in which a series exceeds a threshold."""

import numpy as np
import pytest

from femcilia.geometry import SPHERE
from femcilia.meshing.level_sets import region_above
from femcilia.meshing.plane import PlaneMesh


def test_a_crest_between_equal_corners_is_not_missed():
    """1 − (y − 1/4)² in the reference coordinate y from −1 to 1. The first corners lie at 0 and 1/2."""
    mesh = PlaneMesh.from_grid(np.array([0, 1.0]), np.array([0, np.pi]), SPHERE)
    series = np.zeros((1, 3, 3))
    series[0, 0] = np.polynomial.legendre.poly2leg([15 / 16, 1 / 2, -1])
    first, last = np.pi * (1.25 + np.array([-0.1, 0.1])) / 2
    exact = 2 * np.pi / 3 * (np.e**3 - 1) * (np.cos(first) - np.cos(last))
    region = region_above(mesh, series, threshold=0.99, accuracy=1e-3)
    assert region.size.volume == pytest.approx(exact, rel=1e-3)
