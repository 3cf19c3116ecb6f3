"""From a case to its capture map."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, repeat

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, ToleranceWarning
from femcilia.fem.elements import MAX_QUAD_ORDER, MAX_TRIANGLE_ORDER
from femcilia.fem.problem import Problem
from femcilia.fem.time.krylov import KrylovOptions
from femcilia.limits import MAX_UNKNOWNS
from femcilia.meshing.generated.grading import initial_lines, is_mirrored
from femcilia.meshing.generated.lines import GridLines
from femcilia.meshing.generated.scales import flow_scales
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Ball, Case, Patch
from femcilia.model.arguments import one_in_case_units
from femcilia.result.framing import useful_radius
from femcilia.result.measure import scales
from femcilia.solver.discretization import Discretization
from femcilia.solver.estimate import krylov_options
from femcilia.solver.refinement import Goal, Progress, refine_adaptively, silent
from femcilia.solver.solving import checked_tolerance, solve
from femcilia.studies.capture.estimate import OWN_TIME_SHARE, EstimatedMap, control_balls, solve_level
from femcilia.studies.capture.hierarchy import Hierarchy
from femcilia.studies.capture.map import CaptureMap

MAX_RADIUS = 1e4
_LEAST_DEPTH = 0.5  # of the fluid round the cell that a map covers: half a control ball
MOST_TIMES = 2_000
# The map holds up to a few hundred functions of this size at each of two orders.
_MOST_UNKNOWNS = 80_000
# The worst of many patches needs more than one patch does, and order gives that more cheaply than elements.
_EXTRA_ORDERS, _SPARE_ORDERS = 1, 2
# The costly lines at the edge of a cap leave 0.003 of a first mesh's tolerance, where a tenth would do.
_CAP_SLACK = 25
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
    the case's patches, and is about 6 without any. If that fails, a `ToleranceWarning` says what to change.
    """
    tolerance, progress = checked_tolerance(case, tolerance), progress or silent
    radius = _checked_radius(case, radius)
    _check_times(case)
    controls = [*control_balls(radius, case.geometry), *resolve_regions(case).patches]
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
    return CaptureMap(case, radius, error, tolerance, hierarchy, _background(case, tolerance, progress))


def _checked_radius(case: Case, radius: float | None) -> float:
    geometry = case.geometry
    most = min(geometry.radius, MAX_RADIUS)
    least = min(geometry.cell_radii[1] + _LEAST_DEPTH, most)
    radius = one_in_case_units("length", case.physical, radius=radius)
    if radius is None:
        return float(np.clip(useful_radius(case), least, most))
    if not least <= radius <= most:
        end = ", where [domain] ends" if most == geometry.radius else ""
        raise InputError(f"radius: {radius!r} is out of range. Give {least:.4g} to {most:g} cell radii{end}.")
    return radius


def _check_times(case: Case) -> None:
    if case.times is not None and len(case.times) > MOST_TIMES:
        raise InputError(
            f"time.at: a capture map holds up to {MOST_TIMES:,} times, not {len(case.times):,}. List fewer."
        )


def _order(tolerance: float) -> int:
    return min(Discretization().orders(tolerance)[0] + _EXTRA_ORDERS, MAX_QUAD_ORDER)


def _filled(case: Case, radius: float) -> Case:
    """With one patch that fills the region, for which the first mesh and the Krylov spaces are planned."""
    region = Ball(center=(0, 0, 0), radius=radius)
    return case.replace(patches=[region], background=None, time=case.time or {"at": [1]}, output=None)


def _options(case: Case, radius: float, accuracy: float) -> KrylovOptions:
    return krylov_options([_filled(case, radius), resolve_regions(case)], accuracy)


def _refined_map(
    case: Case, controls: Sequence[Patch], radius: float, tolerance: float, progress: Progress
) -> EstimatedMap:
    order, options = _order(tolerance), _options(case, radius, tolerance)
    most = min(order + _SPARE_ORDERS, MAX_QUAD_ORDER)

    # The first mesh is seldom the last, and a lower order shows at half the cost where it is too coarse.
    orders = chain([order - 1], repeat(order))

    def estimated(grid: GridLines) -> EstimatedMap:
        found = EstimatedMap(case, grid.mesh(), next(orders), controls, radius, options)
        found.raise_order(most)
        return found

    filled, outer = _filled(case, radius), None
    if case.times is None:
        # The far field's error counts against w at the radius, and not against w on the cell.
        outer = flow_scales(case).outer_radius(None, tolerance * max(1, case.geometry.far_slack / radius**2))
    coarse = tolerance if case.surface.cap is None else _CAP_SLACK * tolerance
    grid = initial_lines(filled, case.times, coarse, [filled.patches[0].extent], outer_radius=outer)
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
    order = max(
        1, min(min(_order(tolerance) + 1, MAX_QUAD_ORDER) if mesh.is_grid else MAX_TRIANGLE_ORDER, affordable)
    )
    reference = _refined_map(case, controls, radius, _REFERENCE_SHARE * tolerance, progress).hierarchy
    progress(f"your mesh: order {order}")
    own = solve_level(
        Problem(case, mesh, order), controls, _options(case, radius, OWN_TIME_SHARE * tolerance)
    )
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
