"""The surface law ∂c/∂n = Da·c − release, on the active part of the cell."""

import numpy as np
from numpy.typing import NDArray

from spectral_ref.forms import AngularRule, slope_of
from spectral_ref.problem import Problem


class ActiveSurface:
    """Integrals over the active part, tested with the modes of one azimuthal order.

    For order 0 the first row of each is the plain integral, over 4π.
    """

    def __init__(self, problem: Problem, modes: int, order: int) -> None:
        self._rule = AngularRule(modes, order, problem._active)
        cell = problem._mapping.metric(0.0, self._rule.v)
        self._area_element = cell.volume * abs(cell.grad_xi)
        self._slope = slope_of(cell.x, order)
        self.mass = self._rule.matrix(self._area_element)
        """Times the modes of a field on the cell, it gives the field's integrals."""
        self.area = self.of_constant(np.ones(1))[0, 0]

    def of_constant(self, constant: NDArray) -> NDArray:
        """(modes, starts), for a constant of each start."""
        return np.outer(self._rule.modes_of(self._area_element), constant)

    def of_slope(self, gradient: NDArray) -> NDArray:
        """(modes, starts), for a linear background with a gradient for each start."""
        return np.outer(self._rule.modes_of(self._area_element * self._slope), gradient)
