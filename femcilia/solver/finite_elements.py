"""From cases to Results by finite elements."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.time.solution import DECAYED
from femcilia.geometry.base import from_meridional
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.result import Field, Result
from femcilia.result.framing import principal_azimuth, useful_radius
from femcilia.result.measure import PROBE_ALLOWANCE, strength
from femcilia.solver.answer import Answer
from femcilia.solver.discretization import Discretization
from femcilia.solver.generated import OnGeneratedMeshes
from femcilia.solver.given import OnGivenMesh
from femcilia.solver.refinement import Progress
from femcilia.solver.snapshots import Snapshots

_log = logging.getLogger("femcilia.solver")

_ADVICE = {
    "mesh": "No affordable mesh resolves this case. Loosen the tolerance. Very high Péclet numbers, "
    "recirculating flows and the edge of a cap are the usual causes.",
    "time": "A sharp front travels too far to follow. Loosen the tolerance, or ask for earlier times.",
    "far field": "The disturbance reaches the edge of the domain. Loosen the tolerance.",
    "patch quadrature": "A patch cannot be integrated so closely. Loosen the tolerance, smooth the patch, "
    "or give it as a built-in shape.",
    "velocity": "The velocity is known only so closely. Loosen the tolerance, or smooth the flow: a "
    "stream_function can be given as its velocity, and an outline or a slip with fewer details.",
}

_FIELD_SLACK = 3  # a field within this factor of its aim is not worth a notice
_RINGING_SAMPLES, _VISIBLE_RINGING = 240, 0.01

FieldSolver = Callable[[NDArray | None], Snapshots]
Finish = Callable[[tuple[float, ...]], Result]  # from the snapshots' times


def find_answers(
    cases: Sequence[Case], tolerance: float, discretization: Discretization, progress: Progress
) -> list[tuple[Answer, FieldSolver]]:
    """For each case its uptake and probes, and the means to get its fields. Only their food may differ."""
    if cases[0].mesh.file is not None:
        from femcilia.meshing.user.reading import read_mesh

        mesh = read_mesh(cases[0].mesh.file, cases[0].geometry).plane
        solvers = [
            OnGivenMesh(resolve_regions(case), mesh, discretization, tolerance, progress) for case in cases
        ]
        return [(solver.answer(), solver.snapshots) for solver in solvers]
    solver = OnGeneratedMeshes(discretization, tolerance, progress)
    uptake = solver.uptake(cases)
    mesh, dofs = uptake.space.mesh, uptake.space.size
    answers = [Answer(dict(each), uptake.error_parts(k), mesh, dofs) for k, each in enumerate(uptake.curves)]
    for case, answer in zip(cases, answers, strict=True):
        answer.advice = [_ADVICE[max(answer.error_parts, key=answer.error_parts.__getitem__)]]
        functions = ((k, p) for k, p in enumerate(case.patches, 1) if p.shape == "function")
        if empty := [k for k, patch in functions if not patch.content_in(case.geometry)]:
            answer.advice = [
                f"Nothing was found in patch {empty[0]}: its function is 0 at every point that was tried. "
                "If it holds something, give it a tighter center and radius."
            ]
        if len(case.probes):
            probes = solver.probes(case)
            answer.curves["probes"], answer.probe_error = probes.values, probes.error
    return [(answer, partial(solver.snapshots, case)) for case, answer in zip(cases, answers, strict=True)]


def uptake_first(
    cases: Sequence[Case], tolerance: float, discretization: Discretization, progress: Progress
) -> list[tuple[Result, Finish]]:
    """Each case's result without fields, and the means to add them."""
    began = time.perf_counter()

    def staged(case: Case, answer: Answer, solve_fields: FieldSolver) -> tuple[Result, Finish]:
        warnings = _shortfalls(case, answer, tolerance)
        result = Result(
            case=case,
            method="fem",
            t=case.times,
            **({"Q": None} | answer.curves),  # type: ignore[arg-type]
            error=answer.error,
            converged=not warnings,
            dofs=answer.dofs,
            seconds=time.perf_counter() - began,
            tolerance=tolerance,
            warnings=warnings,
            error_parts=answer.error_parts,
        )

        def finish(snapshots: tuple[float, ...]) -> Result:
            resumed = time.perf_counter()
            fields = _fields(case, snapshots, answer.mesh, solve_fields, tolerance)
            return replace(result, fields=fields, seconds=result.seconds + time.perf_counter() - resumed)

        return result, finish

    answers = find_answers(cases, tolerance, discretization, progress)
    return [staged(case, *found) for case, found in zip(cases, answers, strict=True)]


def _shortfalls(case: Case, answer: Answer, tolerance: float) -> tuple[str, ...]:
    warnings = []
    if not answer.error <= tolerance:
        fact = f"The uptake's error is about {answer.error:.1e}, over the tolerance of {tolerance:g}."
        warnings.append(" ".join([fact, *answer.advice]))
    if not answer.probe_error <= tolerance:
        cure = "probe at later times" if case.mesh.file is None else "make mesh.file finer and larger"
        warnings.append(
            f"The probes' error is about {PROBE_ALLOWANCE * answer.probe_error:.1e} of their largest "
            f"value, over the {PROBE_ALLOWANCE * tolerance:g} that the tolerance allows. "
            f"Loosen the tolerance, or {cure}."
        )
    return tuple(warnings)


def _fields(
    case: Case, snapshots: tuple[float, ...], mesh: PlaneMesh, solve_fields: FieldSolver, tolerance: float
) -> dict[float, Field]:
    fields = {}
    if 0 in snapshots:
        nothing = np.zeros((1, mesh.elements.shape[1], 1, 1))
        fields[0.0] = Field(case=case, time=0.0, mesh=mesh, coefficients=nothing, error=0.0)
    later = np.array(sorted(time for time in snapshots if time > 0))
    if len(later):
        found = solve_fields(None if case.times is None else later)
        fields |= found.fields()
        error = max(PROBE_ALLOWANCE * found.error, overshoot := max(map(_overshoot, fields.values())))
        if error > _FIELD_SLACK * PROBE_ALLOWANCE * tolerance or overshoot >= _VISIBLE_RINGING:
            _log.warning(
                "The fields are good to about %.0e of their largest value%s. The uptake is not affected. %s",
                error,
                f", and ring by {overshoot:.0%} of it" if overshoot >= _VISIBLE_RINGING else "",
                "A finer mesh.file would help."
                if case.mesh.file
                else "A tighter tolerance gives them more time.",
            )
    return fields


def _overshoot(field: Field) -> float:
    """By what share of its size a field leaves the range of its initial values and 0, which c cannot."""
    case = resolve_regions(field.case)
    if (
        field.time == 0
        or case.background.gradient
        or any(p.shape in ("data", "function") for p in case.patches)
    ):
        return 0.0
    xi, eta = field.mesh.geometry.covering(useful_radius(case), _RINGING_SAMPLES)
    rho, z = field.mesh.geometry.meridional(xi[:, None], eta)
    values = field(*from_meridional(rho, z, np.array(principal_azimuth(case))))
    steps = [-p.amplitude if p.shape == "depleted" else p.amplitude for p in case.patches]
    low, high = (case.background.level + sum(each(step, 0) for step in steps) for each in (min, max))
    excess = max(min(low, 0) - np.nanmin(values), np.nanmax(values) - max(high, 0), 0)
    return float(excess / max(np.nanmax(np.abs(values)), DECAYED * strength(case), np.finfo(float).tiny))
