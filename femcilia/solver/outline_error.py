"""What the scatter of an outline's points does to the uptake, by solving for two nearby outlines.

The uptake is about linear in the independent changes of the outline, so its variance is the sum of their
squared effects. Most of that lies along the change that most alters the active area, which is solved for.
All the others are solved at once, with random signs, which gives the rest of the sum on average.
"""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.geometry import Outline
from femcilia.geometry.scatter import area_between, changed, largest_step
from femcilia.model import Case
from femcilia.model.files import CaseFile
from femcilia.result import Result
from femcilia.result.measure import UPTAKE_NAMES, scales
from femcilia.solver.curves import Curves
from femcilia.solver.discretization import Discretization
from femcilia.solver.finite_elements import SolveNearby, solve_cases
from femcilia.solver.refinement import Progress, silent
from femcilia.solver.uptake_only import uptake_only

_log = logging.getLogger("femcilia.solver")


@dataclass(frozen=True)
class Probing:
    """Each change is scaled to a size at which its effect is linear, and well above a cheap solve's error."""

    step: float = 0.015
    """Of the cell's size. That is less than the least gap to a wall."""

    slope: float = 0.1
    """The most that a change tilts the surface. Ripples lengthen it in proportion to the square of this."""

    tolerance: float = 1e-3
    """The true error is a small part of this, and the effect of a step ten times as much."""

    area_step: float = 1e-4
    """For the derivatives of the active area, in standard deviations."""


_PROBING = Probing()


class _Probe(NamedTuple):
    """The curves of each case, with `factor` times a standard change of the outline."""

    factor: float
    curves: list[Curves]


def with_outline_errors(
    results: Sequence[Result], progress: Progress, solve_nearby: SolveNearby | None = None
) -> list[Result]:
    """Of cases that differ at most in background, patches and sources. An exact outline needs no solve.

    Without `solve_nearby`, each nearby outline gets a solve with an estimate of its own.
    """
    traced = results[0].case.cell._traced
    if traced is None:
        return list(results)
    if not len(traced.deviations):
        return [replace(result, outline_error=0.0) for result in results]
    began = time.perf_counter()
    progress("solving for outlines within the points' scatter")
    errors = _outline_errors(results, traced.outline, traced.deviations, solve_nearby)
    seconds = time.perf_counter() - began
    return [
        replace(result, outline_error=error, seconds=result.seconds + seconds)
        for result, error in zip(results, errors, strict=True)
    ]


def _outline_errors(
    results: Sequence[Result], outline: Outline, deviations: NDArray, solve_nearby: SolveNearby | None
) -> list[float]:
    tolerance = max(results[0].tolerance, _PROBING.tolerance)

    def solve_estimated(cases: Sequence[Case]) -> list[Curves]:
        return [solved.estimated.curves for solved in solve_cases(cases, tolerance, Discretization(), silent)]

    solve = solve_nearby or solve_estimated
    cases = [uptake_only(result.case) for result in results]
    fitted = [_curves_of(result) for result in results]
    if any(result.case.mesh.file and result._curve_error > tolerance for result in results):
        # The error of a user's coarse mesh would pass for the effect of a change.
        fitted = solve(cases)
    probes = []
    for change in _telling_changes(cases[0], outline, deviations):
        step, slope = largest_step(change)
        factor = min(_PROBING.step / step, _PROBING.slope / max(slope, step))
        nearby = _nearby_cases(cases, outline, factor * change)
        if nearby is None:
            return [math.inf] * len(results)
        probes.append(_Probe(factor, solve(nearby)))
    return [
        max(_worst_deviation(cases[number], curves, name, probes, number) for name in UPTAKE_NAMES)
        for number, curves in enumerate(fitted)
    ]


def _curves_of(result: Result) -> Curves:
    return {name: values for name in UPTAKE_NAMES if (values := getattr(result, name)) is not None}


def _worst_deviation(case: Case, fitted: Curves, name: str, probes: Sequence[_Probe], number: int) -> float:
    """The largest standard deviation along one curve, in the tolerance's measure."""
    if name not in fitted:
        return 0.0
    effects = [(probe.curves[number][name] - fitted[name]) / probe.factor for probe in probes]
    return float(
        (np.linalg.norm(effects, axis=0) / scales(case, name, fitted[name], fitted.get("J_h"))).max()
    )


def _telling_changes(case: Case, outline: Outline, deviations: NDArray) -> NDArray:
    """The standard change that most alters the active area, and the sum of those that leave it alone."""

    def active_area(change: NDArray) -> float:
        return area_between(changed(outline, change), *case.surface._active)

    area = active_area(0 * deviations[0])
    gradient = np.array([active_area(_PROBING.area_step * each) - area for each in deviations])
    # The first row of this rotation is the gradient's direction.
    _, _, rotation = np.linalg.svd(gradient[None])
    leading, *others = rotation @ deviations
    signs = np.random.default_rng(0).choice([-1, 1], len(others))
    return np.array([leading, signs @ np.array(others)])


def _nearby_cases(cases: Sequence[Case], outline: Outline, change: NDArray) -> list[Case] | None:
    """The change is reversed if it would take the cell too near a wall, or over a patch."""
    for signed in (change, -change):
        nearby = changed(outline, signed)
        if cases[0].cell.up:
            nearby = nearby.shifted(-nearby.centroid)
        # Files are equal if their contents are, so this one's content is its outline.
        file = CaseFile("outline", repr(nearby).encode(), outline=nearby)
        try:
            return [case.with_settings({"cell": {"file": file}}) for case in cases]
        except InputError as refusal:
            cause = refusal
    _log.warning(f"outline_error is not known, since a slightly different outline is refused: {cause}")
    return None
