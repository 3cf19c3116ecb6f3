"""What a solver asks of a patch, and what it gets."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry import SPHERE
from femcilia.quadrature.gauss import subdivided

# On pieces this wide the volume element r² sin θ costs a Gauss rule no accuracy.
_WIDEST_XI = float(SPHERE.xi_at(2))
_WIDEST_ANGLE = math.pi / 4


class Extent(NamedTuple):
    """The box outside which a patch is negligible, and the patch's smallest feature length."""

    r_min: float
    r_max: float
    theta_min: float
    theta_max: float
    size: float


@dataclass(frozen=True, eq=False)
class Resolution:
    """The integrands that a rule must serve.

    They are like polynomials of degree `points` in the sphere's (ξ, η) on each box between the rising `radii`
    and `angles` (0 to π), and continuous across those lines. `harmonics` is the largest m needed. With
    `discontinuous` they may jump there instead, so that a rule must be accurate on each box by itself.
    """

    radii: NDArray
    angles: NDArray
    points: int
    harmonics: int = 0
    discontinuous: bool = False

    @cached_property
    def radial_breaks(self) -> NDArray:
        """`radii`, with more where they are far apart."""
        breaks = SPHERE.to_space(subdivided(SPHERE.xi_at(self.radii), _WIDEST_XI), 0)[0]
        breaks[[0, -1]] = self.radii[0], self.radii[-1]
        return breaks

    @cached_property
    def polar_breaks(self) -> NDArray:
        """`angles`, with more where they are far apart."""
        return subdivided(np.asarray(self.angles, float), _WIDEST_ANGLE)

    @property
    def window(self) -> tuple[float, float]:
        """The range of r that is integrated."""
        return float(self.radii[0]), float(self.radii[-1])

    def parts(self, half_width: float) -> int:
        """Into how many parts to cut a range over which e^{−imφ} meets azimuths up to ±`half_width`."""
        return 2 + int(self.harmonics * min(half_width, math.pi / 2) / self.points)


@dataclass(frozen=True, eq=False)
class Rule:
    """Σ harmonic(m)·f(r, θ) ≈ ∫ c₀ f e^{−imφ} dV over the fluid.

    `higher` computes the weights for m > 0, and is None for an axisymmetric patch. `error` is the part of the
    relative error that a comparison of two values of `points` may not show. It is relative to ∫ |c₀| dV
    times the root mean square of f over the patch.
    """

    r: NDArray
    theta: NDArray
    weights: NDArray
    higher: Callable[[int], NDArray] | None = None
    error: float = 0.0

    def __add__(self, other: "Rule") -> "Rule":
        """Of two rules on the same points."""

        def higher(m: int) -> NDArray:
            return self.harmonic(m) + other.harmonic(m)

        return Rule(
            self.r, self.theta, self.weights + other.weights, self.higher and higher, self.error + other.error
        )

    def scaled(self, factor: float) -> "Rule":
        def higher(m: int) -> NDArray:
            return factor * self.harmonic(m)

        return replace(self, weights=factor * self.weights, higher=self.higher and higher)

    def harmonic(self, m: int) -> NDArray:
        if m == 0:
            return self.weights.astype(complex)
        return np.zeros(len(self.r), complex) if self.higher is None else self.higher(m)
