"""From a case to a comparison."""

import logging
import os
import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import ToleranceWarning, UnsupportedError
from femcilia.formats.data_file import DataFile
from femcilia.limits import MIN_TOLERANCE
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case, Mesh, Output, Time
from femcilia.result import Result
from femcilia.result.measure import UPTAKE_NAMES
from femcilia.solver.discretization import Discretization
from femcilia.solver.finite_elements import solve_by_elements
from femcilia.solver.refinement import Progress, silent
from femcilia.solver.solving import checked_tolerance
from femcilia.studies.arguments import read_file
from femcilia.studies.compare.comparison import Comparison, Side
from femcilia.studies.compare.hints import find_hints
from femcilia.studies.compare.table import read_uptake

_log = logging.getLogger("femcilia.compare")

# Of the tolerance, for the solution that judges a table: its own error should hardly blur the verdict.
_JUDGE_SHARE = 0.1
_HINT_TOLERANCE = 3e-3


def compare(
    case: Case,
    against: str | os.PathLike[str] | None = None,
    *,
    tolerance: float | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Check the finite elements' uptake against the spectral method's, or against a table of t and J.

    A table is checked at its own times, and is allowed the tolerance (by default the case's). Probes and
    fields are not compared. A side that misses the tolerance raises a `ToleranceWarning`.
    """
    tolerance, progress = checked_tolerance(case, tolerance), progress or silent
    case = resolve_regions(case).replace(output=Output())
    if against is None:
        comparison = _with_spectral(case, tolerance, progress)
    else:
        comparison = _with_table(case, read_file("against", against), tolerance, progress)
    for warning in comparison.warnings:
        warnings.warn(warning, ToleranceWarning, stacklevel=2)
    return comparison


def _with_spectral(case: Case, tolerance: float, progress: Progress) -> Comparison:
    from femcilia.solver.spectral import solve_spectral

    try:
        spectral = solve_spectral(case, tolerance, snapshots=(), progress=progress)
    except UnsupportedError as refusal:
        raise UnsupportedError(
            f"{refusal} To check their answer, use `converge`, or compare it with a table (--against FILE)."
        ) from None
    fem = _by_elements(case, tolerance, progress)
    sides = _side(fem, tolerance), _side(spectral, tolerance)
    return Comparison(case=case, tolerance=tolerance, t=case.times, fem=sides[0], other=sides[1])


def _with_table(case: Case, file: DataFile, tolerance: float, progress: Progress) -> Comparison:
    table = read_uptake(file, steady=case.times is None)
    rows: NDArray | slice = slice(None)
    if table.t is not None:
        if case.times is None:
            _log.warning("%s is a curve, so the case is solved at its times and not as steady.", file.name)
        times, rows = np.unique(table.t, return_inverse=True)
        case = _at(case, times)
    result = _by_elements(case, max(_JUDGE_SHARE * tolerance, MIN_TOLERANCE), progress)
    fem = _side(result, tolerance, rows)
    if unmatched := [name for name in table.curves if name not in fem.curves]:
        _log.warning(
            "%s: %s is not compared, as the case has no gradient.", file.name, " and ".join(unmatched)
        )
    other = Side(file.name, table.curves)
    found = Comparison(case=case, tolerance=tolerance, t=table.t, fem=fem, other=other, _lines=table.lines)
    if found.difference <= found.allowed:
        return found

    def uptake_at(times: NDArray) -> NDArray:
        progress("trying another unit of time")
        return _by_elements(_at(case, times).replace(mesh=Mesh()), _HINT_TOLERANCE, silent).J

    return replace(found, hints=find_hints(found, uptake_at))


def _at(case: Case, times: NDArray) -> Case:
    return case.replace(time=Time(at=tuple(times.tolist())))


def _by_elements(case: Case, tolerance: float, progress: Progress) -> Result:
    [result] = solve_by_elements([case], tolerance, Discretization(), (), progress)
    return result


def _side(result: Result, tolerance: float, rows: NDArray | slice = slice(None)) -> Side:
    """A result that aimed below the tolerance has converged if it meets the tolerance itself."""
    curves = {name: values[rows] for name in UPTAKE_NAMES if (values := getattr(result, name)) is not None}
    converged = bool(result.converged or (result.tolerance < tolerance and result.error <= tolerance))
    return Side(result.method, curves, float(result.error), converged, () if converged else result.warnings)
