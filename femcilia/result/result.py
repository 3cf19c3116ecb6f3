"""The one result type of both methods."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from dataclasses import field as with_default
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.archive.loading import load
from femcilia.archive.measures import SavedMeasures
from femcilia.archive.saving import save
from femcilia.errors import InputError, require_kind
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case, Physical
from femcilia.model.arguments import one_in_case_units
from femcilia.result.curves import (
    cell_measures,
    mechanics,
    plain,
    si_curves,
    si_mechanics,
    si_region,
    uptake_curves,
)
from femcilia.result.error_parts import error_of_curves
from femcilia.result.field import Field
from femcilia.result.framing import usual_reach
from femcilia.result.immutable import CopiesArrays
from femcilia.result.summary import digits_of_outline, summary_html

# A time matches a snapshot's when it agrees to the six digits in which times are shown.
_SAME_TIME = 1e-5


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(CopiesArrays):
    """The uptake of one case, with its error estimate and any fields that were kept.

    `t`, `J` and `Q` have an entry per time. In a steady result `t` and `Q` are None and `J` has one entry.
    `J_h` and `J_tilde` are given for an absorbing cell in a gradient, and `surface_concentration` with a
    damkohler or a release. `enhancement`, `plume` and `probes` (a row per time) are given on request.
    `error` estimates the worst uptake error in the measure of `tolerance`, and `error_parts` says where it
    comes from. For a cell from a file, `outline_error` is the standard deviation that its points' scatter
    gives the uptake, in the same measure and apart from `error`. `fields` maps snapshot times (inf for the
    steady state) to fields. `seconds` is the time the solve took. Every other key of `to_dict()`, such as
    `power`, is an attribute too.
    """

    case: Case
    method: str
    t: NDArray | None
    J: NDArray
    Q: NDArray | None
    J_h: NDArray | None = None
    J_tilde: NDArray | None = None
    surface_concentration: NDArray | None = None
    enhancement: NDArray | None = None
    probes: NDArray | None = None
    plume: tuple[dict[str, float | None], ...] | None = None
    error: float
    outline_error: float | None = None
    converged: bool
    dofs: int
    seconds: float
    tolerance: float
    warnings: tuple[str, ...] = ()
    error_parts: Mapping[str, float] = with_default(default_factory=dict)
    fields: Mapping[float, Field] = with_default(default_factory=dict)
    _saved_measures: SavedMeasures | None = None

    def field(self, t: float | None = None) -> Field:
        """The field of one snapshot.

        Parameters
        ----------
        t : float or pint.Quantity, optional
            The snapshot's time, to five digits. By default the last one kept, or the steady state.

        Returns
        -------
        Field
            c at that time, as a function of points.

        Raises
        ------
        InputError
            If the result holds no field at that time. It says how to get one.
        """
        t, kept = one_in_case_units("time", self.case.physical, t=t), sorted(self.fields)
        if kept:
            nearest = kept[-1] if t is None else min(kept, key=lambda time: abs(time - t))
            if t is None or math.isclose(nearest, t, rel_tol=_SAME_TIME):
                return self.fields[nearest]
        if self.t is None:
            cure = "Call field() without a time." if kept else "Solve again with solve(case, fields=True)."
            raise InputError(
                f"this steady result holds no field{'' if t is None else f' at t = {t:g}'}. {cure}"
            )
        wanted = self.t[-1] if t is None else t
        if wanted == 0:
            # A saved case that has lost the values of a patch says why.
            resolve_regions(self.case).initial_field(0, 0, 0)
        held = f"it has t = {', '.join(f'{time:g}' for time in kept)}" if kept else "it has no fields at all"
        cure = (
            f'Put `snapshots = [{wanted:g}]` under [time] (in Python, case.with_settings({{"time.snapshots": '
            f"[{wanted:g}]}})) and solve again."
        )
        if not kept and wanted in self.case.snapshots:
            cure = 'Solve again with solve(case, "fem", fields=True).'
        raise InputError(f"this result holds no field at t = {wanted:g}: {held}. {cure}")

    def to_dict(self) -> dict[str, Any]:
        """The object that `femcilia run --json` prints.

        Returns
        -------
        dict
            Only what JSON can hold: lists for arrays, and None for a number that is not finite.
        """
        curves = uptake_curves(self) | {"probes": self.probes}
        data: dict[str, Any] = {"t": None}
        data |= {name: plain(values) for name, values in curves.items() if values is not None and values.size}
        if self.plume:
            data["plume"] = [dict(region) for region in self.plume]
        data |= {
            "error": plain(self.error),
            "converged": bool(self.converged),
            "method": self.method,
            "dofs": int(self.dofs),
            "seconds": float(self.seconds),
            "tolerance": float(self.tolerance),
            "error_parts": plain(dict(self.error_parts)),
            "warnings": list(self.warnings),
        }
        legs, by_leg = self.case.flow.legs, self._mechanics
        if len(legs) == 1:
            data |= by_leg[0]
        else:
            data["legs"] = [{"until": plain(leg.until), **by_leg[k]} for k, leg in enumerate(legs)]
        data |= self._cell_measures
        if self.outline_error is not None:
            data["outline_error"] = plain(self.outline_error)
        if self.case.physical:
            data["physical"] = self._si_data(self.case.physical)
        return data

    def _si_data(self, units: Physical) -> dict[str, Any]:
        data = plain(self._si_curves | self._si_constants)
        legs = self.case.flow.legs
        if len(legs) > 1:
            data["legs"] = [
                {"until_s": plain(leg.until * units.time), **si_mechanics(units, values)}
                for leg, values in zip(legs, self._mechanics, strict=True)
            ]
        if self.plume:
            data["plume"] = [si_region(units, region) for region in self.plume]
        return data

    @property
    def _curve_error(self) -> float:
        return error_of_curves(self.error, self.error_parts)

    @property
    def _shown_error(self) -> float:
        """That which the printed digits of the curves follow."""
        return max(self._curve_error, self.outline_error or 0.0)

    @property
    def _mechanics(self) -> list[dict[str, float]]:
        """Of each leg. A loaded result states what was solved, however its files are read now."""
        if self._saved_measures:
            return self._saved_measures.legs
        return [mechanics(leg.velocity) for leg in self.case.legs]

    @property
    def _cell_measures(self) -> dict[str, float]:
        if self._saved_measures and self._saved_measures.cell:
            return self._saved_measures.cell
        return cell_measures(self.case)

    def table(self) -> dict[str, NDArray]:
        """The columns of uptake.csv, for `pandas.DataFrame`.

        Returns
        -------
        dict of str to ndarray
            A row for each time. A steady result has one row, and no t.
        """
        columns = uptake_curves(self)
        if self.probes is not None:
            columns |= {f"probe_{number}": values for number, values in enumerate(self.probes.T, 1)}
        return columns | self._si_curves

    @property
    def physical(self) -> dict[str, NDArray]:
        """The curves, and the power, force and speed of a flow without a schedule, in SI units.

        A diffusivity that follows from the prey's size is among them. Their names end in their units, and
        each is an array like J. Empty unless the case has [physical].
        """
        constants = {name: np.full(len(self.J), value) for name, value in self._si_constants.items()}
        return self._si_curves | constants

    @property
    def _si_constants(self) -> dict[str, float]:
        units, by_leg = self.case.physical, self._mechanics
        numbers = si_mechanics(units, by_leg[0]) if units and len(by_leg) == 1 else {}
        if units and units.diffusivity is None:
            numbers["diffusivity_m2_per_s"] = units.scales["diffusivity"]
        return numbers

    @property
    def _si_curves(self) -> dict[str, NDArray]:
        return si_curves(self.case.physical, **uptake_curves(self))

    def save(self, directory: str | PathLike[str]) -> None:
        """Keep the result, with its case and its fields, in a folder. An earlier result there is replaced.

        Parameters
        ----------
        directory : str or path
            The folder. It is made if it is missing.

        Raises
        ------
        InputError
            If the folder cannot be written to, or saving would overwrite a file that is no saved result.
        """
        save(self, directory)

    @classmethod
    def load(cls, directory: str | PathLike[str]) -> Result:
        """Read what `save` or `femcilia run` wrote.

        Parameters
        ----------
        directory : str or path
            The folder that holds the result.

        Returns
        -------
        Result
            With its case. Each field is unpacked when it is asked for.

        Raises
        ------
        InputError
            If there is no saved result, it is damaged, or its format is newer than this femcilia.
        """
        return cls(**load(directory, _saved_field))

    def __getattr__(self, name: str) -> Any:
        # Unpickling asks an empty object for attributes, and `to_dict` must not be led back here.
        if name.startswith("_") or name in self.__dataclass_fields__ or hasattr(type(self), name):
            return object.__getattribute__(self, name)
        data = self.to_dict()
        if name not in data:
            raise AttributeError(f'this result has no "{name}". Its keys are {", ".join(data)}.')
        return data[name]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.to_dict()})

    def __getstate__(self) -> dict[str, Any]:
        # Lazy fields lean on open files, which another process cannot share.
        return vars(self) | {"fields": dict(self.fields)}

    def __repr__(self) -> str:
        uptake = "steady J" if self.t is None else f"{len(self.t)} times, J({self.t[-1]:g})"
        J = f"{self.J[-1]:.{digits_of_outline(self.outline_error)}g}"
        verdict = "" if self.converged else ", not converged"
        if self.outline_error:
            verdict = f", outline error {self.outline_error:.1e}{verdict}"
        return (
            f"<Result of {self.case.name!r} by {self.method}: {uptake} = {J}, "
            f"error {self.error:.1e}{verdict}>"
        )

    def _repr_html_(self) -> str:
        return summary_html(self)


def _saved_field(*, case: Case, time: float, reach: float | None, **others: Any) -> Field:
    if reach is None:
        reach = math.inf if time == 0 else usual_reach(case)
    return Field(case=case, time=time, reach=reach, **others)


def require_result(result: object) -> None:
    require_kind("result", result, Result, "Get one from solve(case) or Result.load(folder).")
