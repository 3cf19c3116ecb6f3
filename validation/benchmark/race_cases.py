"""The cases on which femcilia races NGSolve, and their true uptake."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from femcilia import Ball, Case, solve

Curves = Mapping[str, NDArray]
_TIGHTEST = {"spectral": 1e-9, "fem": 1e-8}


@dataclass(frozen=True)
class Race:
    """NGSolve runs the script `name` of `ngsolve_peer`, which is given only Pe and the `arguments`."""

    name: str
    title: str
    case: Case
    arguments: Mapping[str, Any]
    reference: Literal["spectral", "fem"] = "spectral"
    quantities: tuple[str, ...] = ("J",)

    @property
    def script(self) -> ModuleType:
        return import_module(f"validation.benchmark.ngsolve_peer.{self.name}")

    def ngsolve_uptake(self, setting: Any) -> Curves:
        return self.script.uptake(setting, peclet=self.case.peclet, **self.arguments)

    def true_uptake(self) -> Curves:
        result = solve(self.case, self.reference, _TIGHTEST[self.reference], fields=False)
        return {name: getattr(result, name) for name in self.quantities}


GRADIENT = Case.from_example("gradient-pe100")
_WALL = 2.0
_BALL_HEIGHT, _BALL_RADIUS = 3.0, 1.0
_BALL_TIMES = [2.0, 4.0, 6.0, 8.0, 10.0, 12.0]  # from before it arrives until it has passed
_SATURATING = {"damkohler": 30.0, "saturation": 0.2}  # near the knee of the law, over much of the cell

RACES = {
    race.name: race
    for race in [
        Race(
            "gradient",
            "Mode 1 in a gradient, Pe = 100",
            GRADIENT,
            {"times": np.asarray(GRADIENT.times)},
            quantities=("J_h", "J_tilde"),
        ),
        Race("sinking", "A steady sinking sphere, Pe = 10⁵", Case(peclet=1e5, flow={"kind": "sinking"}), {}),
        Race(
            "wall",
            "Steady mode 1 at a wall, Pe = 100",
            Case(peclet=100, flow={"modes": {"1": 1.0}}, domain={"wall": _WALL}),
            {"wall": _WALL},
            reference="fem",  # the spectral solver has no wall
        ),
        Race(
            "ball",
            "Mode 1 and a ball of solute, Pe = 1000",
            Case(
                peclet=1000,
                flow={"mode": 1},
                background={"level": 0},
                patches=[Ball(center=(0, 0, _BALL_HEIGHT), radius=_BALL_RADIUS)],
                time={"at": _BALL_TIMES},
            ),
            {"height": _BALL_HEIGHT, "radius": _BALL_RADIUS, "times": _BALL_TIMES},
            reference="fem",  # the spectral solver's estimate stops above 1e-7
        ),
        Race(
            "saturating",
            "Steady saturating uptake, Pe = 100",
            Case(peclet=100, flow={"mode": 1}, surface=_SATURATING),
            _SATURATING,
        ),
    ]
}
