"""The unknowns that static condensation leaves: those on vertices and edges that are free and independent."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import bsr_matrix, csr_matrix

if TYPE_CHECKING:
    from femcilia.fem.space import Space


class Skeleton:
    """The maps from its unknowns to all unknowns and to each element's, and their transposes.

    `places` has the number in the skeleton of each unknown that `is_free`.
    """

    def __init__(self, space: "Space", fixed: NDArray) -> None:
        size = space.element_dofs.shape[1] - space.element.interior
        by_element = space.element_dofs[:, :size].ravel()
        self.is_free = np.zeros(space.size, bool)
        self.is_free[by_element] = True
        self.is_free[fixed] = False
        self.is_free &= space.is_independent
        self.places = np.cumsum(self.is_free) - 1

        self.to_all = space.constraints[:, self.is_free]
        self.from_all = self.to_all.T.tocsr()
        self.to_elements = self.to_all[by_element]
        self.from_elements = self.to_elements.T.tocsr()

    def assembled(self, matrices: NDArray) -> csr_matrix:
        """The sum of the elements' matrices, under the space's constraints."""
        blocks = np.arange(len(matrices) + 1)
        by_element = bsr_matrix((matrices, blocks[:-1], blocks)).tocsr()
        return self.from_elements @ by_element @ self.to_elements
