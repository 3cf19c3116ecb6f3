"""The L² product of a space, without SUPG's weight."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.condensation import Factorisation
from femcilia.fem.integration import VALUE, element_matrices
from femcilia.fem.space import Space


class L2Product:
    """`volume` is dV at the quadrature points."""

    def __init__(self, space: Space, volume: NDArray) -> None:
        self._space = space
        self._volume = volume

    def load(self, vector: NDArray) -> NDArray:
        """∫ c v dV for every v. All elements share their shape functions, so this needs no matrix."""
        shapes = self._space.element.tables[0, 0]
        at_points = vector[self._space.element_dofs] @ shapes.T
        return self._space.scatter((at_points * self._volume) @ shapes)

    def projection(self, load: NDArray) -> NDArray:
        """The function of the space that has this load."""
        return self._factors.solve(load)

    @cached_property
    def _factors(self) -> Factorisation:
        matrices = element_matrices(self._space, self._volume, VALUE * VALUE)
        return Factorisation(self._space, matrices, fixed=np.zeros(0, int))
