"""Any body, from a mesh of its surface or its volume."""

import logging
from functools import cached_property, partial
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from femcilia.errors import InputError, errors_at
from femcilia.formats.surface_file import read_boundaries
from femcilia.model.file_units import length_factors
from femcilia.model.patches.file_patch import FilePatch, box_middle
from femcilia.quadrature.boxes import Boxes
from femcilia.quadrature.rule import Extent, Resolution, Rule
from femcilia.quadrature.segments import length
from femcilia.quadrature.slices import Triangles, surface_samples
from femcilia.quadrature.surface import ClosedSurface

_log = logging.getLogger(__name__)


class Solid(FilePatch):
    """1 inside the closed surfaces and the volume cells of a mesh file, or of `vertices` and `faces`."""

    shape: Literal["solid"] = "solid"
    axisymmetric: ClassVar[bool] = False

    @model_validator(mode="after")
    def _read_at_once(self) -> Self:
        _ = self._surface
        return self

    @cached_property
    def _surface(self) -> ClosedSurface:
        with errors_at(self.file.name):
            points, volumes, shell = read_boundaries(self.file, self.columns)
        points = np.transpose(self._placed(list(points.T), length_factors(self.file, [""] * 3, self.scale)))
        with errors_at(self.file.name):
            bodies = [ClosedSurface.from_boundary(points, boundary) for boundary in volumes]
            try:
                bodies += [ClosedSurface.from_triangles(points, shell)] if len(shell) else []
            except InputError as error:
                if not bodies:
                    raise
                _log.warning(f"{self.file.name}: the faces beside its volume cells are left out, as {error}")
            return ClosedSurface.union(bodies)

    @property
    def _middle(self) -> tuple[float, float, float]:
        points, _, _ = read_boundaries(self.file, self.columns)
        return box_middle(self._placed(list(points.T), length_factors(self.file, [""] * 3, self.scale)))

    def _profile(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        return self._surface.contains(np.array([x, y, z]))

    @property
    def _z_min(self) -> float:
        return float(self._surface.corners[:, 2].min())

    @cached_property
    def extent(self) -> Extent:
        surface, facets = self._surface, Triangles(self._surface)
        nearest = 0 if surface.contains(np.zeros((3, 1)))[0] else facets.nearest.min()
        # Three volumes over the area: the radius of a ball, and 1.5 times the thickness of a plate.
        area = length(surface.normals).sum() / 2
        size = 3 * surface.volume / area
        return Extent(*map(float, (nearest, facets.farthest.max(), *facets.polar_range, size)))

    def rule(self, resolution: Resolution) -> Rule:
        sampler = partial(surface_samples, self._surface, resolution, amplitude=self.amplitude)
        return Boxes(resolution, self.extent).surface_rule(sampler)
