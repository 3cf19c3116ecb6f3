"""Uptake that saturates, by Newton's method on the cell alone.

The Galerkin equations are those of a cell that takes nothing up, and the uptake is a load on their first
rows. They are linear, so the modes x of the disturbance on the cell obey

    x = x_free − R·F(x).

x_free is what they would be without uptake, F holds the modes of the uptake, and the dense matrix R is the
response of the surface to them. In a time step, x and F have a row for each stage.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spectral_ref.galerkin import Galerkin
from spectral_ref.problem import Problem
from spectral_ref.surface import ActiveSurface

# The law is concave, so Newton's iterates rise to the solution, and at worst double c + saturation each time.
_MOST_ITERATIONS = 60
# The share of the uptake that rounding leaves in the difference of the law from its tangent.
_ROUNDING = 2e-15


@dataclass(frozen=True)
class MichaelisMenten:
    """The uptake damkohler·c / (1 + c/saturation). Below c = 0 it is damkohler·c."""

    damkohler: float
    saturation: float

    def uptake(self, c: NDArray) -> NDArray:
        return self.damkohler * c / (1 + np.maximum(c, 0) / self.saturation)

    def slope(self, c: NDArray) -> NDArray:
        return self.damkohler / (1 + np.maximum(c, 0) / self.saturation) ** 2


class Exchange(NamedTuple):
    """What passes on the cell. The first axis of each array is that of the stages."""

    uptake: NDArray  # its modes; the first is the gross J
    mean: NDArray  # of c over the active part
    on_cell: NDArray  # the modes of the disturbance
    error: float  # what the iteration leaves in the gross J and in the mean, as a share of them


class Instant(NamedTuple):
    """The solution at one time."""

    time: float
    disturbance: NDArray  # (radial functions, modes, 1)
    gross_J: float  # J without the release counted against it
    gross_Q: float
    mean: float
    error: float  # the worst that any iteration or time step has left so far


class SaturatingSurface:
    """The law on the active part of the cell, in so many Legendre modes."""

    def __init__(self, problem: Problem, modes: int) -> None:
        assert problem.damkohler is not None and problem.saturation is not None
        self._problem = problem
        self._law = MichaelisMenten(problem.damkohler, problem.saturation)
        # The uptake is no polynomial, and turns sharply where the cell starves.
        self._active = ActiveSurface(problem, modes, order=0, extra_points=modes)
        # c on a fast surface is small, and so a change of the uptake is a larger share of it.
        self._magnification = 1 + problem.damkohler
        self.rounding = _ROUNDING * self._magnification
        """The least error that an iteration can be asked for."""
        self.released = (problem.release or 0.0) * self._active.area
        """What the gross J exceeds J by."""

    def initial_instant(self, disturbance: NDArray) -> Instant:
        [c] = self._concentration(disturbance[:1, :, 0], remaining=np.ones(1))
        gross_J = self._active.modes_of(self._law.uptake(c))[0]
        return Instant(0.0, disturbance, gross_J, gross_Q=0.0, mean=float(self._active.mean(c)), error=0.0)

    def balance(
        self, free: NDArray, response: NDArray, remaining: NDArray, guess: NDArray, allowed: float
    ) -> Exchange:
        """Solve x = free − response·F(x) from a guess, until the error is at most `allowed`, or rounding.

        `response` is (stages, stages, modes, modes). Each iterate is the exact solution for the law's
        tangent, so its error is the uptake by which the law departs from that tangent.
        """
        law, active = self._law, self._active
        on_cell, c = guess, self._concentration(guess, remaining)
        for _ in range(_MOST_ITERATIONS):
            uptake, slope = law.uptake(c), law.slope(c)
            residual = on_cell - free + np.einsum("ijkm,jm->ik", response, active.modes_of(uptake))
            coupling = response @ np.array([active.matrix(of_stage) for of_stage in slope])
            jacobian = np.eye(free.size) + coupling.swapaxes(1, 2).reshape(free.size, free.size)
            correction = -np.linalg.solve(jacobian, residual.ravel()).reshape(free.shape)

            change = active.at_points(correction)
            on_cell, c = on_cell + correction, c + change
            tangent = uptake + slope * change
            size = active.mean(abs(tangent)).max() + np.finfo(float).tiny
            departure = float(active.mean(abs(law.uptake(c) - tangent)).max() / size)
            error = self._magnification * departure
            if error <= max(allowed, self.rounding):
                break
        return Exchange(active.modes_of(tangent), active.mean(c), on_cell, error)

    def _concentration(self, on_cell: NDArray, remaining: NDArray) -> NDArray:
        """c at the points of the active part, (stages, points)."""
        problem, active = self._problem, self._active
        gradient = remaining * (problem.gradient or 0.0)
        return problem.level + np.outer(gradient, active.slope) + active.at_points(on_cell)


def steady_state(problem: Problem, system: Galerkin, surface: SaturatingSurface, zero: NDArray) -> Instant:
    """`zero` has the shape of a disturbance."""
    solver = system.solver(0.0)
    free = -solver.solve(system.residual(zero, 1.0))
    response = solver.surface_response() / problem.peclet
    on_cell = free[:1, :, 0]
    exchange = surface.balance(on_cell, response[None, None], np.ones(1), guess=on_cell, allowed=0.0)

    load = zero.copy()
    load[0, :, 0] = -exchange.uptake[0] / problem.peclet
    disturbance = free + solver.solve(load)
    return Instant(np.inf, disturbance, exchange.uptake[0, 0], 0.0, exchange.mean[0], exchange.error)
