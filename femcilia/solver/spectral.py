"""The spectral method behind `solve`: a Solution of `spectral_ref` as a Result."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

import spectral_ref
from femcilia.errors import UnsupportedError
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.quadrature.gauss import split_evenly
from femcilia.result import Field, Result
from femcilia.result.framing import usual_reach
from femcilia.solver.enhancement import with_enhancement
from femcilia.solver.spectral_case import CURE, nominal_radii, rule_error, spectral_problem
from spectral_ref.solution import Field as SpectralField

__all__ = ["solve_spectral", "spectral_problem"]

_log = logging.getLogger(__name__)

# A field's elements are polynomials of at least this order, and so narrow that the last Legendre mode turns
# through no more radians in one than half that order.
_LEAST_FIELD_ORDER = 10
_ROUNDING = 1e-13
# The modes are chosen for the uptake, and may blur a wake or a patch. So two solves are compared, at so many
# points in each interval. A field is trusted while they differ by under this share of the peak disturbance.
_SAMPLES = 4
_BLURRED = 0.01


def solve_spectral(
    case: Case,
    tolerance: float,
    *,
    snapshots: tuple[float, ...],
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Solve by Legendre modes. `snapshots` are the times whose field is kept; inf is the steady state."""
    if case.output.plume:
        raise UnsupportedError(
            "output.plume: the spectral method does not control the error of its fields, from which a plume "
            f"is measured. Remove it. {CURE}"
        )

    def solve_uptake(other: Case, its_tolerance: float) -> Result:
        return _solve(other, its_tolerance, (), progress)

    return with_enhancement(_solve(case, tolerance, snapshots, progress), solve_uptake)


def _solve(
    case: Case, tolerance: float, snapshots: tuple[float, ...], progress: Callable[[str], None] | None
) -> Result:
    began = time.perf_counter()
    resolved = resolve_regions(case)
    kept = snapshots if case.axisymmetric else ()
    if kept and case.output.reach:
        raise UnsupportedError(
            f"output.reach: the spectral method does not control the error of its fields. Remove it. {CURE}"
        )
    problem = spectral_problem(resolved, tuple(t for t in kept if t > 0))
    if snapshots and not kept:
        _log.warning(f"No field is kept: the spectral method keeps only the azimuthal mean. {CURE}")
    solution = spectral_ref.solve(problem, tolerance, progress=progress)
    solution = _with_shared_errors(solution, resolved, problem, tolerance)
    for number, (patch, projected) in enumerate(zip(resolved.patches, problem.patches, strict=True), 1):
        if solution.converged and patch.sharp and problem.outline is None:
            series = spectral_ref.initial_series(projected, solution.modes)
            if series.remainder > tolerance:
                _log.warning(f"Patch {number} is sharp: {series} Uptake has converged; early fields ring.")
    fields = {t: _field(case, t, problem, solution) for t in kept}
    return Result(
        case=case,
        method="spectral",
        t=solution.t,
        J=solution.J,
        Q=solution.Q,
        J_h=solution.J_h,
        J_tilde=solution.J_tilde,
        surface_concentration=solution.surface_concentration,
        probes=solution.probes,
        error=solution.error,
        converged=solution.converged,
        dofs=solution.unknowns,
        seconds=time.perf_counter() - began,
        tolerance=tolerance,
        warnings=solution.warnings,
        fields=fields,
    )


def _with_shared_errors(
    solution: spectral_ref.Solution, case: Case, problem: spectral_ref.Problem, tolerance: float
) -> spectral_ref.Solution:
    """Add the errors that two solves share: of the patches' rules, the velocity and a surface of capture."""
    of_rules = rule_error(case, problem, solution)
    of_flow = max(leg.velocity.error for leg in case.legs) + case.geometry.outline.error
    solution = replace(solution, error=solution.error + of_rules + of_flow)
    if not solution.converged or solution.error <= tolerance:
        return solution
    whose = "patch's or a source's" if case.sources else "patch's"
    shape = ", with the surface of capture," if case.geometry.outline.error else ""
    warning = (
        f"A {whose} integral is known only to {of_rules:.1e}, which misses the tolerance of "
        f"{tolerance:g}. Smooth its jumps, give it as a built-in shape, or loosen the tolerance."
        if of_rules >= of_flow
        else f"The velocity{shape} is known only to {of_flow:.1e}, which misses the tolerance of "
        f"{tolerance:g}. Smooth the flow or the outline, or loosen the tolerance."
    )
    return replace(solution, converged=False, warnings=(warning,))


def _field(case: Case, t: float, problem: spectral_ref.Problem, solution: spectral_ref.Solution) -> Field:
    order = max(solution.degree, _LEAST_FIELD_ORDER)
    angles = np.linspace(0, np.pi, math.ceil(2 * np.pi * solution.modes / order) + 1)
    geometry = case.geometry
    xi = geometry.xi_at(1 + geometry.outline.size * (nominal_radii(solution) - 1))
    if solution.radii[-1] > math.exp(problem._mapping.end) * (1 - _ROUNDING):
        xi = np.append(xi[:-1] * geometry.last_xi / xi[-1], geometry.last_xi)
    if not geometry.is_spherical:
        # The two maps differ, so the series' elements are not this mesh's elements.
        xi = np.union1d(xi, (xi[1:] + xi[:-1]) / 2)
    mesh = PlaneMesh.from_grid(xi, angles, geometry)
    if t == 0:
        # At time 0 a Field is the case's initial field, and uses no coefficients.
        return Field(case=case, time=t, mesh=mesh, coefficients=np.zeros((1, mesh.elements.shape[1], 2, 2)))
    field = Field.from_function(case, t, mesh, order, solution.fields[t])
    return _with_reach(field, solution.fields[t], solution._rougher_fields[t])


def _with_reach(field: Field, finer: SpectralField, rougher: SpectralField) -> Field:
    """Its reach ends where the two solves part, and its error is their difference within that."""
    case, geometry = field.case, field.mesh.geometry
    xi, eta = (split_evenly(lines, _SAMPLES) for lines in field.mesh.lines)
    r, theta = geometry.to_space(*np.meshgrid(xi, eta))
    distances = np.hypot(r * np.sin(theta), r * np.cos(theta) - geometry.centre)
    in_view = distances <= usual_reach(case)
    r, theta, distances = r[in_view], theta[in_view], distances[in_view]

    values = finer(r, theta)
    background = finer.level + finer.gradient * r * np.cos(theta)
    largest_disturbance = np.nanmax(np.abs(values - background))
    differences = np.nan_to_num(np.abs(values - rougher(r, theta)))
    is_blurred = differences > _BLURRED * largest_disturbance + _ROUNDING
    reach = float(distances[is_blurred].min(initial=usual_reach(case)))
    return replace(field, reach=reach, error=float(differences[distances <= reach].max()))
