"""The one adapter from a Case to `spectral_ref`, and from its Solution to a Result."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

import spectral_ref
from femcilia.errors import UnsupportedError
from femcilia.geometry.base import spherical
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Ball, Case, Depleted, Gaussian, Patch
from femcilia.model.flows.blake import Blake
from femcilia.model.flows.velocity import Sinking, Still, Velocity
from femcilia.quadrature.rule import Resolution
from femcilia.result import Field, Result

_log = logging.getLogger(__name__)

_SHAPES: dict[type, Callable[..., spectral_ref.Patch]] = {
    Ball: spectral_ref.Ball,
    Gaussian: spectral_ref.Gaussian,
    Depleted: spectral_ref.Depleted,
}
# A field's cells are polynomials of at least this order, and so narrow that the last Legendre mode turns
# through no more radians in one than half that order.
_LEAST_FIELD_ORDER = 10
_CURE = 'Use the finite elements (method "fem").'


def solve_spectral(
    case: Case,
    tolerance: float,
    *,
    snapshots: tuple[float, ...],
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Solve by Legendre modes. `snapshots` are the times whose field is kept; inf is the steady state."""
    began = time.perf_counter()
    resolved = resolve_regions(case)
    kept = snapshots if case.axisymmetric else ()
    problem = spectral_problem(resolved, tuple(t for t in kept if t > 0))
    if snapshots and not kept:
        _log.warning(f"No field is kept: the spectral method solves only for the azimuthal mean. {_CURE}")
    solution = spectral_ref.solve(problem, tolerance, progress=progress)
    solution = _with_rule_error(solution, resolved, tolerance)
    for number, (patch, projected) in enumerate(zip(resolved.patches, problem.patches, strict=True), 1):
        if solution.converged and patch.sharp:
            series = spectral_ref.initial_series(projected, solution.modes)
            if series.remainder > tolerance:
                _log.warning(f"Patch {number} is sharp: {series} Uptake has converged; early fields ring.")
    fields = {t: _field(case, t, solution) for t in kept}
    return Result(
        case=case,
        method="spectral",
        t=solution.t,
        J=solution.J,
        Q=solution.Q,
        J_h=solution.J_h,
        J_tilde=solution.J_tilde,
        probes=solution.probes,
        error=solution.error,
        converged=solution.converged,
        dofs=solution.unknowns,
        seconds=time.perf_counter() - began,
        tolerance=tolerance,
        warnings=solution.warnings,
        fields=fields,
    )


def spectral_problem(case: Case, snapshots: tuple[float, ...] = ()) -> spectral_ref.Problem:
    """The case as `spectral_ref` states it. Raises UnsupportedError if it cannot."""
    if case.surface.cap is not None:
        raise UnsupportedError(
            "surface.cap: the spectral method needs one condition over the whole cell, "
            f"since Legendre modes cannot follow the singular flux at a cap's edge. {_CURE}"
        )
    if len(case.probes) and not case.axisymmetric:
        raise UnsupportedError(
            "output.probes: the spectral method solves only for the azimuthal mean, and this field varies "
            f"round the axis. {_CURE} Or remove the probes."
        )
    r, theta, _ = spherical(case.probes.T)
    return spectral_ref.Problem(
        peclet=case.peclet,
        flow=[(leg.until, _flow(leg.velocity)) for leg in case.legs],
        times=case.times,
        level=case.background.level,
        gradient=float(case.background.slope[2]) if case.background.gradient else None,
        patches=[_patch(patch) for patch in resolve_regions(case).patches],
        damkohler=case.surface.damkohler,
        # Rounding may put a probe on the cell just inside it.
        probes=np.column_stack([np.maximum(r, 1), theta]),
        snapshots=snapshots,
    )


def _flow(velocity: Velocity) -> spectral_ref.Flow:
    match velocity:
        case Blake(modes, swimming=True):
            return spectral_ref.Flow.swimming(modes)
        case Blake(modes):
            return spectral_ref.Flow.sessile(modes)
        case Sinking():
            return spectral_ref.Flow.sinking()
        case Still():
            return spectral_ref.Flow()
    raise UnsupportedError(
        f"flow: the spectral method needs Blake modes, which a Python function does not give. {_CURE}"
    )


def _patch(patch: Patch) -> spectral_ref.Patch:
    # spectral_ref projects these shapes itself, so that the comparison covers their quadrature too.
    if isinstance(patch, Ball | Gaussian | Depleted):
        return _SHAPES[type(patch)](patch.center, patch.radius, patch.amplitude)

    def rule(radii: NDArray, angles: NDArray, points: int) -> tuple[NDArray, NDArray, NDArray]:
        nodes = patch.rule(Resolution(radii, angles, points))
        return nodes.r, nodes.theta, nodes.weights

    return spectral_ref.WeightedPoints(rule, patch.extent.r_min, patch.extent.r_max)


def _with_rule_error(solution: spectral_ref.Solution, case: Case, tolerance: float) -> spectral_ref.Solution:
    """Add the estimated error of a patch's own rule. Two solves share it, so their difference hides it."""
    points = min(solution.degree, spectral_ref.WeightedPoints.most_points)
    resolution = Resolution(solution.radii, np.array([0, np.pi]), points)
    errors = [patch.rule(resolution).error for patch in case.patches if type(patch) not in _SHAPES]
    solution = replace(solution, error=solution.error + max(errors, default=0.0))
    if not solution.converged or solution.error <= tolerance:
        return solution
    warning = (
        f"A patch's integral is known only to {max(errors):.1e}, which misses the tolerance of "
        f"{tolerance:g}. Smooth its jumps, give it as a built-in shape, or loosen the tolerance."
    )
    return replace(solution, converged=False, warnings=(warning,))


def _field(case: Case, t: float, solution: spectral_ref.Solution) -> Field:
    order = max(solution.degree, _LEAST_FIELD_ORDER)
    angles = np.linspace(0, np.pi, math.ceil(2 * np.pi * solution.modes / order) + 1)
    mesh = PlaneMesh.from_grid(case.geometry.xi_at(solution.radii), angles, case.geometry)
    if t == 0:
        # At time 0 a Field is the case's initial field, and uses no coefficients.
        return Field(case=case, time=t, mesh=mesh, coefficients=np.zeros((1, mesh.cells.shape[1], 2, 2)))
    return Field.from_function(case, t, mesh, order, solution.fields[t])
