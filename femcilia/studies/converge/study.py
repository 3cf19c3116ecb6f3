"""From a case to its convergence studies."""

import logging
import os
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from femcilia.errors import InputError
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.user.reading import read_mesh
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.solver.discretization import Discretization
from femcilia.solver.refinement import Progress, silent
from femcilia.solver.solving import checked_tolerance
from femcilia.studies.arguments import is_whole, read_file
from femcilia.studies.converge.laws import QUANTITIES
from femcilia.studies.converge.rates import Decay
from femcilia.studies.converge.report import PARAMETERS, Convergence, Study
from femcilia.studies.converge.run import Run, Setup
from femcilia.studies.converge.sequences import RunSequence, StudyPlanner

_log = logging.getLogger("femcilia.converge")

_MOST_LEVELS = 12
# With fewer cells than this times the last mesh's, chance differences swamp the observed order.
_LEAST_GROWTH = 1.2
_ROUNDING = 1e-11

FileName = str | os.PathLike[str]


def converge(
    case: Case,
    vary: str | Sequence[str] | None = None,
    *,
    elements: Literal["quad", "triangle"] | None = None,
    order: int = 2,
    supg: bool = True,
    levels: int | None = None,
    meshes: FileName | Sequence[FileName] = (),
    progress: Progress | None = None,
) -> Convergence:
    """Refine "mesh", "order", "time" or "radius", each on its own, and measure how the errors fall.

    By default every study that applies is run, on quads. `order` is that of the mesh study, and `levels`
    the number of runs in each study. `meshes` are gmsh files: a series, or one to be refined uniformly,
    as the case's own `mesh.file` is.
    """
    checked_tolerance(case, None)
    if levels is not None and not (is_whole(levels) and 2 <= levels <= _MOST_LEVELS):
        raise InputError(f"levels: {levels!r} is out of range. Choose from 2 to {_MOST_LEVELS}.")
    if not is_whole(order):
        raise InputError(f"order: {order!r} is no whole number. Give one such as 2.")
    own, order = _own_meshes(case, meshes), int(order)
    choice = Discretization(elements=_kind(elements, own), order=order, supg=supg)
    names = _studies(vary, case, own)
    resolved = resolve_regions(case)
    planner = StudyPlanner(resolved, choice, own, levels)
    # All are laid out before any is run, so that one that is too large is refused at once.
    planned: dict[str, RunSequence] = {name: getattr(planner, name)() for name in names}
    instant = planner.instant()
    # Studies share their references. A run keeps its results, and none of its matrices.
    solve = cache(lambda setup: Run(resolved, setup, instant))
    studies = {
        name: _run(name, sequence, solve, planner.shell, progress or silent)
        for name, sequence in planned.items()
    }
    time = None if case.times is None else float(case.times[instant])
    return Convergence(case, choice.elements, order, supg, time, planner.shell, studies)


def _listed(given: object) -> list[Any]:
    """An argument that may be one thing, several or none."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]


def _studies(vary: str | Sequence[str] | None, case: Case, own: Sequence[PlaneMesh]) -> list[str]:
    names = _listed(vary)
    if not names:
        applies = {"mesh": True, "order": len(own) < 2, "time": case.times is not None and len(own) < 2}
        return [name for name in PARAMETERS if applies.get(name, not own)]
    for name in names:
        if not isinstance(name, str) or name not in PARAMETERS:
            raise InputError(f"vary: there is no study {name!r}. Choose from {', '.join(PARAMETERS)}.")
    return list(dict.fromkeys(names))


def _own_meshes(case: Case, names: FileName | Sequence[FileName]) -> list[PlaneMesh]:
    """The user's meshes, from coarse to fine."""
    files = [read_file("meshes", name) for name in _listed(names)] or _listed(case.mesh.file)
    series = sorted(
        ((read_mesh(file).plane, file.name) for file in files), key=lambda each: each[0].cells.size
    )
    for (coarse, first), (fine, second) in pairwise(series):
        if coarse.is_grid != fine.is_grid:
            raise InputError(
                f"meshes: of {first} and {second}, one is solved on quads and one on triangles. "
                "Use one kind throughout a series."
            )
        if fine.cells.size < _LEAST_GROWTH * coarse.cells.size:
            raise InputError(
                f"meshes: {first} and {second} have {coarse.cells.shape[1]:,} and {fine.cells.shape[1]:,} "
                "cells, too alike to show an order. Leave one out, or refine it further."
            )
    return [mesh for mesh, _ in series]


def _kind(
    wanted: Literal["quad", "triangle"] | None, own: Sequence[PlaneMesh]
) -> Literal["quad", "triangle"]:
    if not own:
        return wanted or "quad"
    kind: Literal["quad", "triangle"] = "quad" if own[0].is_grid else "triangle"
    if wanted not in (None, kind):
        _log.warning("elements: your mesh is solved on %ss, not on %ss.", kind, wanted)
    return kind


def _run(
    name: str,
    sequence: RunSequence,
    solve: Callable[[Setup], Run],
    shell: float,
    progress: Progress,
) -> Study:
    progress(f"{name}: the reference")
    exact = solve(sequence.reference)
    uncertainty = dict.fromkeys(QUANTITIES, 0.0)
    if sequence.check is not None:
        uncertainty = solve(sequence.check).errors(exact, shell)
    runs = []
    for number, setup in enumerate(sequence.runs, 1):
        progress(f"{name}: run {number} of {len(sequence.runs)}")
        runs.append(solve(setup))
    errors = [run.errors(exact, shell) for run in runs]
    held = exact.time_error + (0 if name == "time" else runs[-1].time_error + exact.quadrature_error)
    resolution = 1 / sequence.values if name == "mesh" else sequence.values
    decays = {
        key: Decay(
            resolution,
            np.array([each[key] for each in errors]),
            uncertainty[key] + held + _ROUNDING,
            sequence.law[key],
        )
        for key in QUANTITIES
    }
    dofs, J = np.array([run.space.size for run in runs]), np.array([run.J for run in runs])
    return Study(name, sequence.held, sequence.values, dofs, J, exact.J, decays)
