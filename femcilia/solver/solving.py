"""The solver's entry points."""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Literal

from femcilia.errors import InputError, ToleranceWarning, require_kind
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case, Solver
from femcilia.result import Result
from femcilia.solver import notices
from femcilia.solver.discretization import Discretization
from femcilia.solver.finite_elements import find_answers, uptake_first
from femcilia.solver.refinement import Progress, silent


def solve(
    case: Case,
    method: Literal["fem", "spectral"] = "fem",
    tolerance: float | None = None,
    *,
    discretization: Discretization | None = None,
    fields: bool | None = None,
    progress: Progress | None = None,
) -> Result:
    """The uptake of a case, to the tolerance (by default the case's own).

    Fields are kept at the case's snapshots, and for a steady case. `fields=False` keeps none, and
    `fields=True` keeps the last time's if the case names no snapshot. `progress` is called with a line of
    text as the work goes on. If the tolerance cannot be met, the best result is returned with
    `converged` false, and a `ToleranceWarning` says what to change.
    """
    *_, result = stages(case, method, tolerance, discretization, fields, progress or silent)
    for warning in result.warnings:
        warnings.warn(warning, ToleranceWarning, stacklevel=2)
    return result


def stages(
    case: Case,
    method: str,
    tolerance: float | None,
    discretization: Discretization | None,
    fields: bool | None,
    progress: Progress,
) -> Iterator[Result]:
    """The result as soon as its uptake is known, and again if it then gains fields."""
    tolerance = checked_tolerance(case, tolerance)
    snapshots, finish = snapshot_times(case, fields), None
    if method == "fem":
        discretization = discretization or Discretization()
        require_kind("discretization", discretization, Discretization, "Write Discretization(order=2).")
        notices.before(case)
        [(result, finish)] = uptake_first([case], tolerance, discretization, progress)
    elif method != "spectral":
        raise InputError(f'method: there is no method {method!r}. Choose "fem" or "spectral".')
    elif discretization is not None:
        raise InputError('discretization: it describes finite elements. Leave it out, or use method="fem".')
    else:
        from femcilia.solver.spectral import solve_spectral

        result = solve_spectral(case, tolerance, snapshots=snapshots, progress=progress)
    notices.after(result)
    yield result
    if finish and snapshots:
        yield finish(snapshots)


def solve_together(cases: Sequence[Case]) -> list[Result]:
    """Results without fields for cases that differ only in background and patches, from one solve."""
    notices.before(cases[0])
    results = [result for result, _ in uptake_first(cases, cases[0].tolerance, Discretization(), silent)]
    for result in results:
        notices.after(result)
    return results


def mesh_for(case: Case, tolerance: float | None = None, progress: Progress | None = None) -> PlaneMesh:
    """The mesh on which `solve` finds the case's uptake."""
    [(answer, _)] = find_answers(
        [case], checked_tolerance(case, tolerance), Discretization(), progress or silent
    )
    return answer.mesh


def checked_tolerance(case: Case, tolerance: float | None) -> float:
    """The tolerance that holds for a call: the given one, within its limits, or the case's."""
    require_kind("case", case, Case, "Read a file with Case.from_file(path).")
    return case.tolerance if tolerance is None else Solver(tolerance=tolerance).tolerance


def snapshot_times(case: Case, fields: bool | None) -> tuple[float, ...]:
    if fields is False:
        return ()
    if case.times is None:
        return (math.inf,)
    return case.snapshots or ((float(case.times[-1]),) if fields else ())
