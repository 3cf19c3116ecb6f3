"""A cell that lies away from the origin, which is then in the fluid, with a patch on it."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from femcilia import Ball, Case, Cell, Data, Depleted, FunctionPatch, Gaussian, Polygon, Ring, Solid, solve
from femcilia.quadrature.rule import Resolution

ANGLES, CENTER = np.linspace(0, np.pi, 60), -1.6
CELL = Cell(file={"rho": np.sin(ANGLES), "z": CENTER + np.cos(ANGLES)})
CUBE = np.array(list(product([-1.0, 1], repeat=3)))
SQUARE = np.array([[0.0, -1], [1, -1], [1, 1], [0, 1]])


def data(points, z, size):
    names = ("rho", "z") if points.shape[1] == 2 else ("x", "y", "z")
    table = dict(zip(names, size * points.T, strict=True))
    return Data(file=table | {"z": z + table["z"], "c": 2 + points[:, -1]})


# Each of its z and its size, with its content at size 1.
PATCHES = {
    "ball": (lambda z, a: Ball(center=(0, 0, z), radius=a), 4 / 3 * np.pi),
    "ball off the axis": (lambda z, a: Ball(center=(a / 2, 0, z), radius=a), 4 / 3 * np.pi),
    "gaussian": (lambda z, a: Gaussian(center=(0, 0, z), radius=a), (2 * np.pi) ** 1.5),
    "gaussian nearby": (lambda z, a: Gaussian(center=(0.2, 0, z), radius=a), (2 * np.pi) ** 1.5),
    "ring": (lambda z, a: Ring(center=(a, 0, z), radius=a), 2 * np.pi**2),
    "polygon": (lambda z, a: Polygon(vertices=a * SQUARE + [0, z]), 2 * np.pi),
    "solid": (
        lambda z, a: Solid(file={"vertices": a * CUBE + [0, 0, z], "faces": ConvexHull(CUBE).simplices}),
        8,
    ),
    "grid in rho and z": (lambda z, a: data(SQUARE, z, a), 4 * np.pi),
    "grid": (lambda z, a: data(CUBE, z, a), 16),
    "points in rho and z": (lambda z, a: data(np.vstack([SQUARE, [0.3, 0.2]]), z, a), 4 * np.pi),
    "points": (lambda z, a: data(np.vstack([CUBE, [0.3, 0.2, 0.1]]), z, a), 16),
    "function": (lambda z, a: FunctionPatch(lambda x, y, _: 1 + x / a, (0, 0, z), a), 4 / 3 * np.pi),
}


def case_with(patch, cell=None):
    return Case(
        peclet=5, cell=cell, flow={"mode": 1}, background={"level": 0}, patches=[patch], time={"at": [0.5, 3]}
    )


@pytest.mark.parametrize("size", [1e-5, 3e-3])
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name == "function")) for name in PATCHES]
)
def test_a_small_patch_at_the_origin_keeps_its_whole_content(name, size):
    make, content = PATCHES[name]
    case = case_with(make(0, size), CELL)
    [patch], lines = case.patches, Resolution(np.array([1, 2, 9]), np.array([0, np.pi]), 6)
    rule = patch._clipped_rule(lines, case.geometry, np.zeros(1))
    assert rule.weights.sum() == pytest.approx(content * size**3, rel=1e-6, abs=0)
    assert patch.content_in(case.geometry) == pytest.approx(content * size**3, rel=0.03, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("size", [3e-3, 0.3])
@pytest.mark.parametrize("name", [*PATCHES, "depleted"])
def test_it_feeds_the_cell_as_it_does_when_both_are_moved(name, size):
    make = PATCHES[name][0] if name in PATCHES else lambda z, a: Depleted(center=(0, 0, z), radius=a)
    moved = solve(case_with(make(0, size), CELL), fields=False)
    exact = solve(case_with(make(-CENTER, size)), tolerance=1e-6, fields=False)
    assert moved.converged
    np.testing.assert_allclose([moved.J, moved.Q], [exact.J, exact.Q], rtol=2 * (moved.error + exact.error))
