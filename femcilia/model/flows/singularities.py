"""Exact Stokes flows that are singular only inside the cell, with their images in a wall.

With s = √(ρ² + (z − z₀)²), both ρ²/s (a Stokeslet) and ρ²/s³ (a source dipole) are stream functions, also for
complex z₀. Then they are singular on the ring ρ = Im z₀, z = Re z₀, and jump across a surface that spans it.
A wall at z = 0 adds −g + 2z ∂g/∂z − z² E²g, with g(z) = ψ(−z) (Collins, 1954).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry import Outline

# A ring lies this many of the rings' spacings under the surface, but at most this deep in u, and this share
# of the way to the foci.
_DEPTH_IN_SPACINGS, _DEEPEST, _FOCAL_SHARE = 4.0, 0.6, 0.9
# Under a kink of the slip the rings close in by this ratio, to this depth.
_KINK_RATIO, _SHALLOWEST = 0.68, 5e-6


@dataclass(frozen=True, eq=False)
class Rings:
    """`positions` are z₀. A cone from each ring to `apexes` on the axis lies within the cell."""

    positions: NDArray
    apexes: NDArray | None
    wall: float

    @classmethod
    def under(cls, outline: Outline, v: NDArray, kinks: NDArray, wall: float) -> "Rings":
        """One under each of the rising v, and a graded row under each kink."""
        depths = np.minimum(_DEPTH_IN_SPACINGS * np.gradient(v), _DEEPEST)
        for kink, deepest in zip(kinks, np.interp(kinks, v, depths), strict=True):
            row = kink_depths(deepest)
            v, depths = np.append(v, np.full(len(row), kink)), np.append(depths, row)
        w, slope, bend = outline.graph(v)
        room = w.real - np.log(abs(outline.focal) + 1e-300) / 2
        # Under a bulge the normals meet.
        focus = np.abs(slope) ** 3 / np.maximum(-bend.real, 1e-300)
        depths = np.minimum(depths, np.minimum(_FOCAL_SHARE * room, focus / 2))
        positions = outline.fold(w + 1j * slope / np.abs(slope) * depths)[0]
        # Flat discs will do unless the meridian rises somewhere, as it does out of a dimple.
        dimpled = np.diff(outline.samples[0].real).max() > 0
        apexes = outline.center + 2 * np.sqrt(max(outline.focal, 0)) * np.cos(v) if dimpled else None
        return cls(positions.real + 1j * np.abs(positions.imag), apexes, wall)

    @cached_property
    def _slopes(self) -> NDArray:
        assert self.apexes is not None
        return (self.positions.real - self.apexes) / np.maximum(self.positions.imag, 1e-300)

    def inverse_distances(self, rho: NDArray, z: NDArray) -> NDArray:
        """1/s, (points, rings). It is a harmonic function."""
        rho, z = rho[:, None], z[:, None]
        offset, radius = z - self.positions.real, self.positions.imag
        inverse = _inverse_root(rho**2 - radius**2 + offset**2, offset * (-2 * radius))
        if self.apexes is not None:
            between = offset * (z - self.apexes - self._slopes * rho) < 0
            inverse[between & (rho < radius)] *= -1
        return inverse

    def _terms(self, rho: NDArray, z: NDArray) -> Iterator[tuple[int, int, NDArray, NDArray, tuple]]:
        """ψ/ρ² as a sum of P(z)/s^m: which kind of flow, m, 1/s, z − z₀, and P with its two derivatives."""
        inverse, offset = self.inverse_distances(rho, z), z[:, None] - self.positions
        yield from ((kind, n, inverse, offset, (1, 0, 0)) for kind, n in enumerate((1, 3)))
        if np.isfinite(self.wall):
            height = z[:, None] + self.wall
            inverse, offset = (
                self.inverse_distances(rho, -2 * self.wall - z),
                height + self.wall + self.positions,
            )
            for kind, n in enumerate((1, 3)):
                yield kind, n, inverse, offset, (-1, 0, 0)
                square = n * (n - 3)
                factor = -height * (2 * n * offset + square * height)
                yield (
                    kind,
                    n + 2,
                    inverse,
                    offset,
                    (factor, -2 * n * (offset + height) - 2 * square * height, -4 * n - 2 * square),
                )

    def flows(self, rho: NDArray, z: NDArray, wanted: str) -> NDArray:
        """Of each ring's Stokeslet and dipole: "stream" ψ, "velocity" (u_z, u_ρ), or "vorticity".

        The shape is (parts, points, 2·rings).
        """
        total = np.zeros((1 + (wanted == "velocity"), len(rho), 2, len(self.positions)), complex)
        across = rho[:, None]
        for kind, m, inverse, offset, (p, p1, p2) in self._terms(rho, z):
            square = inverse * inverse
            power = inverse if m == 1 else inverse * square if m == 3 else inverse * square * square
            if wanted == "stream":
                total[0, :, kind] += across**2 * p * power
            elif wanted == "velocity":
                total[0, :, kind] += p * power * (2 - m * across**2 * square)
                total[1, :, kind] += across * power * (m * p * offset * square - p1)
            else:
                total[0, :, kind] -= across * power * (p2 + m * square * ((m - 3) * p - 2 * p1 * offset))
        return total.reshape(len(total), len(rho), -1)

    def velocity(self, rho: NDArray, z: NDArray, weights: NDArray) -> NDArray:
        """(u_z, u_ρ) of a weighted sum. It equals `flows` @ weights, but sums over the rings first."""
        weights, positions, across = weights.reshape(2, -1), self.positions, rho**2
        # Only real parts are wanted, and Re(ab) is the dot product of a and b* as pairs of real numbers.
        moments = np.vstack([weights, weights * positions, weights * positions**2]).conj().view(float)

        def sums(z: NDArray, last: int) -> dict[int, NDArray]:
            """For each odd m, Σ weight·(1, z − z₀, (z − z₀)²)/s^m of both kinds, (3, 2, points)."""
            power = self.inverse_distances(rho, z)
            square, found = power * power, {}
            for m in range(1, last + 1, 2):
                a, b, c = (moments @ power.view(float).T).reshape(3, 2, -1)
                found[m] = np.array([a, z * a - b, z * (z * a - 2 * b) + c])
                if m < last:
                    power *= square
            return found

        def direct(s: dict[int, NDArray]) -> NDArray:
            parts = [
                [2 * s[n][0, k] - n * across * s[n + 2][0, k], n * rho * s[n + 2][1, k]]
                for k, n in enumerate((1, 3))
            ]
            return np.sum(parts, axis=0)

        if np.isinf(self.wall):
            return direct(sums(z, 5))
        # The image's z − z₀ is minus that of the mirrored point.
        h, s = z + self.wall, sums(-2 * self.wall - z, 7)
        u = direct(sums(z, 5)) - direct(s) * np.array([[1], [-1]])
        for k, n in enumerate((1, 3)):
            m, q = n + 2, n * (n - 3)
            value = {j: h * (2 * n * s[j][1, k] - q * h * s[j][0, k]) for j in (m, m + 2)}
            rise = (
                2 * n * s[m][1, k]
                - 2 * (n + q) * h * s[m][0, k]
                + m * h * (2 * n * s[m + 2][2, k] - q * h * s[m + 2][1, k])
            )
            u += [2 * value[m] - m * across * value[m + 2], -rho * rise]
        return u


def kink_depths(deepest: float) -> NDArray:
    count = int(np.log(_SHALLOWEST / deepest) / np.log(_KINK_RATIO))
    return deepest * _KINK_RATIO ** np.arange(1, count + 1)


def _inverse_root(a: NDArray, b: NDArray) -> NDArray:
    """1/√(a + ib), in real arithmetic, which is several times quicker."""
    size, found = np.sqrt(a * a + b * b), np.empty(a.shape, complex)
    root = np.sqrt(2 * (size + np.abs(a)))
    found.real, found.imag = 0.5 * root / size, -b / (root * size)
    if (left := a < 0).any():
        mirrored = found[left]  # 1/√(−a + ib), which does not cancel
        found[left] = np.abs(mirrored.imag) + 1j * np.copysign(mirrored.real, mirrored.imag)
    return found
