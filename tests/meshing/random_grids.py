"""Grids that are cut at random, and so have hanging edges of every kind."""

import numpy as np

from femcilia.geometry import SPHERE
from femcilia.meshing.generated.lines import GridLines
from femcilia.meshing.generated.local_grid import LocalGrid

LINES = GridLines(np.array([0, 0.1, 0.4, 1]), np.array([0, 0.5, 2, np.pi]), SPHERE)


def random_grid(seed, rounds=3):
    random = np.random.default_rng(seed)
    grid = LocalGrid.of(LINES)
    for _ in range(rounds):
        grid, _ = grid.cut(random.choice(3, (2, grid.count), p=[0.75, 0.2, 0.05]))
    return grid
