"""The rule for a field that is a polynomial between straight edges in meridional half-planes.

Along a ray from the origin such a field is a polynomial in r from one edge to the next. So its integral
there is exact, and needs only one sample at each crossing, with the jump of the polynomial. Across the rays
the rule is Gauss's. It is cut wherever the field's rim has a corner or passes one of the mesh's spheres,
which makes it accurate on each box by itself.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.quadrature.boxes import BATCH_POINTS
from femcilia.quadrature.gauss import batches, gauss, listed_pieces, order_for, ranges, stable_order
from femcilia.quadrature.rule import Resolution
from femcilia.quadrature.segments import LineSegments

_THINNEST = 1e-9
"""Relative to the longest path through the field: across a thinner piece a slope would lose its digits."""

_FEWEST_COLUMNS = 16
"""A small field gets the rays of so many columns of boxes, for the sake of its own kinks."""


class Rays(NamedTuple):
    """Sorted by half-plane, and in each by θ."""

    plane: NDArray
    theta: NDArray
    weights: NDArray
    """Of sin θ dθ."""


@dataclass(frozen=True, eq=False)
class Crossings:
    """Where rays meet edges, sorted by ray and along each by r. A piece runs from a crossing to the next."""

    ray: NDArray
    r: NDArray
    edge: NDArray
    share: NDArray
    """Of the way along the edge."""

    @cached_property
    def pieces(self) -> NDArray:
        """The crossings at which a piece starts."""
        lengths = np.diff(self.r) * (np.diff(self.ray) == 0)
        longest_path = np.bincount(self.ray[1:], lengths).max(initial=0)
        return np.flatnonzero(lengths > _THINNEST * longest_path)

    def jumps(self, polynomials: NDArray) -> NDArray:
        """At each crossing, the polynomial before it less the one after. They are (coefficient, piece)."""
        before = np.zeros((len(polynomials), len(self.r) + 1), polynomials.dtype)
        for coefficient, values in zip(before, polynomials, strict=True):
            coefficient[self.pieces + 1] = values
        return -np.diff(before)


@dataclass(frozen=True, eq=False)
class Edges:
    """The lines on which a field has a kink or a jump. `start` and `end` hold ρ and z."""

    plane: NDArray
    """The number of each edge's half-plane."""
    start: NDArray
    end: NDArray

    def __getitem__(self, index: NDArray) -> "Edges":
        return Edges(self.plane[index], self.start[:, index], self.end[:, index])

    @cached_property
    def directions(self) -> NDArray:
        """Of the starts and of the ends, as (2, edges)."""
        return np.array(
            [direction(self.plane, np.arctan2(np.abs(rho), z)) for rho, z in (self.start, self.end)]
        )

    def rays(self, rim: "Edges", cuts: NDArray, resolution: Resolution) -> Rays:
        """A rule in θ over these edges. It follows the `rim` exactly, and is cut in these directions too."""
        planes = np.unique(self.plane)
        cones = direction(planes[:, None], resolution.polar_breaks).ravel()
        on_rim = np.union1d(rim.directions, rim._at_spheres(resolution))

        place = np.searchsorted(planes, self.plane)
        first, last = np.full(len(planes), np.pi), np.zeros(len(planes))
        np.minimum.at(first, place, self.directions.imag.min(axis=0))
        np.maximum.at(last, place, self.directions.imag.max(axis=0))
        breaks = np.concatenate([cones, on_rim, cuts])
        row, low, high = listed_pieces(first, last, np.searchsorted(planes, breaks.real), breaks.imag)

        # A piece needs nodes for the share of a box that it spans in θ, or that the rim spans in r.
        column = np.searchsorted(resolution.polar_breaks[1:-1], (low + high) / 2)
        widths = np.minimum(np.diff(resolution.polar_breaks)[column], (last - first)[row] / _FEWEST_COLUMNS)
        shares = np.maximum((high - low) / widths, rim._radial_shares(planes[row], low, high, resolution))
        # The least order rises with `points` too, so that a comparison of two values shows its error.
        orders = np.maximum(order_for(shares, resolution.points), resolution.points - 3)
        piece, theta, weights = gauss(low, high, orders)
        return Rays(planes[row[piece]], theta, weights * np.sin(theta))

    def crossings(self, rays: Rays) -> Iterator[Crossings]:
        """In batches of whole rays."""
        first, last = self._spanned(direction(rays.plane, rays.theta))
        changes = np.bincount(first, minlength=len(rays.theta) + 1) - np.bincount(
            last, minlength=len(rays.theta) + 1
        )
        counts = np.cumsum(changes)[:-1]
        sin, cos = np.sin(rays.theta), np.cos(rays.theta)
        for batch in batches(counts, BATCH_POINTS):
            if not counts[batch].any():
                continue
            edge, ray = ranges(*np.clip([first, last], batch[0], batch[-1] + 1))
            share, r = self._meet(edge, sin[ray], cos[ray])
            outward = np.argsort(r)
            order = outward[stable_order(ray[outward])]
            yield Crossings(ray[order], r[order], edge[order], share[order])

    def _spanned(self, directions: NDArray) -> NDArray:
        """Of the sorted directions, the first that meets each edge and the first after those."""
        return np.sort(np.searchsorted(directions, self.directions), axis=0)

    def _meet(self, edge: NDArray, sin: NDArray, cos: NDArray) -> tuple[NDArray, NDArray]:
        """The share of the way along each edge, and the r, at which a ray meets it."""
        (rho, z), (rho_step, z_step) = (
            self.start.take(edge, axis=1),
            (self.end - self.start).take(edge, axis=1),
        )
        approach = rho_step * cos - z_step * sin
        share = np.clip((z * sin - rho * cos) / np.where(approach == 0, np.inf, approach), 0, 1)
        return share, (rho + share * rho_step) * sin + (z + share * z_step) * cos

    def _at_spheres(self, resolution: Resolution) -> NDArray:
        """The directions in which the edges pass the mesh's spheres."""
        segments = LineSegments.meridional(self.start, self.end)
        edge, t = segments.sphere_cuts(resolution)
        on_edge = (t > 0) & (t < 1)
        rho, _, z = segments.at(edge[on_edge], t[on_edge])
        return direction(self.plane[edge[on_edge]], np.arctan2(rho, z))

    def _radial_shares(self, plane: NDArray, low: NDArray, high: NDArray, resolution: Resolution) -> NDArray:
        """The most boxes that an edge crosses in r while θ runs from `low` to `high`."""
        edge, piece = ranges(*self._spanned(direction(plane, (low + high) / 2)))
        radii = resolution.radial_breaks
        rows = [
            np.interp(self._meet(edge, np.sin(theta), np.cos(theta))[1], radii, np.arange(len(radii)))
            for theta in (low[piece], high[piece])
        ]
        shares = np.zeros(len(low))
        np.maximum.at(shares, piece, np.abs(rows[1] - rows[0]))
        return shares


def total_of(r: NDArray, jumps: NDArray, start: float) -> float:
    """∫ c dV as the rays find it, from the jumps in each power of r − start, times dΩ."""
    power, past = np.arange(len(jumps))[:, None], r - start
    integrals = past**2 / (power + 3) + 2 * start * past / (power + 2) + start**2 / (power + 1)
    integrals *= np.cumprod(np.broadcast_to(past, jumps.shape), axis=0)
    return float((jumps * integrals).sum())


def direction(plane: NDArray | int, theta: NDArray) -> NDArray:
    """A half-plane's number and a θ as one complex number, which NumPy sorts by the two in turn."""
    return plane + 1j * theta
