"""What the flow gains over still fluid, by finite elements or by the spectral method."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.limits import MIN_TOLERANCE
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.result import Result
from femcilia.result.error_parts import plume_part, without_plume
from femcilia.result.measure import floors, ratio_scales, scales
from femcilia.solver.uptake_only import uptake_only

_STILL_SHARE = 0.1  # of the tolerance: still fluid is cheap to solve
_MOST_ROUNDS = 2
_AIM = 0.3  # of what the last round predicts to be enough

SolveUptake = Callable[[Case, float], Result]
"""From a case and a tolerance to a result without fields."""


class _Curve(NamedTuple):
    """With the error of each value, and the size below which a value has no digits."""

    values: NDArray
    errors: NDArray
    floor: NDArray | float

    @classmethod
    def of(cls, result: Result, name: str) -> "_Curve":
        case, values = resolve_regions(result.case), getattr(result, name)
        errors = result._curve_error * scales(case, name, values, result.J_h)
        return cls(values, errors, floors(case, name, result.J_h))


def with_enhancement(result: Result, solve: SolveUptake) -> Result:
    """If its case asks for it. A small denominator magnifies both errors, and then both are solved again."""
    if not result.case.output.enhancement:
        return result
    began = time.perf_counter()
    moving_case, still_case = _compared_cases(result.case)
    has_given_flux = result.case.surface._has_given_flux
    # A given flux is compared on a level of 0, where a faint release keeps its digits.
    is_reusable = not (has_given_flux and result.case.background.level)
    tolerance = result.tolerance
    moving = result if is_reusable else solve(moving_case, tolerance)
    still = solve(still_case, max(_STILL_SHARE * tolerance, MIN_TOLERANCE))
    ratio, error = _enhancement(moving, still)
    for _ in range(_MOST_ROUNDS):
        both_converged = moving._curve_error <= moving.tolerance and still.converged
        can_improve = both_converged and moving.tolerance > MIN_TOLERANCE
        if error <= tolerance or not can_improve:
            break
        tighter = _AIM * max(moving._curve_error, still.error) * tolerance / error
        moving = solve(moving_case, max(tighter, MIN_TOLERANCE))
        still = solve(still_case, max(_STILL_SHARE * tighter, MIN_TOLERANCE))
        ratio, error = _enhancement(moving, still)
    seconds = result.seconds + time.perf_counter() - began
    return _covering(replace(result, enhancement=ratio, seconds=seconds), error)


def _compared_cases(case: Case) -> tuple[Case, Case]:
    """With the flow and without it. A given flux is measured from the level."""
    moving = uptake_only(case, {"background.level": 0} if case.surface._has_given_flux else {})
    return moving, moving.replace(flow={"kind": "none"})


def _enhancement(moving: Result, still: Result) -> tuple[NDArray, float]:
    if moving.case.surface._has_given_flux:
        return _ratio(_Curve.of(still, "surface_concentration"), _Curve.of(moving, "surface_concentration"))
    return _ratio(_Curve.of(moving, "J"), _Curve.of(still, "J"))


def _ratio(numerator: _Curve, denominator: _Curve) -> tuple[NDArray, float]:
    """NaN where the denominator is below its floor, and the worst error in the measure of the tolerance."""
    size = np.abs(denominator.values)
    has_digits = size > np.maximum(denominator.floor, denominator.errors)
    ratio = np.full(len(size), np.nan)
    ratio[has_digits] = numerator.values[has_digits] / denominator.values[has_digits]
    if not has_digits.any():
        return ratio, 0.0
    errors = (numerator.errors + np.abs(ratio) * denominator.errors)[has_digits] / size[has_digits]
    floor = np.broadcast_to(numerator.floor, size.shape)[has_digits]
    return ratio, float((errors / ratio_scales(ratio[has_digits], floor, size[has_digits])).max())


def _covering(result: Result, error: float) -> Result:
    """With an estimate that is at least the enhancement's error."""
    if error <= result._curve_error:
        return result
    parts = without_plume(result.error_parts) | {"enhancement": error - result._curve_error}
    parts |= plume_part(result.error, error)
    result = replace(result, error=max(error, result.error), error_parts=parts)
    if error <= result.tolerance or not result.converged:
        return result
    warning = (
        f"The enhancement's error is about {error:.1e}, over the tolerance of {result.tolerance:g}. "
        "Loosen the tolerance, or leave out the times at which still fluid gives next to nothing."
    )
    return replace(result, converged=False, warnings=(*result.warnings, warning))
