"""The result of a convergence study."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.result.curves import plain, si_scales
from femcilia.studies.converge.external import ExternalStudy
from femcilia.studies.converge.layout import text_table
from femcilia.studies.converge.results import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from femcilia.storage.folder import OutputFolder


@dataclass(frozen=True, eq=False, repr=False)
class Convergence:
    """The `studies` of one case, under the names "mesh", "order", "time", "radius" or "against".

    Where several schemes are compared, `elements`, `order` or `supg` is a tuple, and a study's name goes on
    with its scheme. Each run's J and field are taken at `time` (None if steady), and the field out to about
    `shell` − 1 above the cell.
    """

    case: Case
    elements: str | tuple[str, ...] | None
    order: int | tuple[int, ...] | None
    supg: bool | tuple[bool, ...] | None
    time: float | None
    shell: float | None
    studies: Mapping[str, Study | ExternalStudy]

    @property
    def _groups(self) -> dict[str, list[Study | ExternalStudy]]:
        """The studies by what they vary."""
        every = self.studies.values()
        return {study.vary: [each for each in every if each.vary == study.vary] for study in every}

    def _si_factors(self, study: Study | ExternalStudy) -> dict[str, float]:
        """What turns the study's `J` into each quantity in SI units."""
        sources = si_scales(self.case.physical).items()
        return {key: factor for key, (name, factor) in sources if name == study.quantity}

    def to_dict(self) -> dict[str, Any]:
        """The object that `femcilia converge --json` prints.

        Returns
        -------
        dict
            Plain numbers, text and lists only.
        """
        settings = {name: getattr(self, name) for name in ("elements", "order", "supg", "time", "shell")}
        found: dict[str, Any] = {
            name: list(each) if isinstance(each, tuple) else each for name, each in settings.items()
        }
        found["studies"] = {name: study.to_dict() for name, study in self.studies.items()}
        if scales := self.case.physical:
            found["physical"] = {"time_s": None if self.time is None else self.time * scales.time}
            for name, study in self.studies.items():
                limit, factors = study.richardson, self._si_factors(study).items()
                found["studies"][name]["physical"] = {
                    key: {
                        "runs": plain(factor * study.J),
                        "reference": factor * study.reference,
                        "richardson": limit and factor * limit.value,
                    }
                    for key, factor in factors
                }
        return found

    def table(self) -> dict[str, NDArray]:
        """The columns of converge.csv, for `pandas.DataFrame`.

        Returns
        -------
        dict of arrays
            With a row for each run of each study.
        """
        parts = []
        for study in self.studies.values():
            settings = {key: np.nan if value is None else value for key, value in study.settings.items()}
            labels = {key: np.full(len(study.values), value) for key, value in settings.items()}
            in_si = {key: factor * study.J for key, factor in self._si_factors(study).items()}
            parts.append({"vary": labels.pop("vary")} | study.columns() | labels | in_si)
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    def to_markdown(self) -> str:
        """The printed table, or one for each thing that is varied.

        Returns
        -------
        str
            Pipe tables, with a blank line between them.
        """
        return "\n".join(text_table(group).markdown() for group in self._groups.values())

    def to_latex(self) -> str:
        """The same tables for LaTeX.

        Returns
        -------
        str
            `tabular` environments, for the package booktabs.
        """
        return "\n".join(text_table(group).latex() for group in self._groups.values())

    def plot(
        self, ax: Axes | None = None, vary: str | None = None, quantity: str | None = None, **style: Any
    ) -> Axes:
        """Draw the errors of one study, by default the first, on logarithmic axes.

        Parameters
        ----------
        ax
            Where to draw. By default a new figure.
        vary
            The name of the study.
        quantity
            "J", "L2" or "H1", with "surface_concentration" for "J" if the cell has a release alone. Several
            schemes are drawn together, by default with the first of these.
        **style
            Goes to matplotlib's `plot`.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        InputError
            If there is no such study or quantity.
        """
        from femcilia.plots.convergence import plot_convergence
        from femcilia.studies.converge.curves import error_curves

        choices = {name: [study] for name, study in self.studies.items()} | self._groups
        if vary is not None and vary not in choices:
            raise InputError(f'vary: there is no study "{vary}" here. Choose from {", ".join(choices)}.')
        group = choices[vary or next(iter(self._groups))]
        if quantity is not None and quantity not in group[0].decays:
            raise InputError(f'quantity: there is no "{quantity}". Choose from {", ".join(group[0].decays)}.')
        return plot_convergence(*error_curves(group, quantity), ax, **style)

    def save(self, directory: str | PathLike[str], format: str = "png") -> list[Path]:
        """Write converge.csv, .json, .md, .tex and the figure, in place of earlier ones.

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
        from femcilia.plots.convergence import share_legend
        from femcilia.studies.saving import save_study

        panels: list[tuple[str, str | None]] = []
        for vary, group in self._groups.items():
            panels += [(vary, name) for name in group[0].decays] if len(group) > 1 else [(vary, None)]
        figure, axes = new_figure(len(panels))
        for ax, panel in zip(axes, panels, strict=True):
            self.plot(ax, *panel)
        if len(self._groups) == 1 < len(self.studies):
            share_legend(figure)

        def write_texts(folder: OutputFolder) -> None:
            folder.write_text("converge.json", json.dumps(self.to_dict(), indent=1) + "\n")
            folder.write_text("converge.md", self.to_markdown())
            folder.write_text("converge.tex", self.to_latex())

        return save_study(directory, "converge", self.case, self.table(), figure, format, write_texts)

    def __repr__(self) -> str:
        return f"<Convergence of {self.case.name!r} in {', '.join(self._groups)}>"
