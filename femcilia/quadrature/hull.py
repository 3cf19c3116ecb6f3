"""The part of a field's rule that comes from its jump to 0 on the hull of its points, as for a solid."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry.base import from_meridional
from femcilia.quadrature.boxes import Boxes, WeightedPoints, modulated
from femcilia.quadrature.faces import Faces
from femcilia.quadrature.rule import Rule
from femcilia.quadrature.slices import surface_nodes
from femcilia.quadrature.surface import ClosedSurface


class Hull:
    """The outermost faces of tetrahedra that fill a convex body."""

    def __init__(self, faces: Faces) -> None:
        corners = faces.points[:, faces.corners[:, faces.on_hull]].swapaxes(0, 1)
        middle = faces.points[:3].mean(axis=1, keepdims=True)
        outward = (ClosedSurface(corners[:, :3]).normals * (corners[0, :3] - middle)).sum(axis=0) > 0
        corners = np.where(outward, corners, corners[::-1])
        self._surface = ClosedSurface(corners[:, :3])
        self._values = corners[:, 3]

        self.leaving = np.zeros(len(faces.on_hull))
        """By face: 1 where rays from the origin leave the hull, −1 where they enter it, and 0 within."""
        self.leaving[faces.on_hull] = np.sign((self._surface.normals * corners[0, :3]).sum(axis=0))

    def rule(self, boxes: Boxes) -> Rule:
        """Of Σ ±c(R) ∫ f r² dr dΩ, from the origin to each R at which a ray passes the hull."""
        first_corners, gradients = self._surface.corners[0], self._gradients()

        def samples(harmonics: Sequence[int]) -> Iterator[WeightedPoints]:
            for face, r, theta, phi, solid_angles in surface_nodes(self._surface, boxes.resolution):
                offsets = from_meridional(r * np.sin(theta), r * np.cos(theta), phi) - first_corners[:, face]
                values = self._values[0, face] + (gradients[:, face] * offsets).sum(axis=0)
                yield WeightedPoints(r, theta, modulated(values * solid_angles, phi, harmonics))

        return boxes.surface_rule(samples)

    def _gradients(self) -> NDArray:
        """Of the field within each face."""
        (a, b, c), normals = self._surface.corners, self._surface.normals
        to_b, to_c = self._values[1:] - self._values[0]
        along_b, along_c = np.cross(c - a, normals, axis=0), np.cross(normals, b - a, axis=0)
        return (to_b * along_b + to_c * along_c) / (normals**2).sum(axis=0)
