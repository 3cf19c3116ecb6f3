"""Coordinates (ξ, v) of the fluid round a star-shaped cell, along rays from a point of its axis.

With x = z + iρ, the map is x = center + exp(a(v) + ξ b(v)). The complex a traces the cell. The real b is 1 in
unbounded fluid, and otherwise brings every ray to the outer sphere at the same ξ. On the unit sphere ξ = ln r
and v = θ, so e^ξ is called the nominal radius.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike, NDArray

Outline = Callable[[NDArray], NDArray]

# A smooth meridian is periodic, so this many equal steps give its Fourier series to rounding.
_STEPS = 1024
_ROUNDING = 1e-14
_CENTERS = 63
# Rays that meet the cell at a smaller sine than this shear the map beyond what a few hundred modes follow.
_LEAST_INCIDENCE = 0.05
_NEWTON_STEPS = 3


class Metric(NamedTuple):
    """The map at points (ξ, v). Vectors are complex, z + iρ."""

    x: NDArray
    volume: NDArray  # dV / 2π dξ d(cos v)
    grad_xi: NDArray
    grad_v: NDArray


class Mapping:
    """`outline(v)` is z + iρ of the meridian, from the top pole at v = 0 to the bottom one at π."""

    def __init__(self, outline: Outline | None, radius: float | None) -> None:
        self._v = v = np.linspace(0, np.pi, _STEPS + 1)
        self.round = outline is None
        x = np.exp(1j * v) if outline is None else np.asarray(outline(v), complex)
        if not (x.shape == v.shape and np.isfinite(x).all() and x[0].real > x[-1].real):
            raise ValueError("outline(v) must give finite z + iρ, from the top pole at 0 to the bottom at π")
        if abs(x.imag[[0, -1]]).max() > 1e-9 * abs(x).max() or x.imag[1:-1].min() <= 0:
            raise ValueError("outline(v) must be on the axis at v = 0 and π, and have ρ > 0 between")
        if radius is not None and not abs(x).max() < radius < math.inf:
            raise ValueError("radius must be finite and enclose the cell, or be None")
        slope = _sum(_series(x), v)[1]
        self.center = 0.0 if self.round else _best_center(x, slope)
        ray = x - self.center
        self._angles = np.arctan2(abs(ray.imag), ray.real)
        self._a = _series(np.log(abs(ray)) + 1j * (self._angles - v))
        lengths = np.ones(1) if self.round else abs(ray)
        self.nearest, self.farthest = float(lengths.min()), float(lengths.max())
        self.area = 4 * np.pi if self.round else 2 * np.pi**2 * float((x.imag * abs(slope))[1:].mean())
        self.end, self._b = math.inf, _series(np.ones_like(v))
        if radius is not None:
            along = self.center * np.cos(self._angles)
            depths = np.log((np.sqrt(along**2 + radius**2 - self.center**2) - along) / abs(ray))
            self.end = math.log(radius) if self.round else float(depths.mean())
            self._b = _series(depths / self.end)

    @property
    def size(self) -> float:
        """The length that stands for the cell's radius in rules of thumb."""
        return math.sqrt(self.nearest * self.farthest)

    def metric(self, xi: ArrayLike, v: NDArray) -> Metric:
        """At every pair of ξ and v, off the axis: (*ξ.shape, len(v))."""
        (a, a_slope), (b, b_slope), xi = _sum(self._a, v), _sum(self._b, v), np.asarray(xi)[..., None]
        ray, b = np.exp(a + 1j * v + xi * b.real), b.real
        stretch, turn = a_slope.real + xi * b_slope.real, 1 + a_slope.imag
        volume = abs(ray) ** 2 * b * turn * ray.imag / np.sin(v)
        return Metric(
            self.center + ray, volume, (1 - 1j * stretch / turn) / b / ray.conj(), 1j / turn / ray.conj()
        )

    def locate(self, r: NDArray, theta: NDArray) -> tuple[NDArray, NDArray]:
        """The nominal radius and v of points. The first is below 1 inside the cell."""
        if self.round:
            return r, theta
        ray = r * np.exp(1j * theta) - self.center
        angle = np.arctan2(abs(ray.imag), ray.real)
        v = np.interp(angle, self._angles, self._v)
        for _ in range(_NEWTON_STEPS):
            a, slope = _sum(self._a, v)
            step = (v + a.imag - angle) / (1 + slope.imag)
            v, a = v - step, a - step * slope
        return (abs(ray) / np.exp(a.real)) ** (1 / _sum(self._b, v)[0].real), v

    def enclosing(self, r: float) -> float:
        """A nominal radius within which lies about all the fluid inside the sphere r."""
        return min((r + abs(self.center)) / self.nearest, math.exp(self.end))


def _series(values: NDArray) -> NDArray:
    """The real c_k, k = −n … n, of Σ c_k e^{ikv}, from its values at equal steps from 0 to π."""
    series = np.fft.fft(np.concatenate([values, values[-2:0:-1].conj()])).real / (2 * _STEPS)
    k = np.fft.fftfreq(2 * _STEPS, 1 / (2 * _STEPS)).astype(int)
    last = abs(k[abs(series) > _ROUNDING * max(abs(series).max(), 1)]).max(initial=0)
    return series[np.arange(-last, last + 1)]


def _sum(series: NDArray, v: NDArray) -> tuple[NDArray, NDArray]:
    """A `_series` and its derivative."""
    k = np.arange(len(series)) - len(series) // 2
    value, slope = polyval(np.exp(1j * v), np.transpose([series, 1j * k * series])) * np.exp(1j * k[0] * v)
    return value, slope


def _best_center(x: NDArray, slope: NDArray) -> float:
    """The point of the axis whose rays meet the cell most squarely."""
    centers = np.linspace(x[-1].real, x[0].real, _CENTERS + 2)[1:-1]
    incidence = np.sin(np.angle(slope / (x - centers[:, None]))).min(axis=1)
    if incidence.max() < _LEAST_INCIDENCE:
        raise ValueError("the outline is not star-shaped: no point of the axis has a clear view of all of it")
    return float(centers[incidence.argmax()])
