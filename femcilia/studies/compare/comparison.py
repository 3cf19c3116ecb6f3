"""Two answers to one case, and the verdict on them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.result.curves import plain
from femcilia.result.immutable import CopiesArrays
from femcilia.result.measure import errors

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# An estimate is never less than half the true error.
_ESTIMATE_MARGIN = 2


@dataclass(frozen=True, eq=False)
class Side:
    """One answer. `error` is a solver's estimate, or None for a table, which is allowed the tolerance."""

    name: str
    curves: Mapping[str, NDArray]
    error: float | None = None
    converged: bool = True
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            **{name: plain(values) for name, values in self.curves.items()},
            "error": None if self.error is None else plain(self.error),
            "converged": self.converged,
        }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(CopiesArrays):
    """The finite elements' uptake, `fem`, beside an `other`, at the times `t` (None if steady).

    Differences are relative, in the measure of the tolerance. `hints` say what may explain a disagreement.
    """

    case: Case
    tolerance: float
    t: NDArray | None
    fem: Side
    other: Side
    hints: tuple[str, ...] = ()
    _lines: NDArray | None = None  # where a table has each time

    @cached_property
    def differences(self) -> dict[str, NDArray]:
        """At every time, of each quantity that both sides have."""
        return errors(self.case, self.other.curves, self.fem.curves, self.t)

    @property
    def difference(self) -> float:
        """The worst of the differences."""
        return max(float(each.max()) for each in self.differences.values())

    @property
    def allowed(self) -> float:
        """The most by which two right answers can differ."""
        sides = self.fem, self.other
        return sum(self.tolerance if side.error is None else _ESTIMATE_MARGIN * side.error for side in sides)

    @property
    def converged(self) -> bool:
        return self.fem.converged and self.other.converged

    @property
    def agree(self) -> bool:
        """Never true unless both sides converged: a large enough estimate would cover anything."""
        return self.converged and self.difference <= self.allowed

    @property
    def worst(self) -> dict[str, Any]:
        """The `quantity` and the time `t` of the largest difference, and its `line` in a table."""
        name = max(self.differences, key=lambda name: self.differences[name].max())
        row = self.differences[name].argmax()
        return {
            "quantity": name,
            "t": None if self.t is None else float(self.t[row]),
            "line": None if self._lines is None else int(self._lines[row]),
        }

    @property
    def verdict(self) -> str:
        worst = self.worst
        when = "" if worst["t"] is None else f" at t = {worst['t']:.6g}"
        line = "" if worst["line"] is None else f" (line {worst['line']})"
        found = f"the largest difference is {self.difference:.1e}, in {worst['quantity']}{when}{line}"
        if not self.converged:
            failed = " and ".join(side.name for side in (self.fem, self.other) if not side.converged)
            return f"UNDECIDED: {failed} did not meet the tolerance of {self.tolerance:g}; {found}."
        basis = "the tolerance and the error estimate" if self.other.error is None else "the error estimates"
        return f"{'AGREE' if self.agree else 'DISAGREE'}: {found}; {basis} allow {self.allowed:.1e}."

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(f"{side.name}: {text}" for side in (self.fem, self.other) for text in side.warnings)

    def to_dict(self) -> dict[str, Any]:
        """The object that `femcilia compare --json` prints."""
        return {
            "agree": self.agree,
            "difference": plain(self.difference),
            "allowed": plain(self.allowed),
            "converged": self.converged,
            "tolerance": self.tolerance,
            "worst": self.worst,
            "t": None if self.t is None else plain(self.t),
            "fem": self.fem.to_dict(),
            "other": self.other.to_dict(),
            "differences": {name: plain(values) for name, values in self.differences.items()},
            "hints": list(self.hints),
            "warnings": list(self.warnings),
        }

    def plot(self, ax: Axes | None = None, quantity: str = "J") -> Axes:
        """Draw both sides' "J", "Q", "J_h" or "J_tilde"."""
        from femcilia.plots.comparison import plot_pair

        if quantity not in self.differences:
            raise InputError(
                f'quantity: "{quantity}" is not compared. Choose from {", ".join(self.differences)}.'
            )
        fem, other = self.fem, self.other
        curves = fem.curves[quantity], other.curves[quantity]
        return plot_pair(self.t, curves, ax, names=(fem.name, other.name), quantity=quantity)

    def plot_difference(self, ax: Axes | None = None) -> Axes:
        """Draw the differences, and what is allowed."""
        from femcilia.plots.comparison import plot_differences

        return plot_differences(self.t, self.differences, ax, allowed=self.allowed)

    def save(self, directory: str | PathLike[str], format: str = "png") -> list[Path]:
        """Write compare.csv and its figure, in place of earlier ones. Returns the files."""
        from femcilia.plots.canvas import new_figure
        from femcilia.studies.saving import save_study

        columns = {} if self.t is None else {"t": self.t}
        for name, difference in self.differences.items():
            columns[f"{name}_fem"], columns[f"{name}_other"] = self.fem.curves[name], self.other.curves[name]
            columns[f"{name}_difference"] = difference
        columns["allowed"] = np.full(len(self.fem.curves["J"]), self.allowed)
        figure, (left, right) = new_figure(2)
        self.plot(left)
        self.plot_difference(right).set_title(self.verdict.partition(":")[0].lower(), fontsize="medium")
        return save_study(directory, "compare", self.case, columns, figure, format)

    def __repr__(self) -> str:
        return f"<Comparison of {self.case.name!r}, {self.fem.name} and {self.other.name}. {self.verdict}>"
