"""From a case to its capture map."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, repeat

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, ToleranceWarning
from femcilia.fem.elements import MAX_QUAD_ORDER
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.meshing.generated.first_grid import first_grid
from femcilia.meshing.generated.local_grid import LocalGrid
from femcilia.meshing.generated.request import MeshRequest
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Ball, Case, Patch
from femcilia.model.arguments import one_in_case_units
from femcilia.result.framing import centred, useful_radius
from femcilia.result.measure import scales
from femcilia.solver.discretization import Discretization
from femcilia.solver.fronts import uptake_time_goal
from femcilia.solver.refinement import Goal, Progress, refine_grid, silent
from femcilia.solver.solving import checked_tolerance, solve_fitted
from femcilia.solver.user_mesh import UserMesh
from femcilia.studies.capture.controls import control_balls
from femcilia.studies.capture.estimate import EstimatedMap, solve_level
from femcilia.studies.capture.hierarchy import Hierarchy
from femcilia.studies.capture.map import CaptureMap
from femcilia.studies.case_kinds import tell_of_unused_outputs

MAX_RADIUS = 1e4
_LEAST_DEPTH = 0.5  # of the fluid round the cell that a map covers: half a control ball
MOST_TIMES = 2_000
# The map holds up to a few hundred functions of this size at each of two orders.
_MOST_UNKNOWNS = 80_000
# The worst of many patches needs more than one patch does, and order gives that more cheaply than elements.
_EXTRA_ORDERS = 1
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

    With decay it is the chance of being eaten before decaying. The map is refined until the uptake of the
    case's patches, of its sources' shapes, and of balls of half the cell's radius anywhere within `radius` of
    its centre, meets the tolerance.

    Parameters
    ----------
    case : Case
        The cell, its flow and the times.
    radius : float or pint.Quantity, optional
        By default it takes in the case's patches and sources, and is about 6 without any.
    tolerance : float, optional
        By default the case's own.
    progress : callable, optional
        Called with a line of text as the work goes on.

    Returns
    -------
    CaptureMap
        The best one found, with `converged` false if it misses the tolerance.

    Raises
    ------
    InputError
        If an argument cannot be used, the cell takes nothing up, or the case has too many times.

    Warns
    -----
    ToleranceWarning
        If the tolerance is missed. It says what to change.
    """
    tolerance, progress = checked_tolerance(case, tolerance), progress or silent
    radius = _checked_radius(case, radius)
    _check_takes_up(case)
    _check_times(case)
    tell_of_unused_outputs(case, "capture")
    solved = centred(case)
    controls = [*control_balls(radius, solved.geometry), *resolve_regions(solved)._shapes]
    if case.mesh.file is None:
        estimated = _refined_map(solved, controls, radius, tolerance, progress)
        hierarchy, error = estimated.hierarchy, estimated.error
        advice = "Loosen the tolerance, lower the radius, or ask for earlier times."
    else:
        hierarchy, error = _on_user_mesh(case, controls, radius, tolerance, progress)
        advice = "Refine your mesh or move its outer boundary out, lower the radius, or leave out mesh.file."
    if not error <= tolerance:
        fact = (
            f"Within r = {radius:g} the map errs by about {error:.1e}, over the tolerance of {tolerance:g}."
        )
        warnings.warn(f"{fact} {advice}", ToleranceWarning, stacklevel=2)
    return CaptureMap(case, radius, error, tolerance, hierarchy, _background(case, tolerance, progress))


def _checked_radius(case: Case, radius: float | None) -> float:
    geometry = case.geometry.shifted(-case.geometry.centre)
    most = min(geometry.farthest_fluid, MAX_RADIUS)
    least = min(geometry.cell_radii[1] + _LEAST_DEPTH, most)
    radius = one_in_case_units("length", case.physical, radius=radius)
    if radius is None:
        return float(np.clip(useful_radius(case), least, most))
    if not least <= radius <= most:
        end = ", where [domain] ends" if most == geometry.farthest_fluid else ""
        raise InputError(f"radius: {radius!r} is out of range. Give {least:.4g} to {most:g} cell radii{end}.")
    return radius


def _check_takes_up(case: Case) -> None:
    if case.surface._saturates:
        raise InputError(
            "surface.saturation: a molecule's chance of capture then depends on all the others, so no map "
            f"serves every patch. For dilute patches use damkohler = {case.surface._law.reactivity:.6g} "
            "without it. For rich ones, `sweep` their places."
        )
    if case.surface._has_given_flux:
        raise InputError(
            "surface.release: with a release alone the cell takes nothing up, so no molecule is ever caught. "
            "Add surface.damkohler, or remove the release."
        )


def _check_times(case: Case) -> None:
    if case.times is not None and len(case.times) > MOST_TIMES:
        raise InputError(
            f"time.at: a capture map holds up to {MOST_TIMES:,} times, not {len(case.times):,}. List fewer."
        )


def _region(radius: float) -> Ball:
    """Where any patch may lie. The first mesh and the time integrator are planned for one that fills it."""
    return Ball(center=(0, 0, 0), radius=radius)


def _time_goal(case: Case, radius: float, tolerance: float) -> TimeGoal:
    patches = [_region(radius), *resolve_regions(case)._shapes]
    return uptake_time_goal(case, patches, has_gradient=False, accuracy=tolerance)


def _mesh_request(case: Case, radius: float, tolerance: float) -> MeshRequest:
    region = _region(radius)
    request = MeshRequest(
        geometry=case.geometry,
        peclet=case.peclet,
        surface=case.surface,
        tolerance=_CAP_SLACK * tolerance if case.surface._edges else tolerance,
        flows=tuple(leg.velocity for leg in case.legs),
        times=case.times,
        patches=[region],
        has_gradient=False,
        extents=[region.extent],
        decay=case.reaction.decay,
        whole_wake=True,  # the map may be asked about a patch anywhere
    )
    if case.time is not None:
        return request
    # The far field's error counts against w at the radius, and not against w on the cell.
    far_tolerance = tolerance * max(1, case.geometry.far_slack / radius**2)
    return replace(request, outer_radius=request.scales.outer_radius(None, far_tolerance))


def _refined_map(
    case: Case, controls: Sequence[Patch], radius: float, tolerance: float, progress: Progress
) -> EstimatedMap:
    order = min(Discretization().orders(tolerance).answer + _EXTRA_ORDERS, MAX_QUAD_ORDER)
    time_goal = _time_goal(case, radius, tolerance)
    # The first mesh is seldom the last, and a lower order shows at half the cost where it is too coarse.
    orders = chain([order - 1], repeat(order))

    def solve_on(grid: LocalGrid) -> EstimatedMap:
        return EstimatedMap(case, grid.mesh(), next(orders), controls, radius, time_goal)

    request = _mesh_request(case, radius, tolerance)
    goal = Goal(
        name="capture map",
        tolerance=tolerance,
        order=order,
        target=tolerance,
        most_unknowns=_MOST_UNKNOWNS,
        highest_order=Discretization().highest_order(tolerance),
        mirrored=request.is_mirrored,
    )
    _, solution = refine_grid(LocalGrid.of(first_grid(request)), solve_on, goal, progress)
    return solution


def _on_user_mesh(
    case: Case, controls: Sequence[Patch], radius: float, tolerance: float, progress: Progress
) -> tuple[Hierarchy, float]:
    """As in `solve`, the order rises on the mesh as it is, and a generated mesh measures the error."""
    user_mesh = UserMesh(case, Discretization(), tolerance)
    solved, mesh = centred(case), user_mesh.mesh.shifted(-case.geometry.centre)
    reference = _refined_map(solved, controls, radius, _REFERENCE_SHARE * tolerance, progress).hierarchy
    time_goal = _time_goal(solved, radius, tolerance)
    for order in user_mesh.orders:
        progress(f"your mesh: order {order}")
        problem = Problem(solved, mesh, order)
        hierarchy = replace(reference, levels=[solve_level(problem, controls, time_goal), *reference.levels])
        error = float(hierarchy.relative(hierarchy.integrate_patches(controls)).max())
        if error <= tolerance:
            break
    return hierarchy, error


def _background(case: Case, tolerance: float, progress: Progress) -> NDArray:
    """J and Q from all but the patches, their absolute errors and their least scales, as (3, 2, times).

    A background reaches to infinity, far beyond where the map is accurate, so it gets a solve of its own.
    The cell's value or release and the sources join it there.
    """
    background, surface = case.background, case.surface
    has_uptake = background.level or background.gradient or surface._can_release or case.sources
    if case.times is None or not has_uptake:
        return np.zeros((3, 2, 1 if case.times is None else len(case.times)))
    bare = case.replace(patches=(), output=None)
    result = solve_fitted(bare, tolerance, progress)
    curves = {name: getattr(result, name) for name in ("J", "Q")}
    resolved = resolve_regions(bare)
    errors = [result.error * scales(resolved, name, values, result.J_h) for name, values in curves.items()]
    least = [scales(resolved, name, 0 * values, result.J_h) for name, values in curves.items()]
    return np.array([list(curves.values()), errors, least])
