"""From a case to a comparison."""

import logging
import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from femcilia.errors import InputError, ToleranceWarning, UnsupportedError, errors_at
from femcilia.formats.data_file import DataFile
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case, Mesh, Output
from femcilia.model.arguments import one_in_case_units
from femcilia.model.file_units import checked_columns
from femcilia.model.files import file_from_arrays, holds_arrays
from femcilia.result.measure import UPTAKE_NAMES
from femcilia.solver.discretization import Discretization
from femcilia.solver.refinement import Progress, silent
from femcilia.solver.solving import checked_tolerance
from femcilia.studies.arguments import read_file
from femcilia.studies.case_kinds import tell_of_unused_outputs
from femcilia.studies.compare.caveats import (
    hidden_by_the_start,
    only_given_values,
    too_few_digits,
    within_the_outline,
)
from femcilia.studies.compare.comparison import Comparison
from femcilia.studies.compare.rows import Curves, Rows, Side, at_times, by_elements
from femcilia.studies.compare.table import read_rows
from femcilia.studies.compare.trials import Trials, solve_reference

_log = logging.getLogger("femcilia.compare")

_SECOND_MESH = Discretization(elements="unstructured")
"""The second opinion on a case that the spectral method cannot solve."""


def compare(
    case: Case,
    against: str | os.PathLike[str] | Mapping[str, Any] | Any | None = None,
    *,
    from_time: float | str | None = None,
    columns: Mapping[str, int | str] | None = None,
    tolerance: float | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Check the finite elements against a second method, or check a table against them.

    Parameters
    ----------
    case
        The problem. A table's columns may replace its keys and its times.
    against
        A file, a dict of arrays or a DataFrame. It holds J, Q, J_h, J_tilde or surface_concentration, or c
        at points, over `t` or over keys of the case. By default the second answer is the spectral
        method's.
    from_time
        The table's rows before this time are left out.
    columns
        Picks columns by name or number, as in {"J": 3}.
    tolerance
        The accuracy that is claimed for the table, or asked of both methods. By default the case's.
    progress
        Called with a line of text at each step.

    Returns
    -------
    Comparison
        Both answers and the verdict. If a table disagrees, its `causes` and `hints` say why.

    Raises
    ------
    InputError
        If the table cannot be read, or does not fit the case.

    Warns
    -----
    ToleranceWarning
        If a solver misses the tolerance.
    """
    tolerance, progress = checked_tolerance(case, tolerance), progress or silent
    tell_of_unused_outputs(case, "compare")
    if against is None:
        if from_time is not None or columns:
            raise InputError(
                "--from and --columns pick from a table. Give one with --against, or remove them."
            )
        compared = case.with_settings({"output.plume": None, "output.enhancement": None})
        comparison = _with_second_method(resolve_regions(compared), tolerance, progress)
    else:
        comparison = _explained(with_table(case, against, tolerance, progress, from_time, columns), progress)
    for warning in comparison.warnings:
        warnings.warn(warning, ToleranceWarning, stacklevel=2)
    return comparison


def with_table(
    case: Case,
    against: object,
    tolerance: float,
    progress: Progress,
    from_time: float | str | None = None,
    columns: Mapping[str, int | str] | None = None,
) -> Comparison:
    """The verdict on a table, with no search for causes."""
    case = resolve_regions(case).replace(output=Output())
    with errors_at("columns"):
        choice = checked_columns({} if columns is None else columns)
    first_time = one_in_case_units("time", case.physical, from_time=from_time)
    rows, table = read_rows(_as_file(against), case, choice, first_time)
    name = "table" if holds_arrays(against) else table.name
    table = replace(table, name=name, curves=_comparable(rows, table.curves, name))
    fem = solve_reference(rows, tolerance, progress)
    case = case if rows.settings else at_times(case, rows.t)
    return Comparison(case=case, tolerance=tolerance, t=rows.t, fem=fem, other=table, _rows=rows)


def _explained(comparison: Comparison, progress: Progress) -> Comparison:
    if comparison.difference <= comparison.allowed:
        return replace(comparison, hints=(*hidden_by_the_start(comparison), *only_given_values(comparison)))
    if hints := tuple(too_few_digits(comparison)) or tuple(within_the_outline(comparison)):
        return replace(comparison, hints=hints)
    from femcilia.studies.compare.hints import diagnose

    causes, hints = diagnose(comparison, Trials(comparison.tolerance, progress))
    return replace(comparison, causes=causes, hints=hints)


def _as_file(against: object) -> DataFile:
    if not holds_arrays(against):
        return read_file("against", against)
    with errors_at("against"):
        return file_from_arrays(against, "against")


def _with_second_method(case: Case, tolerance: float, progress: Progress) -> Comparison:
    try:
        other = _by_spectral(case, tolerance, progress)
        hints: tuple[str, ...] = ()
    except UnsupportedError as refusal:
        other = by_elements(case.replace(mesh=Mesh()), tolerance, tolerance, progress, _SECOND_MESH)
        other = replace(other, name=f"{_SECOND_MESH.elements} mesh")
        hints = (
            "This second opinion shares code with the first: it is the same solver on another mesh, so it "
            f"checks the mesh but not the equations. The spectral method said: {_reason(refusal)}",
        )
    fem, t = by_elements(case, tolerance, tolerance, progress), case.times
    rows = Rows((case,), np.zeros(1 if t is None else len(t), int), t)
    return Comparison(
        case=case,
        tolerance=tolerance,
        t=t,
        fem=fem,
        other=other,
        shares_code=bool(hints),
        hints=hints,
        _rows=rows,
    )


def _by_spectral(case: Case, tolerance: float, progress: Progress) -> Side:
    from femcilia.solver.spectral import solve_spectral

    result = solve_spectral(case, tolerance, snapshots=(), progress=progress)
    curves = {name: getattr(result, name) for name in (*UPTAKE_NAMES, "probes")}
    curves = {name: values for name, values in curves.items() if values is not None and values.size}
    converged = bool(result.converged)
    return Side(result.method, curves, float(result.error), converged, () if converged else result.warnings)


def _reason(refusal: UnsupportedError) -> str:
    """Its first sentence. The cure that follows is for those who asked for the spectral method."""
    return str(refusal).partition(". ")[0].removesuffix(".") + "."


def _comparable(rows: Rows, theirs: Curves, source: str) -> Curves:
    """Those of the table's quantities that all its cases have."""
    lacking = {name: need for name in theirs if (need := _unmet_need(name, rows))}
    for need in dict.fromkeys(lacking.values()):
        names = " and ".join(name for name in lacking if lacking[name] == need)
        if len(lacking) == len(theirs):
            raise InputError(f"{source}: {names} needs {need.what}. {need.cure}, or give J.")
        _log.warning(f"{source}: {names} is not compared, as {need.lack}.")
    return {name: values for name, values in theirs.items() if name not in lacking}


class _Need(NamedTuple):
    what: str
    cure: str
    lack: str


def _unmet_need(name: str, rows: Rows) -> _Need | None:
    cases = rows.cases
    if name == "surface_concentration" and any(np.isinf(case.surface._law.reactivity) for case in cases):
        return _Need(
            "a surface on which c is free",
            "Set surface.damkohler or surface.release",
            "c is prescribed on the cell",
        )
    if name not in ("J_h", "J_tilde"):
        return None
    if not all(case._only_absorbs for case in cases):
        return _Need(
            "a case without value, release, decay and sources",
            "Remove those",
            "the case has a value, a release, decay or sources",
        )
    if any(case.surface._saturates for case in cases):
        return _Need("a linear uptake", "Remove surface.saturation", "a saturating uptake is no sum of parts")
    if not all(case.background.gradient for case in cases):
        return _Need("a gradient", "Set background.gradient", "the case has no gradient")
    return None
