"""The surface of capture round a cell."""

import json

import numpy as np
import pytest

from femcilia import InputError
from femcilia.geometry import ROUND, Outline, geometry_for, restored, stored
from femcilia.geometry.mapped import Exterior
from femcilia.geometry.offset import offset_outline

PEAR = Outline(0.3, 0.1, (0.0, 0.05, 0.12, 0.06))
# r = exp(−0.3·cos 2θ) has a dimple at each pole, with the curvature (r − r″)/r² = −0.2·exp(0.3).
DIMPLED = Outline(0.0, 0.0, (0.0, 0.0, -0.3))
DIMPLE_RADIUS = 1 / (0.2 * np.exp(0.3))
CELLS = [ROUND, Outline.spheroid(0.1), Outline.spheroid(20), PEAR, DIMPLED]


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("distance", [1e-3, 1.0])
def test_it_lies_at_its_distance_along_the_normals_of_the_cell(cell, distance):
    surface, theta = offset_outline(cell, distance), np.linspace(0, np.pi, 41)
    below, tangent, _ = cell.curve(cell.at_share(theta))
    above, _, _ = surface.curve(surface.at_share(theta))
    np.testing.assert_allclose((above - below) * np.abs(tangent) / tangent, -1j * distance, rtol=2e-8)
    assert surface.mirror_symmetric == cell.mirror_symmetric


@pytest.mark.parametrize("cell", CELLS)
def test_its_volume_and_area_obey_steiners_formula(cell):
    """A = A₀ + 2Mb + 4πb², whose integral over b is the gain in volume."""
    b = 0.6
    surface = offset_outline(cell, b)
    gain = b * (cell.area + surface.area) / 2 - 2 * np.pi / 3 * b**3
    assert surface.volume - cell.volume == pytest.approx(gain, rel=1e-7)


def test_a_prey_fits_into_a_dimple_up_to_its_radius_of_curvature():
    nearly_creased = offset_outline(DIMPLED, 0.999 * DIMPLE_RADIUS)
    assert offset_outline(DIMPLED, 1.0).error < nearly_creased.error < 1e-5
    with pytest.raises(InputError, match=r"dimple near \(rho, z\) = \(.*, -?0.7408\), whose radius is 3.704"):
        offset_outline(DIMPLED, 1.001 * DIMPLE_RADIUS)


@pytest.mark.parametrize(
    ("cell", "radius", "wall"), [(ROUND, 5.0, None), (PEAR, None, None), (PEAR, None, 3.0)]
)
def test_its_geometry_is_saved_with_the_cell(cell, radius, wall):
    geometry = geometry_for(offset_outline(cell, 0.2), radius, wall)
    again = restored(json.loads(json.dumps(stored(geometry))))
    assert again == geometry
    assert again.outline.cell == cell


def test_the_cell_moves_with_it():
    assert offset_outline(PEAR, 0.2).shifted(4.0).cell == PEAR.shifted(4.0)


def test_the_quick_formulas_of_a_sphere_are_those_of_the_general_map():
    outline = offset_outline(ROUND, 0.4)
    quick, general = geometry_for(outline, 7.0, None), Exterior(outline, 7.0)
    xi, eta = np.array([0.0, 0.3, 1.2]), np.array([0.2, 1.5, 3.0])
    for name in ("to_space", "laplacians", "volume"):
        np.testing.assert_allclose(getattr(quick, name)(xi, eta), getattr(general, name)(xi, eta), atol=1e-12)
    np.testing.assert_allclose(quick.area(xi, eta, (1.0, 0.5)), general.area(xi, eta, (1.0, 0.5)))
    np.testing.assert_allclose(quick.to_plane(*general.to_space(xi, eta)), (xi, eta), atol=1e-12)
