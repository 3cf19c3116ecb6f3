"""The active part of the cell, on which the surface law gives the flux."""

import numpy as np
from numpy.typing import NDArray

from spectral_ref.forms import EXTRA_ANGLES, AngularRule, slope_of
from spectral_ref.problem import Problem


class ActiveSurface:
    """Integrals over the active part, tested with the modes of one azimuthal order.

    For order 0 the first row of each is the plain integral, over 4π.
    """

    def __init__(self, problem: Problem, modes: int, order: int, extra_points: int = 0) -> None:
        self._rule = AngularRule(modes, order, problem._active, EXTRA_ANGLES + extra_points)
        cell = problem._mapping.metric(0.0, self._rule.v)
        self._area_element = cell.volume * abs(cell.grad_xi)
        self.slope = slope_of(cell.x, order)
        """The background of a unit gradient, at the points."""
        self.mass = self._rule.matrix(self._area_element)
        """Times the modes of a field on the cell, it gives the field's integrals."""
        self.area = self.of_constant(np.ones(1))[0, 0]

    def of_constant(self, constant: NDArray) -> NDArray:
        """(modes, starts), for a constant of each start."""
        return np.outer(self._rule.modes_of(self._area_element), constant)

    def of_slope(self, gradient: NDArray) -> NDArray:
        """(modes, starts), for a linear background with a gradient for each start."""
        return np.outer(self._rule.modes_of(self._area_element * self.slope), gradient)

    def at_points(self, modes: NDArray) -> NDArray:
        return self._rule.at_points(modes)

    def modes_of(self, values: NDArray) -> NDArray:
        """The integrals of values at the points, which lie along the last axis."""
        return self._rule.modes_of(self._area_element * values)

    def mean(self, values: NDArray) -> NDArray:
        return self.modes_of(values)[..., 0] / self.area

    def matrix(self, weight: NDArray) -> NDArray:
        """`mass`, with a weight at each point."""
        return self._rule.matrix(self._area_element * weight)
