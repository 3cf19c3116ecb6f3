"""Mode 1 in a gradient in NGSolve, with meshes and steps tuned by hand against the known answer.

It has femcilia's own advantages (the ln r plane, high order, reciprocity) and makes no error estimate.
"""

from dataclasses import dataclass
from typing import Any

import ngsolve as ng
import numpy as np
from ngsolve.meshes import MakeStructured2DMesh
from numpy.typing import NDArray


@dataclass(frozen=True)
class Setting:
    order: int
    radial_cells: int
    polar_cells: int
    steps_per_doubling: int

    def __str__(self) -> str:
        cells = f"{self.radial_cells} × {self.polar_cells} cells"
        return f"order {self.order}, {cells}, {self.steps_per_doubling} steps"


SETTINGS = [
    Setting(4, 16, 5, 2),
    Setting(4, 18, 6, 2),
    Setting(4, 24, 7, 3),
    Setting(4, 30, 8, 4),
    Setting(6, 18, 6, 5),
    Setting(6, 18, 6, 6),
    Setting(7, 18, 6, 10),
]
_OUTER_RADIUS = 30.0
_WALL_SLOPE, _WALL_REACH, _WAKE_GRADING = 0.01, 0.2, 2.7
# The five-stage, fourth-order, L-stable SDIRK method of Hairer and Wanner. Its last row is also its weights.
_DIAGONAL = 1 / 4
_BELOW_DIAGONAL: list[list[float]] = [
    [],
    [1 / 2],
    [17 / 50, -1 / 25],
    [371 / 1360, -137 / 2720, 15 / 544],
    [25 / 24, -49 / 48, 125 / 16, -85 / 12],
]


def _graded(along: float, across: float) -> tuple[float, float]:
    share = along * (along + _WALL_SLOPE) * (1 + _WALL_REACH) / ((along + _WALL_REACH) * (1 + _WALL_SLOPE))
    return share * np.log(_OUTER_RADIUS), np.pi * np.expm1(_WAKE_GRADING * across) / np.expm1(_WAKE_GRADING)


class _Capture:
    """The capture probability, stepped in time."""

    def __init__(self, peclet: float, setting: Setting) -> None:
        mesh = MakeStructured2DMesh(
            quads=True, nx=setting.radial_cells, ny=setting.polar_cells, mapping=_graded
        )
        space = ng.H1(mesh, order=setting.order, dirichlet="left")
        trial, test = space.TnT()
        r, half_sin, cell = ng.exp(ng.x), ng.sin(ng.y) / 2, ng.dx(bonus_intorder=2)
        backflow = ng.CF(((1 / r - r**-3) * ng.cos(ng.y), -(1 / r + r**-3) * half_sin))
        diffusion = (r * half_sin / peclet) * ng.grad(trial) * ng.grad(test)
        advection = (r**2 * half_sin) * (backflow * ng.grad(trial)) * test
        self._stiffness = ng.BilinearForm((diffusion + advection).Compile() * cell).Assemble().mat
        self._mass = ng.BilinearForm((r**3 * half_sin).Compile() * trial * test * cell).Assemble().mat
        self.foods = [
            ng.LinearForm(r**3 * half_sin * food * test * cell).Assemble().vec
            for food in (1, r * ng.cos(ng.y))
        ]

        self._free, self._field = space.FreeDofs(), ng.GridFunction(space)
        self._field.Set(1, ng.BND)
        w = self._field.vec
        w.data -= self._mass.Inverse(self._free, inverse="sparsecholesky") * (self._mass * w).Evaluate()
        self._rates = [w.CreateVector() for _ in _BELOW_DIAGONAL]
        self._guess, self._implicit = w.CreateVector(), self._mass.CreateMatrix()
        self._factors: Any = None

    def advance(self, step: float, count: int) -> Any:
        """Take equal steps, and return ∂w/∂t at their end."""
        self._implicit.AsVector().data = self._mass.AsVector() + _DIAGONAL * step * self._stiffness.AsVector()
        if self._factors is None:
            self._factors = self._implicit.Inverse(self._free, inverse="umfpack")
        else:
            self._factors.Update()
        w, guess, rates = self._field.vec, self._guess, self._rates
        for _ in range(count):
            for stage, row in enumerate(_BELOW_DIAGONAL):
                guess.data = w
                for earlier, weight in enumerate(row):
                    guess.data += step * weight * rates[earlier]
                rates[stage].data = -self._factors * (self._stiffness * guess).Evaluate()
            w.data = guess + _DIAGONAL * step * rates[-1]
        return rates[-1]


def gradient_uptake(peclet: float, times: NDArray, setting: Setting) -> dict[str, NDArray]:
    ng.SetNumThreads(1)
    capture, steps = _Capture(peclet, setting), setting.steps_per_doubling
    counts = [2 * steps + 12, *(steps * np.maximum(1, np.round(np.log2(times[1:] / times[:-1]))).astype(int))]
    uptake = []
    for interval, count in zip(np.diff(times, prepend=0).tolist(), map(int, counts), strict=True):
        rate = capture.advance(interval / count, count)
        uptake.append([peclet * ng.InnerProduct(food, rate) for food in capture.foods])
    return dict(zip(("J_h", "J_tilde"), np.transpose(uptake), strict=True))
