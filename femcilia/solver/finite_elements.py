"""From cases to Results by finite elements."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.model.centring import offset_of
from femcilia.result import Field, Result
from femcilia.result.error_parts import PLUME, error_of_curves
from femcilia.result.framing import plume_radius
from femcilia.result.measure import PLUME_ALLOWANCE, PROBE_ALLOWANCE
from femcilia.solver import notices
from femcilia.solver.curves import Curves, EstimatedCurves
from femcilia.solver.discretization import Discretization
from femcilia.solver.generated import OnGeneratedMeshes
from femcilia.solver.refinement import Progress
from femcilia.solver.snapshots import Snapshots
from femcilia.solver.user_mesh import OnUserMesh

_ADVICE = {
    "mesh": "No affordable mesh resolves this case. Loosen the tolerance. Very high Péclet numbers, "
    "recirculating flows and the edge of a cap are the usual causes.",
    "time": "A sharp front travels too far to follow. Loosen the tolerance, or ask for earlier times.",
    "harmonics": "The flux varies too sharply round the axis. Loosen the tolerance, smooth the patch, "
    "or raise surface.saturation.",
    "iteration": "The iteration for the saturating uptake did not settle. Loosen the tolerance, raise "
    "surface.saturation, or lower the rate of uptake.",
    "far field": "The disturbance reaches the edge of the domain. Loosen the tolerance.",
    "patch quadrature": "A patch cannot be integrated so closely. Loosen the tolerance, smooth the patch, "
    "or give it as a built-in shape.",
    "velocity": "The velocity is known only so closely. Loosen the tolerance, or smooth the flow: a "
    "stream_function can be given as its velocity, and an outline or a slip with fewer details.",
    "surface of capture": "The prey only just fits into a dimple of the cell. Make it a little smaller.",
}
"""For a result that misses its tolerance, by the largest part of its error."""

_PAST_PLUME = 1.2  # room for a picture's margin
_GOOD_LOWER_ORDER = 3e-4  # the estimate is about the lower order's error: below this it serves nearby cases

SolveNearby = Callable[[Sequence[Case]], list[Curves]]


@dataclass(frozen=True)
class SolvedCase:
    """A case whose uptake and probes are known. Its fields cost more, and are solved only on demand."""

    case: Case
    tolerance: float
    estimated: EstimatedCurves
    seconds: float
    solve_snapshots: Callable[[NDArray | None], Snapshots]
    solve_nearby: SolveNearby | None = None
    """For this solve's cases with a slightly different cell, if its estimate serves for theirs."""

    def result(self) -> Result:
        """Without fields."""
        curves, warnings = self.estimated.curves, self._shortfalls()
        return Result(
            case=self.case,
            method="fem",
            t=self.case.times,
            J=curves["J"],
            Q=curves.get("Q"),
            J_h=curves.get("J_h"),
            J_tilde=curves.get("J_tilde"),
            surface_concentration=curves.get("surface_concentration"),
            probes=curves.get("probes"),
            plume=self.estimated.plume,
            error=self.estimated.error,
            converged=not warnings,
            dofs=self.estimated.dofs,
            seconds=self.seconds,
            tolerance=self.tolerance,
            warnings=warnings,
            error_parts=self.estimated.error_parts,
        )

    def with_fields(self, result: Result, times: tuple[float, ...]) -> Result:
        """Its result with fields at these times, of which inf is the steady state."""
        began = time.perf_counter()
        fields = {0.0: self._initial_field()} if 0 in times else {}
        if later := sorted(each for each in times if each > 0):
            snapshots = self.solve_snapshots(None if self.case.time is None else np.array(later))
            fields |= snapshots.fields(self.case)
            notices.of_fields(self.case, fields.values(), snapshots.near_error, self.tolerance)
            notices.of_reach(self.case, snapshots.reach)
        return replace(result, fields=fields, seconds=result.seconds + time.perf_counter() - began)

    def _initial_field(self) -> Field:
        """It is the case's own formula, and needs no series."""
        mesh = self.estimated.mesh
        nothing = np.zeros((1, mesh.elements.shape[1], 1, 1))
        return Field(case=self.case, time=0.0, mesh=mesh, coefficients=nothing, error=0.0)

    def _shortfalls(self) -> tuple[str, ...]:
        estimated, tolerance = self.estimated, self.tolerance
        warnings = []
        uptake_error = error_of_curves(estimated.error, estimated.error_parts)
        if not uptake_error <= tolerance:
            fact = f"The uptake's error is about {uptake_error:.1e}, over the tolerance of {tolerance:g}."
            warnings.append(f"{fact} {estimated.advice}".strip())
        if PLUME in estimated.error_parts and not estimated.error <= tolerance:
            cure = "make mesh.file finer and larger" if self.case.mesh.file else "raise the least threshold"
            warnings.append(
                f"The plume's size is known to about {PLUME_ALLOWANCE * estimated.error:.1e}, over the "
                f"{PLUME_ALLOWANCE * tolerance:g} that the tolerance allows. Loosen it, or {cure}. "
                "A threshold close to the largest |c − level| has this effect too."
            )
        if not estimated.probe_error <= tolerance:
            cure = (
                "probe at later times" if self.case.mesh.file is None else "make mesh.file finer and larger"
            )
            warnings.append(
                f"The probes' error is about {PROBE_ALLOWANCE * estimated.probe_error:.1e} of their largest "
                f"value, over the {PROBE_ALLOWANCE * tolerance:g} that the tolerance allows. "
                f"Loosen the tolerance, or {cure}."
            )
        return tuple(warnings)


def solve_cases(
    cases: Sequence[Case], tolerance: float, discretization: Discretization, progress: Progress
) -> list[SolvedCase]:
    """The uptake and the probes of cases that differ only in background, patches and sources."""
    if cases[0].mesh.file is not None:
        return [_on_user_mesh(case, tolerance, discretization, progress) for case in cases]

    if len(cases) > 1 and cases[0].surface._saturates:
        return [
            solved for case in cases for solved in solve_cases([case], tolerance, discretization, progress)
        ]

    began = time.perf_counter()
    solver = OnGeneratedMeshes(discretization, tolerance, progress)
    uptake = solver.uptake([case._centred for case in cases])
    order = min(uptake.orders) if uptake.error < _GOOD_LOWER_ORDER else uptake.orders.answer

    def unestimated(nearby: Sequence[Case]) -> list[Curves]:
        return solver.unestimated_uptake([case._centred for case in nearby], order)

    solve_nearby = unestimated if solver.first_mesh_suffices else None
    solved = []
    for case, curves, error_parts in zip(cases, uptake.curves, uptake.error_parts, strict=True):
        estimated = EstimatedCurves(
            curves=curves,
            error_parts=error_parts,
            mesh=uptake.space.mesh.shifted(offset_of(case._centred)),
            dofs=uptake.space.size,
            advice=_advice(case, error_parts),
        )
        if len(case.probes):
            probes = solver.probes(case._centred)
            estimated = replace(
                estimated, curves=curves | {"probes": probes.values}, probe_error=probes.error
            )
        if case.output.plume:
            plume = solver.plume(case._centred, J=float(curves["J"][0]))
            estimated = estimated.with_plume(plume.plume.to_dicts(), plume.error)
        seconds = time.perf_counter() - began
        solve_snapshots = partial(solver.snapshots, _reaching_plume(case._centred, estimated))
        solved.append(SolvedCase(case, tolerance, estimated, seconds, solve_snapshots, solve_nearby))
    return solved


def _reaching_plume(case: Case, estimated: EstimatedCurves) -> Case:
    """With fields that are accurate to the end of the plume, unless the case asks for another reach."""
    if not estimated.plume or case.output.reach:
        return case
    reach = _PAST_PLUME * plume_radius(estimated.plume, centre=offset_of(case))
    return case.model_copy(update={"output": case.output.model_copy(update={"reach": reach or None})})


def _on_user_mesh(
    case: Case, tolerance: float, discretization: Discretization, progress: Progress
) -> SolvedCase:
    began = time.perf_counter()
    solver = OnUserMesh(resolve_regions(case), discretization, tolerance, progress)
    estimated = solver.curves()
    return SolvedCase(case, tolerance, estimated, time.perf_counter() - began, solver.snapshots)


def _advice(case: Case, error_parts: dict[str, float]) -> str:
    for place, patch in case._named_shapes.items():
        if patch.shape == "function" and not patch.content_in(case.geometry):
            return (
                f"Nothing was found in {place}: its function is 0 at every point that was tried. "
                "If it holds something, give it a tighter center and radius."
            )
    return _ADVICE[max(error_parts, key=error_parts.__getitem__)]
