"""The fluid round the unit sphere, and round its surface of capture."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.geometry.base import Geometry, Pair, Vector
from femcilia.geometry.mapped import Exterior, Mapped
from femcilia.geometry.outline import Outline

ROUND = Outline.spheroid(1.0)


@dataclass(frozen=True)
class UnitSphere(Geometry):
    """ξ = ln r and η = θ. The map is conformal, and r = 10⁶ costs only a few rows of cells."""

    radius: float = np.inf
    outline = ROUND
    is_spherical = True
    xi_label, mirror_symmetric = r"$\xi = \ln(r/a)$", True

    def to_space(self, xi: ArrayLike, eta: ArrayLike) -> Pair:
        return np.exp(xi), np.asarray(eta)

    def to_plane(self, r: ArrayLike, theta: ArrayLike) -> Pair:
        return self.xi_at(r), np.asarray(theta)

    def xi_at(self, radius: ArrayLike) -> NDArray:
        return np.log(np.maximum(radius, np.finfo(float).tiny))

    def radius_at(self, xi: ArrayLike) -> NDArray:
        return np.exp(xi)

    def gradients(self, xi: NDArray, eta: NDArray) -> tuple[Vector, Vector]:
        inverse = np.exp(-xi)
        return (inverse, 0), (0, inverse)

    def laplacians(self, xi: NDArray, eta: NDArray) -> Pair:
        inverse = np.exp(-2 * xi)
        return inverse, inverse / np.tan(eta)

    def volume(self, xi: ArrayLike, eta: ArrayLike) -> NDArray:
        return 2 * np.pi * np.exp(xi) ** 3 * np.sin(eta)

    def shifted(self, dz: float) -> Geometry:
        """In unbounded fluid, the map of a round outline has the same ξ and η about its centre."""
        if dz and np.isinf(self.radius):
            return Exterior(ROUND.shifted(dz))
        return super().shifted(dz)

    def section(self, origin: NDArray, axes: NDArray) -> list[NDArray]:
        squared, turn = 1 - origin @ origin, np.radians(np.arange(-360, 361) / 2)
        return [np.sqrt(squared) * np.array([np.sin(turn), np.cos(turn)])] if squared > 0 else []


SPHERE = UnitSphere()


@dataclass(frozen=True)
class CaptureSphere(Exterior):
    """A larger sphere about the origin. Its map is an `Exterior`, by the unit sphere's quicker formulas."""

    is_spherical = True

    def to_space(self, xi: ArrayLike, eta: ArrayLike) -> Pair:
        return SPHERE.to_space(self._log_r(xi), eta)

    def to_plane(self, r: ArrayLike, theta: ArrayLike) -> Pair:
        return SPHERE.to_plane(np.divide(r, self.outline.size), theta)

    def gradients(self, xi: NDArray, eta: NDArray) -> tuple[Vector, Vector]:
        return SPHERE.gradients(self._log_r(xi), eta)

    def laplacians(self, xi: NDArray, eta: NDArray) -> Pair:
        return SPHERE.laplacians(self._log_r(xi), eta)

    def volume(self, xi: ArrayLike, eta: ArrayLike) -> NDArray:
        return SPHERE.volume(self._log_r(xi), eta)

    def shifted(self, dz: float) -> Mapped:
        return Exterior(self.outline, self.radius).shifted(dz) if dz else self

    def _log_r(self, xi: ArrayLike) -> NDArray:
        return np.add(xi, self.outline.series[0])
