"""The fluid round any cell, by straight lines in the plane of a conformal map.

With x = z + iρ, the map is x = F(w) and w = A(η) + ξ B(η), where A traces the cell. It is not conformal in
(ξ, η), so the metric has cross terms.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.geometry.base import Geometry, Pair, Vector, from_meridional, spherical
from femcilia.geometry.outline import Jet, Outline, cosine_fit, cosine_series

_SECTION_STEPS = 241
_BISECTIONS = 55
_OFF_CENTRE = 0.25  # of the cell's size: a smaller offset makes no difference to cost or accuracy


@dataclass(frozen=True)
class Mapped(Geometry):
    outline: Outline
    xi_label = r"$\xi$"

    @abstractmethod
    def _lines(self, eta: NDArray) -> tuple[Jet, Jet]:
        """A and B."""

    @abstractmethod
    def _fold(self, w: NDArray) -> Jet:
        """F."""

    def _derivatives(self, xi: ArrayLike, eta: ArrayLike) -> tuple[NDArray, ...]:
        """x, its two first derivatives, and its three second ones."""
        (a, a1, a2), (b, b1, b2) = self._lines(np.asarray(eta, float))
        xi = np.asarray(xi, float)
        (x, first, second), along = self._fold(a + xi * b), a1 + xi * b1
        bends = second * b**2, second * b * along + first * b1, second * along**2 + first * (a2 + xi * b2)
        return x, first * b, first * along, *bends

    def to_space(self, xi: ArrayLike, eta: ArrayLike) -> Pair:
        (a, _, _), (b, _, _) = self._lines(np.asarray(eta, float))
        x = self._fold(a + np.asarray(xi) * b)[0]
        return np.abs(x), np.arctan2(np.where(np.isin(eta, [0, np.pi]), 0, np.abs(x.imag)), x.real)

    def gradients(self, xi: NDArray, eta: NDArray) -> tuple[Vector, Vector]:
        x, by_xi, by_eta, *_ = self._derivatives(xi, eta)
        turn = 1j * np.exp(-1j * np.abs(np.angle(x))) / (by_xi.conj() * by_eta).imag
        of_xi, of_eta = -turn * by_eta, turn * by_xi
        return (of_xi.real, of_xi.imag), (of_eta.real, of_eta.imag)

    def laplacians(self, xi: NDArray, eta: NDArray) -> Pair:
        x, by_xi, by_eta, xi_xi, xi_eta, eta_eta = self._derivatives(xi, eta)
        jacobian = (by_xi.conj() * by_eta).imag
        of_xi, of_eta = -1j * by_eta / jacobian, 1j * by_xi / jacobian
        bend = (
            abs(of_xi) ** 2 * xi_xi + 2 * (of_xi.conj() * of_eta).real * xi_eta + abs(of_eta) ** 2 * eta_eta
        )
        first, second = (each.imag / x.imag - (each.conj() * bend).real for each in (of_xi, of_eta))
        return first, second

    def volume(self, xi: ArrayLike, eta: ArrayLike) -> NDArray:
        x, by_xi, by_eta, *_ = self._derivatives(xi, eta)
        return 2 * np.pi * x.imag * (by_xi.conj() * by_eta).imag

    def eta_at(self, theta: ArrayLike) -> NDArray:
        return self.outline.at_share(theta)

    def obliquity(self, eta: NDArray) -> NDArray:
        (_, along, _), (across, _, _) = self._lines(eta)
        ratio = along / across
        return np.array([np.sin(np.angle(ratio)), np.cos(np.angle(ratio))])

    @cached_property
    def centre(self) -> float:
        meridian, _, _ = self.outline.samples
        middle = float(meridian.real.max() + meridian.real.min()) / 2
        is_far = abs(middle) > _OFF_CENTRE * self.outline.size
        return middle if is_far else 0.0

    def shifted(self, dz: float) -> "Mapped":
        return replace(self, outline=self.outline.shifted(dz)) if dz else self

    @cached_property
    def cell_radii(self) -> tuple[float, float]:
        x = self.outline.samples[0]
        return float(np.abs(x).min() * (self.outline.height(np.zeros(1))[0] < 0)), float(np.abs(x).max())

    def nominal_radii(self, r_min: float, r_max: float) -> tuple[float, float]:
        nearest, farthest = self.cell_radii
        return 1 + max(r_min - farthest, 0), 1 + max(r_max - nearest + (farthest if not nearest else 0), 0)

    def in_fluid(self, points: NDArray, skin: float = 0.0) -> NDArray:
        return self.outline.height(points[2] + 1j * np.hypot(points[0], points[1])) >= -skin

    def into_fluid(self, points: NDArray) -> NDArray:
        points, inside = np.array(points, float), ~Mapped.in_fluid(self, points)
        r, theta, phi = spherical(points[:, inside])
        x = self.outline.curve(self.outline.unfold(r * np.exp(1j * theta)).imag)[0]
        points[:, inside] = from_meridional(x.imag, x.real, phi)
        return points

    def section(self, origin: NDArray, axes: NDArray) -> list[NDArray]:
        from contourpy import contour_generator

        x = self.outline.samples[0][::4]
        if not origin.any() and axes[1, 2] == 1:
            return [np.array([np.append(x.imag, -x.imag[::-1]), np.append(x.real, x.real[::-1])])]
        middle = axes[:, 2:] * (x.real.max() + x.real.min()) / 2
        h, v = middle + np.hypot(np.ptp(x.real), 2 * x.imag.max()) * np.linspace(-0.51, 0.51, _SECTION_STEPS)
        px, py, pz = origin[:, None, None] + np.tensordot(axes.T, np.meshgrid(h, v), 1)
        contours = contour_generator(
            h, v, self.outline.height(pz + 1j * np.hypot(px, py)), line_type="Separate"
        )
        return [np.transpose(line) for line in contours.lines(0.0)]  # type: ignore[arg-type]


@dataclass(frozen=True)
class Exterior(Mapped):
    """In unbounded fluid, or within a sphere. F is the outline's own map, and η its v."""

    radius: float = np.inf
    sphere_z: float = 0.0

    @property
    def mirror_symmetric(self) -> bool:  # type: ignore[override]
        return self.outline.mirror_symmetric and not self.sphere_z

    def shifted(self, dz: float) -> "Mapped":
        if not dz or np.isinf(self.radius):
            return super().shifted(dz)
        return replace(self, outline=self.outline.shifted(dz), sphere_z=self.sphere_z + dz)

    @cached_property
    def _depths(self) -> NDArray:
        """The cosine series of u on the outer sphere less u on the cell."""
        v = np.linspace(0, np.pi, 513)
        low = inner = self.outline.graph(v)[0].real
        high = np.full_like(v, np.log(3 * self.radius))
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            beyond = np.abs(self._fold(middle + 1j * v)[0] - self.sphere_z) > self.radius
            low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
        return cosine_fit(low - inner)

    @property
    def last_xi(self) -> float:
        return float(self._depths[0]) if np.isfinite(self.radius) else np.inf

    def _lines(self, eta: NDArray) -> tuple[Jet, Jet]:
        depths = self._depths / self._depths[0] if np.isfinite(self.radius) else [1.0]
        return self.outline.graph(eta), cosine_series(depths, eta)

    def _fold(self, w: NDArray) -> Jet:
        return self.outline.fold(w)

    def to_plane(self, r: ArrayLike, theta: ArrayLike) -> Pair:
        w = self.outline.unfold(r * np.exp(1j * np.asarray(theta)))
        (a, _, _), (b, _, _) = self._lines(w.imag)
        return (w.real - a.real) / b, w.imag

    def xi_at(self, radius: ArrayLike) -> NDArray:
        return np.log1p((np.maximum(radius, 1) - 1) / self.outline.size)

    def radius_at(self, xi: ArrayLike) -> NDArray:
        return 1 + self.outline.size * np.expm1(xi)
