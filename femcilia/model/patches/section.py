"""A body of revolution, from the outline of its section."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from femcilia.model.patches.patch import Patch
from femcilia.model.patches.wedge import WHOLE_TURN, Azimuth, Wedge
from femcilia.quadrature.boxes import Boxes, WeightedPoints
from femcilia.quadrature.gauss import pairs
from femcilia.quadrature.rule import Extent, Resolution, Rule
from femcilia.quadrature.segments import LineSegments, length

_NUDGE = 1e-7
"""How far beside an edge, in its lengths, to look for the inside: above rounding, below any real gap."""


class Swept(Patch):
    """1 inside closed loops in (ρ, z) by the even–odd rule, swept round the z axis through `azimuth`."""

    azimuth: Azimuth = WHOLE_TURN

    @abstractmethod
    def _loops(self) -> Sequence[NDArray]:
        """The (vertices, 2) array of each loop. Loops may touch but not cross."""

    @property
    def axisymmetric(self) -> bool:
        return Wedge.between(self.azimuth).whole

    def _profile(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        return self._encloses(np.hypot(x, y), z) & Wedge.between(self.azimuth).contains(x, y)

    @property
    def _z_min(self) -> float:
        return float(min(loop[:, 1].min() for loop in self._loops()))

    @cached_property
    def extent(self) -> Extent:
        start, end = self._ends
        edges = LineSegments.meridional(start, end)
        (nearest, farthest), (first, last) = edges.radial_range, edges.polar_range
        area, perimeter = np.sum(self._leaving * np.abs(cross(start, end))) / 2, length(end - start).sum()
        box = (
            0 if self._encloses(*np.zeros((2, 1)))[0] else nearest.min(),
            farthest.max(),
            first.min(),
            last.max(),
            2 * area / perimeter,
        )
        return Extent(*map(float, box))

    def rule(self, resolution: Resolution) -> Rule:
        def sampler(_: Sequence[int]) -> Iterator[WeightedPoints]:
            edge, r, theta, weights = LineSegments.meridional(*self._ends).solid_angles(resolution)
            yield WeightedPoints(r, theta, [self.amplitude * self._leaving[edge] * weights])

        section = Boxes(resolution, self.extent).surface_rule(sampler, axisymmetric=True)
        return Wedge.between(self.azimuth).swept(section)

    @cached_property
    def _ends(self) -> tuple[NDArray, NDArray]:
        """Where the edges start and end, as (2, edges) arrays."""
        loops = self._loops()
        return np.vstack(loops).T, np.vstack([np.roll(loop, -1, axis=0) for loop in loops]).T

    @cached_property
    def _leaving(self) -> NDArray:
        """For each edge, 1 if rays from the origin leave the body through it, and −1 if they enter."""
        start, end = self._ends
        middle, left = (start + end) / 2, _NUDGE * np.array([start[1] - end[1], end[0] - start[0]])
        inside_on_left = self._encloses(*(middle + left)).astype(int) - self._encloses(*(middle - left))
        return inside_on_left * np.sign(cross(start, end))

    def _encloses(self, rho: NDArray, z: NDArray) -> NDArray:
        """Whether the line from each point away from the axis crosses an odd number of edges."""
        (rho0, z0), (rho1, z1) = self._ends
        order = np.argsort(z)
        first, last = np.searchsorted(z[order], [np.minimum(z0, z1), np.maximum(z0, z1)])
        crossings = np.zeros(len(z), int)
        for edge, rank in pairs(first, last):
            point = order[rank]
            met = rho0[edge] + (rho1 - rho0)[edge] * (z[point] - z0[edge]) / (z1 - z0)[edge]
            crossings += np.bincount(point[met > rho[point]], minlength=len(z))
        return crossings % 2 == 1


class Section(Swept):
    """A section with any number of pieces and holes, as a region of a mesh has."""

    shape: Literal["section"] = "section"
    loops: tuple[tuple[tuple[float, float], ...], ...]

    def _shifted(self, dz: float) -> Self:
        loops = tuple(tuple((rho, z + dz) for rho, z in loop) for loop in self.loops)
        return self.model_copy(update={"loops": loops})

    def _loops(self) -> Sequence[NDArray]:
        return [np.array(loop) for loop in self.loops]


def cross(a: NDArray, b: NDArray) -> NDArray:
    return a[0] * b[1] - a[1] * b[0]
