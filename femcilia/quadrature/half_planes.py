"""The rule for a field that is linear between the faces of a triangulation, by meridional half-planes.

A half-plane cuts the faces in straight edges, between which `rays` integrates. The integrand's jumps are
dealt with there. What is left is smooth in the azimuth, except where the field's own jump on the hull passes
one of them, so `hull` takes that part. A triangulation in (ρ, z) is a single half-plane.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.quadrature.azimuths import Azimuths
from femcilia.quadrature.boxes import BATCH_POINTS, Boxes, WeightedPoints, modulated
from femcilia.quadrature.faces import Faces
from femcilia.quadrature.gauss import batches, quantiles
from femcilia.quadrature.hull import Hull
from femcilia.quadrature.rays import Crossings, Edges, total_of
from femcilia.quadrature.rule import Resolution, Rule
from femcilia.quadrature.segments import length
from femcilia.quadrature.slices import sections

_POLAR_CUTS = 0.2
"""Times `points` and the square root of a half-plane's edges: the rays are then as dense as the points."""

_SINGLE_PLANE_CUTS, _SINGLE_PLANE_FACTOR = 200, 2
"""A single half-plane has no others to average its errors with, and can afford so many more."""

_DENSITIES = (1, 4, 16)
"""Its rays are made so much denser in turn, until they err by less than 10^−points. Noisy data needs that."""

_BATCH_EDGES = BATCH_POINTS // 10
"""Some ten rays cross each."""

_RADIAL = 1e-2
"""Of the widest edge's angle: an edge that spans less is as good as along a ray."""

_NO_FACE = -1


class _Sections(NamedTuple):
    """The faces as edges in some half-planes."""

    plane: NDArray
    face: NDArray
    start: NDArray
    """ρ, z and the value."""
    end: NDArray


class _Samples(NamedTuple):
    """The field where rays cross the faces."""

    crossings: Crossings
    face: NDArray
    theta: NDArray
    phi: NDArray
    solid_angles: NDArray
    values: NDArray

    def jumps(self, start: float) -> NDArray:
        """Of the coefficients of 1 and of r − start, times dΩ."""
        pieces, r = self.crossings.pieces, self.crossings.r
        slopes = np.diff(self.values)[pieces] / np.diff(r)[pieces]
        levels = self.values[pieces] - slopes * (r[pieces] - start)
        return self.solid_angles * self.crossings.jumps(np.array([levels, slopes]))


@dataclass(frozen=True, eq=False)
class HalfPlanes:
    faces: Faces
    at_origin: float | None
    """The field's value there, if the origin lies within the hull."""
    total: float
    """∫ c dV exactly. What the rays miss of it measures their error."""
    size: float
    """About ∫ |c| dV."""

    @property
    def _axisymmetric(self) -> bool:
        return len(self.faces.corners) == 2

    def rule(self, boxes: Boxes) -> Rule:
        if not self.size:
            return Rule(np.empty(0), np.empty(0), np.empty(0))
        if not self._axisymmetric:
            by_rays = self._rule_of_rays(boxes, density=1)
            return by_rays + self._hull.rule(boxes) if self.faces.on_hull.any() else by_rays
        for density in _DENSITIES:
            rule = self._rule_of_rays(boxes, density)
            if rule.error < 10.0**-boxes.resolution.points:
                break
        return rule

    def _rule_of_rays(self, boxes: Boxes, density: float) -> Rule:
        """In 3D, without the part that the hull's own rule has."""
        totals = []

        def jumps(harmonics: Sequence[int]) -> Iterator[WeightedPoints]:
            for samples in self._samples(boxes.resolution, density):
                r, powers = samples.crossings.r, samples.jumps(boxes.start)
                totals.append(total_of(r, powers, boxes.start))
                if not self._axisymmetric:
                    leaving = np.where(samples.face == _NO_FACE, 0, self._hull.leaving[samples.face])
                    powers[0] -= leaving * samples.values * samples.solid_angles
                weights = chain.from_iterable(modulated(powers, samples.phi, harmonics))
                yield WeightedPoints(r, samples.theta, weights)

        rule = boxes.surface_rule(jumps, self._axisymmetric, powers=2)
        if not totals:
            return rule
        return replace(rule, error=float(abs(sum(totals) - self.total) / self.size))

    @cached_property
    def _hull(self) -> Hull:
        return Hull(self.faces)

    @cached_property
    def _azimuths(self) -> Azimuths:
        return Azimuths(self.faces)

    def _samples(self, resolution: Resolution, density: float) -> Iterator[_Samples]:
        if self._axisymmetric:
            phi, phi_weights = np.zeros(1), np.full(1, math.tau)
        else:
            phi, phi_weights = self._azimuths.rule(resolution)
        for plane, face, start, end in map(self._with_origin, self._sections(phi)):
            edges = Edges(plane, start[:2], end[:2])
            rim = edges[(face != _NO_FACE) & self.faces.on_hull[face]]
            # A long edge that nearly lies along a ray gives the integrand its sharpest kinks.
            widths = np.ptp(edges.directions.imag, axis=0)
            strengths = (np.abs(start[2]) + np.abs(end[2])) * length(edges.end - edges.start) ** 2
            kinks = strengths * (face != _NO_FACE) / (widths + _RADIAL * widths.max() + 1e-300)
            count = density * self._polar_cuts(plane, resolution)
            rays = edges.rays(rim, quantiles(edges.directions.ravel(), np.tile(kinks, 2), count), resolution)
            ray_phi, solid_angles = phi[rays.plane], rays.weights * phi_weights[rays.plane]
            for crossings in edges.crossings(rays):
                ray, edge, share = crossings.ray, crossings.edge, crossings.share
                values = (1 - share) * start[2][edge] + share * end[2][edge]
                yield _Samples(
                    crossings, face[edge], rays.theta[ray], ray_phi[ray], solid_angles[ray], values
                )

    def _polar_cuts(self, plane: NDArray, resolution: Resolution) -> float:
        """At how many of the edges' ends to cut the rule in θ."""
        count = _POLAR_CUTS * resolution.points * np.sqrt(np.bincount(plane)).sum()
        return _SINGLE_PLANE_CUTS + _SINGLE_PLANE_FACTOR * count if self._axisymmetric else count

    def _sections(self, phi: NDArray) -> Iterator[_Sections]:
        points, corners, _ = self.faces
        if self._axisymmetric:
            face = np.arange(corners.shape[1])
            yield _Sections(np.zeros_like(face), face, points[:, corners[0]], points[:, corners[1]])
            return
        faces, planes = self._azimuths.faces_in_planes(phi)
        for batch in batches(np.bincount(planes, minlength=len(phi)), _BATCH_EDGES):
            first, last = np.searchsorted(planes, [batch[0], batch[-1] + 1])
            plane, face = planes[first:last], faces[first:last]
            met, start, end = sections(points[:, corners[:, face]].swapaxes(0, 1), phi[plane])
            if met.any():
                yield _Sections(plane[met], face[met], start, end)

    def _with_origin(self, found: _Sections) -> _Sections:
        """Rays that start within the field need a crossing there. An edge along the axis gives them one."""
        if self.at_origin is None:
            return found
        planes = np.unique(found.plane)
        above, below = (np.tile([[0], [z], [self.at_origin]], len(planes)) for z in (1, -1))
        along_axis = _Sections(planes, np.full(len(planes), _NO_FACE), above, below)
        return _Sections(*map(np.hstack, zip(found, along_axis, strict=True)))
