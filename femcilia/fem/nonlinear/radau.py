"""The Radau IIA methods: collocation in time at points that include the end of the step.

With s stages the order is 2s − 1 at the end of a step, and s + 1 within it. They are L-stable, so the sharp
edge of a patch needs no short steps. In the eigenvectors of the method's matrix the stages decouple into one
system A + σM for each real eigenvalue and for each complex pair (Hairer and Wanner, 1996, section IV.8).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray


@dataclass(frozen=True)
class Decoupling:
    """The `shifts` σ, and the transforms between the stages and the systems, as (systems, stages) each.

    The stages are the real part of synthesis.T @ (the solutions of the systems).
    """

    shifts: NDArray
    analysis: NDArray
    synthesis: NDArray


STEADY_STATE = Decoupling(shifts=np.zeros(1), analysis=np.ones((1, 1)), synthesis=np.ones((1, 1)))
"""One stage, with no derivative in time."""


class Radau:
    """`nodes` are the stages' fractions of a step. A step's polynomial goes through its start and those."""

    def __init__(self, stages: int) -> None:
        self.stages = stages
        series = np.zeros(stages + 1)
        series[-2:] = -1, 1
        self.nodes = (np.real(legendre.legroots(series)) + 1) / 2
        self.nodes[-1] = 1.0
        self.to_powers = np.linalg.inv(np.vander(np.append(0, self.nodes), increasing=True))

        degrees = np.arange(stages + 1)
        slopes_of_powers = degrees * self.nodes[:, None] ** np.maximum(degrees - 1, 0)
        derivative = slopes_of_powers @ self.to_powers
        self.of_start = -derivative[:, 0]
        self._eigenvalues, self._eigenvectors = np.linalg.eig(derivative[:, 1:])

    def decoupling(self, size: float) -> Decoupling:
        """For a step of this size. Of a complex pair one is solved, and counted twice."""
        is_kept = self._eigenvalues.imag >= 0
        copies = np.where(self._eigenvalues.imag > 0, 2, 1)
        return Decoupling(
            shifts=self._eigenvalues[is_kept] / size,
            analysis=np.linalg.inv(self._eigenvectors)[is_kept],
            synthesis=(self._eigenvectors * copies).T[is_kept],
        )

    def weights(self, fractions: NDArray) -> NDArray:
        """Of the start and the stages, for the polynomial at these fractions of the step."""
        return np.vander(fractions, self.stages + 1, increasing=True) @ self.to_powers


@cache
def radau(stages: int) -> Radau:
    return Radau(stages)
