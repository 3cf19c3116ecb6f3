"""Two answers to one case, and the verdict on them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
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
from femcilia.studies.compare.rows import Rows, Side, allowance, differences, scaled_by_a_factor, value_text
from femcilia.studies.compare.units import in_si

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from femcilia.plots.comparison import Layout


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(CopiesArrays):
    """The finite elements' values, `fem`, beside an `other`, row by row. `t` is None if they are steady.

    Differences are relative, in the measure of the tolerance. `causes` are the fewest that make a table
    agree, and `hints` say them in words. `shares_code` marks a second opinion that is not independent.
    """

    case: Case
    tolerance: float
    t: NDArray | None
    fem: Side
    other: Side
    hints: tuple[str, ...] = ()
    causes: Mapping[str, float] = field(default_factory=dict)
    shares_code: bool = False
    _rows: Rows

    @cached_property
    def differences(self) -> dict[str, NDArray]:
        """In every row, of each quantity that both sides have. For probes it is the worst of them."""
        return differences(self._rows, self.other.curves, self.fem.curves)

    @property
    def _main_quantity(self) -> str:
        return self._rows.main_quantity(list(self.differences))

    @cached_property
    def _scaled_quantities(self) -> list[str]:
        """Those that a `factor` among the causes multiplies."""
        return scaled_by_a_factor(self._rows, self.other.curves, self.fem.curves, self.allowed)

    @property
    def settings(self) -> dict[str, list[Any]]:
        """Each row's value of the keys that a table sets."""
        return {key: [values[k] for k in self._rows.which] for key, values in self._rows.settings.items()}

    @property
    def points(self) -> NDArray | None:
        """Each row's x, y and z, if a field is compared."""
        return self._rows.points

    @property
    def physical(self) -> dict[str, NDArray]:
        """The rows in SI units. Empty unless the case has [physical]."""
        sides = {"fem": self.fem.curves, "other": self.other.curves}
        return in_si(
            self._rows, {side: {n: each[n] for n in self.differences} for side, each in sides.items()}
        )

    @property
    def difference(self) -> float:
        """The worst of the differences."""
        return max(float(each.max()) for each in self.differences.values())

    @property
    def allowed(self) -> float:
        """The most by which two right answers can differ."""
        return allowance(self.tolerance, self.fem.error, self.other.error)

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
            "line": None if self._rows.lines is None else int(self._rows.lines[row]),
        }

    @property
    def verdict(self) -> str:
        worst = self.worst
        row = int(self.differences[worst["quantity"]].argmax())
        place = self._rows.place_text(row)
        when = f" at {place}" if place else ""
        line = "" if worst["line"] is None else f" (line {worst['line']})"
        found = f"the largest difference is {self.difference:.1e}, in {worst['quantity']}{when}{line}"
        if not self.converged:
            failed = " and ".join(side.name for side in (self.fem, self.other) if not side.converged)
            return f"UNDECIDED: {failed} did not meet the tolerance of {self.tolerance:g}; {found}."
        basis = "the tolerance and the error estimate" if self.other.error is None else "the error estimates"
        verdict = f"{'AGREE' if self.agree else 'DISAGREE'}: {found}; {basis} allow {self.allowed:.1e}."
        if any(case.cell._is_noisy for case in self._rows.cases):
            verdict += " That is for the fitted cell, and leaves out outline_error."
        return verdict

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(f"{side.name}: {text}" for side in (self.fem, self.other) for text in side.warnings)

    def to_dict(self) -> dict[str, Any]:
        """The object that `femcilia compare --json` prints.

        Returns
        -------
        dict
            Plain numbers, text and lists only.
        """
        return {
            "agree": self.agree,
            "difference": plain(self.difference),
            "allowed": plain(self.allowed),
            "converged": self.converged,
            "tolerance": self.tolerance,
            "worst": self.worst,
            "t": plain(self.t),
            "settings": self.settings,
            "points": plain(self.points),
            "fem": self.fem.to_dict(),
            "other": self.other.to_dict(),
            "differences": plain(self.differences),
            "causes": plain(dict(self.causes)),
            "hints": list(self.hints),
            "shares_code": self.shares_code,
            "warnings": list(self.warnings),
        } | ({"physical": plain(self.physical)} if self.physical else {})

    def table(self) -> dict[str, NDArray]:
        """The columns of compare.csv, for `pandas.DataFrame`.

        Returns
        -------
        dict of arrays
            With an entry for each row that is compared.
        """
        columns = {key: _column(values) for key, values in self.settings.items()}
        if self.t is not None:
            columns["t"] = self.t
        if self.points is not None:
            columns |= dict(zip("xyz", self.points.T, strict=True))
        for name, difference in self.differences.items():
            for side, values in (("fem", self.fem.curves[name]), ("other", self.other.curves[name])):
                if name == "probes":
                    columns |= {f"probe_{k}_{side}": each.copy() for k, each in enumerate(values.T, 1)}
                else:
                    columns[f"{name}_{side}"] = values.copy()
            columns[f"{name}_difference"] = difference.copy()
        return columns | {"allowed": np.full(len(self._rows), self.allowed)} | self.physical

    def plot(self, ax: Axes | None = None, quantity: str | None = None) -> Axes:
        """Draw both sides.

        Parameters
        ----------
        ax
            Where to draw. By default a new figure.
        quantity
            "J", "Q", "J_h", "J_tilde", "surface_concentration", "probes" or "c". By default the first that
            is compared, or with a release alone "surface_concentration".

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        InputError
            If that quantity is not compared.
        """
        from femcilia.plots.comparison import plot_pair

        quantity = quantity or self._main_quantity
        if quantity not in self.differences:
            raise InputError(
                f'quantity: "{quantity}" is not compared. Choose from {", ".join(self.differences)}.'
            )
        curves = self.fem.curves[quantity], self.other.curves[quantity]
        other = "table" if self.other.error is None else self.other.name
        return plot_pair(self._layout(), curves, ax, names=("finite elements", other), quantity=quantity)

    def plot_difference(self, ax: Axes | None = None) -> Axes:
        """Draw the differences and what is allowed. Those of a field are a map.

        Parameters
        ----------
        ax
            Where to draw. By default a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from femcilia.plots.comparison import plot_differences

        return plot_differences(self._layout(), self.differences, ax, allowed=self.allowed)

    def _layout(self) -> Layout:
        from femcilia.plots.comparison import Layout

        return Layout(self._rows.cases[0], self.t, self.settings, self.points)

    def save(self, directory: str | PathLike[str], format: str = "png") -> list[Path]:
        """Write compare.csv and its figure, in place of earlier ones.

        Parameters
        ----------
        directory
            The folder, which is made if it is missing.
        format
            The figure's: "png", "pdf" or "svg".

        Returns
        -------
        list of Path
            The files.

        Raises
        ------
        InputError
            If the format is unknown, or the folder cannot be used.
        """
        from femcilia.plots.canvas import new_figure
        from femcilia.studies.saving import save_study

        figure, (left, right) = new_figure(2)
        self.plot(left)
        self.plot_difference(right)
        return save_study(directory, "compare", self.case, self.table(), figure, format)

    def __repr__(self) -> str:
        return f"<Comparison of {self.case.name!r}, {self.fem.name} and {self.other.name}. {self.verdict}>"


def _column(values: list[Any]) -> NDArray:
    numeric = all(isinstance(value, int | float) for value in values)
    return np.array(values if numeric else [value_text(value) for value in values])
