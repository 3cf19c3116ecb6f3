"""Coordinates (u, v, w) in which a ball, cut at the mesh's lines, is a set of boxes.

u runs through r, v through θ between two of the mesh's angles, and w from −1 to 1 along the arc that the ball
cuts out of the circle (r, θ). The first two pass through sin², which removes the roots at the ball's surface.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.quadrature.gauss import breaks_between, chord_angle, listed_pieces, pieces
from femcilia.quadrature.rule import Resolution
from femcilia.quadrature.sphere import Sphere

_PARTS = 8
"""No first box spans more than this part of the ball in any direction."""

_INSET = 1e-9
"""Nodes keep this far off a box's faces, relative to it, so a jump on a face counts as resolved."""

_SHRINK = 1e-11
"""Keeps rounding from putting nodes outside the ball, where its own indicator function would seem to jump."""

_SLIVER = 1e-6
"""A line that is nearer to a box's face than this share of the box lies on the face."""

_MOST_HALVINGS = 8
"""Enough for a face that sweeps over hundreds of a mesh's angles."""


@dataclass(frozen=True, eq=False)
class FittedBoxes:
    """Boxes from `low` to `high`, each (3, boxes).

    The rows of `zones` say: core or shell; north of the rim, within it or south; after which polar break.
    """

    zones: NDArray
    low: NDArray
    high: NDArray

    def __len__(self) -> int:
        return self.low.shape[1]

    def __getitem__(self, index: NDArray) -> "FittedBoxes":
        return FittedBoxes(self.zones[:, index], self.low[:, index], self.high[:, index])

    def __add__(self, other: "FittedBoxes") -> "FittedBoxes":
        pairs = (self.zones, other.zones), (self.low, other.low), (self.high, other.high)
        return FittedBoxes(*map(np.hstack, pairs))

    def halved(self, axes: NDArray) -> "FittedBoxes":
        along, middle = np.arange(3)[:, None] == axes, (self.low + self.high) / 2
        lower = FittedBoxes(self.zones, self.low, np.where(along, middle, self.high))
        return lower + FittedBoxes(self.zones, np.where(along, middle, self.low), self.high)


class FittedBall:
    def __init__(self, sphere: Sphere, resolution: Resolution) -> None:
        sphere = sphere._replace(radius=sphere.radius * (1 - _SHRINK))
        self.sphere, self.resolution = sphere, resolution
        inner = resolution.window[0]
        self._spans = np.array([[inner, max(sphere.radius - sphere.distance, inner)], sphere.shell]).T

    def first_boxes(self) -> FittedBoxes:
        """The first boxes: all that have a volume."""
        angles, (start, end) = self.resolution.polar_breaks, self._spans[..., None]
        cuts = chord_angle(
            np.append(self.resolution.radial_breaks, self.sphere.crossings(angles)), start, end
        )
        cuts = np.hstack([cuts, np.tile(np.linspace(0, np.pi / 2, _PARTS + 1), (2, 1))])
        first, last = chord_angle(np.array(self.resolution.window), start, end).T
        shell, low, high = pieces(first, last, cuts)
        piece, *zones = np.indices((len(shell), 3, len(angles) - 1)).reshape(3, -1)
        ones = np.ones(len(piece))
        boxes = FittedBoxes(
            np.array([shell[piece], *zones]),
            np.array([low[piece], 0 * ones, -ones]),
            np.array([high[piece], ones, ones]),
        )
        boxes = boxes[self.circles(boxes.zones, *(boxes.low + boxes.high)[:2] / 2)[3] > 0]
        for axis in (1, 2):
            while (wide := self.spanned(boxes)[axis] > 1.001 / _PARTS).any():
                boxes = boxes[~wide] + boxes[wide].halved(np.array(axis))
        return boxes

    def cut(self, boxes: FittedBoxes, resolution: Resolution) -> FittedBoxes:
        """Boxes cut at the radii of any mesh, and so short in u that θ drifts by one column at most."""
        r = self._radius(boxes.zones, np.array([boxes.low[0], boxes.high[0]]))[0]
        row, radius = _lines_within(r, resolution.radial_breaks)
        at = chord_angle(radius, *self._spans[:, boxes.zones[0, row]])
        row, low, high = listed_pieces(boxes.low[0], boxes.high[0], row, at)
        boxes, done = boxes[row], boxes[row[:0]]
        boxes.low[0], boxes.high[0] = low, high
        for _ in range(_MOST_HALVINGS):
            long = np.ptp(self._corners(boxes, resolution)[1], axis=0).max(axis=0) > 1 + _SLIVER
            done, boxes = done + boxes[~long], boxes[long].halved(np.array(0))
        return done + boxes

    def polar_pieces(
        self, boxes: FittedBoxes, u: NDArray, angles: NDArray
    ) -> tuple[NDArray, NDArray, NDArray]:
        """The range of v of each box, cut where it meets these angles at its u, as (box, start, end)."""
        low, high, first, last = self._polar_limits(boxes.zones, self._radius(boxes.zones, u)[0])
        v = np.array([boxes.low[1], boxes.high[1]])
        row, angle = _lines_within(low + (high - low) * np.sin(first + v * (last - first)) ** 2, angles)
        at = (chord_angle(angle, low[row], high[row]) - first[row]) / (last - first)[row]
        return listed_pieces(v[0], v[1], row, at)

    def shares(self, boxes: FittedBoxes, resolution: Resolution) -> NDArray:
        """Along each axis, a box's share of the range over which the integrand has its degree."""
        r = self._radius(boxes.zones, (boxes.low[0] + boxes.high[0]) / 2)[0]
        first, last = self._polar_limits(boxes.zones, r)[2:]
        # As in the rule of a ball, half the range of a chord angle or of an arc counts as a box of the mesh.
        shares = (boxes.high - boxes.low) / [[np.pi / 4], [np.pi / 4], [1]]
        shares[1] *= last - first
        radial, polar = self._corners(boxes, resolution)
        shares[0] = np.maximum(shares[0], np.ptp(radial, axis=0))
        # Boxes that follow the mesh keep their neighbours' nodes in u, so that errors on shared faces cancel.
        if resolution is not self.resolution:
            shares[0] = np.maximum(shares[0], np.ptp(polar, axis=0).max(axis=0))
        shares[1] = np.maximum(shares[1], np.ptp(polar, axis=(0, 1)))
        return shares

    def _corners(self, boxes: FittedBoxes, resolution: Resolution) -> tuple[NDArray, NDArray]:
        """r by (end of u, box) and θ by (end of u, end of v, box), counted in the mesh's boxes."""
        u, v = np.array([boxes.low[:2], boxes.high[:2]]).swapaxes(0, 1)
        r, theta = self.circles(boxes.zones, u[:, None], v)[:2]
        radii, angles = resolution.radial_breaks, resolution.polar_breaks
        return np.interp(r[:, 0], radii, range(len(radii))), np.interp(theta, angles, range(len(angles)))

    def circles(self, zones: NDArray, u: NDArray, v: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray]:
        """r, θ, the half angle of the arc, and dV/(du dv dw)."""
        r, dr = self._radius(zones, u)
        low, high, first, last = self._polar_limits(zones, r)
        t = first + v * (last - first)
        theta, dtheta = low + (high - low) * np.sin(t) ** 2, (high - low) * np.sin(2 * t) * (last - first)
        arc = np.where(zones[1] == 1, self.sphere.arc(r, theta), np.pi)
        return r, theta, arc, r**2 * np.sin(theta) * dr * dtheta * arc

    def tensor_nodes(self, boxes: FittedBoxes, nodes: NDArray) -> tuple[NDArray, NDArray, list[NDArray]]:
        """r and the volume by (box, i, j), and x, y, z by (box, i, j, k), for nodes on [0, 1]."""
        widths = boxes.high - boxes.low
        u, v, w = boxes.low[..., None] + widths[..., None] * np.clip(nodes, _INSET, 1 - _INSET)
        r, theta, arc, volume = self.circles(boxes.zones[..., None, None], u[:, :, None], v[:, None])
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

    def spanned(self, boxes: FittedBoxes) -> NDArray:
        """The part of the ball's range that each box spans, along each axis."""
        r, _ = self._radius(boxes.zones, (boxes.low[0] + boxes.high[0]) / 2)
        low, high, first, last = self._polar_limits(boxes.zones, r)
        spanned = (boxes.high - boxes.low) / [[np.pi / 2], [np.pi / 2], [2]]
        spanned[1] *= (last - first) * np.minimum((high - low) / np.maximum(self.sphere.cap(r), 1e-200), 1)
        return spanned


def _lines_within(ends: NDArray, lines: NDArray) -> tuple[NDArray, NDArray]:
    """(interval, line) for each of the rising lines that cuts more than a sliver off an interval."""
    margin = _SLIVER * (ends[1] - ends[0])
    return breaks_between(ends[0] + margin, ends[1] - margin, lines)
