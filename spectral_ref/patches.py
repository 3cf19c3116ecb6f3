"""Initial fields, and their projection on the Legendre modes.

Flow and surface are axisymmetric, so uptake sees only a patch's azimuthal mean Σ C_k(r) P_k(μ).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from scipy.special import ive

from spectral_ref.quadrature import gauss

# A Gaussian is below 3e-18 of its peak beyond this many standard deviations.
_GAUSSIAN_REACH = 9.0
# Gauss points beyond the test functions' degree, for the patch's own variation on a radial piece.
_EXTRA_POINTS = 8
# Radians of the highest mode's phase that one radial piece or angular box may hold.
_PHASE_PER_PIECE = 6.0
# Numbers held at once in a table of Legendre polynomials.
_TABLE_SIZE = 2_000_000
# A centre this near the origin is on it: the cosine rule loses as many digits as the offset would add.
_CONCENTRIC = 1e-8


class Patch(ABC):
    """A part of the initial field."""

    @property
    @abstractmethod
    def span(self) -> tuple[float, float]:
        """The radii between which the patch, or the blob of a depleted patch, lies."""

    @abstractmethod
    def moments(self, radii: NDArray, degree: int, modes: int) -> Iterator[tuple[NDArray, NDArray]]:
        """Batches of r (n,) and w (n, modes) such that Σ w[:, k] f(r) = ∫ C_k f r² dr.

        The integral runs over `radii`, between which f is like a polynomial of the given degree.
        """

    @cached_property
    def content(self) -> float:
        """The amount of solute that the patch adds or removes within its span, roughly."""
        return self._content_between(1.0, math.inf)

    def _content_between(self, inner: float, outer: float) -> float:
        low, high = np.clip(self.span, inner, outer)
        radii = np.linspace(low, high, 5)
        return 4 * np.pi * sum(abs(w[:, 0]).sum() for _, w in self.moments(radii, 4, 8))

    @property
    def _front(self) -> float:
        """The typical radius at which the patch varies."""
        return sum(self.span) / 2

    @property
    def _peak(self) -> float:
        """The largest |c₀|, erring low. 0 where it is unknown."""
        return 0.0

    @property
    def _is_own_mean(self) -> bool:
        """Whether it is known not to vary round the axis."""
        return False


@dataclass(frozen=True)
class _Round(Patch):
    """A patch that lies about a centre (x, y, z)."""

    center: tuple[float, float, float]
    radius: float
    amplitude: float = 1.0

    def __post_init__(self) -> None:
        if len(self.center) != 3 or not np.isfinite([*self.center, self.amplitude]).all():
            raise ValueError("a patch needs a finite center (x, y, z) and a finite amplitude")
        if not 0 < self.radius < math.inf:
            raise ValueError("a patch needs a positive, finite radius")

    @property
    def distance(self) -> float:
        return max(math.hypot(*self.center), _CONCENTRIC)

    @property
    def polar_angle(self) -> float:
        return math.atan2(math.hypot(*self.center[:2]), self.center[2])

    @property
    def span(self) -> tuple[float, float]:
        return self.distance - self.radius, self.distance + self.radius

    @property
    def _peak(self) -> float:
        return abs(self.amplitude)

    @property
    def _is_own_mean(self) -> bool:
        return not any(self.center[:2])

    @abstractmethod
    def series(self, r: NDArray, modes: int) -> NDArray:
        """C_k(r) at unit amplitude, (len(r), modes)."""

    def moments(self, radii: NDArray, degree: int, modes: int) -> Iterator[tuple[NDArray, NDArray]]:
        breaks = np.unique(np.clip(np.append(radii, self._breaks(modes)), *self._support(radii)))
        r, weights = (a.ravel() for a in gauss(breaks[:-1], breaks[1:], degree + _EXTRA_POINTS))
        for batch in _batches(len(r), modes * modes):
            yield r[batch], (self.amplitude * weights * r * r)[batch, None] * self.series(r[batch], modes)

    def _support(self, radii: NDArray) -> NDArray:
        return np.clip(self.span, radii[0], radii[-1])

    def _breaks(self, modes: int) -> NDArray:
        """Radii between which C_k is smooth and slow. They crowd at the span's ends, as its zeros do."""
        inner, outer = abs(self.span[0]), self.span[1]
        angle = min(np.pi, (outer - inner) / self.distance)
        pieces = 6 + math.ceil(modes * angle / _PHASE_PER_PIECE)
        return inner + (outer - inner) * np.sin(np.linspace(0, np.pi / 2, pieces + 1)) ** 2

    def _cosine(self, r: NDArray, separation: NDArray | float) -> NDArray:
        """The cosine of the angle, at the origin, from the centre to a point at r and that far from it."""
        d = self.distance
        return np.clip(1 - (separation - r + d) * (separation + r - d) / (2 * r * d), -1, 1)

    def _turned(self, on_axis: NDArray) -> NDArray:
        """The addition theorem: turning the centre to θ₀ multiplies mode k of the mean by P_k(cos θ₀)."""
        return on_axis * legvander(math.cos(self.polar_angle), on_axis.shape[1] - 1)


class Ball(_Round):
    """`amplitude` within `radius` of `center`.

    Parameters
    ----------
    center : (float, float, float)
        x, y and z, in cell radii.
    radius : float
        Of the ball.
    amplitude : float
        The concentration inside it.

    Raises
    ------
    ValueError
        If a number is not finite, or the radius is not positive.
    """

    @property
    def _front(self) -> float:
        return max(self.distance, self.radius)

    def series(self, r: NDArray, modes: int) -> NDArray:
        P = legvander(self._cosine(r, self.radius), modes)
        return self._turned((np.hstack([P[:, :1], P[:, :-2]]) - P[:, 1:]) / 2)


class Gaussian(_Round):
    """amplitude · exp(−d² / 2 radius²), with d the distance to `center`.

    Parameters
    ----------
    center : (float, float, float)
        x, y and z, in cell radii.
    radius : float
        The standard deviation.
    amplitude : float
        The concentration at the centre.

    Raises
    ------
    ValueError
        If a number is not finite, or the radius is not positive.
    """

    @property
    def span(self) -> tuple[float, float]:
        return self.distance - _GAUSSIAN_REACH * self.radius, self.distance + _GAUSSIAN_REACH * self.radius

    def _breaks(self, modes: int) -> NDArray:
        return np.linspace(*self.span, round(_GAUSSIAN_REACH) + 1)

    def series(self, r: NDArray, modes: int) -> NDArray:
        k, x = np.arange(modes), r[:, None] * self.distance / self.radius**2
        bessel = np.sqrt(np.pi / (2 * x)) * ive(k + 0.5, x)
        # ive gives up beyond x ≈ 1e9, where its leading asymptote is exact to rounding.
        bessel = np.where(np.isnan(bessel), np.exp(-k * (k + 1) / (2 * x)) / (2 * x), bessel)
        return self._turned(
            (2 * k + 1) * bessel * np.exp(-(((r[:, None] - self.distance) / self.radius) ** 2) / 2)
        )


class Depleted(_Round):
    """−amplitude · min(1, radius / d): on a level of 1, a blob without solute and its diffusive halo.

    Parameters
    ----------
    center : (float, float, float)
        x, y and z, in cell radii.
    radius : float
        Of the blob.
    amplitude : float
        The concentration that the blob lacks.

    Raises
    ------
    ValueError
        If a number is not finite, or the radius is not positive.
    """

    def _support(self, radii: NDArray) -> NDArray:
        return radii[[0, -1]]

    def _breaks(self, modes: int) -> NDArray:
        # Away from the blob, mode k falls as exp(−k |ln(r/d)|).
        folds = np.geomspace(1 / modes, 4, modes.bit_length() + 2)
        return np.append(super()._breaks(modes), self.distance * np.exp([*folds, *-folds]))

    def series(self, r: NDArray, modes: int) -> NDArray:
        a, d, k = self.radius, self.distance, np.arange(modes)
        far = np.maximum(r, d)[:, None]
        halo = a / far * (np.minimum(r, d)[:, None] / far) ** k
        cut = (abs(r - d) < a) & (r + d > a)
        # Take off what a/s has above 1 in the blob. With dμ = s ds / rd the integrand is a polynomial in s.
        s, weights = gauss(abs(r[cut] - d), a, modes)
        P = legvander(self._cosine(r[cut, None], s), modes - 1)
        halo[cut] -= (k + 0.5) * np.einsum("rs,rsk->rk", weights * (a - s) / (r[cut, None] * d), P)
        halo[r + d <= a] = k == 0
        return self._turned(-halo)


@dataclass(frozen=True, kw_only=True)
class Function(_Round):
    """Any vectorised `values(x, y, z)` within `radius` of `center`, and 0 beyond.

    It may jump at that sphere for free. Jumps inside it make the projection converge slowly.

    Parameters
    ----------
    center : (float, float, float)
        x, y and z, in cell radii.
    radius : float
        Of the ball outside which the patch is 0.
    amplitude : float
        Multiplies the values.
    values : callable
        Takes arrays x, y, z, and returns the concentration at each point.
    axisymmetric : bool
        States that the values do not vary round the z axis, as `saturation` needs. It is not checked.

    Raises
    ------
    ValueError
        If a number is not finite, or the radius is not positive.
    """

    values: Callable[[NDArray, NDArray, NDArray], NDArray]
    axisymmetric: bool = False

    @property
    def _is_own_mean(self) -> bool:
        return self.axisymmetric and super()._is_own_mean

    @property
    def _peak(self) -> float:
        return abs(self.amplitude * float(np.ravel(self.values(*np.array(self.center, float)[:, None]))[0]))

    def series(self, r: NDArray, modes: int) -> NDArray:
        # Rings round the direction of the centre fit the bounding ball. On a ring, P_k is a trigonometric
        # polynomial of degree k, which equal steps integrate exactly.
        opening = np.arccos(self._cosine(r, self.radius))
        tilt, turn = self.polar_angle, math.atan2(self.center[1], self.center[0])
        axis = np.array([math.sin(tilt) * math.cos(turn), math.sin(tilt) * math.sin(turn), math.cos(tilt)])
        east = np.array([-math.sin(turn), math.cos(turn), 0.0])
        coefficients = np.empty((len(r), modes))
        for row, (radius, widest) in enumerate(zip(r, opening, strict=True)):
            points = _EXTRA_POINTS + math.ceil(modes * (1 + widest) / 3)
            angle, weights = gauss(0.0, widest, points)
            around = np.linspace(0, 2 * np.pi, 2 * points, endpoint=False)[:, None]
            ring = np.cos(around) * east + np.sin(around) * np.cross(axis, east)
            unit = (np.cos(angle)[:, None, None] * axis + np.sin(angle)[:, None, None] * ring).reshape(-1, 3)
            area = np.repeat(weights * np.sin(angle), len(ring)) / len(ring)
            coefficients[row] = (area * self.values(*(radius * unit.T))) @ legvander(unit[:, 2], modes - 1)
        return coefficients * (np.arange(modes) + 0.5)


@dataclass(frozen=True)
class WeightedPoints(Patch):
    """A patch that brings its own quadrature.

    Parameters
    ----------
    rule : callable
        `rule(radii, angles, points)` returns r, θ and w such that Σ w f(r, θ) = ∫ c₀ f dV for any f that is
        like a polynomial of degree `points` on each box between the rising `radii` and `angles`.
    inner, outer : float
        The radii between which the patch lies.
    most_points : int
        The most that `rule` accepts. Higher degrees get smaller boxes.
    peak : float
        The largest |c₀|, if known. It sets the least scale of Q.
    harmonics : callable, optional
        For probes with φ: `rule` with the highest m too. It returns r, θ and w(m), for ∫ c₀ f e^{−imφ} dV.
    axisymmetric : bool
        States that the patch does not vary round the z axis, as `saturation` needs. It is not checked.
    """

    rule: Callable[[NDArray, NDArray, int], tuple[NDArray, NDArray, NDArray]]
    inner: float
    outer: float
    most_points: int = 16
    peak: float = 0.0
    harmonics: Callable[[NDArray, NDArray, int, int], tuple[NDArray, NDArray, Callable]] | None = None
    axisymmetric: bool = False

    @property
    def _is_own_mean(self) -> bool:
        return self.axisymmetric

    @property
    def _peak(self) -> float:
        return self.peak

    @property
    def span(self) -> tuple[float, float]:
        return self.inner, self.outer

    def moments(self, radii: NDArray, degree: int, modes: int) -> Iterator[tuple[NDArray, NDArray]]:
        r, theta, weights = self.rule(*self._boxes(radii, degree, modes))
        for batch in _batches(len(r), modes):
            P = legvander(np.cos(theta[batch]), modes - 1)
            yield r[batch], weights[batch, None] * P * ((2 * np.arange(modes) + 1) / (4 * np.pi))

    def _boxes(self, radii: NDArray, degree: int, modes: int) -> tuple[NDArray, NDArray, int]:
        """The arguments of `rule` for this basis."""
        wanted = degree + 3
        splits = math.ceil(wanted / self.most_points)
        radii = np.interp(np.arange(splits * (len(radii) - 1) + 1) / splits, np.arange(len(radii)), radii)
        angles = np.linspace(0, np.pi, math.ceil(modes * np.pi / _PHASE_PER_PIECE) + 1)
        return radii, angles, min(wanted, self.most_points)


def _batches(count: int, numbers_each: int) -> Iterator[slice]:
    size = max(1, _TABLE_SIZE // numbers_each)
    return (slice(start, start + size) for start in range(0, count, size))
