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
from femcilia.meshing.reading import read_mesh
from femcilia.meshing.regions import resolve_regions
from femcilia.model import Case
from femcilia.solver.discretization import Discretization
from femcilia.solver.refinement import Progress, silent
from femcilia.solver.solving import checked_tolerance
from femcilia.studies.arguments import is_whole, read_file
from femcilia.studies.converge.ladders import Ladder, Ladders
from femcilia.studies.converge.laws import QUANTITIES
from femcilia.studies.converge.rates import Decay
from femcilia.studies.converge.report import KNOBS, Convergence, Study
from femcilia.studies.converge.trial import Setup, Trial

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
    ladders = Ladders(resolved, choice, own, levels)
    # All are laid out before any is run, so that one that is too large is refused at once.
    planned: dict[str, Ladder] = {name: getattr(ladders, name)() for name in names}
    instant = ladders.instant()
    # Studies share their references. A trial keeps its results, and none of its matrices.
    solve = cache(lambda setup: Trial(resolved, setup, instant))
    studies = {
        name: _run(name, ladder, solve, ladders.shell, progress or silent) for name, ladder in planned.items()
    }
    time = None if case.times is None else float(case.times[instant])
    return Convergence(case, choice.elements, order, supg, time, ladders.shell, studies)


def _listed(given: object) -> list[Any]:
    """An argument that may be one thing, several or none."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]


def _studies(vary: str | Sequence[str] | None, case: Case, own: Sequence[PlaneMesh]) -> list[str]:
    names = _listed(vary)
    if not names:
        applies = {"mesh": True, "order": len(own) < 2, "time": case.times is not None and len(own) < 2}
        return [name for name in KNOBS if applies.get(name, not own)]
    for name in names:
        if not isinstance(name, str) or name not in KNOBS:
            raise InputError(f"vary: there is no study {name!r}. Choose from {', '.join(KNOBS)}.")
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
    ladder: Ladder,
    solve: Callable[[Setup], Trial],
    shell: float,
    progress: Progress,
) -> Study:
    progress(f"{name}: the reference")
    exact = solve(ladder.reference)
    doubt = dict.fromkeys(QUANTITIES, 0.0)
    if ladder.check is not None:
        doubt = solve(ladder.check).errors(exact, shell)
    trials = []
    for number, setup in enumerate(ladder.runs, 1):
        progress(f"{name}: run {number} of {len(ladder.runs)}")
        trials.append(solve(setup))
    errors = [trial.errors(exact, shell) for trial in trials]
    held = exact.time_error + (0 if name == "time" else trials[-1].time_error + exact.quadrature_error)
    resolution = 1 / ladder.values if name == "mesh" else ladder.values
    decays = {
        key: Decay(
            resolution,
            np.array([each[key] for each in errors]),
            doubt[key] + held + _ROUNDING,
            ladder.law[key],
        )
        for key in QUANTITIES
    }
    dofs, J = np.array([trial.space.size for trial in trials]), np.array([trial.J for trial in trials])
    return Study(name, ladder.held, ladder.values, dofs, J, exact.J, decays)
