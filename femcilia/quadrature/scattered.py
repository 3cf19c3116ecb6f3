"""The rule for values that are linear on the Delaunay cells of scattered points.

A simplex is swept by the segments from its outermost corner to Gauss nodes on the opposite face. Each segment
is cut exactly at the mesh's lines. Every weight is positive, so the slivers of a triangulation do no harm.
The cell's surface and its boundary layer would put jumps on that face, so `simplices` takes those near it.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.grid_file import ScatteredValues
from femcilia.quadrature.boxes import BATCH_POINTS, Boxes, WeightedPoints, modulated
from femcilia.quadrature.gauss import batches, gauss, order_for, ragged
from femcilia.quadrature.rule import Extent, Resolution, Rule
from femcilia.quadrature.segments import LineSegments, length
from femcilia.quadrature.simplices import with_simplices
from femcilia.quadrature.slices import Triangles
from femcilia.quadrature.surface import ClosedSurface

_SEGMENTS = 15_000
"""Times `points`: about the most segments. A fine triangulation has many cells, but they need few each."""

_SLIVER = 1e-3
"""A simplex this flat may have a slope so steep that its faces' terms would lose their digits."""

_FEWEST_NODES, _MOST_NODES = 3, 12
"""Along a side of a face; the most is times `points`. Two would leave a bias of 1e-4 at 5,000 points."""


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
        cells = self._delaunay.simplices
        if (filled := self.values[cells].any(axis=1)).any():
            cells = cells[filled]
        self.cells = np.take_along_axis(cells, np.argsort(-length(self.points)[cells], axis=1), axis=1).T
        sides = points[:, self.cells[1:]] - points[:, self.cells[:1]]
        self.jacobians = np.abs(np.linalg.det(sides.transpose(2, 0, 1)))

    def interpolate(self, coordinates: Sequence[NDArray]) -> NDArray:
        from scipy.interpolate import LinearNDInterpolator

        return LinearNDInterpolator(self._delaunay, self.values, 0)(np.transpose(coordinates) - self._middle)

    @property
    def largest_on_rim(self) -> float:
        """Of |c| on the hull, where the field jumps to 0. The axis is no rim."""
        hull = self._delaunay.convex_hull
        rim = hull if self.dimension == 3 else hull[self.points[0, hull].any(axis=1)]
        return float(np.abs(self.values[rim]).max())

    def _edges(self, cells: NDArray) -> Iterator[LineSegments]:
        for start, end in combinations(cells, 2):
            yield LineSegments(self.points[:, start], self.points[:, end] - self.points[:, start])

    @property
    def z_min(self) -> float:
        return float(self.points[2].min())

    @cached_property
    def extent(self) -> Extent:
        from scipy.spatial import ConvexHull

        points = self.points[:, np.unique(self.cells)]
        if self.dimension == 3:
            hull = ConvexHull(points.T, qhull_options="QJ").simplices
            facets = Triangles(ClosedSurface(points[:, hull].transpose(2, 0, 1)))
            nearest, (first, last) = facets.nearest.min(), facets.polar_range
            nearest = 0 if self._delaunay.find_simplex(-self._middle) >= 0 else nearest
        else:
            edges = list(self._edges(self.cells))
            nearest = min(each.radial_range[0].min() for each in edges)
            angles = np.arctan2(points[0], points[2])
            first, last = angles.min(), angles.max()
        # A slope is taken along edges: across a sliver it means nothing.
        pairs = zip(combinations(self.values[self.cells], 2), self._edges(self.cells), strict=True)
        slope = max((np.abs(b - a) / length(edge.step)).max() for (a, b), edge in pairs)
        size = np.ptp(self._delaunay.points, axis=0).min() / 2
        size = min(size, np.abs(self.values).max() / slope) if slope else size
        return Extent(*map(float, (nearest, length(points).max(), first, last, size)))

    def rule(self, amplitude: float, resolution: Resolution) -> Rule:
        boxes, values = Boxes(resolution, self.extent), amplitude * self.values
        edges = list(self._edges(self.cells))
        sides = np.max([length(each.step) for each in edges], axis=0)
        fluid = length(self.points)[self.cells[0]] > resolution.window[0]
        # No point of a simplex is farther than its longest side over √8 from all its edges.
        near = (
            np.min([each.radial_range[0] for each in edges], axis=0) ** 2
            < resolution.window[0] ** 2 + sides**2 / 8
        )
        near &= fluid & (self.jacobians > _SLIVER * sides**self.dimension)
        sampler = partial(self._samples, np.flatnonzero(fluid & ~near), values, resolution)
        rule = boxes.volume_rule(sampler, self.dimension == 2)
        if not near.any():
            return rule
        points = self.points if self.dimension == 3 else self.points[::2]
        return with_simplices(rule, boxes, points, self.cells[:, near], values)

    def content(self, resolution: Resolution) -> float:
        """∫ |c| dV."""
        samples = self._samples(np.arange(len(self.jacobians)), self.values, resolution, [0])
        return float(sum(np.abs(each).sum() for batch in samples for each in batch.weights))

    def _samples(
        self, kept: NDArray, values: NDArray, resolution: Resolution, harmonics: Sequence[int]
    ) -> Iterator[WeightedPoints]:
        if not len(kept):
            return
        cells, points = self.cells[:, kept], resolution.points
        shares = np.max([each.shares(resolution) for each in self._edges(cells)], axis=0)
        across = self.points[0, cells] + 1j * self.points[1, cells]
        phase = resolution.harmonics * np.abs(np.angle(across[:, None] * across.conj())).max(axis=(0, 1))
        orders = np.minimum(
            order_for(shares, points) * np.maximum(shares, 1) + phase / 2, _MOST_NODES * points
        )
        power = self.dimension - 1
        orders *= min(_SEGMENTS * points / (orders**power).sum(), 1) ** (1 / power)
        # The least order rises with `points` too, so that a comparison of two values shows its error.
        least = np.maximum(np.minimum(order_for(shares, points), points - 2), _FEWEST_NODES)
        orders, parts = np.maximum(orders.round(), least).astype(int), 1 + (phase / points).astype(int)
        costs = orders**power * parts * order_for(shares, points) * (1 + shares)
        for batch in batches(costs, BATCH_POINTS):
            if len(batch):
                yield self._sweep(kept[batch], orders[batch], parts[batch], values, resolution, harmonics)

    def _sweep(
        self,
        chosen: NDArray,
        orders: NDArray,
        parts: NDArray,
        values: NDArray,
        resolution: Resolution,
        harmonics: Sequence[int],
    ) -> WeightedPoints:
        cell, shares, weights = _face_rule(orders, self.dimension)
        # The value rides along as a fourth coordinate.
        corners = np.vstack([self.points, values])[:, self.cells[:, chosen[cell]]]
        apex, step = corners[:, 0], (corners[:, 1:] * shares).sum(axis=1) - corners[:, 0]
        node, index = ragged(parts[cell])
        count = parts[cell[node]]
        short = step[:3, node] / count
        piece, t, dt = LineSegments(apex[:3, node] + index * short, short).rule(resolution)
        node, t = node[piece], (index[piece] + t) / count[piece]
        x, y, z, c = apex[:, node] + t * step[:, node]
        rho = np.hypot(x, y)
        weights = (weights * self.jacobians[chosen[cell]])[node] * c * dt / count[piece]
        weights *= t**2 if self.dimension == 3 else 2 * math.pi * rho * t
        return WeightedPoints(
            np.hypot(rho, z), np.arctan2(rho, z), modulated(weights, np.arctan2(y, x), harmonics)
        )


def _face_rule(orders: NDArray, dimension: int) -> tuple[NDArray, NDArray, NDArray]:
    """(cell, barycentric coordinates, weight) of Gauss nodes on a unit segment, or on a collapsed square."""
    cell, u, du = gauss(np.zeros(len(orders)), np.ones(len(orders)), orders)
    if dimension == 2:
        return cell, np.array([1 - u, u]), du
    row, v, dv = gauss(np.zeros(len(u)), u, orders[cell])
    return cell[row], np.array([1 - u[row], u[row] - v, v]), du[row] * dv
