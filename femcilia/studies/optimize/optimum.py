"""What `optimize` found."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.model.flows.blake import Blake
from femcilia.result import Result
from femcilia.result.curves import plain
from femcilia.result.measure import scales
from femcilia.studies.modes import mode_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def objective_of(result: Result) -> float:
    return float(result.J[0] if result.Q is None else result.Q[-1])


def objective_error(result: Result) -> float:
    """The absolute error of the objective."""
    name, values = ("J", result.J) if result.Q is None else ("Q", result.Q)
    return float(result.error * scales(resolve_regions(result.case), name, values, result.J_h)[-1])


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Optimum:
    """The winning `case`, its `result`, and in `singles` the result of each listed mode on its own."""

    case: Case
    result: Result
    singles: Mapping[int, Result]

    def __repr__(self) -> str:
        return f"<Optimum: {self.quantity} = {self.objective:.6g} with {self.stroke}>"

    @property
    def objective(self) -> float:
        """Steady J, or Q at the last time."""
        return objective_of(self.result)

    @property
    def error(self) -> float:
        return self.result.error

    @property
    def quantity(self) -> str:
        return "J" if self.result.t is None else f"Q({self.result.t[-1]:g})"

    @property
    def flow(self) -> dict[str, Any]:
        """The winner's [flow] table."""
        return self.case.to_dict()["flow"]

    @property
    def stroke(self) -> str:
        """The winner in words."""
        parts, physical = [], self.case.physical
        for leg in self.case.flow.legs:
            assert isinstance(leg.velocity, Blake)
            modes = leg.velocity.modes
            if len(modes) > 1:
                return ", ".join(f"B_{n} = {b:.5g}" for n, b in modes.items())
            [(n, b)] = modes.items()
            seconds = f" ({leg.until * physical.time:.4g} s)" if physical else ""
            until = "" if leg is self.case.flow.legs[-1] else f" until t = {leg.until:.4g}{seconds}"
            parts.append(mode_name(n if b > 0 else -n) + until)
        return ", then ".join(parts)

    @property
    def gains(self) -> dict[int, float]:
        """By what share the winner beats each single mode. NaN if that takes up no more than its error."""
        gains = {}
        for mode, single in self.singles.items():
            value = objective_of(single)
            gains[mode] = (
                (self.objective - value) / abs(value) if abs(value) > objective_error(single) else math.nan
            )
        return gains

    @property
    def converged(self) -> bool:
        """Whether the winner and every single mode were solved to the tolerance."""
        return all(result.converged for result in (self.result, *self.singles.values()))

    def to_dict(self) -> dict[str, Any]:
        """What `femcilia optimize --json` prints."""
        data = {
            "objective": self.objective,
            "quantity": self.quantity,
            "flow": self.flow,
            "error": plain(self.error),
            "converged": self.converged,
            "singles": [
                {
                    "mode": mode,
                    "objective": objective_of(result),
                    "error": plain(result.error),
                    "gain": plain(self.gains[mode]),
                }
                for mode, result in self.singles.items()
            ],
        }
        if physical := self.result.physical:
            data["physical"] = {name: plain(values[-1]) for name, values in physical.items()}
        return data

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the gain over each single mode."""
        from femcilia.plots.strokes import plot_gains

        return plot_gains({mode_name(mode): gain for mode, gain in self.gains.items()}, ax)

    def save(self, directory: str | os.PathLike[str], format: str = "png") -> list[Path]:
        """Write the winner as a case file, the table of gains and a figure, and return the files."""
        from femcilia.plots.strokes import strokes_figure
        from femcilia.studies.saving import save_study

        singles = self.to_dict()["singles"]
        columns = {key: [row[key] for row in singles] for key in singles[0]}
        figure = strokes_figure(self.result, {mode_name(mode): each for mode, each in self.singles.items()})
        self.plot(figure.axes[0])
        return save_study(
            directory,
            "optimize",
            self.case,
            columns,
            figure,
            format,
            lambda out: out.write_case("best.toml", self.case.to_toml(), self.case.files),
        )
