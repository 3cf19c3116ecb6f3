"""The fluid above a plane wall, by the map x = coth(w/2) √(focus² + 4·focal·sinh²(w/2)) − wall.

w is the plane potential of a charged segment in the cell and of its mirror image. The wall is ξ = 1, and
infinity is its corner η = 0. For a sphere `focal` is 0, and the lines are the bispherical coordinates.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.errors import InputError
from femcilia.geometry.base import Pair
from femcilia.geometry.mapped import Mapped
from femcilia.geometry.outline import Jet, Outline, elliptic

_FAR = 0.1  # in |w|
_NEAREST_INFINITY = 1e-14  # in |w|: the corner itself stands this far off
_THINNEST_CORNER = 1e-10  # in ξ: the elements at infinity must keep a few digits of their size
_TABLE = np.linspace(0, np.pi, 2**9 + 1)
# Lines close in on infinity by this ratio. Over more, the metric's powers of |w| are no polynomials.
_RATIO = 3.0
_LAST_ROW = 0.02  # in ξ, at most: the wall's side of the cell has no other rows
_LEAST_ANGLE = np.radians(4)  # between two grid lines
_CROWDINGS = (0.3, 0.5, 0.7, 1.4, 2.0)
_FOCAL_SHARES = (1.0, 0.7)
_FOCI = (0.0, 0.3, 0.6)  # 0 is a sphere's, and 1 the top pole, on a logarithmic scale


@dataclass(frozen=True)
class AboveWall(Mapped):
    """The wall is z = −wall. On it Im w = −2 atan(crowding·tan(η/2))."""

    wall: float = np.inf
    focus: float = 1.0
    focal: float = 0.0
    crowding: float = 1.0
    mirror_symmetric = False
    widest_row = float(np.log(_RATIO))
    far_slack = 2e4  # each further factor of 3 costs a row and a column

    @classmethod
    def fitted(cls, outline: Outline, wall: float) -> "AboveWall":
        """The map whose lines cross most nearly at right angles."""
        top, bottom = outline.samples[0][[0, -1]].real + wall
        mean = np.sqrt(top * bottom)
        segments = [(mean * (top / mean) ** share, 0.0) for share in _FOCI]
        for focus, share in product([mean, outline.center + wall], _FOCAL_SHARES):
            points = focus - wall + 2 * np.sqrt(complex(share * outline.focal)) * np.linspace(-1, 1, 9)
            if outline.focal and outline.height(points).max() < 0:
                segments.append((focus, share * outline.focal))
        maps = [cls(outline, wall, float(focus), focal) for focus, focal in segments]
        # A sphere's lines are orthogonal with the crowding that the top pole asks for.
        maps = [
            replace(each, crowding=float(factor * each._crowding_at_pole))
            for each in maps
            for factor in (1, *_CROWDINGS)
        ]
        best = max(maps, key=lambda each: round(each._least_angle, 6))
        if not best._least_angle > _LEAST_ANGLE:
            raise InputError(
                "this cell is too wide or too folded to be meshed so near a wall. Move the wall away."
            )
        return best

    def shifted(self, dz: float) -> "AboveWall":
        return replace(self, outline=self.outline.shifted(dz), wall=self.wall - dz) if dz else self

    @property
    def _crowding_at_pole(self) -> float:
        return float(-self._lines(np.zeros(1))[0][1].imag[0])

    @cached_property
    def _least_angle(self) -> float:
        (_, along, _), (across, turn, _) = self._lines(_TABLE[::8])
        turned = np.array([along, along + turn]) / across
        return float(np.arcsin(turned.imag / np.abs(turned)).min())

    @property
    def last_xi(self) -> float:
        return 1.0

    def _unfold(self, x: NDArray) -> NDArray:
        image, own = (elliptic(x, side * self.focus - self.wall, self.focal) for side in (-1, 1))
        # Far away the two nearly cancel. Their e^w differ by 2·focus over (1 − focal/product).
        excess = 2 * self.focus / (np.exp(own) - self.focal * np.exp(-image))
        w = np.where(
            np.abs(excess) < _FAR,
            2 * np.arctanh(excess / (2 + excess) * (np.abs(excess) < _FAR)),
            image - own,
        )
        return w.real - 1j * np.abs(w.imag)

    def _fold(self, w: NDArray) -> Jet:
        half = np.where(np.abs(w) < _NEAREST_INFINITY, _NEAREST_INFINITY, w) / 2
        sinh, cosh = np.sinh(half), np.cosh(half)
        coth, root = cosh / sinh, np.sqrt(self.focus**2 + 4 * self.focal * sinh**2)
        coth_slope, root_slope = -0.5 / sinh**2, 2 * self.focal * sinh * cosh / root
        root_bend = (self.focal * (sinh**2 + cosh**2) - root_slope**2) / root
        second = coth_slope * (2 * root_slope - coth * root) + coth * root_bend
        return coth * root - self.wall, coth_slope * root + coth * root_slope, second

    def _lines(self, eta: NDArray) -> tuple[Jet, Jet]:
        distinct, which = np.unique(eta, return_inverse=True)
        x, slope, bend = self.outline.curve(distinct)
        _, first, second = self._fold(w := self._unfold(x))
        cell = np.array([w, slope / first, (bend - second * (slope / first) ** 2) / first])[
            :, which.reshape(eta.shape)
        ]
        sin, cos = self.crowding * np.sin(eta / 2), np.cos(eta / 2)
        rate = self.crowding / (sin**2 + cos**2)
        wall = 2 * np.arctan2(sin, cos), rate, rate**2 * (1 / self.crowding - self.crowding) * np.sin(eta) / 2
        return (cell[0], cell[1], cell[2]), (
            -1j * wall[0] - cell[0],
            -1j * wall[1] - cell[1],
            -1j * wall[2] - cell[2],
        )

    def to_plane(self, r: ArrayLike, theta: ArrayLike) -> Pair:
        """The line through each point is bracketed in a table, and then found by Newton's method."""
        w = self._unfold(r * np.exp(1j * np.asarray(theta)))
        (a, _, _), (b, _, _) = self._table
        low, step = np.zeros(w.shape, int), len(_TABLE) // 2
        while step:
            low += step * (((w - a[low + step]) / b[low + step]).imag > 0)
            step //= 2
        before, after = (((w - a[k]) / b[k]).imag for k in (low, low + 1))
        eta = _TABLE[1] * (low + np.clip(before / np.maximum(before - after, 1e-300), 0, 1))
        for _ in range(2):
            (start, along, _), (across, turn, _) = self._lines(eta)
            offset = (w - start) / across
            drift = (along + offset.real * turn) / across
            change = np.clip(offset.imag / np.maximum(drift.imag, 1e-300), -_TABLE[1], _TABLE[1])
            xi, eta = offset.real - drift.real * change, np.clip(eta + change, 0, np.pi)
        return xi, eta

    @cached_property
    def _table(self) -> tuple[Jet, Jet]:
        return self._lines(_TABLE)

    @cached_property
    def _top(self) -> tuple[float, float]:
        """The top pole's z and w."""
        return float(self.outline.samples[0][0].real), float(self._table[0][0][0].real)

    def xi_at(self, radius: ArrayLike) -> NDArray:
        """Heights are taken along the axis above the cell."""
        z, w = self._top
        return np.where(np.greater(radius, 1), 1 - self._unfold(z + np.maximum(radius, 1) - 1).real / w, 0.0)

    def radius_at(self, xi: ArrayLike) -> NDArray:
        z, w = self._top
        return 1 + self._fold(w * (1 - np.asarray(xi)) + 0j)[0].real - z

    @property
    def farthest_line(self) -> float:
        return float(self.radius_at(1 - _THINNEST_CORNER))

    def completed(self, xi: NDArray, eta: NDArray) -> Pair:
        while 1 - xi[-1] > _LAST_ROW:
            xi = np.append(xi, 1 - (1 - xi[-1]) / np.sqrt(_RATIO))
        corner = (1 - xi[-1]) * self._top[1] / self.crowding
        while eta[1] > np.sqrt(_RATIO) * corner:
            eta = np.insert(eta, 1, eta[1] / _RATIO)
        return np.append(xi, 1.0), eta

    def covering(self, radius: float, steps: int) -> Pair:
        last = float(self.xi_at(2 * max(radius, self.focus) + self.wall + self.centre))
        xi = np.append(
            self.xi_at(np.geomspace(1, self.radius_at(last), steps // 2)), np.linspace(0, 1, steps // 2)
        )
        corner = (1 - last) * self._top[1] / self.crowding
        return np.unique(xi), np.union1d(
            np.geomspace(corner / 8, np.pi, steps // 2)[:-1], np.linspace(0, np.pi, steps // 2)
        )

    def boundaries(self, xi: NDArray, eta: NDArray) -> dict[str, NDArray]:
        """A user's mesh ends short of infinity, and is cut off from the far field there."""
        named = super().boundaries(xi, eta)
        wall = (xi == 1).all(axis=0)
        return named | {"far": named["far"] & ~wall, "wall": wall}

    def at_infinity(self, xi: NDArray, eta: NDArray) -> NDArray:
        return (xi == 1) & (eta == 0)

    def in_fluid(self, points: NDArray, skin: float = 0.0) -> NDArray:
        return super().in_fluid(points, skin) & (points[2] + self.wall >= -skin)

    def into_fluid(self, points: NDArray) -> NDArray:
        points = super().into_fluid(points)
        points[2] = np.maximum(points[2], -self.wall)
        return points
