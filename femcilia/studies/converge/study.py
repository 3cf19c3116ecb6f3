"""From a case to its convergence studies."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from itertools import pairwise, product
from typing import Any

import numpy as np

from femcilia.errors import InputError
from femcilia.meshing.generated.transfinite import ElementKind
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.user.reading import read_mesh
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.solver.discretization import Discretization
from femcilia.solver.refinement import Progress, silent
from femcilia.solver.solving import checked_tolerance
from femcilia.studies.arguments import is_whole, read_file
from femcilia.studies.case_kinds import tell_of_unused_outputs
from femcilia.studies.converge.external import measure_runs
from femcilia.studies.converge.rates import Decay
from femcilia.studies.converge.report import Convergence
from femcilia.studies.converge.results import PARAMETERS, Study, scheme_name
from femcilia.studies.converge.run import Run, Setup
from femcilia.studies.converge.sequences import RunSequence, StudyPlanner

_log = logging.getLogger("femcilia.converge")

_ORDER = 2  # the commonest in other codes
_MOST_LEVELS = 12
# With fewer elements than this times the last mesh's, chance differences swamp the observed order.
_LEAST_GROWTH = 1.2
_ROUNDING = 1e-11

FileName = str | os.PathLike[str]


def converge(
    case: Case,
    vary: str | Sequence[str] | None = None,
    *,
    elements: ElementKind | Sequence[ElementKind] | None = None,
    order: int | Sequence[int] | None = None,
    supg: bool | Sequence[bool] | None = None,
    levels: int | None = None,
    meshes: FileName | Sequence[FileName] = (),
    against: Sequence[Any] | None = None,
    ratio: float | Sequence[float] | None = None,
    progress: Progress | None = None,
) -> Convergence:
    """Refine "mesh", "order", "time" or "radius", each on its own, and measure how the errors fall.

    Parameters
    ----------
    case
        The problem.
    vary
        What to refine. By default every study that applies is run.
    elements, order, supg
        The scheme, by default quads of order 2 with SUPG. `order` is that of the mesh study. Lists compare
        all their combinations, by default in the mesh study.
    levels
        The number of runs in each study.
    meshes
        gmsh files: a series, or one to be refined uniformly, as the case's own `mesh.file` is.
    against
        Studies another code instead. It lists that code's results as `compare` takes them, from coarse to
        fine.
    ratio
        By which each of those runs refines the last, 2 by default. One number, or one for each refinement.
    progress
        Called with a line of text at each step.

    Returns
    -------
    Convergence
        The studies, with their errors, orders and limits.

    Raises
    ------
    InputError
        If a study does not apply to the case, arguments exclude each other, or a file cannot be used.
    """
    checked_tolerance(case, None)
    tell_of_unused_outputs(case, "converge")
    progress = progress or silent
    if against is not None:
        ours = {
            "vary": vary,
            "elements": elements,
            "order": order,
            "supg": supg,
            "levels": levels,
            "meshes": meshes,
        }
        if given := [name for name, value in ours.items() if _listed(value)]:
            raise InputError(
                f"{given[0]}: it chooses femcilia's own runs, and `against` studies yours. Give only one."
            )
        theirs = measure_runs(case, _listed(against), _listed(ratio), progress)
        return Convergence(case, None, None, None, theirs.time, None, {"against": theirs})
    if ratio is not None:
        raise InputError(
            "ratio: it describes the runs of another code. Give those with `against`, or leave it out."
        )
    if levels is not None and not (is_whole(levels) and 2 <= levels <= _MOST_LEVELS):
        raise InputError(f"levels: {levels!r} is out of range. Choose from 2 to {_MOST_LEVELS}.")
    own = _own_meshes(case, meshes)
    schemes = _schemes(_listed(elements), _listed(order) or [_ORDER], _listed(supg) or [True], own)
    names = _studies(vary, case, own, len(schemes) > 1)
    kinds, orders, settings = (
        tuple(dict.fromkeys(getattr(scheme, key) for scheme in schemes))
        for key in ("elements", "order", "supg")
    )
    if len(orders) > 1 and "mesh" not in names:
        raise InputError("order: only the mesh study compares orders. Vary the mesh too, or give one order.")
    resolved = resolve_regions(case) if own else case._centred
    planners = {scheme: StudyPlanner(resolved, scheme, own, levels) for scheme in schemes}
    # All are laid out before any is run, so that one that is too large is refused at once.
    planned: dict[str, tuple[str, Discretization, RunSequence]] = {}
    for name in names:
        distinct = [scheme for scheme in schemes if name == "mesh" or scheme.order == orders[0]]
        for scheme in distinct:
            key = name if len(distinct) == 1 else f"{name}: {scheme_name(name, scheme)}"
            planned[key] = name, scheme, getattr(planners[scheme], name)()
    first = planners[schemes[0]]
    instant, references = first.instant(), first.references(max(orders))
    # Studies share their references. A run keeps its results, and none of its matrices.
    solve = cache(lambda setup: Run(resolved, setup, instant))
    studies = {
        key: _run(key, *plan, references, solve, first.shell, progress) for key, plan in planned.items()
    }
    time = None if case.times is None else float(case.times[instant])
    return Convergence(case, _single(kinds), _single(orders), _single(settings), time, first.shell, studies)


def _listed(given: object) -> list[Any]:
    """An argument that may be one thing, several or none. A table of named columns is one thing."""
    is_table = isinstance(given, Mapping) or hasattr(given, "columns")
    if isinstance(given, Iterable) and not isinstance(given, str) and not is_table:
        return list(given)
    return [] if given is None else [given]


def _single(values: tuple[Any, ...]) -> Any:
    return values[0] if len(values) == 1 else values


def _schemes(
    kinds: list[Any], orders: list[Any], settings: list[Any], own: Sequence[PlaneMesh]
) -> list[Discretization]:
    for order in orders:
        if not is_whole(order):
            raise InputError(f"order: {order!r} is no whole number. Give one such as 2.")
    for supg in settings:
        if supg not in (True, False):
            raise InputError(f"supg: {supg!r} is neither True nor False. Give one, or both as a list.")
    kinds = [Discretization(elements=kind).elements for kind in kinds]
    if own:
        actual = "quad" if own[0].is_grid else "triangle"
        if others := [kind for kind in kinds if (kind == "quad") != own[0].is_grid]:
            _log.warning('elements: your mesh is solved on %ss, so "%s" is not used.', actual, others[0])
        kinds = [actual]
    combinations = product(kinds or ["quad"], orders, settings)
    return list(
        dict.fromkeys(Discretization(elements=e, order=int(p), supg=bool(s)) for e, p, s in combinations)
    )


def _studies(
    vary: str | Sequence[str] | None, case: Case, own: Sequence[PlaneMesh], several: bool
) -> list[str]:
    names = _listed(vary)
    if not names:
        usual = ["mesh"] if several or len(own) > 1 else ["mesh", "order", "time"] if own else PARAMETERS
        return [name for name in usual if not _why_not(name, case)]
    for name in names:
        if not isinstance(name, str) or name not in PARAMETERS:
            raise InputError(f"vary: there is no study {name!r}. Choose from {', '.join(PARAMETERS)}.")
        if reason := _why_not(name, case):
            raise InputError(f"vary: {reason}, or vary something else.")
    return list(dict.fromkeys(names))


def _why_not(name: str, case: Case) -> str | None:
    if name == "time" and case.times is None:
        return "a steady case has no time to resolve. Add [time]"
    if name == "time" and case.surface._saturates:
        return (
            "that study counts Krylov vectors, and a saturating cell takes steps. Remove surface.saturation"
        )
    if name == "radius" and case.domain.radius:
        return "domain.radius is part of this problem, and no error of its mesh. Use `sweep` to change it"
    if name == "radius" and case.domain.wall is not None:
        return "above a wall the mesh reaches to infinity, and has no outer radius. Remove domain.wall"
    return None


def _own_meshes(case: Case, names: FileName | Sequence[FileName]) -> list[PlaneMesh]:
    """The user's meshes, from coarse to fine."""
    files = [read_file("meshes", name) for name in _listed(names)] or _listed(case.mesh.file)
    series = sorted(
        ((read_mesh(file, case.geometry).plane, file.name) for file in files),
        key=lambda each: each[0].elements.size,
    )
    for (coarse, first), (fine, second) in pairwise(series):
        if coarse.is_grid != fine.is_grid:
            raise InputError(
                f"meshes: of {first} and {second}, one is solved on quads and one on triangles. "
                "Use one kind throughout a series."
            )
        if fine.elements.size < _LEAST_GROWTH * coarse.elements.size:
            raise InputError(
                f"meshes: {first} and {second} have {coarse.elements.shape[1]:,} and "
                f"{fine.elements.shape[1]:,} elements, too alike to show an order. "
                "Leave one out, or refine it further."
            )
    return [mesh for mesh, _ in series]


def _run(
    title: str,
    name: str,
    scheme: Discretization,
    sequence: RunSequence,
    references: tuple[Setup, Setup],
    solve: Callable[[Setup], Run],
    shell: float,
    progress: Progress,
) -> Study:
    progress(f"{title}: the reference")
    exact = solve(sequence.reference or references[0])
    orders = {exact.quantity: sequence.law["J"], "L2": sequence.law["L2"], "H1": sequence.law["H1"]}
    uncertainty = dict.fromkeys(orders, 0.0)
    if sequence.reference is None:
        uncertainty = solve(references[1]).errors(exact, shell)
    runs = []
    for number, setup in enumerate(sequence.runs, 1):
        progress(f"{title}: run {number} of {len(sequence.runs)}")
        runs.append(solve(setup))
    errors = [run.errors(exact, shell) for run in runs]
    held = exact.time_error + (0 if name == "time" else runs[-1].time_error + exact.quadrature_error)
    resolution = 1 / sequence.values if name == "mesh" else sequence.values
    decays = {
        key: Decay(
            resolution,
            np.array([each[key] for each in errors]),
            uncertainty[key] + held + _ROUNDING,
            expected,
        )
        for key, expected in orders.items()
    }
    dofs, J = np.array([run.space.size for run in runs]), np.array([run.value for run in runs])
    return Study(name, sequence.held, sequence.values, dofs, J, exact.value, decays, scheme, exact.quantity)
