"""The runs of one study of femcilia's own discretisation, and what they show."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.result.curves import plain
from femcilia.result.immutable import CopiesArrays
from femcilia.solver.discretization import Discretization
from femcilia.studies.converge.rates import Decay
from femcilia.studies.converge.richardson import Extrapolation, extrapolate


class Parameter(NamedTuple):
    symbol: str
    label: str


PARAMETERS = {
    "mesh": Parameter("h", "mesh size"),
    "order": Parameter("p", "element order"),
    "time": Parameter("m", "Krylov vectors"),
    "radius": Parameter("R", "outer radius"),
}
_REMARKS = {
    "slower": "not yet in the asymptotic range: the error falls more slowly than expected. Add levels.",
    "faster": "not yet in the asymptotic range, or errors cancel: the error falls faster than expected.",
    "stalled": "the error has stopped falling: one that this study does not vary is now larger.",
}
_CELLS = {"quad": "quads", "triangle": "triangles", "unstructured": "unstructured triangles"}


def scheme_name(vary: str, *schemes: Discretization) -> str:
    """What the schemes have in common. Only the mesh study takes its order from them."""
    words = [
        {_CELLS[scheme.elements] for scheme in schemes},
        {f"order {scheme.order}" for scheme in schemes if vary == "mesh"},
        {"with SUPG" if scheme.supg else "without SUPG" for scheme in schemes},
    ]
    return ", ".join(each.pop() for each in words if len(each) == 1)


@dataclass(frozen=True, eq=False)
class Study(CopiesArrays):
    """The runs in which one parameter goes through `values`, with `held` saying what stays.

    `J` is each run's `quantity` at one time, and `decays` has the errors of that, L2 and H1. The quantity is
    J, or surface_concentration where a release alone gives J.
    """

    vary: str
    held: str
    values: NDArray
    dofs: NDArray
    J: NDArray
    reference: float
    decays: Mapping[str, Decay]
    scheme: Discretization
    quantity: str = "J"

    @cached_property
    def richardson(self) -> Extrapolation | None:
        """None where the error is no power of the parameter."""
        decay = self.decays[self.quantity]
        return None if decay.expected is None else extrapolate(decay.resolution, self.J, decay.expected)

    @property
    def asymptotic(self) -> bool:
        """Whether every error that can be measured falls as expected."""
        return {decay.status for decay in self.decays.values()} - {"floor"} == {"asymptotic"}

    @property
    def notes(self) -> list[str]:
        found, symbol = defaultdict(list), PARAMETERS[self.vary].symbol
        for name, decay in self.decays.items():
            if decay.status in _REMARKS:
                found[_REMARKS[decay.status]].append(name)
            if decay.blown_up.any():
                where = ", ".join(f"{value:.4g}" for value in self.values[decay.blown_up])
                found[f"at {symbol} = {where} the run is too coarse to be stable."].append(name)
            if decay.on_floor[-1]:
                first = self.values[np.logical_and.accumulate(decay.on_floor[::-1])[::-1]][0]
                found[
                    f"from {symbol} = {first:.4g} on, the error is down to the accuracy of the "
                    "reference solution, so no order is computed."
                ].append(name)
        return [f"{', '.join(names)}: {remark}" for remark, names in found.items()]

    @property
    def settings(self) -> dict[str, Any]:
        order = self.scheme.order if self.vary == "mesh" else None
        return {"vary": self.vary, "elements": self.scheme.elements, "order": order, "supg": self.scheme.supg}

    def columns(self) -> dict[str, NDArray]:
        """An entry for each run."""
        columns = {"value": self.values, "dofs": self.dofs, self.quantity: self.J}
        for name, decay in self.decays.items():
            columns |= {f"error_{name}": decay.errors, f"rate_{name}": decay.rates}
        return columns

    def to_dict(self) -> dict[str, Any]:
        decays, limit = self.decays.items(), self.richardson
        return {
            **self.settings,
            "quantity": self.quantity,
            "held": self.held,
            **plain(self.columns()),
            "dofs": self.dofs.tolist(),
            "reference": plain(self.reference),
            "expected": {name: decay.expected or "exponential" for name, decay in decays},
            "observed": {name: decay.observed for name, decay in decays},
            "floor": {name: plain(decay.floor) for name, decay in decays},
            "status": {name: decay.status for name, decay in decays},
            "asymptotic": self.asymptotic,
            "richardson": limit and plain(asdict(limit)),
            "notes": self.notes,
        }
