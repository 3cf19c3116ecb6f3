"""Bodies of one solid that overlap, touch, or lie within each other."""

import itertools
from contextlib import suppress

import meshio
import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

from femcilia.errors import InputError
from femcilia.model.patches import Solid

# The faces of a box whose corners count in binary, anticlockwise seen from outside.
QUADS = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
OUTER = (2, 0, 0), (6, 4, 4)
CENTRES = np.indices((2, 2, 2)) + 2.5
WITHIN = {
    "same base": ((2, 0, 0), (6, 4, 2)),
    "same edge": ((2, 0, 0), (3, 1, 4)),
    "same corner": ((2, 0, 0), (3, 1, 1)),
    "on a face": ((3, 1, 0), (4, 2, 2)),
    "through": ((3, 1, 0), (4, 2, 4)),
}


def box(low, high, diagonal=0):
    """Triangles (12, corner, coordinate) that face out."""
    corners = np.array(list(itertools.product(*zip(low, high, strict=True))), float)
    quads = np.roll(QUADS, diagonal, axis=1)
    return corners[np.vstack([quads[:, :3], quads[:, [0, 2, 3]]])]


def solid(*boxes, order=slice(None)):
    vertices = np.vstack(boxes)[order].reshape(-1, 3)
    return Solid(file={"vertices": vertices, "faces": np.arange(len(vertices)).reshape(-1, 3)})


def volume(low, high):
    return np.prod(np.subtract(high, low))


@pytest.mark.parametrize("diagonal", [0, 1])
@pytest.mark.parametrize("where", WITHIN)
def test_a_flush_body_is_united_unless_it_faces_the_opposite_way(where, diagonal):
    outer, inner = box(*OUTER), box(*WITHIN[where], diagonal)
    shuffled = np.random.default_rng(diagonal).permutation(24)
    for order in (slice(None), slice(None, None, -1), shuffled):
        assert solid(outer, inner, order=order).content == pytest.approx(64)
        assert solid(outer[:, ::-1], inner[:, ::-1], order=order).content == pytest.approx(64)
        assert solid(outer, inner[:, ::-1], order=order).content == pytest.approx(64 - volume(*WITHIN[where]))


@pytest.mark.parametrize("where", WITHIN)
def test_a_flush_body_with_mixed_normals_is_united(bodies, where):
    assert bodies.boxes(OUTER, WITHIN[where]).content == pytest.approx(64)


@pytest.mark.parametrize("where", WITHIN)
def test_faces_that_rounding_has_parted_are_still_flush(where):
    turn = Rotation.random(random_state=1).as_matrix()
    outer, inner = ((box(*each) @ turn).astype(np.float32) for each in (OUTER, WITHIN[where]))
    assert solid(outer, inner).content == pytest.approx(64, rel=1e-5)
    assert solid(outer, inner[:, ::-1]).content == pytest.approx(64 - volume(*WITHIN[where]), rel=1e-5)


@pytest.mark.parametrize("facing", [1, -1])
def test_a_body_strictly_inside_is_a_cavity_whichever_way_it_faces(facing):
    cavity = (3, 1, 0.001), (4, 2, 1)
    whole = solid(box(*OUTER), box(*WITHIN["same base"]), box(*cavity)[:, ::facing])
    assert whole.content == pytest.approx(64 - volume(*cavity))


def test_a_body_that_is_listed_twice_counts_once():
    apart = box((8, 0, 0), (9, 1, 1))
    assert solid(box(*OUTER), box(*OUTER), apart).content == pytest.approx(65)
    assert solid(box(*OUTER), box(*OUTER, diagonal=1)).content == pytest.approx(64)


def lattice_boxes(seed):
    """Random boxes, and the cubes that they fill. Two steps along each axis leave no room for a cavity."""
    generator = np.random.default_rng(seed)
    filled, boxes = np.zeros((2, 2, 2), bool), []
    for _ in range(generator.integers(2, 6)):
        low, high = np.transpose([np.sort(generator.choice(3, 2, replace=False)) for _ in range(3)])
        filled[tuple(map(slice, low, high))] = True
        boxes.append(box(low + 2, high + 2, generator.integers(2)))
    return boxes, filled


@pytest.mark.parametrize("seed", range(25))
def test_boxes_of_a_small_lattice_give_their_union(seed):
    boxes, filled = lattice_boxes(seed)
    whole = solid(*boxes)
    assert np.array_equal(whole.values(*CENTRES), filled)
    assert whole.content == pytest.approx(filled.sum())


@pytest.mark.parametrize("where", WITHIN)
def test_a_flush_volume_mesh_is_united(bodies, tmp_path, where):
    corners = [bodies.corners(*each) for each in (OUTER, WITHIN[where])]
    tetrahedra = np.vstack([Delaunay(each).simplices + 8 * k for k, each in enumerate(corners)])
    meshio.vtu.write(tmp_path / "a.vtu", meshio.Mesh(np.vstack(corners), [("tetra", tetrahedra)]))
    assert Solid(file=tmp_path / "a.vtu").content == pytest.approx(64)


def test_shuffled_triangles_give_the_union_or_a_refusal():
    for seed in range(60):
        boxes, filled = lattice_boxes(seed)
        order = np.random.default_rng(seed).permutation(12 * len(boxes))
        with suppress(InputError):
            assert np.array_equal(solid(*boxes, order=order).values(*CENTRES), filled)


def test_a_hollow_of_a_volume_mesh_stays_hollow_where_it_touches_the_outside(tmp_path):
    index = np.arange(64).reshape(4, 4, 4)
    # Without the middle cube, and without one that has only an edge in common with it.
    kept = set(itertools.product(range(3), repeat=3)) - {(1, 1, 1), (0, 0, 1)}
    cubes = [index[i : i + 2, j : j + 2, k : k + 2].ravel()[[0, 1, 3, 2, 4, 5, 7, 6]] for i, j, k in kept]
    points = np.indices(index.shape).reshape(3, -1).T + 2.0
    meshio.vtu.write(tmp_path / "a.vtu", meshio.Mesh(points, [("hexahedron", cubes)]))
    assert Solid(file=tmp_path / "a.vtu").content == pytest.approx(25)


@pytest.mark.parametrize(
    "other", [((1, 1.5, 1.5), (7, 2.5, 2.5)), ((4, -1, -1), (7, 5, 5))], ids=["rod", "block"]
)
def test_a_body_that_reaches_into_the_cavity_of_another_fills_that_part(other):
    def overlap(one, two):
        return volume(np.maximum(one[0], two[0]), np.minimum(one[1], two[1]))

    cavity = (3, 1, 1), (5, 3, 3)
    hollow = volume(*OUTER) - volume(*cavity)
    shared = overlap(OUTER, other) - overlap(cavity, other)
    whole = solid(box(*OUTER), box(*cavity)[:, ::-1], box(*other))
    assert whole.content == pytest.approx(hollow + volume(*other) - shared)
    assert whole.values([4.5, 3.5], [2, 1.2], [2, 1.2]).tolist() == [1, 0]
