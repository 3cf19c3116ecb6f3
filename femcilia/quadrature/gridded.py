"""The rule for values that are multilinear on a rectilinear grid.

Round a circle about the axis the field is integrated exactly, box by box of the grid. What is left is a
function of (ρ, z) that is linear in z between the grid's levels. It is integrated along z, and then along ρ.

That is accurate only for an integrand without jumps. For any other `bilinear` takes over. The function of a
3D grid is first projected on fine lines of ρ, which errs by the product of what they miss of it and of the
integrand.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from femcilia.formats.grid_file import GriddedValues
from femcilia.quadrature.bilinear import bilinear_rule, integral
from femcilia.quadrature.boxes import BATCH_POINTS, Boxes, WeightedPoints, modulated
from femcilia.quadrature.gauss import batches, gauss, order_for, pieces, split_evenly
from femcilia.quadrature.rule import Extent, Resolution, Rule
from femcilia.quadrature.segments import LineSegments

_FEW_LINES = 12
"""A grid with more lines than this across is fine enough that its inner corners need no cuts of their own."""

_RHO_NODES = 250
"""Times `points`: about the most nodes in ρ. A fine grid has many pieces, but they are short and need few."""

_AXIS_GRADING = 3.0 ** np.arange(1, 12)
"""Cuts in ρ beyond a grid line that passes close to the axis, in units of its distance."""

_EVEN_LINES, _LINES_PER_ROW = 10, 2
"""Of the projection: across the grid, times `points`; and to each row of boxes, as these may be finer."""

_CONTENT_LINES = 32
"""|c| has kinks where c changes sign. A grid with this many lines each way follows them to 1%."""


class Grid:
    """Lines in (x, y, z), or in (ρ, z) for a field that is the same all round the axis."""

    def __init__(self, grid: GriddedValues) -> None:
        self.grid = _trimmed(grid)
        self.values = self.grid.values

    def interpolate(self, coordinates: Sequence[NDArray]) -> NDArray:
        from scipy.interpolate import interpn

        points = np.stack(coordinates, axis=-1)
        return interpn(self.grid.axes, self.values, points, bounds_error=False, fill_value=0.0)

    @property
    def largest_on_rim(self) -> float:
        """Of |c| where the field jumps to 0. The axis is no rim."""
        axes = self.grid.axes
        rims = [np.abs(self.values.take(end, axis=k)).max() for k in range(len(axes)) for end in (0, -1)]
        return float(max(rims[1:] if len(axes) == 2 and axes[0][0] == 0 else rims))

    @property
    def z_min(self) -> float:
        return float(self.grid.axes[-1][0])

    @cached_property
    def extent(self) -> Extent:
        axes, values = self.grid.axes, self.grid.values
        rho, z = np.array(_rho_range(self.grid)), axes[-1][[0, -1]]
        angles = np.arctan2(*np.meshgrid(rho, z))
        nearest, farthest = np.hypot(rho[0], np.clip(0, *z)), np.hypot(rho[1], np.abs(z).max())
        slope = max(
            np.abs(np.diff(np.moveaxis(values, k, -1)) / np.diff(axis)).max() for k, axis in enumerate(axes)
        )
        size = min(*(np.ptp(axis) / 2 for axis in axes), np.abs(values).max() / slope if slope else np.inf)
        return Extent(*map(float, (nearest, farthest, angles.min(), angles.max(), size)))

    def rule(self, amplitude: float, resolution: Resolution) -> Rule:
        return self._rule(GriddedValues(self.grid.axes, amplitude * self.values), resolution)

    def _rule(self, grid: GriddedValues, resolution: Resolution) -> Rule:
        boxes = Boxes(resolution, self.extent)
        if not resolution.discontinuous:
            return boxes.volume_rule(partial(_samples, grid, resolution), len(grid.axes) == 2)
        if len(grid.axes) == 2:
            rho, z = grid.axes
            return bilinear_rule(
                rho, z, lambda _: [2 * np.pi * grid.values], boxes, axisymmetric=True, size=_size(grid)
            )
        rho = _projection_lines(grid, resolution)
        profiles = partial(_projected, grid, rho, resolution.points)
        return bilinear_rule(rho, grid.axes[2], profiles, boxes, axisymmetric=False, size=_size(grid))

    def content(self, resolution: Resolution) -> float:
        """∫ |c| dV."""
        axes, values = self.grid.axes, self.values
        if values.min() < 0 < values.max():
            axes = tuple(split_evenly(axis, -(-_CONTENT_LINES // (len(axis) - 1))) for axis in axes)
            values = self.interpolate(np.meshgrid(*axes, indexing="ij"))
        return float(self._rule(GriddedValues(axes, np.abs(values)), resolution).weights.sum())


def _trimmed(grid: GriddedValues) -> GriddedValues:
    """Without the outer layers of boxes that hold only zeros."""
    if not grid.values.any():
        return grid
    kept = tuple(slice(max(each.min() - 1, 0), each.max() + 2) for each in grid.values.nonzero())
    return GriddedValues(
        tuple(axis[part] for axis, part in zip(grid.axes, kept, strict=True)), grid.values[kept]
    )


def _size(grid: GriddedValues) -> float:
    """About ∫ |c| dV: exactly, where c has one sign."""
    size = np.abs(grid.values)
    if len(grid.axes) == 2:
        rho, z = grid.axes
        return integral(rho, z, 2 * np.pi * size)
    for axis in grid.axes:
        size = np.tensordot(np.diff(axis), size[1:] + size[:-1], 1) / 2
    return float(size)


def _interval(axis: NDArray, x: NDArray) -> tuple[NDArray, NDArray]:
    """The interval that holds each x, and the weights of its two ends: both 0 outside the grid."""
    index = np.searchsorted(axis[1:-1], x)
    share = (x - axis[index]) / np.diff(axis)[index]
    return index, np.where((share >= 0) & (share <= 1), [1 - share, share], 0)


def _rho_range(grid: GriddedValues) -> tuple[float, float]:
    across = grid.axes[:-1]
    nearest = np.linalg.norm([np.clip(0, axis[0], axis[-1]) for axis in across])
    return float(nearest), float(np.linalg.norm([np.abs(axis).max() for axis in across]))


def _samples(
    grid: GriddedValues, resolution: Resolution, harmonics: Sequence[int]
) -> Iterator[WeightedPoints]:
    rho, weights = _rho_rule(grid, resolution)
    cost = (sum(map(len, grid.axes)) + len(resolution.radii)) * resolution.points / 2
    for batch in batches(np.full(len(rho), cost), BATCH_POINTS):
        yield _cylinders(grid, rho[batch], weights[batch], resolution, harmonics)


def _cylinders(
    grid: GriddedValues, rho: NDArray, weights: NDArray, resolution: Resolution, harmonics: Sequence[int]
) -> WeightedPoints:
    """The samples on the cylinders of these radii."""
    levels = grid.axes[-1]
    cylinder, level = np.divmod(np.arange(len(rho) * (len(levels) - 1)), len(levels) - 1)
    edges = LineSegments.meridional(*(np.array([rho[cylinder], levels[level + k]]) for k in (0, 1)))
    edge, t, dt = edges.rule(resolution)
    radius, _, z = edges.at(edge, t)
    cylinder, level = cylinder[edge], level[edge]
    volume = weights[cylinder] * radius * dt * edges.step[2, edge]
    profiles = _round_circles(grid, rho, resolution.points, harmonics)
    return WeightedPoints(
        np.hypot(radius, z),
        np.arctan2(radius, z),
        (volume * ((1 - t) * each[cylinder, level] + t * each[cylinder, level + 1]) for each in profiles),
    )


def _projection_lines(grid: GriddedValues, resolution: Resolution) -> NDArray:
    """Lines of ρ that follow the grid's own, and that are closer together than the resolution's spheres."""
    low, high = _rho_range(grid)
    even = np.linspace(low, high, max(_EVEN_LINES * resolution.points, *map(len, grid.axes[:2])))
    graded = split_evenly(resolution.radial_breaks, _LINES_PER_ROW)
    shares = (np.concatenate([even, graded, _grid_breaks(grid)]) - low) / (high - low)
    # Rounding keeps a break that is found twice from leaving a sliver.
    return low + (high - low) * np.unique(shares.clip(0, 1).round(9))


def _projected(grid: GriddedValues, lines: NDArray, points: int, harmonics: Sequence[int]) -> list[NDArray]:
    """∫ c e^{−imφ} dφ at each (line, level), as the best fit that is linear between the lines of ρ."""
    from scipy.linalg import solveh_banded
    from scipy.sparse import csr_array

    rho, weights = _smoothstep_rule(lines[:-1], lines[1:], points)
    interval, shares = _interval(lines, rho)
    places = np.append(interval, interval + 1), np.tile(np.arange(len(rho)), 2)
    hats = csr_array((shares.ravel(), places))
    weighted = csr_array(((shares * weights * rho).ravel(), places))
    mass = weighted @ hats.T
    bands = np.array([np.append(0, mass.diagonal(1)), mass.diagonal()])
    return [solveh_banded(bands, weighted @ each) for each in _round_circles(grid, rho, points, harmonics)]


def _round_circles(
    grid: GriddedValues, rho: NDArray, points: int, harmonics: Sequence[int]
) -> Iterator[NDArray]:
    """∫ c e^{−imφ} dφ at each (ρ, level), for each harmonic."""
    if len(grid.axes) == 2:
        index, (lower, upper) = _interval(grid.axes[0], rho)
        yield 2 * np.pi * (lower[:, None] * grid.values[index] + upper[:, None] * grid.values[index + 1])
        return
    from scipy.sparse import csr_array

    x, y, levels = grid.axes
    on_x, on_y = np.arccos(np.clip(x / rho[:, None], -1, 1)), np.arcsin(np.clip(y / rho[:, None], -1, 1))
    cuts = np.hstack([on_x, -on_x, on_y, np.copysign(np.pi, on_y) - on_y])
    circle, start, end = pieces(np.full(len(rho), -np.pi), np.full(len(rho), np.pi), cuts)
    middle = rho[circle] * np.exp(0.5j * (start + end))
    (i, in_x), (j, in_y) = _interval(x, middle.real), _interval(y, middle.imag)
    inside = in_x.any(axis=0) & in_y.any(axis=0)
    circle, start, end, i, j = (each[inside] for each in (circle, start, end, i, j))
    phase = (max(harmonics) + 2) * (end - start)
    arc, phi, dphi = gauss(start, end, order_for(phase / (2 * points), points) + (phase / 3).astype(int))
    u = (rho[circle[arc]] * np.cos(phi) - x[i[arc]]) / np.diff(x)[i[arc]]
    v = (rho[circle[arc]] * np.sin(phi) - y[j[arc]]) / np.diff(y)[j[arc]]
    bilinear = dphi * np.array([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v])
    columns = ((i * len(y) + j)[:, None] + [0, 1, len(y), len(y) + 1]).ravel()
    rows, firsts = (
        4 * np.searchsorted(circle, np.arange(len(rho) + 1)),
        np.searchsorted(arc, np.arange(len(i))),
    )
    values = grid.values.reshape(-1, len(levels))
    for m, each in zip(harmonics, modulated(bilinear, phi, harmonics), strict=True):
        entries = np.add.reduceat(each, firsts, axis=1).T.ravel()
        real, imaginary = (
            csr_array((part, columns, rows), shape=(len(rho), len(values)))
            for part in (entries.real, entries.imag)
        )
        yield real @ values + 1j * (imaginary @ values) if m else real @ values


def _rho_rule(grid: GriddedValues, resolution: Resolution) -> tuple[NDArray, NDArray]:
    low, high = _rho_range(grid)
    breaks = np.append(_grid_breaks(grid), _mesh_breaks(grid.axes[-1], resolution))
    even = np.linspace(low, high, max(resolution.parts(np.pi) + 1, *map(len, grid.axes[:-1])))
    _, start, end = pieces(
        np.array([low]), np.array([min(high, resolution.window[1])]), np.append(breaks, even)
    )
    points = resolution.points
    order = int(np.clip(_RHO_NODES * points // max(len(start), 1), points, 2 * points))
    return _smoothstep_rule(start, end, order)


def _smoothstep_rule(start: NDArray, end: NDArray, order: int) -> tuple[NDArray, NDArray]:
    """The smoothstep removes the roots at a piece's ends, where a circle touches a grid line or a sphere."""
    piece, t, weights = gauss(np.zeros(len(start)), np.ones(len(start)), order)
    width = (end - start)[piece]
    return start[piece] + width * t**2 * (3 - 2 * t), width * weights * 6 * t * (1 - t)


def _grid_breaks(grid: GriddedValues) -> NDArray:
    """The radii of the circles that touch a grid line or pass through a corner."""
    if len(grid.axes) == 2:
        return grid.axes[0]
    lines = np.abs(np.concatenate(grid.axes[:2]))
    x, y = (axis if len(axis) <= _FEW_LINES else axis[[0, -1]] for axis in grid.axes[:2])
    graded = np.outer(np.abs([x[0], x[-1], y[0], y[-1]]), _AXIS_GRADING)
    return np.concatenate([lines, np.hypot(x[:, None], y).ravel(), graded.ravel()])


def _mesh_breaks(levels: NDArray, resolution: Resolution) -> NDArray:
    """The ρ at which a mesh line leaves through the grid's top or bottom, or a line ends on the cell."""
    ends, angles = levels[[0, -1]], resolution.polar_breaks
    heights = np.append(ends, np.clip(0, *ends))
    squares = np.append(
        resolution.radial_breaks[:, None] ** 2 - heights**2, resolution.window[0] ** 2 - levels**2
    )
    return np.concatenate(
        [
            np.sqrt(squares[squares > 0]),
            np.outer(ends, np.tan(angles)).ravel(),
            resolution.window[0] * np.sin(angles),
        ]
    )
