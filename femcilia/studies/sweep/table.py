"""The result of a sweep."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.studies.sweep.sweep_point import (
    CURVE_NAMES,
    VERDICT,
    SweepPoint,
    main_quantities,
    plain_value,
    spell,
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
        fixed = [*self._points[0].settings, "t", "J", *(name for name in CURVE_NAMES if name in found)]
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
            settings = {key: plain_value(value) for key, value in point.settings.items()}
            rows += [blank | row | settings for row in point.rows()]
        return rows

    def plot(self, ax: Axes | None = None, quantity: str | None = None, **style: Any) -> Axes:
        """Each case's curve of `quantity`; if steady or at one time, against the key with the most values.

        Parameters
        ----------
        ax
            Where to draw. By default a new figure is made.
        quantity
            A column, such as "J", "Q", "enhancement" or "plume_1_volume". By default it is "J", or with a
            release alone "surface_concentration".
        **style
            Go to matplotlib's `plot`.

        Returns
        -------
        Axes
            The axes that were drawn on.

        Raises
        ------
        InputError
            If the sweep has no such quantity.
        """
        from femcilia.studies.sweep.drawing import draw

        quantity = quantity or main_quantities(self._points)[0]
        columns = [name for name in self.rows[0] if name not in self._points[0].settings]
        held = [name for name in columns if name in CURVE_NAMES or name.startswith("plume_")]
        if quantity not in held:
            raise InputError(f'quantity: this sweep has no "{quantity}". Choose from {", ".join(held)}.')
        return draw(self._points, ax, quantity, **style)

    def save(self, directory: str | PathLike[str], format: str = "png") -> list[Path]:
        """Write sweep.csv and its figure, in place of an earlier sweep's.

        Parameters
        ----------
        directory
            The folder, which is made if need be.
        format
            Of the figure: "png", "pdf" or "svg".

        Returns
        -------
        list of Path
            The files written.

        Raises
        ------
        InputError
            If the format is unknown, or the folder cannot be written.
        """
        from femcilia.studies.saving import save_study
        from femcilia.studies.sweep.drawing import sweep_figure

        columns = self.table()
        for key in self._points[0].settings:
            columns[key] = [
                value if isinstance(value, int | float) else spell(value) for value in columns[key]
            ]
        return save_study(directory, "sweep", self.case, columns, sweep_figure(self._points), format)

    def __repr__(self) -> str:
        keys = ", ".join(self._points[0].settings)
        return f"<Sweep of {self.case.name!r} over {keys}: {self.cases} cases, {self.failed} failed>"
