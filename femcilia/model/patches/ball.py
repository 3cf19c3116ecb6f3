"""A ball of uniform concentration."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from femcilia.model.patches.patch import CenteredPatch
from femcilia.model.patches.quadrature import chord_gauss, cut_gauss, joined
from femcilia.model.patches.rule import Resolution, Rule


class Ball(CenteredPatch):
    """1 within `radius` of `center`."""

    shape: Literal["ball"] = "ball"

    def _profile(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        return self._distance(x, y, z) < self.radius

    def rule(self, resolution: Resolution) -> Rule:
        sphere, angles, points = self._sphere, resolution.polar_breaks, resolution.points
        radial = sphere.through(resolution)
        first, last = sphere.rim(radial.x)
        parts = []
        if not self.axisymmetric:
            parts.append(chord_gauss(first, last, angles, points, resolution.parts(sphere.half_width)))
        if sphere.rho < self.radius or self.axisymmetric:
            # Between the rim and a pole that lies in the ball, whole circles do.
            cap = sphere.cap(radial.x)
            north, south = cap > sphere.polar, cap > np.pi - sphere.polar
            parts.append(cut_gauss(np.zeros_like(cap), first * north, angles, points))
            parts.append(cut_gauss(last, np.pi * south, angles, points))
        row, theta, weights = joined(*parts)
        r = radial.x[row]
        weights *= (2 * self.amplitude * radial.weights * radial.x**2)[row] * np.sin(theta)
        if self.axisymmetric:
            return Rule(r, theta, np.pi * weights)
        arc = sphere.arc(r, theta)
        return Rule(
            r,
            theta,
            weights * arc,
            lambda m: weights * np.sin(m * arc) * (np.exp(-1j * m * sphere.azimuth) / m),
        )
