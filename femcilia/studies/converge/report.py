"""The result of a convergence study."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.result.curves import plain
from femcilia.result.immutable import CopiesArrays
from femcilia.studies.converge.rates import Decay
from femcilia.studies.converge.richardson import Extrapolation, extrapolate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    "stalled": "the error has stopped falling, so it has hit the floor of another error.",
}


@dataclass(frozen=True, eq=False)
class Study(CopiesArrays):
    """The runs in which one parameter goes through `values`, with `held` saying what stays.

    `J` is each run's uptake at one time, and `decays` has the errors of J, L2 and H1.
    """

    vary: str
    held: str
    values: NDArray
    dofs: NDArray
    J: NDArray
    reference: float
    decays: Mapping[str, Decay]

    @cached_property
    def richardson(self) -> Extrapolation | None:
        """None where the error is no power of the parameter."""
        decay = self.decays["J"]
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
                    f"from {symbol} = {first:.4g} on, the error has hit the floor of the "
                    "reference and of what is held, and no rate is taken."
                ].append(name)
        return [f"{', '.join(names)}: {remark}" for remark, names in found.items()]

    def columns(self) -> dict[str, NDArray]:
        """An entry for each run."""
        columns = {"value": self.values, "dofs": self.dofs, "J": self.J}
        for name, decay in self.decays.items():
            columns |= {f"error_{name}": decay.errors, f"rate_{name}": decay.rates}
        return columns

    def to_dict(self) -> dict[str, Any]:
        decays, limit = self.decays.items(), self.richardson
        return {
            "held": self.held,
            **{name: plain(column) for name, column in self.columns().items()},
            "dofs": self.dofs.tolist(),
            "reference": plain(self.reference),
            "expected": {name: decay.expected or "exponential" for name, decay in decays},
            "observed": {name: decay.observed for name, decay in decays},
            "floor": {name: plain(decay.floor) for name, decay in decays},
            "status": {name: decay.status for name, decay in decays},
            "asymptotic": self.asymptotic,
            "richardson": limit and {key: value and plain(value) for key, value in asdict(limit).items()},
            "notes": self.notes,
        }


@dataclass(frozen=True, eq=False, repr=False)
class Convergence:
    """The `studies` of one case, under the names "mesh", "order", "time" and "radius".

    Each run's J and field are taken at `time` (None if steady), and the field in 1 < r < `shell`.
    """

    case: Case
    elements: str
    order: int
    supg: bool
    time: float | None
    shell: float
    studies: Mapping[str, Study]

    def to_dict(self) -> dict[str, Any]:
        """The object that `femcilia converge --json` prints."""
        settings = {name: getattr(self, name) for name in ("elements", "order", "supg", "time", "shell")}
        return settings | {"studies": {name: study.to_dict() for name, study in self.studies.items()}}

    def plot(self, ax: Axes | None = None, vary: str | None = None) -> Axes:
        """Draw the errors of one study, by default the first, on logarithmic axes."""
        from femcilia.plots.convergence import plot_convergence

        if vary is not None and vary not in self.studies:
            raise InputError(f'vary: there is no study "{vary}" here. Choose from {", ".join(self.studies)}.')
        study = self.studies[vary or next(iter(self.studies))]
        decays, parameter = study.decays.items(), PARAMETERS[study.vary]
        ax = plot_convergence(
            study.values,
            {name: decay.errors for name, decay in decays},
            ax,
            orders={name: decay.expected for name, decay in decays},
            on_floor={name: decay.on_floor for name, decay in decays},
            xlabel=f"{parameter.label} ${parameter.symbol}$",
        )
        ax.set_title(study.held, fontsize="medium")
        return ax

    def save(self, directory: str | PathLike[str], format: str = "png") -> list[Path]:
        """Write converge.csv, converge.json and the figure, in place of earlier ones. Returns the files."""
        from femcilia.plots.canvas import new_figure
        from femcilia.studies.saving import save_study

        columns: dict[str, list[Any]] = defaultdict(list)
        for name, study in self.studies.items():
            for key, column in ({"vary": [name] * len(study.values)} | study.columns()).items():
                columns[key] += list(column)
        figure, panels = new_figure(
            len(self.studies), columns=2 if len(self.studies) == len(PARAMETERS) else 3
        )
        for ax, name in zip(panels, self.studies, strict=True):
            self.plot(ax, name)
        text = json.dumps(self.to_dict(), indent=1) + "\n"
        return save_study(
            directory,
            "converge",
            self.case,
            columns,
            figure,
            format,
            lambda out: out.write_text("converge.json", text),
        )

    def __repr__(self) -> str:
        return f"<Convergence of {self.case.name!r} in {', '.join(self.studies)}>"
