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
from femcilia.solver.enhancement import with_enhancement
from femcilia.solver.finite_elements import SolvedCase, solve_cases
from femcilia.solver.outline_error import with_outline_errors
from femcilia.solver.refinement import Progress, silent

_SHARED_KEYS = ("peclet", "flow", "cell", "surface", "reaction", "domain", "time", "mesh")


def solve(
    case: Case,
    method: Literal["fem", "spectral"] = "fem",
    tolerance: float | None = None,
    *,
    discretization: Discretization | None = None,
    fields: bool | None = None,
    progress: Progress | None = None,
) -> Result:
    """The uptake of a case, to a tolerance.

    Parameters
    ----------
    case : Case
        What to solve.
    method : {"fem", "spectral"}
        Finite elements, or the independent spectral solver.
    tolerance : float, optional
        The relative error allowed in the uptake. By default the case's own.
    discretization : Discretization, optional
        Elements, order and stabilisation, in place of those that the solver would choose.
    fields : bool, optional
        By default fields are kept at the case's snapshots, and for a steady case. False keeps none. True
        keeps the last time's if the case names no snapshot.
    progress : callable, optional
        Called with a line of text as the work goes on.

    Returns
    -------
    Result
        The best one found, with `converged` false if it misses the tolerance.

    Raises
    ------
    InputError
        If an argument, or a file that the case names, cannot be used.
    UnsupportedError
        If this method cannot solve the case.

    Warns
    -----
    ToleranceWarning
        If the tolerance is missed. It says what to change.
    """
    *_, result = growing_results(case, method, tolerance, discretization, fields, progress or silent)
    _warn_of_shortfalls(result)
    return result


def solve_fitted(case: Case, tolerance: float, progress: Progress = silent) -> Result:
    """For a study that leaves out `outline_error`: `solve` without that, and without fields."""
    notices.before(case)
    [solved] = solve_cases([case], tolerance, Discretization(), progress)
    result = _finished(solved, Discretization(), progress)
    _warn_of_shortfalls(result)
    return result


def _warn_of_shortfalls(result: Result) -> None:
    for warning in result.warnings:
        warnings.warn(warning, ToleranceWarning, stacklevel=3)


def growing_results(
    case: Case,
    method: str,
    tolerance: float | None,
    discretization: Discretization | None,
    fields: bool | None,
    progress: Progress,
) -> Iterator[Result]:
    """The result as soon as its uptake is known, and again if it then gains fields."""
    tolerance = checked_tolerance(case, tolerance)
    snapshots = snapshot_times(case, fields)
    if method not in ("fem", "spectral"):
        raise InputError(f'method: there is no method {method!r}. Choose "fem" or "spectral".')

    if method == "spectral":
        if discretization is not None:
            raise InputError(
                'discretization: it describes finite elements. Leave it out, or use method="fem".'
            )
        from femcilia.solver.spectral import solve_spectral

        result = solve_spectral(case, tolerance, snapshots=snapshots, progress=progress)
        notices.after(result)
        yield from with_outline_errors([result], progress)
        return

    discretization = discretization or Discretization()
    require_kind("discretization", discretization, Discretization, "Write Discretization(order=2).")
    notices.before(case)
    [solved] = solve_cases([case], tolerance, discretization, progress)
    result = _finished(solved, discretization, progress)
    [result] = with_outline_errors([result], progress, solved.solve_nearby)
    yield result
    if snapshots:
        yield solved.with_fields(result, snapshots)


def _finished(solved: SolvedCase, discretization: Discretization, progress: Progress) -> Result:
    def solve_uptake(case: Case, tolerance: float) -> Result:
        [other] = solve_cases([case], tolerance, discretization, progress)
        return other.result()

    result = with_enhancement(solved.result(), solve_uptake)
    notices.after(result)
    return result


def solve_together(cases: Sequence[Case]) -> list[Result]:
    """Results without fields for cases that differ only in background, patches and sources."""
    for key in _SHARED_KEYS:
        if any(getattr(case, key) != getattr(cases[0], key) for case in cases[1:]):
            raise InputError(f"{key}: cases that share a solve must agree in it. Solve them one by one.")
    notices.before(cases[0])
    together = solve_cases(cases, cases[0].tolerance, Discretization(), silent)
    results = [_finished(solved, Discretization(), silent) for solved in together]
    share_a_solve = len({solved.solve_nearby for solved in together}) == 1
    return with_outline_errors(results, silent, together[0].solve_nearby if share_a_solve else None)


def mesh_for(case: Case, tolerance: float | None = None, progress: Progress | None = None) -> PlaneMesh:
    """The mesh on which `solve` finds a case's uptake. Finding it takes that solve.

    Parameters
    ----------
    case : Case
        What to mesh.
    tolerance : float, optional
        To which the mesh is refined. By default the case's own.
    progress : callable, optional
        Called with a line of text as the work goes on.

    Returns
    -------
    mesh
        For `plots.plot_mesh`.

    Raises
    ------
    InputError
        If an argument, or a file that the case names, cannot be used.
    """
    tolerance = checked_tolerance(case, tolerance)
    [solved] = solve_cases([case], tolerance, Discretization(), progress or silent)
    return solved.estimated.mesh


def checked_tolerance(case: Case, tolerance: float | None) -> float:
    """The tolerance that holds for a call: the given one, within its limits, or the case's."""
    require_kind("case", case, Case, "Read a file with Case.from_file(path).")
    return case.tolerance if tolerance is None else Solver(tolerance=tolerance).tolerance


def snapshot_times(case: Case, fields: bool | None) -> tuple[float, ...]:
    """The times of the fields that `solve` keeps. That of the steady state is inf."""
    if fields is False:
        return ()
    if case.time is None:
        return (math.inf,)
    if fields and not case.snapshots:
        return (case.last_time,)
    return case.snapshots
