"""The measure in which tolerances and errors are stated."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spectral_ref.problem import Problem
from spectral_ref.solution import Solution

# A value is measured against itself, but never against less than this share of its curve's peak…
_SHARE_OF_PEAK = 0.1
# …or than this share of the most that the patches and the sources could give…
_SHARE_OF_PATCH = 1e-3
# …or than this share of the release, which uptake may cancel…
_SHARE_OF_RELEASE = 0.1
# …or than this share of |gradient|·J_h. On a level of 0 a symmetric cell takes up nothing but rounding.
_SHARE_OF_GRADIENT = 1e-5
# Probes are allowed this many tolerances of the largest probe value.
_PROBE_ALLOWANCE = 10.0
# Probes that nothing has reached are measured against this share of a typical concentration.
_SHARE_OF_START = 1e-3
# The floor of the mean on the surface is that of Da·c over Da. With this Da it has its limit for no uptake.
_NO_UPTAKE = 1e-50


class LeastScales(NamedTuple):
    """The least that errors are measured against, whatever the values."""

    J: NDArray | float
    Q: NDArray | float
    surface_concentration: NDArray | float


def least_scales(problem: Problem, J_h: NDArray | None = None) -> LeastScales:
    uniform_J = _uniform_J(problem) if J_h is None else J_h
    sloping = _SHARE_OF_GRADIENT * abs(problem.gradient or 0.0) * uniform_J
    of_cancelling = np.maximum(sloping, _SHARE_OF_RELEASE * _released(problem))
    reactivity = _reactivity(problem)
    if problem.times is None:
        of_shapes, least_Q = _SHARE_OF_PATCH * _supplied(problem), 0.0
        # A slow surface takes up less of a steady source, but is bathed in as much.
        least_uptake = of_shapes * min(reactivity, 1)
    else:
        last = problem.times[-1]
        of_shapes = _SHARE_OF_PATCH * _most_from_shapes(problem, last) / last
        least_Q = np.maximum(of_shapes * last, of_cancelling * np.asarray(problem.times))
        least_uptake = of_shapes
    least_mean = np.maximum(least_uptake, sloping) / (reactivity * _active_area(problem))
    return LeastScales(np.maximum(of_shapes, of_cancelling), least_Q, least_mean)


def deviation(problem: Problem, rough: Solution, fine: Solution) -> float:
    """The worst error of `rough` in all its curves and probes, taking `fine` as exact."""
    scales: dict[str, NDArray | float] = {
        name: _scale(getattr(fine, name), least)
        for name, least in least_scales(problem, fine.J_h)._asdict().items()
        if getattr(fine, name) is not None
    }
    if fine.J_h is not None and fine.J_tilde is not None:
        scales["J_h"] = _scale(fine.J_h, 0.0)
        scales["J_tilde"] = np.maximum(abs(fine.J_tilde), fine.J_h)
    if fine.probes is not None:
        scales["probes"] = _PROBE_ALLOWANCE * max(
            abs(fine.probes).max(), _SHARE_OF_START * _typical_concentration(problem)
        )
    tiny = np.finfo(float).tiny
    errors = [
        abs(getattr(rough, name) - getattr(fine, name)) / (scale + tiny) for name, scale in scales.items()
    ]
    worst = float(np.max([error.max() for error in errors]))
    return math.inf if math.isnan(worst) else worst


def _reactivity(problem: Problem) -> float:
    """The flux per unit of c on the cell, where c is small."""
    return math.inf if problem._prescribes_value else problem.damkohler or _NO_UPTAKE


def _active_area(problem: Problem) -> float:
    """Over 4π."""
    return problem._active_share * problem._mapping.area / (4 * np.pi)


def _released(problem: Problem) -> float:
    """The release, as a size of J."""
    return abs(problem.release or 0.0) * _active_area(problem)


def _supplied(problem: Problem) -> float:
    """The J from eating all that the sources of a steady problem add."""
    return problem.peclet / (4 * np.pi) * sum(problem._contents)


def _least_reactivity(problem: Problem, time: float) -> float:
    """The flux per unit of c, at the highest c that a saturating cell may meet by this time."""
    if problem.saturation is None:
        return _reactivity(problem)
    of_shapes = _weighted(problem, per_source=min(time, 1)) @ [shape._peak for shape in problem._shapes]
    highest = abs(problem.level) + abs(problem.gradient or 0.0) + float(of_shapes)
    return _reactivity(problem) / (1 + highest / problem.saturation)


def _uniform_J(problem: Problem) -> float:
    """J from c = 1, erring low."""
    if problem.times is None:
        return _active_area(problem) / (1 + 1 / _reactivity(problem))
    return _uniform_Q(problem, problem.times[-1]) / problem.times[-1]


def _most_from_shapes(problem: Problem, time: float) -> float:
    """The smaller of the Q from eating them whole, and that of a uniform field at their peak.

    A source counts as the patch that it has added by that time.
    """
    if not problem._shapes:
        return 0.0
    durations = _weighted(problem, per_source=time)
    peaks = np.maximum([shape._peak for shape in problem._shapes], _spread(problem))
    eaten_whole = problem.peclet / (4 * np.pi) * (durations @ problem._contents)
    return float(min(eaten_whole, (durations * peaks).max() * _uniform_Q(problem, time)))


def _weighted(problem: Problem, per_source: float) -> NDArray:
    """1 for each patch, and then this for each source."""
    return np.repeat([1.0, per_source], [len(problem.patches), len(problem.sources)])


def _uniform_Q(problem: Problem, time: float) -> float:
    """Q from c = 1, erring low: diffusion in still fluid, in series with the surface's reaction."""
    mapping = problem._mapping
    area = mapping.area / (4 * np.pi)
    # A cell takes up more than the sphere that fits inside it.
    diffusive = mapping.nearest * time + 2 * area * math.sqrt(problem.peclet * time / math.pi)
    return problem._active_share / (1 / diffusive + 1 / (_least_reactivity(problem, time) * area * time))


def _spread(problem: Problem) -> list[float]:
    """The concentration of each patch and source, if it were spread round the cell."""
    radii = (min(shape.span[1], problem.radius or math.inf) for shape in problem._shapes)
    return [content / (4 / 3 * np.pi * r**3) for content, r in zip(problem._contents, radii, strict=True)]


def _typical_concentration(problem: Problem) -> float:
    """Erring low: that of the background, of the cell, or of a patch or a source."""
    last_time = math.inf if problem.times is None else problem.times[-1]
    # Flow, diffusion and decay clear the fluid round the cell at about this rate.
    clearing = 1 + 3 / problem.peclet + problem.decay + 1 / last_time
    return max(
        abs(problem.level),
        math.hypot(problem.gradient or 0.0, problem.cross_gradient),
        abs(problem.value or 0.0),
        _released(problem) / (_reactivity(problem) + math.sqrt(problem.peclet * clearing)),
        *_weighted(problem, per_source=1 / clearing) * _spread(problem),
    )


def _scale(values: NDArray, least: NDArray | float) -> NDArray:
    return np.maximum(abs(values), np.maximum(_SHARE_OF_PEAK * abs(values).max(), least))
