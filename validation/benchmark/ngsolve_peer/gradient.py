"""Mode 1 in a gradient, in the plane of ξ = ln r and η = θ, with meshes and steps tuned by hand."""

from typing import Any, NamedTuple

import ngsolve as ng
import numpy as np
from numpy.typing import NDArray

from validation.benchmark.ngsolve_peer.mode_one import adjoint_terms, volume
from validation.benchmark.ngsolve_peer.plane import exponential_lines, layer_lines, tensor_mesh


class Setting(NamedTuple):
    order: int
    rows: int
    columns: int
    steps_per_doubling: int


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
_LAYER_SLOPE, _LAYER_REACH, _WAKE_GRADING = 0.01, 0.2, 2.7
# The five-stage, fourth-order, L-stable SDIRK method of Hairer and Wanner. Its last row is also its weights.
_DIAGONAL = 1 / 4
_BELOW_DIAGONAL: list[list[float]] = [
    [],
    [1 / 2],
    [17 / 50, -1 / 25],
    [371 / 1360, -137 / 2720, 15 / 544],
    [25 / 24, -49 / 48, 125 / 16, -85 / 12],
]


class _Capture:
    """The capture probability, stepped in time."""

    def __init__(self, peclet: float, setting: Setting) -> None:
        xi = np.log(_OUTER_RADIUS) * layer_lines(setting.rows, _LAYER_SLOPE, _LAYER_REACH)
        eta = np.pi * exponential_lines(setting.columns, _WAKE_GRADING)
        space = ng.H1(tensor_mesh(xi, eta), order=setting.order, dirichlet="cell")
        trial, test = space.TnT()
        element = ng.dx(bonus_intorder=2)
        self._stiffness = (
            ng.BilinearForm(adjoint_terms(trial, test, peclet).Compile() * element).Assemble().mat
        )
        self._mass = ng.BilinearForm(volume().Compile() * trial * test * element).Assemble().mat
        self.loads = [
            ng.LinearForm(volume() * initial_field * test * element).Assemble().vec
            for initial_field in (1, ng.exp(ng.x) * ng.cos(ng.y))
        ]

        self._free, self._field = space.FreeDofs(), ng.GridFunction(space)
        self._field.Set(1, definedon=space.mesh.Boundaries("cell"))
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


def uptake(setting: Setting, peclet: float, times: NDArray) -> dict[str, NDArray]:
    capture, steps = _Capture(peclet, setting), setting.steps_per_doubling
    counts = [2 * steps + 12, *(steps * np.maximum(1, np.round(np.log2(times[1:] / times[:-1]))).astype(int))]
    values = []
    for interval, count in zip(np.diff(times, prepend=0).tolist(), map(int, counts), strict=True):
        rate = capture.advance(interval / count, count)
        values.append([peclet * ng.InnerProduct(load, rate) for load in capture.loads])
    return dict(zip(("J_h", "J_tilde"), np.transpose(values), strict=True))
