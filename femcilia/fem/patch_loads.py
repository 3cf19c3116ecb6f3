"""The integrals ∫ c₀ v dV of patches against every test function, by each shape's own quadrature."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.points import LocatedPoints
from femcilia.fem.space import Space
from femcilia.meshing.patch_rules import patch_rules
from femcilia.model import Patch

_FEWEST_POINTS = 4  # of a Gauss rule in each direction


class PatchLoads:
    """The loads of the sum of some patches, for its azimuthal harmonics up to the given one.

    The quadrature is tied to the order, so that the difference between two orders shows its error too.
    """

    def __init__(self, space: Space, patches: Iterable[Patch], harmonics: int = 0) -> None:
        self._space = space
        points = max(_FEWEST_POINTS, space.order + 1)
        self._rules = list(patch_rules(patches, space.mesh, points, harmonics))
        self._points = [LocatedPoints(space.mesh, space.order, rule.r, rule.theta) for rule in self._rules]

    @property
    def error(self) -> float:
        """The rules' own estimate of their relative error."""
        return max((rule.error for rule in self._rules), default=0.0)

    def mean(self) -> NDArray:
        """The load of the azimuthal mean."""
        return self._load([rule.weights for rule in self._rules])

    def harmonic(self, m: int) -> NDArray:
        """The loads of the coefficients of cos mφ and of sin mφ, as two rows."""
        complex_weights = [rule.harmonic(m) for rule in self._rules]
        cosine = self._load([2 * weights.real for weights in complex_weights])
        sine = self._load([-2 * weights.imag for weights in complex_weights])
        return np.array([cosine, sine])

    def _load(self, weights_by_patch: list[NDArray]) -> NDArray:
        total = np.zeros(self._space.size)
        for points, weights in zip(self._points, weights_by_patch, strict=True):
            [load] = points.moments(weights).loads(self._space)
            total += load
        return total
