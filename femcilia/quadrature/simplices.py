"""The rule for a field that is linear on each of some simplices, for an integrand without jumps.

A simplex is swept by the segments from its outermost corner to Gauss nodes on the opposite face. Each segment
is cut exactly at the mesh's lines. Every weight is positive, so the slivers of a triangulation do no harm.

The inner sphere and its boundary layer would put jumps on that face, so the simplices near it are integrated
from their faces alone. Along a ray from the origin the field is a + r·(b·e), and the divergence theorem
serves for each term as it does for a solid. The terms cancel ever more for small simplices far from it.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, combinations

import numpy as np
from numpy.typing import NDArray

from femcilia.quadrature.boxes import BATCH_POINTS, Boxes, WeightedPoints, modulated
from femcilia.quadrature.gauss import batches, gauss, order_for, ragged
from femcilia.quadrature.rule import Resolution, Rule
from femcilia.quadrature.segments import LineSegments, length
from femcilia.quadrature.slices import surface_nodes
from femcilia.quadrature.surface import ClosedSurface

_SEGMENTS = 15_000
"""Times `points`: about the most segments. The many simplices of a fine triangulation need few each."""

_SLIVER = 1e-3
"""A simplex this flat may have a slope so steep that its faces' terms would lose their digits."""

_FEWEST_NODES, _MOST_NODES = 3, 12
"""Along a side of a face; the most is times `points`. Two would leave a bias of 1e-4 at 5,000 points."""


def edges_of(points: NDArray, simplices: NDArray) -> Iterator[LineSegments]:
    """Each edge of all the simplices in turn. `simplices` is (corner, simplex), and numbers the points."""
    for start, end in combinations(simplices, 2):
        yield LineSegments(points[:, start], points[:, end] - points[:, start])


def jacobians_of(points: NDArray, simplices: NDArray) -> NDArray:
    """Six times the volumes of tetrahedra, or twice the areas of triangles."""
    sides = points[:, simplices[1:]] - points[:, simplices[:1]]
    return np.abs(np.linalg.det(sides.transpose(2, 0, 1)))


class Simplices:
    """Tetrahedra, or triangles in the half-plane y = 0 for a field that is the same all round the axis."""

    def __init__(self, points: NDArray, values: NDArray, simplices: NDArray) -> None:
        self._points, self._values = points, values
        outermost_first = np.argsort(-length(points)[simplices], axis=0)
        self._simplices = np.take_along_axis(simplices, outermost_first, axis=0)
        self._dimension = len(simplices) - 1
        self._coordinates = points if self._dimension == 3 else points[::2]
        self._jacobians = jacobians_of(self._coordinates, self._simplices)

    def rule(self, boxes: Boxes) -> Rule:
        inner = boxes.resolution.window[0]
        edges = list(edges_of(self._points, self._simplices))
        longest = np.max([length(each.step) for each in edges], axis=0)
        nearest_edge = np.min([each.radial_range[0] for each in edges], axis=0)
        in_fluid = length(self._points)[self._simplices[0]] > inner
        # No point of a simplex is farther than its longest side over √8 from all its edges.
        near = in_fluid & (nearest_edge**2 < inner**2 + longest**2 / 8)
        near &= self._jacobians > _SLIVER * longest**self._dimension
        sampler = partial(self._samples, np.flatnonzero(in_fluid & ~near), boxes.resolution)
        swept = boxes.volume_rule(sampler, axisymmetric=self._dimension == 2)
        return swept + self._rule_of_faces(self._simplices[:, near], boxes) if near.any() else swept

    def content(self, resolution: Resolution) -> float:
        """∫ |c| dV."""
        samples = self._samples(np.arange(len(self._jacobians)), resolution, [0])
        return float(sum(np.abs(each).sum() for batch in samples for each in batch.weights))

    def _samples(
        self, kept: NDArray, resolution: Resolution, harmonics: Sequence[int]
    ) -> Iterator[WeightedPoints]:
        if not len(kept):
            return
        simplices, points = self._simplices[:, kept], resolution.points
        shares = np.max([each.shares(resolution) for each in edges_of(self._points, simplices)], axis=0)
        across = self._points[0, simplices] + 1j * self._points[1, simplices]
        phase = resolution.harmonics * np.abs(np.angle(across[:, None] * across.conj())).max(axis=(0, 1))
        orders = np.minimum(
            order_for(shares, points) * np.maximum(shares, 1) + phase / 2, _MOST_NODES * points
        )
        power = self._dimension - 1
        orders *= min(_SEGMENTS * points / (orders**power).sum(), 1) ** (1 / power)
        # The least order rises with `points` too, so that a comparison of two values shows its error.
        least = np.maximum(np.minimum(order_for(shares, points), points - 2), _FEWEST_NODES)
        orders = np.maximum(orders.round(), least).astype(int)
        parts = 1 + (phase / points).astype(int)
        costs = orders**power * parts * order_for(shares, points) * (1 + shares)
        for batch in batches(costs, BATCH_POINTS):
            if len(batch):
                yield self._sweep(kept[batch], orders[batch], parts[batch], resolution, harmonics)

    def _sweep(
        self,
        chosen: NDArray,
        orders: NDArray,
        parts: NDArray,
        resolution: Resolution,
        harmonics: Sequence[int],
    ) -> WeightedPoints:
        simplex, shares, weights = _face_rule(orders, self._dimension)
        # The value rides along as a fourth coordinate.
        corners = np.vstack([self._points, self._values])[:, self._simplices[:, chosen[simplex]]]
        apex = corners[:, 0]
        step = (corners[:, 1:] * shares).sum(axis=1) - apex
        node, index = ragged(parts[simplex])
        count = parts[simplex[node]]
        short = step[:3, node] / count
        piece, t, dt = LineSegments(apex[:3, node] + index * short, short).rule(resolution)
        node, t = node[piece], (index[piece] + t) / count[piece]
        x, y, z, c = apex[:, node] + t * step[:, node]
        rho = np.hypot(x, y)
        weights = (weights * self._jacobians[chosen[simplex]])[node] * c * dt / count[piece]
        weights *= t**2 if self._dimension == 3 else 2 * np.pi * rho * t
        return WeightedPoints(
            np.hypot(rho, z), np.arctan2(rho, z), modulated(weights, np.arctan2(y, x), harmonics)
        )

    def _rule_of_faces(self, simplices: NDArray, boxes: Boxes) -> Rule:
        count, simplices = len(simplices), np.sort(simplices, axis=0)
        matrices = np.insert(self._coordinates, 0, 1, axis=0)[:, simplices].T
        terms = np.linalg.solve(matrices, self._values[simplices].T[..., None])[..., 0]
        terms *= np.sign(np.linalg.det(matrices))[:, None]
        # The faces of a simplex alternate in orientation. One that two share carries the jump of their terms.
        sides = np.hstack([np.delete(simplices, k, axis=0) for k in range(count)])
        sides, face_of_side = np.unique(sides, axis=1, return_inverse=True)
        jumps = np.zeros((sides.shape[1], count))
        np.add.at(jumps, face_of_side.ravel(), np.vstack([(-1) ** k * terms for k in range(count)]))
        faces = self._coordinates[:, sides].swapaxes(0, 1)
        sampler = _on_triangles if self._dimension == 3 else _on_segments
        return boxes.surface_rule(partial(sampler, faces, jumps, boxes), self._dimension == 2, powers=2)


def _on_triangles(
    faces: NDArray, jumps: NDArray, boxes: Boxes, harmonics: Sequence[int]
) -> Iterator[WeightedPoints]:
    """Each face's jump holds a and b, for the field a + b·x."""
    for face, r, theta, phi, solid_angles in surface_nodes(ClosedSurface(faces), boxes.resolution):
        at_origin, by_x, by_y, by_z = jumps[face].T
        slope = (by_x * np.cos(phi) + by_y * np.sin(phi)) * np.sin(theta) + by_z * np.cos(theta)
        powers = solid_angles * np.array([at_origin + slope * boxes.start, slope])
        yield WeightedPoints(r, theta, chain.from_iterable(modulated(powers, phi, harmonics)))


def _on_segments(faces: NDArray, jumps: NDArray, boxes: Boxes, _: Sequence[int]) -> Iterator[WeightedPoints]:
    """The same in (ρ, z)."""
    (rho, z), (next_rho, next_z) = faces
    face, r, theta, angles = LineSegments.meridional(*faces).solid_angles(boxes.resolution)
    solid_angles = 2 * np.pi * angles * np.sign(rho * next_z - z * next_rho)[face]
    at_origin, by_rho, by_z = jumps[face].T
    slope = by_rho * np.sin(theta) + by_z * np.cos(theta)
    yield WeightedPoints(r, theta, solid_angles * np.array([at_origin + slope * boxes.start, slope]))


def _face_rule(orders: NDArray, dimension: int) -> tuple[NDArray, NDArray, NDArray]:
    """(simplex, barycentric coordinates, weight) of Gauss nodes on a segment, or on a collapsed square."""
    simplex, u, du = gauss(np.zeros(len(orders)), np.ones(len(orders)), orders)
    if dimension == 2:
        return simplex, np.array([1 - u, u]), du
    row, v, dv = gauss(np.zeros(len(u)), u, orders[simplex])
    return simplex[row], np.array([1 - u[row], u[row] - v, v]), du[row] * dv
