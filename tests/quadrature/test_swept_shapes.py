"""Ring, polygon and section."""

import numpy as np
import pytest

from femcilia.errors import InputError
from femcilia.model.patches import Ball, Polygon, Ring
from femcilia.model.patches.section import Section

SQUARE = np.array([[2, 0], [5, 0], [5, 3], [2, 3]])
BALL = 4 / 3 * np.pi


@pytest.mark.parametrize(
    ("azimuth", "degrees"),
    [
        ((0, 360), 360),
        ((-180, 180), 360),
        ((10.1, 370.1), 360),
        ((300, 60), 120),
        ((-60, 60), 120),
        ((90, 0), 270),
    ],
)
def test_a_ring_has_the_volume_of_pappus(integrals, azimuth, degrees):
    ring = Ring(center=(0, 2, 3), radius=0.5, azimuth=azimuth)
    assert integrals.of(ring) == pytest.approx(np.pi**2 * degrees / 360, rel=1e-12)
    assert ring.axisymmetric == (degrees == 360)


def test_an_azimuth_range_may_pass_through_zero():
    ring = Ring(center=(2, 0, 3), radius=0.5, azimuth=(300, 60))
    phi = np.radians([0, 59, 61, 180, 299, 301])
    assert ring.values(2 * np.cos(phi), 2 * np.sin(phi), 3).tolist() == [1, 1, 0, 0, 0, 1]


def test_a_ring_that_crosses_the_axis_counts_no_point_twice(integrals):
    offset, half_chord = 0.6, 0.8
    spindle = 2 * np.pi * (2 / 3 * half_chord**3 + offset * (np.pi - np.arccos(offset) + offset * half_chord))
    assert integrals.of(Ring(center=(offset, 0, 3), radius=1)) == pytest.approx(spindle, rel=1e-10)
    on_axis = {"center": (0, 0, 1.5), "radius": 1}
    assert integrals.hard(Ring(**on_axis)) == pytest.approx(integrals.hard(Ball(**on_axis)), rel=1e-12)


@pytest.mark.parametrize(
    ("vertices", "volume"),
    [
        (SQUARE, 63 * np.pi),
        (SQUARE[::-1], 63 * np.pi),
        (SQUARE[[0, 1, 1, 2, 3, 0]], 63 * np.pi),
        ([[0, 2], [2, 2], [2, 2.5], [0.5, 2.5], [0.5, 4], [0, 4]], 2.375 * np.pi),
        ([[0, -2], [2, -2], [2, 2], [0, 2]], 16 * np.pi - BALL),
        ([[0, 0], [3, 0], [0, 3]], 9 * np.pi - BALL / 2),
        ([[0, -2], [1, -2], [1, 2], [-1e-16, 2]], 4 * np.pi - BALL),
        (SQUARE * 1e-5 + [0, 50], 63e-15 * np.pi),
    ],
)
def test_a_polygon_has_its_volume(integrals, vertices, volume):
    assert integrals.of(Polygon(vertices=vertices)) == pytest.approx(volume, rel=1e-9, abs=0)


def test_polygons_of_many_vertices_tend_to_the_ring_at_second_order(integrals):
    ring = integrals.hard(Ring(center=(1.2, 0, 0.5), radius=0.7, azimuth=(10, 80)), m=2)

    def error(count):
        t = np.linspace(0, 2 * np.pi, count + 1)
        polygon = Polygon(vertices=np.c_[1.2 + 0.7 * np.cos(t), 0.5 + 0.7 * np.sin(t)], azimuth=(10, 80))
        return np.abs(integrals.hard(polygon, m=2) / ring - 1)

    assert error(4000).max() < 1e-6
    assert error(1000)[0] / error(4000)[0] == pytest.approx(16, rel=0.02)


def test_a_section_has_holes_and_pieces_whatever_their_orientation(integrals):
    hole, island, neighbour = SQUARE / 3 + [2, 1], SQUARE / 9 + [2.8, 1.3], SQUARE + np.array([3, 0])
    section = Section(loops=[hole, SQUARE, island[::-1], neighbour], amplitude=2)
    parts = [integrals.hard(Polygon(vertices=each)) for each in (SQUARE, hole, island, neighbour)]
    assert integrals.hard(section) == pytest.approx(2 * np.dot([1, -1, 1, 1], parts), rel=1e-10)
    assert section.values([2.2, 2.8, 3.2, 6, 9], 0, 1.5).tolist() == [2, 0, 2, 2, 0]


@pytest.mark.parametrize(
    ("vertices", "message"),
    [
        (
            [[2, 0], [4, 2], [4, 0], [2, 2]],
            r"itself at \(rho, z\) = \(3, 1\).* vertex 1 to 2 .* vertex 3 to 4",
        ),
        ([[2, 0], [6, 0], [6, 2], [4, 0], [2, 2]], r"touches itself at \(rho, z\) = \(4, 0\)"),
        ([[2, 0], [4, 0], [3, 0], [3, 2]], r"touches itself at \(rho, z\) = \(3, 0\)"),
        ([[2, 0], [-1, 3], [4, 4]], "vertex 2 has rho = -1"),
        ([[2, 0], [3, 1], [4, 2]], "on one line"),
        ([[2, 0], [3, 1], [2, 0]], "at least 3 different"),
        ([], "at least 3 different"),
        ([[2, 0], [3, 1, 0], [4, 0]], r"vertex 2 must be a pair \[rho, z\]"),
        ("square", "must be a list of points"),
        ([[2, 0]] * 20_001, "limit is 20000"),
    ],
)
def test_a_bad_polygon_is_refused_with_the_place(vertices, message):
    with pytest.raises(InputError, match=message):
        Polygon(vertices=vertices)


@pytest.mark.parametrize(
    ("azimuth", "message"),
    [
        ((30, 30), "empty range"),
        ((360, 0), "empty range"),
        ((0, 720), "more than a turn"),
        (90, "two angles"),
    ],
)
def test_a_bad_azimuth_is_refused(azimuth, message):
    with pytest.raises(InputError, match=f"azimuth: .*{message}"):
        Ring(center=(2, 0, 0), radius=0.5, azimuth=azimuth)


@pytest.mark.parametrize("distance", [1, 2.5])
def test_an_edge_that_touches_the_inner_sphere_is_kept(integrals, distance):
    """The sphere is the cell, or the nearest that a rule in another geometry needs."""
    corners = np.array([[1, -1], [2, -1], [2, 1], [1, 1]]) * distance
    for turn in np.linspace(0.01, 0.7, 25):
        vertices = corners @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
        pappus = 2 * np.pi * vertices[:, 0].mean() * 2 * distance**2
        found = integrals.of(Polygon(vertices=vertices), radii=distance * np.array([1, 1.001, 3]))
        assert found == pytest.approx(pappus, rel=1e-10)
