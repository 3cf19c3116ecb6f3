"""What `optimize` found."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.model.flows.stroke import stroke_of
from femcilia.result import Result
from femcilia.result.curves import plain
from femcilia.result.measure import scales
from femcilia.studies.modes import mode_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def uptake_of(result: Result) -> float:
    """Steady J, or Q at the last time."""
    return float(result.J[0] if result.Q is None else result.Q[-1])


def objective_sign(singles: Collection[Result]) -> int:
    """−1 for a cell that releases with every single mode. Its largest J would mean the worst stirring."""
    surface = next(iter(singles)).case.surface
    return -1 if surface._can_release and all(uptake_of(each) < 0 for each in singles) else 1


def objective_error(result: Result) -> float:
    """The absolute error of the objective."""
    name, values = ("J", result.J) if result.Q is None else ("Q", result.Q)
    return float(result._curve_error * scales(resolve_regions(result.case), name, values, result.J_h)[-1])


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Optimum:
    """The winning `case`, its `result`, and in `singles` the result of each listed mode on its own.

    `own` is the result of the stroke that the case came with, at unit power.
    """

    case: Case
    result: Result
    singles: Mapping[int, Result]
    own: Result | None = None

    def __repr__(self) -> str:
        return f"<Optimum: {self.quantity} = {self.objective:.6g} with {self.stroke}>"

    @property
    def objective(self) -> float:
        """What was maximised: steady J or Q at the last time, or their negative for a cell that releases."""
        return self._objective_of(self.result)

    @property
    def _sign(self) -> int:
        return objective_sign(self.singles.values())

    def _objective_of(self, result: Result) -> float:
        return self._sign * uptake_of(result)

    @property
    def error(self) -> float:
        return self.result.error

    @property
    def quantity(self) -> str:
        """The objective's name, such as "J", "Q(50)" or "-J"."""
        uptake = "J" if self.result.t is None else f"Q({self.result.t[-1]:g})"
        return uptake if self._sign > 0 else f"-{uptake}"

    @property
    def flow(self) -> dict[str, Any]:
        """The winner's [flow] table."""
        return self.case.to_dict()["flow"]

    @property
    def stroke(self) -> str:
        """The winner in words."""
        parts, physical = [], self.case.physical
        for leg in self.case.legs:
            modes = stroke_of(leg.velocity).modes
            if len(modes) > 1:
                return ", ".join(f"B_{n} = {b:.5g}" for n, b in modes.items())
            [(n, b)] = modes.items()
            seconds = f" ({leg.until * physical.time:.4g} s)" if physical else ""
            until = "" if leg is self.case.legs[-1] else f" until t = {leg.until:.4g}{seconds}"
            parts.append(mode_name(n if b > 0 else -n) + until)
        return ", then ".join(parts)

    @property
    def gains(self) -> dict[int, float]:
        """By what share the winner beats each single mode. NaN if that takes up no more than its error."""
        return {mode: self._gain(single) for mode, single in self.singles.items()}

    def _gain(self, other: Result) -> float:
        value = self._objective_of(other)
        return (self.objective - value) / abs(value) if abs(value) > objective_error(other) else math.nan

    @property
    def _results(self) -> dict[str, Result]:
        """By name. The case's own stroke is left out if it is one of the single modes."""
        results = {"best": self.result} | {mode_name(mode): each for mode, each in self.singles.items()}
        if self.own and self.own not in self.singles.values():
            results["your stroke"] = self.own
        return results

    @property
    def _colours(self) -> dict[str, str]:
        from femcilia.plots.canvas import mode_colour

        own = self.own and self.own.case.flow.mode
        colours = {"best": "black", "your stroke": mode_colour(own) if own else "0.55"}
        return colours | {mode_name(mode): mode_colour(mode) for mode in self.singles}

    @property
    def converged(self) -> bool:
        """Whether the winner and all that it is compared with were solved to the tolerance."""
        return all(result.converged for result in self._results.values())

    def table(self) -> dict[str, NDArray]:
        """The strokes that were compared, for `pandas.DataFrame`.

        Returns
        -------
        dict of str to ndarray
            A row for the winner, each single mode and the case's own stroke: `stroke`, `objective`, `error`
            and the winner's `gain` over it. With [physical], the last values in SI units too.
        """
        results = self._results.values()
        columns = {
            "stroke": list(self._results),
            "objective": [self._objective_of(each) for each in results],
            "error": [each.error for each in results],
            "gain": [self._gain(each) for each in results],
        }
        columns |= {name: [each._si_curves[name][-1] for each in results] for name in self.result._si_curves}
        return {name: np.array(values) for name, values in columns.items()}

    def to_dict(self) -> dict[str, Any]:
        """The object that `femcilia optimize --json` prints.

        Returns
        -------
        dict
            The winner's `objective` and `flow`, with `singles` and `own` to compare it with.
        """

        def row(other: Result) -> dict[str, Any]:
            return plain(
                {"objective": self._objective_of(other), "error": other.error, "gain": self._gain(other)}
            )

        data = {
            "objective": self.objective,
            "quantity": self.quantity,
            "flow": self.flow,
            "error": plain(self.error),
            "converged": self.converged,
            "singles": [{"mode": mode} | row(result) for mode, result in self.singles.items()],
        }
        if self.own:
            data["own"] = row(self.own)
        if physical := self.result.physical:
            data["physical"] = {name: plain(values[-1]) for name, values in physical.items()}
        return data

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw a bar for the objective of each stroke.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default on a new figure.
        **style
            Passed to matplotlib's `barh`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        Raises
        ------
        InputError
            If `ax` is not matplotlib's axes.
        """
        from femcilia.plots.strokes import plot_objectives

        return plot_objectives(self._results, self._colours, ax, self._sign, **style)

    def save(self, directory: str | os.PathLike[str], format: str = "png") -> list[Path]:
        """Write the winner as a case file, the table of gains and a figure.

        Parameters
        ----------
        directory : str or path
            The folder. It is made if it is missing.
        format : {"png", "pdf", "svg"}
            That of the figure.

        Returns
        -------
        list of Path
            The files written.

        Raises
        ------
        InputError
            If the folder cannot be written to, or there is no such format.
        """
        from femcilia.plots.strokes import strokes_figure
        from femcilia.studies.saving import save_study

        singles = self.to_dict()["singles"]
        columns = {key: [row[key] for row in singles] for key in singles[0]}
        figure = strokes_figure(self._results, self._colours, self._sign)
        return save_study(
            directory,
            "optimize",
            self.case,
            columns,
            figure,
            format,
            lambda out: out.write_case("best.toml", self.case.to_toml(), self.case.files),
        )
