"""The meridian of a cell, as a graph in elliptic coordinates.

Points of the half-plane are x = z + iρ. With x = center + e^w + focal·e^−w and w = u + iv, the meridian is
u = Σ series[k] cos kv, from the top pole at v = 0 to the bottom one at v = π. It is smooth at both. A
spheroid needs one term, and `focal` = 0 gives polar coordinates.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike, NDArray

Jet = tuple[NDArray, NDArray, NDArray]
"""A function and its first two derivatives."""

# Integrands over the meridian are periodic and analytic, so this many equal steps give them to rounding.
_STEPS = 2048
_NEWTON_STEPS = 3
_ROUNDING = 1e-15
_SHIFT_ROUNDING = 1e-12
_FEW_POINTS = 300  # up to here a table of powers is quicker than Horner's loop


def _fourier_sum(v: NDArray, series: NDArray) -> NDArray:
    """Σ series[k] exp(ikv), for series of shape (terms, …), as (…, points)."""
    distinct, which = np.unique(v, return_inverse=True) if v.size > _FEW_POINTS else (v.ravel(), slice(None))
    turns = np.exp(1j * distinct)
    many = len(turns) > _FEW_POINTS
    sums = polyval(turns, series) if many else series.T @ np.vander(turns, len(series), True).T
    return sums[..., which].reshape(series.shape[1:] + v.shape)


def cosine_series(series: Sequence[float] | NDArray, v: ArrayLike) -> Jet:
    """Σ series[k] cos kv. On a tensor grid few of the v differ."""
    v, k = np.asarray(v, float), np.arange(len(series))
    if len(series) == 1:
        return np.full(v.shape, series[0]), np.zeros(v.shape), np.zeros(v.shape)
    value, slope, bend = _fourier_sum(v, np.transpose([series, 1j * k * series, -(k**2) * series])).real
    return value, slope, bend


def cosine_fit(values: NDArray) -> NDArray:
    """The series of an even function from its values at equal steps from 0 to π, without noise."""
    series = np.fft.rfft(np.concatenate([values, values[-2:0:-1]])).real / (len(values) - 1)
    series[0] /= 2
    return series[: 1 + np.flatnonzero(np.abs(series) > _ROUNDING * np.abs(values).max()).max(initial=0)]


def elliptic(x: NDArray, center: float, focal: float) -> NDArray:
    """w of the points x."""
    y = np.asarray(x, complex) - center
    root = np.sqrt(y * y - 4 * focal)
    power = (y + np.where((root * y.conj()).real < 0, -root, root)) / 2
    return np.log(np.maximum(np.abs(power), 1e-300)) + 1j * np.abs(np.angle(power))


@dataclass(frozen=True)
class Outline:
    center: float
    focal: float
    series: tuple[float, ...]

    @classmethod
    def spheroid(cls, aspect: float, radius: float = 1.0) -> "Outline":
        """With this length along z over its width, and the volume of a sphere of this radius."""
        axial, equatorial = radius * aspect ** (2 / 3), radius * aspect ** (-1 / 3)
        return cls(0.0, (axial**2 - equatorial**2) / 4, (float(np.log((axial + equatorial) / 2)),))

    def shifted(self, dz: float) -> "Outline":
        """Moved along the axis."""
        center = self.center + dz
        # An exact zero keeps a symmetric cell symmetric.
        return replace(self, center=center if abs(center) > _SHIFT_ROUNDING * abs(dz) else 0.0)

    def fold(self, w: NDArray) -> Jet:
        """x(w)."""
        power = np.exp(w)
        inverse = self.focal / power
        return self.center + power + inverse, power - inverse, power + inverse

    def unfold(self, x: NDArray) -> NDArray:
        return elliptic(x, self.center, self.focal)

    def graph(self, v: ArrayLike) -> Jet:
        """w(v) on the meridian."""
        u, slope, bend = cosine_series(self.series, v)
        return u + 1j * np.asarray(v), slope + 1j, bend + 0j

    def curve(self, v: ArrayLike) -> Jet:
        """x(v) on the meridian."""
        w, slope, bend = self.graph(v)
        x, first, second = self.fold(w)
        return x, first * slope, second * slope**2 + first * bend

    def height(self, x: NDArray) -> NDArray:
        """u less the meridian's at the same v: about the distance from the cell, and negative inside it."""
        w = self.unfold(x)
        return w.real - cosine_series(self.series, w.imag)[0]

    @cached_property
    def samples(self) -> Jet:
        """`curve` at equal steps from pole to pole."""
        return self.curve(np.linspace(0, np.pi, _STEPS + 1))

    @property
    def size(self) -> float:
        """The radius of a sphere with about the same far field."""
        return float(np.exp(self.series[0]))

    @cached_property
    def _speeds(self) -> NDArray:
        return cosine_fit(np.abs(self.samples[1]))

    def share(self, v: ArrayLike) -> NDArray:
        """π times the share of the meridian's length that lies above v."""
        speeds, v = self._speeds / self._speeds[0], np.asarray(v, float)
        sines = np.append(0, speeds[1:] / np.arange(1, len(speeds)))
        return v + _fourier_sum(v, sines).imag

    def at_share(self, theta: ArrayLike) -> NDArray:
        """The inverse of `share`."""
        table, theta = np.linspace(0, np.pi, 129), np.asarray(theta, float)
        v = np.interp(theta, self.share(table), table)
        for _ in range(_NEWTON_STEPS):
            v = v - (self.share(v) - theta) * self._speeds[0] / np.abs(self.curve(v)[1])
        return np.where(np.isin(theta, [0, np.pi]), theta, v)

    @cached_property
    def area(self) -> float:
        x, slope, _ = self.samples
        return _sine_integral(2 * np.pi * x.imag * np.abs(slope))

    @property
    def volume(self) -> float:
        x, slope, _ = self.samples
        return _sine_integral(-np.pi * x.imag**2 * slope.real)

    @cached_property
    def centroid(self) -> float:
        """The z of the centre of the cell's volume."""
        x, slope, _ = self.samples
        moment = _sine_integral(-np.pi * x.imag**2 * slope.real * (x.real - self.center))
        return self.center + moment / self.volume

    @property
    def cell(self) -> "Outline":
        """The cell's own outline. That of a surface of capture lies within it."""
        return self

    @property
    def is_offset(self) -> bool:
        """Whether this is a surface of capture, through which the fluid passes."""
        return self.cell is not self

    @property
    def error(self) -> float:
        """The estimated relative error in the uptake from its distance to the surface that is meant."""
        return 0.0

    @property
    def is_round(self) -> bool:
        return not self.focal and len(self.series) == 1

    @property
    def is_rough(self) -> bool:
        """Whether the meridian is a series, as one fitted to a table is. Orders then converge slowly."""
        return len(self.series) > 1

    @property
    def mirror_symmetric(self) -> bool:
        return max(map(abs, (self.center, *self.series[1::2]))) < 1e-12


def _sine_integral(values: NDArray) -> float:
    """∫ dv from 0 to π of a function that is odd about both, from its values at equal steps."""
    sines = -np.fft.rfft(np.concatenate([values, -values[-2:0:-1]])).imag / (len(values) - 1)
    return float(2 * (sines[1::2] / np.arange(1, len(sines), 2)).sum())
