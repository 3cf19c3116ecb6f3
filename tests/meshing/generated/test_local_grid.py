from dataclasses import replace

import numpy as np
import pytest

from femcilia.meshing.generated.lines import ETA, XI, PartialLine
from femcilia.meshing.generated.local_grid import LocalGrid
from femcilia.meshing.user.reading import read_mesh
from tests.meshing.random_grids import LINES, random_grid
from tests.meshing.written import mesh_file


@pytest.mark.parametrize("seed", range(5))
def test_every_point_lies_in_one_rectangle_and_is_found_there(seed):
    grid = random_grid(seed)
    points = np.random.default_rng(seed).uniform([0, 0], [1, np.pi], (500, 2)).T
    holds = ((grid.low[..., None] <= points[:, None]) & (points[:, None] < grid.high[..., None])).all(axis=0)
    assert (holds.sum(axis=0) == 1).all()
    assert np.array_equal(grid.rectangles_at(*points), holds.argmax(axis=0))


@pytest.mark.parametrize("seed", range(5))
def test_of_two_intervals_that_overlap_one_holds_the_other(seed):
    grid = random_grid(seed)
    for low, high in zip(grid.low, grid.high, strict=True):
        overlaps = (low[:, None] < high) & (low < high[:, None])
        holds = (low[:, None] <= low) & (high <= high[:, None])
        assert np.array_equal(overlaps, holds | holds.T)


def test_a_cut_leaves_the_other_rectangles_alone():
    grid = LocalGrid.of(LINES)
    times = np.zeros((2, grid.count), int)
    times[:, 4] = 2, 1
    finer, parents = grid.cut(times)
    assert np.bincount(parents).tolist() == [1, 1, 1, 1, 8, 1, 1, 1, 1]
    sizes = (finer.high - finer.low)[:, parents == 4]
    np.testing.assert_allclose(sizes.T, [[0.3 / 4, 1.5 / 2]] * 8)


def test_a_partial_line_runs_only_where_it_is_needed():
    grid = LocalGrid.of(replace(LINES, partial=(PartialLine(ETA, 0.5, start=0, stop=0.1),)))
    assert grid.count == 7
    assert grid.high[XI, grid.low[ETA] == 0.5].tolist() == [0.1]


def test_rows_that_were_left_out_come_back_only_in_the_chosen_rectangles():
    coarse = LocalGrid.of(LINES, without_rows=[0.1, 0.4])
    grid = coarse.with_all_rows(coarse.low[ETA] == 0)
    assert (coarse.count, grid.count) == (3, 5)
    assert sorted(grid.high[XI, grid.low[ETA] == 0]) == [0.1, 0.4, 1]


def test_a_written_mesh_has_every_line_and_no_hanging_node():
    mesh = random_grid(0).mesh()
    written = read_mesh(mesh_file(mesh)).plane
    assert written.is_tensor_grid and not mesh.is_tensor_grid
    for ours, theirs in zip(mesh.lines, written.lines, strict=True):
        np.testing.assert_allclose(theirs, ours, atol=1e-14)
