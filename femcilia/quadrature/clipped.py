"""A patch's rule, cut off at a cell of any shape and at a wall.

Each shape's own rule is exact for polynomials on boxes between spheres and cones. That serves a box in which
the integrand f is smooth. In a box that a surface or its boundary layer runs through, the patch is replaced
by its projection on those polynomials, which is then integrated along rays that are cut at the surface and at
the layer's grid lines. The error is the product of what the polynomials miss of the patch and of f. So it is
confined to boxes where an edge of the patch meets the surface, and those are halved until it is small.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

from femcilia.geometry import Geometry
from femcilia.geometry.base import from_meridional, spherical
from femcilia.quadrature.gauss import (
    breaks_between,
    gauss,
    legendre_moments,
    listed_pieces,
    locate,
    subdivided,
)
from femcilia.quadrature.rule import Extent, Resolution, Rule

# Boxes in ln r cannot reach an origin that lies in the fluid. They leave out a ball of this share of the
# patch's smallest feature or of the cell, whichever is less, and so about a billionth of the patch.
_NEAREST = 1e-3
_CLEAR = 0.3  # of the cell's distance from such an origin: within that radius, the widest boxes follow f
_LAYER = 0.3  # in nominal heights: beyond it a box of the sizes below follows f
_NEAR_BOX, _FAR_BOX = 0.14, 0.3  # in ln r and θ: at most, across the cell and beyond it
_SAMPLES = 3  # along each side of a box, to tell whether it is near a surface
_MOST_ROOT_STEPS, _ON_LINE = 40, 1e-9  # in ξ
# Beside a ray that grazes the cell, chords shrink as a square root. Cones close in on it by these shares of a
# box.
_GRAZING = 0.12 ** np.arange(1, 4)
# After the usual halvings this many times the aim will do. A patch that barely enters the fluid needs more.
_USUAL_HALVINGS, _SLACK, _MOST_HALVINGS = 5, 30, 10
_OF_OWN_ERROR = 0.3  # a cut that errs by this share of the shape's own rule is not worth halving
_MANY_BOXES = 2000  # an edge that runs along a surface doubles their rows and columns each time
# The share of a cut box's highest moments that was measured to end up as error, on balls that cross a sphere.
_CUT_ERROR = 0.03
_ALONG_WALL = 20  # times that error: an edge that only crosses the wall shows a smaller loss
_ON_WALL = 1e-6  # of its distance or the cell's size: files hold coordinates to about this
_SLIVER = 1e-7  # of a patch: a smaller part in the fluid drowns in the round-off of the whole


def _radii_of(extent: Extent, geometry: Geometry) -> tuple[float, float]:
    inner = max(geometry.cell_radii[0], _NEAREST * min(geometry.outline.size, extent.size))
    return max(extent.r_min, inner), min(extent.r_max, geometry.radius)


def survey_resolution(extent: Extent, geometry: Geometry, points: int) -> Resolution | None:
    """A few boxes over the part of an extent that may hold fluid, if there is one."""
    low, high = _radii_of(extent, geometry)
    angles = np.union1d(np.linspace(extent.theta_min, extent.theta_max, 7), [0, np.pi])
    return Resolution(np.linspace(low, high, 7), angles, points) if low < high else None


def enters_fluid(
    rule_on: Callable[[Resolution], Rule], extent: Extent, geometry: Geometry, resolution: Resolution
) -> bool:
    """Whether more than a sliver does. A rule's points do not tell, since some lie beside the patch."""
    inside = clipped_rule(rule_on, extent, geometry, resolution, np.zeros(1))
    return bool(np.abs(inside.weights).sum() > _SLIVER * np.abs(rule_on(resolution).weights).sum())


def clipped_rule(
    rule_on: Callable[[Resolution], Rule],
    extent: Extent,
    geometry: Geometry,
    wanted: Resolution,
    rows: NDArray,
    z_min: float = -np.inf,
) -> Rule:
    """For integrands that `wanted` follows, but that near the cell are smooth only between `rows` of ξ.

    A patch whose `z_min` is not below the wall is not cut there. Such of its rule's points as lie beyond the
    wall are mirrored instead, since the integrand has no slope across it.
    """
    slack = _ON_WALL * max(abs(geometry.wall), geometry.outline.size)
    wall = np.inf if z_min >= -geometry.wall - slack else geometry.wall
    low, high = _radii_of(extent, geometry)
    high = min(high, wanted.window[1])
    if not low < high:
        return Rule(np.empty(0), np.empty(0), np.empty(0))
    boxes = _halved_boxes(
        rule_on, _first_lines(low, high, extent, geometry, wanted, wall), geometry, rows, wall
    )
    rule = boxes.rule()
    return rule if wall == geometry.wall else _mirrored(rule, geometry)


def _first_lines(
    low: float, high: float, extent: Extent, geometry: Geometry, wanted: Resolution, wall: float
) -> Resolution:
    """The wanted lines between two radii, and more where the cell or the wall runs through their boxes."""
    clear = np.clip(_CLEAR * np.abs(geometry.outline.samples[0]).min(), low, high)
    log_radii = subdivided(np.log(np.unique(np.clip([clear, *wanted.radii, high], clear, high))), _FAR_BOX)
    angles = np.union1d(wanted.angles, [extent.theta_min, extent.theta_max])
    farthest = geometry.cell_radii[1]
    if low < farthest + _LAYER:
        crossed = log_radii <= np.log(farthest + _LAYER)
        width = _NEAR_BOX * min(2 * geometry.outline.size / farthest, 1)  # a cell may lie far from the origin
        log_radii = np.union1d(subdivided(log_radii[: crossed.sum() + 1], width), log_radii)
        grazed = _grazed(geometry)
        log_radii = np.union1d(log_radii, np.log(np.abs(grazed).clip(low, high)))
        cones = np.angle(grazed)[:, None] + width * np.concatenate([-_GRAZING, [0], _GRAZING])
        angles = np.union1d(subdivided(angles, width), cones.clip(0, np.pi))
    # Where the wall leaves a box, the integral along a ray has a kink.
    radii = Resolution(np.exp(np.union1d(np.log(low), log_radii)), angles, wanted.points).radial_breaks
    angles = np.union1d(angles, np.arccos(-wall / radii[radii > abs(wall)]))
    return replace(wanted, radii=radii, angles=angles, discontinuous=True)


def _halved_boxes(
    rule_on: Callable[[Resolution], Rule], lines: Resolution, geometry: Geometry, rows: NDArray, wall: float
) -> "_Boxes":
    """Halve the rows and columns of the worst boxes until the cut errs by no more than 10^−points."""
    for count in range(1, _MOST_HALVINGS + 1):
        own = rule_on(lines)
        boxes = _Boxes(own, lines, geometry, rows, wall)
        error = boxes.errors.sum()
        aim = 10.0**-lines.points
        if error <= max(aim, _OF_OWN_ERROR * own.error):
            break
        if count >= _USUAL_HALVINGS and (error <= _SLACK * aim or boxes.errors.size > _MANY_BOXES):
            break
        row, column = (boxes.errors > boxes.errors.max() / 10).nonzero()
        lines = replace(lines, radii=np.exp(_halved(boxes.s, row)), angles=_halved(boxes.angles, column))
    return boxes


def _halved(lines: NDArray, gaps: NDArray) -> NDArray:
    return np.union1d(lines, (lines[gaps] + lines[gaps + 1]) / 2)


def _mirrored(rule: Rule, geometry: Geometry) -> Rule:
    """With the points that lie beyond the wall at their mirror images."""
    height = np.abs(rule.r * np.cos(rule.theta) + geometry.wall)
    points = from_meridional(rule.r * np.sin(rule.theta), height - geometry.wall, np.zeros(1))
    r, theta, _ = spherical(geometry.into_fluid(points))
    return replace(rule, r=r, theta=theta)


def _grazed(geometry: Geometry) -> NDArray:
    """The points z + iρ of the cell at which a ray from the origin touches it."""
    x = geometry.outline.samples[0]
    turns = np.diff(np.angle(x))
    return x[1:-1][turns[1:] * turns[:-1] < 0]


class _Boxes:
    def __init__(
        self,
        own: Rule,
        resolution: Resolution,
        geometry: Geometry,
        rows: NDArray,
        wall: float,
    ) -> None:
        self._wall = wall
        self._geometry, self._degree, self._own = geometry, resolution.points, own
        self.s, self.angles = np.log(resolution.radial_breaks), resolution.polar_breaks
        layer = float(geometry.xi_at(1 + _LAYER * min(geometry.outline.size, 1)))
        self._rows = rows[rows < layer]
        self._noise = _SLIVER * np.abs(self._own.weights).sum() + 1e-300

        shares = np.linspace(0, 1, _SAMPLES)
        s, theta = (lines[:-1, None] + np.diff(lines)[:, None] * shares for lines in (self.s, self.angles))
        r, theta = np.broadcast_arrays(np.exp(s)[:, None, :, None], theta[None, :, None, :])
        heights, above = geometry.outline.height(r * np.exp(1j * theta)), r * np.cos(theta) + wall
        lowest, highest = heights.min(axis=(2, 3)), heights.max(axis=(2, 3))
        margin = (highest - lowest) / 4  # a surface can bulge between the samples
        self._outside = (highest < -margin) | (above.max(axis=(2, 3)) <= 0)
        self._cut = ~self._outside & ((lowest < margin) | (above.min(axis=(2, 3)) < 0))
        self._near = self._cut | (~self._outside & (lowest < _LAYER))

        box, x, y = self._locate(self._own.r, self._own.theta)
        self._plain = ~(self._near | self._outside).ravel()[box]
        order = np.argsort(box, kind="stable")
        self._order = order[self._near.ravel()[box[order]]]
        self._keys, self._tables = box[self._order], legvander([x[self._order], y[self._order]], self._degree)

    def _locate(self, r: NDArray, theta: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Each point's box, and its place there from −1 to 1."""
        (row, x), (column, y) = locate(self.s, np.log(r)), locate(self.angles, theta)
        return row * (len(self.angles) - 1) + column, x, y

    def _moments(self, weights: NDArray) -> tuple[NDArray, NDArray]:
        """The near boxes that hold some of the patch, and its Legendre moments in each."""
        return legendre_moments(self._keys, self._tables[0].T * weights[self._order], self._tables[1])

    @cached_property
    def errors(self) -> NDArray:
        """Each box's estimated error, relative to the patch's content."""
        boxes, moments = self._moments(self._own.weights)
        errors, content = np.zeros(self._cut.shape), np.abs(self._own.weights[self._plain]).sum()
        # An edge that is parallel to a side of the box has moments of high degree in one direction only.
        top = np.maximum(
            np.abs(moments[:, -2:]).max(axis=(1, 2)), np.abs(moments[:, :, -2:]).max(axis=(1, 2))
        )
        errors.flat[boxes] = _CUT_ERROR * top / (content + np.abs(moments[:, 0, 0]).sum() + self._noise)
        return errors * self._cut

    def _rays(self, boxes: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray]:
        """(which of the boxes, ln r, θ, weight over the box's area) of points in the fluid."""
        row, column = np.divmod(boxes, len(self.angles) - 1)
        box, theta, width = gauss(self.angles[column], self.angles[column + 1], self._degree + 2)
        low, high = self.s[row[box]], self.s[row[box] + 1]
        width /= (high - low) * np.diff(self.angles)[column[box]]

        def xi(ray: NDArray, s: NDArray) -> NDArray:
            return self._geometry.to_plane(np.exp(s), theta[ray])[0]

        ray = np.tile(np.arange(len(low)), 2)
        a, b = np.append(low, (low + high) / 2), np.append((low + high) / 2, high)
        at_a, at_b = xi(ray, a), xi(ray, b)
        part, level = breaks_between(np.minimum(at_a, at_b), np.maximum(at_a, at_b), self._rows)
        ray, a, b, at_a, at_b = ray[part], a[part], b[part], at_a[part] - level, at_b[part] - level
        for _ in range(_MOST_ROOT_STEPS):  # the Illinois method, which keeps each root between a and b
            if not len(k := np.flatnonzero(np.abs(at_b) > _ON_LINE)):
                break
            at_new = xi(ray[k], new := _secant(a[k], at_a[k], b[k], at_b[k])) - level[k]
            same = at_new * at_b[k] > 0
            a[k], at_a[k] = np.where(same, a[k], b[k]), np.where(same, at_a[k] / 2, at_b[k])
            b[k], at_b[k] = new, at_new
        to_wall = np.flatnonzero((np.sign(self._wall) * np.cos(theta) < 0) & np.isfinite(self._wall))
        on_wall = np.log(-self._wall / np.cos(theta[to_wall]))
        ray, start, end = listed_pieces(low, high, np.append(ray, to_wall), np.append(b, on_wall))
        middle = np.exp((start + end) / 2 + 1j * theta[ray])
        fluid = (self._geometry.outline.height(middle) >= 0) & (middle.real >= -self._wall)
        piece, s, length = gauss(start[fluid], end[fluid], self._degree + 1)
        ray = ray[fluid][piece]
        return box[ray], s, theta[ray], length * width[ray]

    def rule(self) -> Rule:
        own, plain = self._own, self._plain
        if not len(self._keys):
            kept = own.higher and (lambda m: own.harmonic(m)[plain])
            return Rule(own.r[plain], own.theta[plain], own.weights[plain], kept, own.error)
        box, s, theta, share = self._rays(np.unique(self._keys))
        _, x, y = self._locate(np.exp(s), theta)
        along, across = legvander([x, y], self._degree) * (2 * np.arange(self._degree + 1) + 1)
        starts = np.searchsorted(box, np.arange(box.max(initial=0) + 2)).tolist()

        def clipped(weights: NDArray, terms: int = self._degree + 1) -> NDArray:
            density = np.zeros_like(along)
            for moments, low, high in zip(self._moments(weights)[1], starts, starts[1:], strict=False):
                density[low:high, :terms] = along[low:high, :terms] @ moments[:terms, :terms]
            return np.append(weights[plain], share * (density * across).sum(axis=1))

        def higher(m: int) -> NDArray:
            weights = own.harmonic(m)
            return clipped(weights.real) + 1j * clipped(weights.imag)

        points = np.append(own.r[plain], np.exp(s)), np.append(own.theta[plain], theta)
        weights, error = clipped(own.weights), float(self.errors.sum())
        if np.isfinite(self._wall):
            # An edge along the wall loses a share to its far side, which falls only as 1/degree.
            change = abs(weights.sum() - clipped(own.weights, self._degree - 1).sum())
            lost = (self._degree / 2 + 1) * change / (np.abs(weights).sum() + self._noise)
            error = float(lost) if lost > _ALONG_WALL * error else error
        return Rule(*points, weights, own.higher and higher, own.error + error)


def _secant(a: NDArray, at_a: NDArray, b: NDArray, at_b: NDArray) -> NDArray:
    return b - at_b * (b - a) / np.where(at_a == at_b, np.inf, at_b - at_a)
