"""From a case to its capture map."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, ToleranceWarning
from femcilia.fem.elements import MAX_QUAD_ORDER, MAX_TRIANGLE_ORDER
from femcilia.fem.problem import Problem
from femcilia.limits import MAX_UNKNOWNS
from femcilia.meshing.generated.grading import initial_lines, is_mirrored
from femcilia.meshing.generated.lines import GridLines
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Ball, Case, Patch
from femcilia.model.arguments import one_in_case_units
from femcilia.result.framing import useful_radius
from femcilia.result.measure import scales
from femcilia.solver.discretization import Discretization
from femcilia.solver.refinement import Goal, Progress, refine_adaptively, silent
from femcilia.solver.solving import checked_tolerance, solve
from femcilia.studies.capture.estimate import OWN_TIME_SHARE, EstimatedMap, control_balls, solve_level
from femcilia.studies.capture.hierarchy import Hierarchy
from femcilia.studies.capture.map import CaptureMap

MIN_RADIUS, MAX_RADIUS = 1.5, 1e4
MOST_TIMES = 2_000
# The map holds up to a few hundred functions of this size at each of two orders.
_MOST_UNKNOWNS = 80_000
# The worst of many patches needs more than one patch does, and order gives that more cheaply than cells.
_EXTRA_ORDERS = 2
_REFERENCE_SHARE = 0.3  # of the tolerance, for the generated mesh that measures a user's


def capture(
    case: Case,
    *,
    radius: float | None = None,
    tolerance: float | None = None,
    progress: Progress | None = None,
) -> CaptureMap:
    """The chance w(x, t) that a molecule at x is eaten by each of the case's times, or ever if it is steady.

    The map is refined until the uptake of the case's patches, and of balls of half the cell's radius anywhere
    within `radius` of its centre, meets the tolerance (by default the case's). `radius` by default takes in
    the case's patches, and is at least 6. If that fails, a `ToleranceWarning` says what to change.
    """
    tolerance, progress = checked_tolerance(case, tolerance), progress or silent
    radius = one_in_case_units("length", case.physical, radius=radius)
    radius = min(useful_radius(case), MAX_RADIUS) if radius is None else radius
    _check_size(case, radius)
    controls = [*control_balls(radius), *resolve_regions(case).patches]
    if case.mesh.file is None:
        estimated = _refined_map(case, controls, radius, tolerance, progress)
        hierarchy, error = estimated.hierarchy, estimated.error
        advice = "Loosen the tolerance, lower the radius, or ask for earlier times."
    else:
        hierarchy, error = _on_given_mesh(case, controls, radius, tolerance, progress)
        advice = "Refine your mesh or move its outer boundary out, lower the radius, or leave out mesh.file."
    if not error <= tolerance:
        fact = (
            f"Within r = {radius:g} the map errs by about {error:.1e}, over the tolerance of {tolerance:g}."
        )
        warnings.warn(f"{fact} {advice}", ToleranceWarning, stacklevel=2)
    return CaptureMap(
        case, float(radius), error, tolerance, hierarchy, _background(case, tolerance, progress)
    )


def _check_size(case: Case, radius: float) -> None:
    if not (isinstance(radius, Real) and MIN_RADIUS <= radius <= MAX_RADIUS):
        raise InputError(
            f"radius: {radius!r} is out of range. Give {MIN_RADIUS:g} to {MAX_RADIUS:g} cell radii."
        )
    if case.times is not None and len(case.times) > MOST_TIMES:
        raise InputError(
            f"time.at: a capture map holds up to {MOST_TIMES:,} times, not {len(case.times):,}. List fewer."
        )


def _order(tolerance: float) -> int:
    return min(Discretization().orders(tolerance)[0] + _EXTRA_ORDERS, MAX_QUAD_ORDER)


def _refined_map(
    case: Case, controls: Sequence[Patch], radius: float, tolerance: float, progress: Progress
) -> EstimatedMap:
    def estimated(grid: GridLines) -> EstimatedMap:
        return EstimatedMap(case, grid.mesh(), _order(tolerance), controls, radius, tolerance)

    # The first mesh is that of one patch that fills the region.
    region = Ball(center=(0, 0, 0), radius=radius)
    filled = case.replace(patches=[region], background=None, time=case.time or {"at": [1]})
    grid = initial_lines(filled, case.times, tolerance, [region.extent])
    goal = Goal("capture map", tolerance, _MOST_UNKNOWNS, is_mirrored(case))
    return refine_adaptively(grid, estimated, goal, progress)[1]


def _on_given_mesh(
    case: Case, controls: Sequence[Patch], radius: float, tolerance: float, progress: Progress
) -> tuple[Hierarchy, float]:
    """As in `solve`, the mesh is used as it is, and a generated one measures its error."""
    from femcilia.meshing.user.reading import read_mesh

    assert case.mesh.file is not None
    mesh = read_mesh(case.mesh.file, case.geometry).plane
    affordable = int(np.sqrt(MAX_UNKNOWNS / mesh.points.shape[1]))
    order = max(1, min(_order(tolerance) if mesh.is_grid else MAX_TRIANGLE_ORDER, affordable))
    reference = _refined_map(case, controls, radius, _REFERENCE_SHARE * tolerance, progress).hierarchy
    progress(f"your mesh: order {order}")
    own = solve_level(Problem(case, mesh, order), controls, OWN_TIME_SHARE * tolerance)
    hierarchy = replace(reference, levels=[own, *reference.levels])
    return hierarchy, float(hierarchy.relative(hierarchy.integrate_patches(controls)).max())


def _background(case: Case, tolerance: float, progress: Progress) -> NDArray:
    """J and Q from the background alone, their absolute errors and their least scales, as (3, 2, times).

    A background reaches to infinity, far beyond where the map is accurate, so it gets a solve of its own.
    """
    if case.times is None or not (case.background.level or case.background.gradient):
        return np.zeros((3, 2, 1 if case.times is None else len(case.times)))
    bare = case.replace(patches=(), output=None)
    result = solve(bare, tolerance=tolerance, fields=False, progress=progress)
    curves = {name: getattr(result, name) for name in ("J", "Q")}
    errors = [result.error * scales(bare, name, values, result.J_h) for name, values in curves.items()]
    least = [scales(bare, name, 0 * values, result.J_h) for name, values in curves.items()]
    return np.array([list(curves.values()), errors, least])
