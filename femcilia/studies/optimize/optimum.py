"""What `optimize` found."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from femcilia.model import Case
from femcilia.model.blake import Blake
from femcilia.result import Result
from femcilia.result.folder import OutputFolder
from femcilia.studies.modes import mode_name


def objective_of(result: Result) -> float:
    return float(result.J[0] if result.Q is None else result.Q[-1])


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
    def quantity(self) -> str:
        return "J" if self.result.t is None else f"Q({self.result.t[-1]:g})"

    @property
    def flow(self) -> dict[str, Any]:
        """The winner's [flow] table."""
        return self.case.to_dict()["flow"]

    @property
    def stroke(self) -> str:
        """The winner in words."""
        parts = []
        for leg in self.case.flow.legs:
            assert isinstance(leg.velocity, Blake)
            modes = leg.velocity.modes
            if len(modes) > 1:
                return ", ".join(f"B_{n} = {b:.5g}" for n, b in modes.items())
            [(n, b)] = modes.items()
            until = "" if leg is self.case.flow.legs[-1] else f" until t = {leg.until:.4g}"
            parts.append(mode_name(n if b > 0 else -n) + until)
        return ", then ".join(parts)

    @property
    def gains(self) -> dict[int, float]:
        """By what share the winner beats each single mode. NaN where that mode takes up nothing at all."""
        values = {mode: objective_of(result) for mode, result in self.singles.items()}
        return {
            mode: (self.objective - value) / (abs(value) or float("nan")) for mode, value in values.items()
        }

    @property
    def converged(self) -> bool:
        """Whether the winner and every single mode were solved to the tolerance."""
        return all(result.converged for result in (self.result, *self.singles.values()))

    def to_dict(self) -> dict[str, Any]:
        """What `femcilia optimize --json` prints."""
        return {
            "objective": self.objective,
            "quantity": self.quantity,
            "flow": self.flow,
            "error": self.result.error,
            "converged": self.converged,
            "singles": [
                {
                    "mode": mode,
                    "objective": objective_of(result),
                    "error": result.error,
                    "gain": self.gains[mode],
                }
                for mode, result in self.singles.items()
            ],
        }

    def save(self, directory: str | os.PathLike[str], format: str = "png") -> list[Path]:
        """Write the winner as a case file, the table of gains and a figure, and return the files."""
        from femcilia.plots.canvas import save_figure
        from femcilia.plots.strokes import strokes_sheet

        singles = self.to_dict()["singles"]
        named = {mode_name(mode): result for mode, result in self.singles.items()}
        gains = dict(zip(named, self.gains.values(), strict=True))
        with OutputFolder(directory, "optimize") as folder:
            folder.write_case(self.case, "best.toml")
            folder.write_csv("optimize.csv", {key: [row[key] for row in singles] for key in singles[0]})
            save_figure(strokes_sheet(self.result, named, gains), folder.path(f"optimize.{format}"))
        return folder.written
