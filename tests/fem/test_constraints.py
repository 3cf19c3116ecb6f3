"""Spaces with hanging nodes are continuous, and lose nothing of the polynomials."""

import numpy as np
import pytest
from numpy.polynomial.legendre import legval2d

from femcilia.fem.integration import VALUE, load_vector
from femcilia.fem.l2 import L2Product
from femcilia.fem.space import Space
from tests.meshing.random_grids import random_grid


def values_at(space, vector, xi, eta):
    """From the element that holds each point."""
    mesh = space.mesh
    elements = mesh.find(xi, eta)
    X, Y = 2 * (np.array([xi, eta]) - mesh.origins[:, elements]) / mesh.sizes[:, elements] - 1
    return np.array([legval2d(*each) for each in zip(X, Y, space.series(vector)[elements], strict=True)])


@pytest.mark.parametrize("order", [1, 2, 3, 6])
@pytest.mark.parametrize("seed", range(3))
def test_a_random_function_has_no_jump_across_any_edge(order, seed):
    grid = random_grid(seed)
    space = Space(grid.mesh(), order)
    random = np.random.default_rng(seed)
    unconstrained = random.normal(size=space.size)

    def largest_jump(vector):
        jumps = []
        for direction in (0, 1):
            points = random.uniform(grid.low, grid.high)
            points[direction] = grid.low[direction]
            points = points[:, points[direction] > 0]
            step = 1e-12 * np.eye(2)[:, [direction]]
            jumps.append(
                values_at(space, vector, *(points + step)) - values_at(space, vector, *(points - step))
            )
        return np.abs(np.concatenate(jumps)).max()

    assert largest_jump(space.continuous(unconstrained)) < 1e-7
    assert largest_jump(unconstrained) > 0.1


@pytest.mark.parametrize("order", [1, 2, 5])
def test_a_polynomial_of_the_spaces_order_is_its_own_projection(order):
    space = Space(random_grid(1).mesh(), order)
    xi, eta = space.points
    exact = (1 + xi) ** order * (1 - eta / 2) ** order
    found = L2Product(space, space.weights).projection(load_vector(space, space.weights, exact * VALUE))
    np.testing.assert_allclose(VALUE.at_points(space, found[None])[0], exact, atol=1e-10)
