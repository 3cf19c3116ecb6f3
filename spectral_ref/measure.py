"""The measure in which tolerances and errors are stated."""

import math

import numpy as np
from numpy.typing import NDArray

from spectral_ref.problem import Problem
from spectral_ref.solution import Solution

# A value is measured against itself, but never against less than this share of its curve's peak…
_SHARE_OF_PEAK = 0.1
# …or than this share of the most that the patches could give.
_SHARE_OF_PATCH = 1e-3
# …or than this share of |gradient|·J_h. On a level of 0 a symmetric cell takes up nothing but rounding.
_SHARE_OF_GRADIENT = 1e-5
# Probes are allowed this many tolerances of the largest probe value.
_PROBE_ALLOWANCE = 10.0
# Probes that nothing has reached are measured against this share of the initial concentration.
_SHARE_OF_START = 1e-3


def deviation(problem: Problem, rough: Solution, fine: Solution) -> float:
    """The worst error of `rough` in J, Q, J_h, J_tilde and the probes, taking `fine` as exact."""
    least_Q = _SHARE_OF_PATCH * _most_from_patches(problem)
    sloping = 0.0 if fine.J_h is None else _SHARE_OF_GRADIENT * abs(problem.gradient or 0.0) * fine.J_h
    scales: dict[str, NDArray | float] = {
        "J": np.maximum(_scale(fine.J, 0.0 if fine.t is None else least_Q / fine.t[-1]), sloping)
    }
    if fine.Q is not None and fine.t is not None:
        scales["Q"] = np.maximum(_scale(fine.Q, least_Q), sloping * fine.t)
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


def _most_from_patches(problem: Problem) -> float:
    """The smaller of the Q from eating them whole, and that of a uniform field at their peak."""
    if problem.times is None or not problem.patches:
        return 0.0
    peak = max(*(patch._peak for patch in problem.patches), *_spread(problem))
    return min(
        problem.peclet / (4 * np.pi) * sum(problem._contents), peak * _uniform_Q(problem, problem.times[-1])
    )


def _uniform_Q(problem: Problem, time: float) -> float:
    """Q from c = 1, erring low: diffusion in still fluid, in series with the surface's reaction."""
    mapping = problem._mapping
    area, share = mapping.area / (4 * np.pi), math.sin((problem.cap or math.pi) / 2) ** 2
    # A cell takes up more than the sphere that fits inside it.
    diffusive = mapping.nearest * time + 2 * area * math.sqrt(problem.peclet * time / math.pi)
    return share / (1 / diffusive + 1 / ((problem.damkohler or math.inf) * area * time))


def _spread(problem: Problem) -> list[float]:
    """Each patch's concentration if it were spread round the cell."""
    radii = (min(patch.span[1], problem.radius or math.inf) for patch in problem.patches)
    return [content / (4 / 3 * np.pi * r**3) for content, r in zip(problem._contents, radii, strict=True)]


def _typical_start(problem: Problem) -> float:
    return max(
        abs(problem.level), math.hypot(problem.gradient or 0.0, problem.cross_gradient), *_spread(problem)
    )


def _scale(values: NDArray, least: float) -> NDArray:
    return np.maximum(abs(values), max(_SHARE_OF_PEAK * abs(values).max(), least))
