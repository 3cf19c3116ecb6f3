"""Any body, from a mesh of its surface or its volume."""

from functools import cached_property, partial
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from femcilia.errors import InputError
from femcilia.formats.surface_file import read_triangles
from femcilia.model.files import NamedFile
from femcilia.model.patches.patch import Patch
from femcilia.quadrature.boxes import Boxes
from femcilia.quadrature.rule import Extent, Resolution, Rule
from femcilia.quadrature.segments import length
from femcilia.quadrature.slices import Triangles, surface_samples
from femcilia.quadrature.surface import ClosedSurface


class Solid(Patch):
    """1 inside the closed triangle surface or the tetrahedra of an STL, OBJ, PLY, MSH or VTU file."""

    shape: Literal["solid"] = "solid"
    file: NamedFile

    @model_validator(mode="after")
    def _read_at_once(self) -> Self:
        _ = self._surface
        return self

    @cached_property
    def _surface(self) -> ClosedSurface:
        try:
            return ClosedSurface.from_triangles(*read_triangles(self.file))
        except InputError as error:
            raise InputError(f"{self.file.name}: {error}") from None

    @property
    def axisymmetric(self) -> bool:
        return False

    def _profile(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        return self._surface.contains(np.array([x, y, z]))

    @cached_property
    def extent(self) -> Extent:
        surface, facets = self._surface, Triangles(self._surface)
        nearest = 1 if surface.contains(np.zeros((3, 1)))[0] else max(facets.nearest.min(), 1)
        # Three volumes over the area: the radius of a ball, and 1.5 times the thickness of a plate.
        size = (surface.normals * (surface.corners[0] - surface.corners[0, :, :1])).sum()
        size /= length(surface.normals).sum()
        return Extent(*map(float, (nearest, max(facets.farthest.max(), 1), *facets.polar_range, size)))

    def rule(self, resolution: Resolution) -> Rule:
        sampler = partial(surface_samples, self._surface, resolution, amplitude=self.amplitude)
        return Boxes(resolution, self.extent).surface_rule(sampler)
