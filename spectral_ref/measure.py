"""The measure in which tolerances and errors are stated."""

import math

import numpy as np
from numpy.typing import NDArray

from spectral_ref.problem import Problem
from spectral_ref.solution import Solution

# A value is measured against itself, but never against less than this share of its curve's peak…
_SHARE_OF_PEAK = 0.1
# …or than this share of what eating the patches whole would give.
_SHARE_OF_PATCH = 1e-3
# Probes are allowed this many tolerances of the largest probe value.
_PROBE_ALLOWANCE = 10.0
# Probes that nothing has reached are measured against this share of the initial concentration.
_SHARE_OF_START = 1e-3


def deviation(problem: Problem, rough: Solution, fine: Solution) -> float:
    """The worst error of `rough` in J, Q, J_h, J_tilde and the probes, taking `fine` as exact."""
    least_Q = _SHARE_OF_PATCH * problem.peclet / (4 * np.pi) * sum(patch.content for patch in problem.patches)
    scales: dict[str, NDArray | float] = {
        "J": _scale(fine.J, 0.0 if fine.t is None else least_Q / fine.t[-1])
    }
    if fine.Q is not None:
        scales["Q"] = _scale(fine.Q, least_Q)
    if fine.J_h is not None and fine.J_tilde is not None:
        scales["J_h"] = _scale(fine.J_h, 0.0)
        scales["J_tilde"] = np.maximum(abs(fine.J_tilde), fine.J_h)
    if fine.probes is not None:
        scales["probes"] = _PROBE_ALLOWANCE * max(
            abs(fine.probes).max(), _SHARE_OF_START * _typical_start(problem)
        )
    tiny = np.finfo(float).tiny
    errors = [
        abs(getattr(rough, name) - getattr(fine, name)) / (scale + tiny) for name, scale in scales.items()
    ]
    worst = float(np.max([error.max() for error in errors]))
    return math.inf if math.isnan(worst) else worst


def _typical_start(problem: Problem) -> float:
    """The background's concentration, or a patch's if it were spread round the cell."""
    spread = (patch.content / (4 / 3 * np.pi * patch.span[1] ** 3) for patch in problem.patches)
    return max(abs(problem.level), abs(problem.gradient or 0.0), *spread)


def _scale(values: NDArray, least: float) -> NDArray:
    return np.maximum(abs(values), max(_SHARE_OF_PEAK * abs(values).max(), least))
