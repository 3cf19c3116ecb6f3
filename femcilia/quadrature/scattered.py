"""Values that are linear on the Delaunay simplices of scattered points."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.grid_file import ScatteredValues
from femcilia.quadrature.boxes import Boxes
from femcilia.quadrature.faces import faces_of
from femcilia.quadrature.half_planes import HalfPlanes
from femcilia.quadrature.rule import Extent, Resolution, Rule
from femcilia.quadrature.segments import length
from femcilia.quadrature.simplices import Simplices, edges_of, jacobians_of
from femcilia.quadrature.slices import Triangles
from femcilia.quadrature.surface import ClosedSurface


class Triangulation:
    """Points in (x, y, z), or in (ρ, z) for a field that is the same all round the axis."""

    def __init__(self, samples: ScatteredValues) -> None:
        from scipy.spatial import Delaunay, QhullError

        points = np.array(samples.axes)
        self.values, self.dimension = samples.values, len(points)
        # Qhull merges points that are close compared with their distance from the origin.
        self._middle = points.mean(axis=1)
        try:
            self._delaunay = Delaunay(points.T - self._middle)
        except QhullError:
            raise InputError("its points lie in one plane or line, and span no volume. Add others.") from None
        self.points = points if self.dimension == 3 else np.insert(points, 1, 0, axis=0)
        filled = self.values[self._delaunay.simplices].any(axis=1)
        self._simplices = self._delaunay.simplices[filled if filled.any() else ~filled].T

    def interpolate(self, coordinates: Sequence[NDArray]) -> NDArray:
        from scipy.interpolate import LinearNDInterpolator

        return LinearNDInterpolator(self._delaunay, self.values, 0)(np.transpose(coordinates) - self._middle)

    @property
    def largest_on_rim(self) -> float:
        """Of |c| on the hull, where the field jumps to 0. The axis is no rim."""
        hull = self._delaunay.convex_hull
        rim = hull if self.dimension == 3 else hull[self.points[0, hull].any(axis=1)]
        return float(np.abs(self.values[rim]).max())

    @property
    def z_min(self) -> float:
        return float(self.points[2].min())

    @cached_property
    def extent(self) -> Extent:
        from scipy.spatial import ConvexHull

        points = self.points[:, np.unique(self._simplices)]
        if self.dimension == 3:
            hull = ConvexHull(points.T, qhull_options="QJ").simplices
            facets = Triangles(ClosedSurface(points[:, hull].transpose(2, 0, 1)))
            nearest, (first, last) = facets.nearest.min(), facets.polar_range
            nearest = 0 if self._delaunay.find_simplex(-self._middle) >= 0 else nearest
        else:
            edges = list(edges_of(self.points, self._simplices))
            nearest = min(each.radial_range[0].min() for each in edges)
            angles = np.arctan2(points[0], points[2])
            first, last = angles.min(), angles.max()
        # A slope is taken along edges: across a sliver it means nothing.
        pairs = zip(
            combinations(self.values[self._simplices], 2), edges_of(self.points, self._simplices), strict=True
        )
        slope = max((np.abs(b - a) / length(edge.step)).max() for (a, b), edge in pairs)
        size = np.ptp(self._delaunay.points, axis=0).min() / 2
        size = min(size, np.abs(self.values).max() / slope) if slope else size
        return Extent(*map(float, (nearest, length(points).max(), first, last, size)))

    def rule(self, amplitude: float, resolution: Resolution) -> Rule:
        # Sweeping each simplex is the more accurate, but only for an integrand without jumps.
        method = self._half_planes if resolution.discontinuous else self._swept
        return method.rule(Boxes(resolution, self.extent)).scaled(amplitude)

    def content(self, resolution: Resolution) -> float:
        """∫ |c| dV."""
        return self._swept.content(resolution)

    @cached_property
    def _swept(self) -> Simplices:
        return Simplices(self.points, self.values, self._simplices)

    @cached_property
    def _half_planes(self) -> HalfPlanes:
        points = self.points if self.dimension == 3 else self.points[::2]
        total, size = (self._integral(points, each) for each in (self.values, np.abs(self.values)))
        return HalfPlanes(faces_of(self._delaunay, points, self.values), self._at_origin(), total, size)

    def _at_origin(self) -> float | None:
        """The value there, if the hull holds it. `interpolate` would take half a second to import."""
        simplex = self._delaunay.find_simplex(-self._middle)
        if simplex < 0:
            return None
        transform = self._delaunay.transform[simplex]
        shares = transform[:-1] @ (-self._middle - transform[-1])
        return float(np.append(shares, 1 - shares.sum()) @ self.values[self._delaunay.simplices[simplex]])

    def _integral(self, points: NDArray, values: NDArray) -> float:
        """∫ dV of the field that has these values at the points."""
        jacobians, c = jacobians_of(points, self._simplices), values[self._simplices]
        if self.dimension == 3:
            return float(jacobians @ c.sum(axis=0) / 24)
        rho = points[0, self._simplices]
        return float(2 * np.pi * jacobians @ ((rho * c).sum(axis=0) + rho.sum(axis=0) * c.sum(axis=0)) / 24)
