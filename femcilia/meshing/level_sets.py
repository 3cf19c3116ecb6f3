"""The region in which a series on a mesh exceeds a threshold: its volume and how far it extends.

The elements are cut into triangles. Those that the contour may cross are quartered again and again, and in
the smallest the series counts as linear. So the error falls by four with each level.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from skfem.quadrature import get_quadrature_tri

from femcilia.meshing.plane import PlaneMesh

_FIRST_LEVELS = 2  # of quartering, before the values at a triangle's corners are trusted to show the series
_BULGE = 0.5  # of the range at its corners: by so much the series may exceed that range within a triangle
_ARCH = 2  # or this times the arch over its edges, as where a crest passes between equal corners
_MOST_LEVELS, _MOST_TRIANGLES = 24, 400_000
_VOLUME_ORDER = 7  # of the rule for a triangle that lies wholly in the region
_HALVES_OF_SQUARE = np.array([[[0, 0], [1, 0], [0, 1]], [[1, 1], [0, 1], [1, 0]]], float)


class Size(NamedTuple):
    """That of an empty region has infinite extents, which any other replaces in a union."""

    volume: float = 0.0
    z_min: float = np.inf
    z_max: float = -np.inf
    rho_max: float = -np.inf

    def union(self, other: "Size") -> "Size":
        """With a region that it does not overlap."""
        return Size(
            self.volume + other.volume,
            min(self.z_min, other.z_min),
            max(self.z_max, other.z_max),
            max(self.rho_max, other.rho_max),
        )

    def distance(self, other: "Size") -> float:
        """The largest relative difference. An extent that is nearly 0 counts against a tenth of the width."""
        if not (self.volume and other.volume):
            return float(bool(self.volume or other.volume))
        least = 0.1 * min(self.rho_max, 1)
        scales = np.maximum(np.abs(self), [0, least, least, least])
        return float((np.abs(np.subtract(self, other)) / scales).max())


class Region(NamedTuple):
    """`error` is the relative error of measuring it. `contour` has points (ξ, η) all along its border."""

    size: Size
    error: float
    contour: NDArray


@dataclass(frozen=True)
class _Triangles:
    """`corners` (triangles, 3, 2) are in the reference coordinates of the `elements`."""

    elements: NDArray
    corners: NDArray

    def __getitem__(self, chosen: NDArray) -> "_Triangles":
        return _Triangles(self.elements[chosen], self.corners[chosen])

    def quartered(self) -> "_Triangles":
        a, b, c = self.corners.swapaxes(0, 1)
        ab, bc, ca = (a + b) / 2, (b + c) / 2, (c + a) / 2
        quarters = [[a, ab, ca], [ab, b, bc], [ca, bc, c], [bc, ca, ab]]
        return _Triangles(np.tile(self.elements, 4), np.concatenate(quarters, axis=1).swapaxes(0, 1))

    def middles(self) -> "_Triangles":
        """Whose corners are the middles of these ones' edges, each of that from the corner before."""
        return _Triangles(self.elements, (self.corners + np.roll(self.corners, 1, axis=1)) / 2)

    def values(self, series: NDArray) -> NDArray:
        """At the corners, (triangles, 3)."""
        in_x, in_y = legvander(2 * np.moveaxis(self.corners, 2, 0) - 1, series.shape[1] - 1)
        return ((in_x @ series[self.elements]) * in_y).sum(axis=2)

    def in_plane(self, mesh: PlaneMesh) -> NDArray:
        """The corners as (ξ, η), (triangles, 3, 2)."""
        offsets = self.corners @ mesh.jacobians[self.elements].swapaxes(1, 2)
        return mesh.origins.T[self.elements, None] + offsets


def region_above(mesh: PlaneMesh, series: NDArray, threshold: float, accuracy: float) -> Region:
    """For the Legendre coefficients (elements, p + 1, p + 1) of a function."""
    triangles = _first_triangles(mesh, series, threshold)
    settled = Size()
    last, last_change = None, np.inf
    contour = np.zeros((2, 0))
    for _ in range(_MOST_LEVELS):
        excess = triangles.values(series) - threshold
        at_middles = triangles.middles().values(series) - threshold
        arch = np.abs(at_middles - (excess + np.roll(excess, 1, axis=1)) / 2).max(axis=1)
        bulge = np.maximum(_BULGE * np.ptp(excess, axis=1), _ARCH * arch)
        is_inside = excess.min(axis=1) > bulge
        is_open = ~is_inside & (excess.max(axis=1) > -bulge)
        settled = settled.union(_size_of_whole(mesh, triangles[is_inside].in_plane(mesh)))

        triangles = triangles[is_open]
        of_open, crossings = _size_of_parts(mesh, triangles.in_plane(mesh), excess[is_open])
        size = settled.union(of_open)
        if not contour.size:
            contour = crossings
        change = np.inf if last is None else size.distance(last)
        # Along a line of the grid all triangles err alike, and two levels can agree by chance.
        error = max(change, last_change / 4)
        has_converged = error < accuracy and size.volume > 0
        if not is_open.any():
            return Region(size, 0.0, contour)
        if has_converged or is_open.sum() > _MOST_TRIANGLES:
            break
        last, last_change = size, change
        triangles = triangles.quartered()
    return Region(size, error, contour)


def _first_triangles(mesh: PlaneMesh, series: NDArray, threshold: float) -> _Triangles:
    """Those of the elements in which the series could exceed the threshold."""
    means = series[:, 0, 0]
    bounds = means + np.abs(series).sum(axis=(1, 2)) - np.abs(means)
    elements = np.flatnonzero(bounds > threshold)
    halves = _HALVES_OF_SQUARE if mesh.is_grid else _HALVES_OF_SQUARE[:1]
    triangles = _Triangles(np.repeat(elements, len(halves)), np.tile(halves, (len(elements), 1, 1)))
    for _ in range(_FIRST_LEVELS):
        triangles = triangles.quartered()
    return triangles


def _size_of_whole(mesh: PlaneMesh, corners: NDArray) -> Size:
    (along_first, along_second), weights = get_quadrature_tri(_VOLUME_ORDER)
    shares = np.array([1 - along_first - along_second, along_first, along_second])
    xi, eta = np.moveaxis(corners, 2, 0) @ shares
    volumes = 2 * _areas(corners) * (mesh.geometry.volume(xi, eta) @ weights)
    return _size(mesh, volumes.sum(), corners.reshape(-1, 2).T)


def _size_of_parts(mesh: PlaneMesh, corners: NDArray, excess: NDArray) -> tuple[Size, NDArray]:
    """Of the parts in which the linear interpolant of `excess` is positive, and points on their border."""
    rising = np.argsort(excess, axis=1)
    low, middle, high = np.take_along_axis(excess, rising, axis=1).T
    with np.errstate(all="ignore"):
        with_one_corner = high**2 / ((high - middle) * (high - low))
        with_two_corners = 1 - low**2 / ((middle - low) * (high - low))
    shares = np.select([high <= 0, middle <= 0, low < 0], [0, with_one_corner, with_two_corners], 1)
    volumes = shares * _areas(corners) * mesh.geometry.volume(*corners.mean(axis=1).T)

    next_excess, next_corners = np.roll(excess, 1, axis=1), np.roll(corners, 1, axis=1)
    is_crossed = (excess > 0) != (next_excess > 0)
    along = excess[is_crossed] / (excess - next_excess)[is_crossed]
    crossings = (corners[is_crossed] + along[:, None] * (next_corners - corners)[is_crossed]).T
    return _size(mesh, volumes.sum(), np.hstack([crossings, corners[excess > 0].T])), crossings


def _areas(corners: NDArray) -> NDArray:
    """In the plane."""
    return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2


def _size(mesh: PlaneMesh, volume: float, points: NDArray) -> Size:
    if not points.size:
        return Size()
    rho, z = mesh.geometry.meridional(*points)
    return Size(float(volume), float(z.min()), float(z.max()), float(rho.max()))
