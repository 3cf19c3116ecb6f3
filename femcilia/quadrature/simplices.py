"""The rule for a field that is linear on each of some simplices, from their faces alone.

Along a ray from the origin the field is a + r·(b·e), so the divergence theorem serves for each term as it
does for a solid. That cuts exactly at the cell. The terms cancel ever more for small simplices far from it.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from femcilia.quadrature.boxes import Boxes, WeightedPoints, modulated
from femcilia.quadrature.rule import Rule
from femcilia.quadrature.segments import LineSegments
from femcilia.quadrature.slices import surface_nodes
from femcilia.quadrature.surface import ClosedSurface


def with_simplices(rule: Rule, boxes: Boxes, points: NDArray, cells: NDArray, values: NDArray) -> Rule:
    """A rule on these boxes, plus tetrahedra in (x, y, z) or triangles in (ρ, z).

    `cells` is (corner, simplex), and indexes `values` and the columns of `points`.
    """
    count, cells = len(cells), np.sort(cells, axis=0)
    matrices = np.insert(points, 0, 1, axis=0)[:, cells].T
    terms = (
        np.linalg.solve(matrices, values[cells].T[..., None])[..., 0]
        * np.sign(np.linalg.det(matrices))[:, None]
    )
    # The faces of a simplex alternate in orientation. One that two share carries the jump of their terms.
    sides = np.hstack([np.delete(cells, k, axis=0) for k in range(count)])
    sides, face = np.unique(sides, axis=1, return_inverse=True)
    jumps = np.zeros((sides.shape[1], count))
    np.add.at(jumps, face.ravel(), np.vstack([(-1) ** k * terms for k in range(count)]))
    faces = points[:, sides].swapaxes(0, 1)
    level, slope = (
        boxes.surface_rule(partial(_samples, boxes, faces, jumps.T, power), count == 3) for power in (0, 1)
    )

    def harmonic(m: int) -> NDArray:
        return rule.harmonic(m) + level.harmonic(m) + rule.r * slope.harmonic(m)

    weights = rule.weights + level.weights + rule.r * slope.weights
    return Rule(rule.r, rule.theta, weights, rule.higher and harmonic)


def _samples(
    boxes: Boxes, faces: NDArray, terms: NDArray, power: int, harmonics: Sequence[int]
) -> Iterator[WeightedPoints]:
    """Weights of a dΩ, or for the `power` 1 of r, of b·e dΩ."""
    if len(faces) == 2:
        (rho, z), (next_rho, next_z) = faces
        face, r, theta, angles = LineSegments.meridional(*faces).solid_angles(boxes.resolution)
        factor = terms[1, face] * np.sin(theta) + terms[2, face] * np.cos(theta) if power else terms[0, face]
        yield WeightedPoints(
            r, theta, [2 * np.pi * factor * angles * np.sign(rho * next_z - z * next_rho)[face]]
        )
        return
    for face, r, theta, phi, angles in surface_nodes(ClosedSurface(faces), boxes.resolution):
        a, x, y, z = terms[:, face]
        factor = (x * np.cos(phi) + y * np.sin(phi)) * np.sin(theta) + z * np.cos(theta) if power else a
        yield WeightedPoints(r, theta, modulated(factor * angles, phi, harmonics))
