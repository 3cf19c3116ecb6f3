"""The result of a sweep."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femcilia.model import Case
from femcilia.studies.sweep.columns import csv_columns, find_column
from femcilia.studies.sweep.sweep_point import (
    CURVE_NAMES,
    VERDICT,
    SweepPoint,
    main_quantities,
    plain_value,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The cases of a sweep, in the order of its values. `reused` of them came from the folder."""

    case: Case
    reused: int
    _points: tuple[SweepPoint, ...]

    @property
    def cases(self) -> int:
        return len(self._points)

    @property
    def converged(self) -> bool:
        """Whether every case has an answer that meets its tolerance."""
        return all(point.converged for point in self._points)

    @property
    def failed(self) -> int:
        return sum(point.answer is None for point in self._points)

    @property
    def unconverged(self) -> int:
        """How many cases have an answer that misses its tolerance."""
        return sum(not point.converged for point in self._points) - self.failed

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """The tidy table: a row for each case and time, all with the same keys. None marks a gap."""
        firsts = (next(point.rows()) for point in self._points)
        found = dict.fromkeys(name for row in firsts for name in row)
        fixed = [*self._points[0].given, "t", "J", *(name for name in CURVE_NAMES if name in found)]
        blank = dict.fromkeys([*fixed, *(name for name in found if name not in VERDICT), *VERDICT])
        return [blank | row for point in self._points for row in point.rows()]

    def to_dict(self) -> dict[str, Any]:
        """The object that `femcilia sweep --json` prints.

        Returns
        -------
        dict
            `rows`, `converged`, and the counts `cases`, `reused` and `failed`.
        """
        return {
            "cases": self.cases,
            "reused": self.reused,
            "failed": self.failed,
            "converged": self.converged,
            "rows": self._plain_rows(),
        }

    def table(self) -> dict[str, list[Any]]:
        """The rows of `to_dict` as columns, as `pandas.DataFrame` takes them.

        Returns
        -------
        dict
            A list of values for each column's name.
        """
        rows = self._plain_rows()
        return {name: [row[name] for row in rows] for name in rows[0]}

    def _plain_rows(self) -> list[dict[str, Any]]:
        blank, rows = dict.fromkeys(self.rows[0]), []
        for point in self._points:
            given = {name: plain_value(value) for name, value in point.given.items()}
            rows += [blank | row | given for row in point.rows()]
        return rows

    def plot(
        self, ax: Axes | None = None, quantity: str | None = None, *, against: str | None = None, **style: Any
    ) -> Axes:
        """Draw one column against another.

        Parameters
        ----------
        ax
            Where to draw. By default a new figure is made.
        quantity
            A column of numbers, such as "Q" or "clearance", with or without its unit. By default it is "J",
            or with a release alone "surface_concentration". Where J would mislead, as among prey of several
            sizes or concentrations that saturate, it is the clearance or the uptake in SI units.
        against
            Any column. By default it is the time, or if there are no curves the key with the most values, or
            the names of a table's rows. Against anything but the time, a curve gives its last value.
        **style
            Go to matplotlib's `plot`.

        Returns
        -------
        Axes
            The axes that were drawn on.

        Raises
        ------
        InputError
            If the sweep has no such column, or `quantity` holds text.
        """
        from femcilia.studies.sweep.drawing import draw

        quantity = self._column("quantity", quantity) if quantity else main_quantities(self._points)[0]
        return draw(self._points, ax, quantity, against and self._column("against", against), **style)

    def _column(self, argument: str, asked: str) -> str:
        """A steady sweep's table has a column t, but nothing in it."""
        names = [name for name in self.rows[0] if name != "t" or any(row["t"] for row in self.rows)]
        return find_column(argument, asked, names)

    def save(
        self,
        directory: str | PathLike[str],
        format: str = "png",
        *,
        quantity: str | Sequence[str] | None = None,
        against: str | None = None,
    ) -> list[Path]:
        """Write sweep.csv and its figure, in place of an earlier sweep's.

        Parameters
        ----------
        directory
            The folder, which is made if need be.
        format
            Of the figure: "png", "pdf" or "svg".
        quantity, against
            What the figure shows, as in `plot`. Several quantities get a panel each.

        Returns
        -------
        list of Path
            The files written.

        Raises
        ------
        InputError
            If the format or a column is unknown, or the folder cannot be written.
        """
        from femcilia.studies.saving import save_study
        from femcilia.studies.sweep.drawing import sweep_figure

        asked = [quantity] if isinstance(quantity, str) else quantity or []
        quantities = [self._column("quantity", each) for each in asked]
        figure = sweep_figure(self._points, quantities, against and self._column("against", against))
        return save_study(directory, "sweep", self.case, self._csv_columns(), figure, format)

    def _csv_columns(self) -> dict[str, list[Any]]:
        """The table, with the unit of each key in its header."""
        lengths = [len(point.columns.get("J", [None])) for point in self._points]
        columns = {}
        for name, values in self.table().items():
            if name not in self._points[0].settings:
                columns[name] = values
                continue
            for heading, by_point in csv_columns(self._points, name).items():
                columns[heading] = [
                    each for each, rows in zip(by_point, lengths, strict=True) for _ in range(rows)
                ]
        return columns

    def __repr__(self) -> str:
        keys = ", ".join(self._points[0].settings)
        return f"<Sweep of {self.case.name!r} over {keys}: {self.cases} cases, {self.failed} failed>"
