"""The rule for values that are bilinear on a grid in (ρ, z). Along a ray they are piecewise quadratic."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.quadrature.boxes import Boxes, WeightedPoints
from femcilia.quadrature.rays import Crossings, Edges, Rays, direction, total_of
from femcilia.quadrature.rule import Resolution, Rule

_FEW_LINES = 24
"""Up to so many lines in all, the rule is also cut at the inner corners. A finer grid has smaller kinks."""

_RADIAL_LINES = 6
"""The lines that pass nearest to the origin sweep through r between two rays, so they count as a rim."""

Profiles = Callable[[Sequence[int]], Sequence[NDArray]]
"""Gives ∫ c e^{−imφ} dφ by (ρ, z) for each of these harmonics."""


class _Coordinate(NamedTuple):
    """Runs from 0 to 1 across an interval of the grid. Along a ray it is at_start + slope·(r − start)."""

    interval: NDArray
    at_start: NDArray
    slope: NDArray

    @classmethod
    def along(cls, axis: NDArray, cosine: NDArray, r: NDArray, start: float) -> "_Coordinate":
        """Of the intervals that hold r·cosine."""
        interval = np.searchsorted(axis[1:-1], r * cosine)
        width = np.diff(axis)[interval]
        return cls(interval, (start * cosine - axis[interval]) / width, cosine / width)


def bilinear_rule(
    rho: NDArray, z: NDArray, profiles: Profiles, boxes: Boxes, axisymmetric: bool, size: float
) -> Rule:
    """Its error is what the rays miss of ∫ c dV, which is known exactly, over `size`: about ∫ |c| dV."""
    lines = _lines(rho, z)
    rays = _rays(rho, z, lines, boxes.resolution)
    [mean] = profiles([0])
    totals = []

    def jumps(crossings: Crossings, harmonics: Sequence[int], tables: Sequence[NDArray]) -> Iterator[NDArray]:
        pieces = crossings.pieces
        theta = rays.theta[crossings.ray[pieces]]
        middle = (crossings.r[pieces] + crossings.r[pieces + 1]) / 2
        u = _Coordinate.along(rho, np.sin(theta), middle, boxes.start)
        v = _Coordinate.along(z, np.cos(theta), middle, boxes.start)
        for m, values in zip(harmonics, tables, strict=True):
            powers = rays.weights[crossings.ray] * crossings.jumps(_quadratics(values, u, v))
            if m == 0:
                totals.append(total_of(crossings.r, powers, boxes.start))
            yield from powers

    def samples(harmonics: Sequence[int]) -> Iterator[WeightedPoints]:
        tables = profiles(harmonics) if any(harmonics) else [mean]
        for crossings in lines.crossings(rays):
            yield WeightedPoints(crossings.r, rays.theta[crossings.ray], jumps(crossings, harmonics, tables))

    rule = boxes.surface_rule(samples, axisymmetric, powers=3)
    if not (totals and size):
        return rule
    return replace(rule, error=abs(sum(totals) - integral(rho, z, mean)) / size)


def _rays(rho: NDArray, z: NDArray, lines: Edges, resolution: Resolution) -> Rays:
    if len(rho) + len(z) <= _FEW_LINES:
        corners = direction(0, np.arctan2(np.abs(rho)[:, None], z).ravel())
        return lines.rays(lines, corners, resolution)
    rim = [0, len(rho) - 1, len(rho), len(rho) + len(z) - 1]
    nearly_radial = np.argsort(np.abs(np.append(rho, z)))[:_RADIAL_LINES]
    return lines.rays(lines[np.union1d(rim, nearly_radial)], lines.directions.ravel(), resolution)


def integral(rho: NDArray, z: NDArray, values: NDArray) -> float:
    """∫ values·ρ dρ dz."""
    columns = (values[:, :-1] + values[:, 1:]) @ np.diff(z) / 2
    inner, outer = rho[:-1], rho[1:]
    return float(np.diff(rho) @ (columns[:-1] * (2 * inner + outer) + columns[1:] * (inner + 2 * outer)) / 6)


def _lines(rho: NDArray, z: NDArray) -> Edges:
    """Those of constant ρ, and then those of constant z."""
    nodes = np.array(np.meshgrid(rho, z, indexing="ij"))
    start = np.hstack([nodes[:, :, 0], nodes[:, 0, :]])
    end = np.hstack([nodes[:, :, -1], nodes[:, -1, :]])
    return Edges(np.zeros(start.shape[1], int), start, end)


def _quadratics(values: NDArray, u: _Coordinate, v: _Coordinate) -> NDArray:
    """The coefficients of 1, r − start and (r − start)²."""
    i, j = u.interval, v.interval
    corner = values[i, j]
    by_u = values[i + 1, j] - corner
    by_v = values[i, j + 1] - corner
    twist = values[i + 1, j + 1] - corner - by_u - by_v
    constant = corner + by_u * u.at_start + by_v * v.at_start + twist * u.at_start * v.at_start
    linear = (by_u + twist * v.at_start) * u.slope + (by_v + twist * u.at_start) * v.slope
    return np.array([constant, linear, twist * u.slope * v.slope])
