"""Coordinates (u, v, w) in which a ball, cut at the mesh's lines, is a set of boxes.

u runs through r, v through θ between two of the mesh's angles, and w from −1 to 1 along the arc that the ball
cuts out of the circle (r, θ). The first two pass through sin², which removes the roots at the ball's surface.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.model.patches.quadrature import chord_angle, pieces
from femcilia.model.patches.rule import Resolution
from femcilia.model.patches.sphere import Sphere

_PARTS = 8
"""No first cell spans more than this part of the ball in any direction."""

_INSET = 1e-9
"""Nodes keep this far off a cell's faces, relative to it, so a jump on a face counts as resolved."""

_SHRINK = 1e-11
"""Keeps rounding from putting nodes outside the ball, where its own indicator function would seem to jump."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Boxes from `low` to `high`, each (3, cells).

    The rows of `zones` say: core or shell; north of the rim, within it or south; after which polar break.
    """

    zones: NDArray
    low: NDArray
    high: NDArray

    def __len__(self) -> int:
        return self.low.shape[1]

    def __getitem__(self, index: NDArray) -> "Cells":
        return Cells(self.zones[:, index], self.low[:, index], self.high[:, index])

    def __add__(self, other: "Cells") -> "Cells":
        pairs = (self.zones, other.zones), (self.low, other.low), (self.high, other.high)
        return Cells(*map(np.hstack, pairs))

    def halved(self, axes: NDArray) -> "Cells":
        along, middle = np.arange(3)[:, None] == axes, (self.low + self.high) / 2
        lower = Cells(self.zones, self.low, np.where(along, middle, self.high))
        return lower + Cells(self.zones, np.where(along, middle, self.low), self.high)


class FittedBall:
    def __init__(self, sphere: Sphere, resolution: Resolution) -> None:
        sphere = sphere._replace(radius=sphere.radius * (1 - _SHRINK))
        self.sphere, self.resolution = sphere, resolution
        inner = resolution.window[0]
        self._spans = np.array([[inner, max(sphere.radius - sphere.distance, inner)], sphere.shell]).T

    def cells(self) -> Cells:
        """The first cells: all that have a volume."""
        angles, (start, end) = self.resolution.polar_breaks, self._spans[..., None]
        cuts = chord_angle(
            np.append(self.resolution.radial_breaks, self.sphere.crossings(angles)), start, end
        )
        cuts = np.hstack([cuts, np.tile(np.linspace(0, np.pi / 2, _PARTS + 1), (2, 1))])
        first, last = chord_angle(np.array(self.resolution.window), start, end).T
        shell, low, high = pieces(first, last, cuts)
        piece, *zones = np.indices((len(shell), 3, len(angles) - 1)).reshape(3, -1)
        ones = np.ones(len(piece))
        cells = Cells(
            np.array([shell[piece], *zones]),
            np.array([low[piece], 0 * ones, -ones]),
            np.array([high[piece], ones, ones]),
        )
        cells = cells[self.circles(cells.zones, *(cells.low + cells.high)[:2] / 2)[3] > 0]
        for axis in (1, 2):
            while (wide := self.spanned(cells)[axis] > 1.001 / _PARTS).any():
                cells = cells[~wide] + cells[wide].halved(np.array(axis))
        return cells

    def shares(self, cells: Cells) -> NDArray:
        """Along each axis, a cell's share of the range over which the integrand has its degree."""
        u, v = np.array([cells.low[:2], cells.high[:2]]).swapaxes(0, 1)
        r, theta = self._radius(cells.zones, u)[0], self.circles(cells.zones, u[:, None], v)[1]
        first, last = self._polar_limits(cells.zones, r.mean(axis=0))[2:]
        # As in the rule of a ball, half the range of a chord angle or of an arc counts as a box.
        shares = (cells.high - cells.low) / [[np.pi / 4], [np.pi / 4], [1]]
        shares[1] *= last - first
        for axis, x, breaks in (
            (0, r, self.resolution.radial_breaks),
            (1, theta, self.resolution.polar_breaks),
        ):
            boxes = np.interp(x, breaks, np.arange(len(breaks))).reshape(-1, len(cells))
            shares[axis] = np.maximum(shares[axis], np.ptp(boxes, axis=0))
        return shares

    def circles(self, zones: NDArray, u: NDArray, v: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray]:
        """r, θ, the half angle of the arc, and dV/(du dv dw)."""
        r, dr = self._radius(zones, u)
        low, high, first, last = self._polar_limits(zones, r)
        t = first + v * (last - first)
        theta, dtheta = low + (high - low) * np.sin(t) ** 2, (high - low) * np.sin(2 * t) * (last - first)
        arc = np.where(zones[1] == 1, self.sphere.arc(r, theta), np.pi)
        return r, theta, arc, r**2 * np.sin(theta) * dr * dtheta * arc

    def tensor_nodes(self, cells: Cells, nodes: NDArray) -> tuple[NDArray, NDArray, list[NDArray]]:
        """r and the volume by (cell, i, j), and x, y, z by (cell, i, j, k), for nodes on [0, 1]."""
        widths = cells.high - cells.low
        u, v, w = cells.low[..., None] + widths[..., None] * np.clip(nodes, _INSET, 1 - _INSET)
        r, theta, arc, volume = self.circles(cells.zones[..., None, None], u[:, :, None], v[:, None])
        phi = self.sphere.azimuth + arc[..., None] * w[:, None, None]
        rho, z = (r * np.sin(theta))[..., None], (r * np.cos(theta))[..., None]
        points = np.broadcast_arrays(rho * np.cos(phi), rho * np.sin(phi), z)
        return r, volume * widths.prod(axis=0)[:, None, None], list(points)

    def _radius(self, zones: NDArray, u: NDArray) -> tuple[NDArray, NDArray]:
        start, end = self._spans[:, zones[0]]
        return start + (end - start) * np.sin(u) ** 2, (end - start) * np.sin(2 * u)

    def _polar_limits(self, zones: NDArray, r: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray]:
        """The zone's range of θ, and the chord angles in it of the two mesh angles."""
        (first, last), cap, polar = self.sphere.rim(r), self.sphere.cap(r), self.sphere.polar
        low = np.choose(zones[1], [0 * r, first, last])
        high = np.choose(zones[1], [first * (cap > polar), last, np.where(cap > np.pi - polar, np.pi, last)])
        angles = self.resolution.polar_breaks
        return (
            low,
            high,
            chord_angle(angles[zones[2]], low, high),
            chord_angle(angles[zones[2] + 1], low, high),
        )

    def spanned(self, cells: Cells) -> NDArray:
        """The part of the ball's range that each cell spans, along each axis."""
        r, _ = self._radius(cells.zones, (cells.low[0] + cells.high[0]) / 2)
        low, high, first, last = self._polar_limits(cells.zones, r)
        spanned = (cells.high - cells.low) / [[np.pi / 2], [np.pi / 2], [2]]
        spanned[1] *= (last - first) * np.minimum((high - low) / np.maximum(self.sphere.cap(r), 1e-200), 1)
        return spanned
