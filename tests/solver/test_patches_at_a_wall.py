"""Patches that lie on a wall, barely rise above it, or stay just below it."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from femcilia import Case, Data, InputError, Polygon, Solid, ToleranceWarning, solve

WALL = 1.338


def case_with(patch):
    return Case(
        peclet=1,
        flow={"mode": 1},
        background={"level": 0},
        patches=[patch],
        domain={"wall": WALL},
        time={"at": [5, 20]},
    )


def uptake(patch):
    return solve(case_with(patch), fields=False)


def layer(inner, outer, bottom, top):
    return Polygon(vertices=[(inner, bottom), (outer, bottom), (outer, top), (inner, top)])


def test_a_polygon_just_below_the_wall_is_refused():
    with pytest.raises(InputError, match="no part of it lies in the fluid"):
        case_with(Polygon(vertices=[(6.266, -1.47), (4.969, -1.44), (5.482, -2.63)]))


@pytest.mark.slow
def test_a_tip_above_the_wall_gives_what_that_tip_gives_alone():
    tip, *base = np.array([(5.65, -1.228), (3.014, -2.326), (5.187, -3.83)])
    cut = [tip + (corner - tip) * (-WALL - tip[1]) / (corner - tip)[1] for corner in base]
    whole, alone = (uptake(Polygon(vertices=[tip, *rest])) for rest in (base, cut))
    np.testing.assert_allclose(whole.Q, alone.Q, rtol=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("inner", [0, 2])
def test_a_layer_on_the_wall_gives_what_one_through_it_gives(inner):
    rho, z = np.meshgrid([inner, 3], [-WALL, -0.5])
    data = Data(file={"rho": rho.ravel(), "z": z.ravel(), "c": np.ones(4)})
    through = uptake(layer(inner, 3, -2, -0.5))
    for patch in layer(inner, 3, -WALL, -0.5), data:
        np.testing.assert_allclose(uptake(patch).Q, through.Q, rtol=1e-5)


@pytest.mark.slow
def test_a_solid_on_the_wall_gives_what_one_through_it_gives():
    def box(bottom):
        corners = np.array(list(product([2, 3], [-0.5, 0.5], [bottom, -0.5])))
        return Solid(file={"vertices": corners, "faces": ConvexHull(corners).simplices})

    np.testing.assert_allclose(uptake(box(-WALL)).Q, uptake(box(-2)).Q, rtol=1e-5)


def test_an_edge_along_the_wall_of_a_patch_that_also_crosses_it_is_in_the_estimate():
    stepped = Polygon(vertices=[(2, -WALL), (2.9, -WALL), (2.9, -2), (3, -2), (3, 0), (2, 0)])
    with pytest.warns(ToleranceWarning, match="cannot be integrated so closely"):
        result = solve(case_with(stepped), tolerance=1e-5, fields=False)
    np.testing.assert_allclose(result.Q, uptake(layer(2, 3, -2, 0)).Q, rtol=result.error)
