"""Refining the default scheme until it meets a tolerance."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from spectral_ref.elements import ElementScheme, flow_layer, thinnest_layer
from spectral_ref.extent import outer_radius, strained_wake_angle
from spectral_ref.forms import SEPARATION
from spectral_ref.measure import deviation
from spectral_ref.problem import Problem
from spectral_ref.series import initial_series
from spectral_ref.solution import Solution

_DIRECTIONS = ("modes", "radial", "pace", "outer_radius")
# The difference of two solutions is about the rougher one's error. Twice that also covers the finer one's
# when convergence is as slow as first order.
_SAFETY = 2.0
# About what refining every direction gains. Within it, that is cheaper than finding which one falls short.
_ONE_REFINEMENT = 100.0
# From this degree on, more elements are cheaper than higher degrees.
_HIGH_DEGREE = 9
# Two solves can share rounding errors of this size.
_ROUNDING = 1e-12
# Refining for less than this would chase them.
_FINEST = 2e-11
# J = Da·c loses this share per unit of Da, since c on the cell is the small sum of two large numbers.
_ROUNDING_PER_DAMKOHLER = 1e-15
# Legendre modes per radian of the active part, or of an inert one, below which they do not see it…
_MODES_PER_CAP = 8.0
# …and per radian of the boundary layer's thickness, below which an edge's error does not yet fall steadily.
_MODES_PER_LAYER = 3.0
# Per radian of a wake in strain. With fewer, two solves can agree that a probe in it sees nothing.
_MODES_PER_WAKE = 2.0
# The shares of the modes in the further solves that check the estimate at an edge.
_FEWER_MODES = (0.5, 0.7)
# Beyond these, matrices outgrow a gigabyte or lose digits.
_MOST_MODES, _MOST_DEGREE = 700, 48
# Enough for about two digits in a mild flow. The first solve is never cut below them.
_FEWEST_MODES, _LEAST_DEGREE, _WIDEST_START = 8, 4, 0.4


def solve(
    problem: Problem,
    tolerance: float = 1e-6,
    *,
    budget: float = 40.0,
    progress: Callable[[str], None] | None = None,
) -> Solution:
    """Solve to the tolerance, refining modes, radial degree, time steps and outer radius as each needs.

    The error estimate compares the result with a solve that is rougher in all four.

    Parameters
    ----------
    problem : Problem
        What to solve.
    tolerance : float
        The relative error allowed in the uptake, in femcilia's measure.
    budget : float
        The most work to do, in about seconds of one core. It is counted, and not timed.
    progress : callable, optional
        Called with a line of text as the work goes on.

    Returns
    -------
    Solution
        The best one found. If it misses the tolerance, `converged` is false and `warnings` says why.

    Raises
    ------
    ValueError
        If the tolerance is not between 0 and 1, the budget is not positive, or a flow's function is not
        finite in the fluid.
    """
    if not (0 < tolerance < 1 and budget > 0):
        raise ValueError("tolerance must lie between 0 and 1, and budget above 0")
    posed, shared = _posed(problem)
    search = _Search(problem, posed, budget, progress)
    aim = max(tolerance, _FINEST, 1.5 * shared)
    rough = _first_scheme(problem, aim, budget)
    while True:
        best = search.run(_refined(rough, *_DIRECTIONS))
        best = replace(best, _rougher_fields=search.run(rough).fields)
        difference = deviation(problem, search.run(rough), best)
        if problem.times is None:
            # In a single number, the errors of two directions can cancel.
            difference = max(difference, sum(search.change(rough, each) for each in _DIRECTIONS))
        if problem._has_edge:
            difference = max(difference, search.change_from_fewer_modes(rough, best))
        if problem._has_front and _SAFETY * difference <= aim:
            difference = max(difference, search.change_from_modes_between(rough, best))
        error = _SAFETY * difference + shared + best._iteration_error
        if error <= tolerance:
            return replace(best, error=error, converged=True)
        better = _refined(rough, *_DIRECTIONS)
        if error <= aim:
            better = rough
        elif error > _ONE_REFINEMENT * aim or not search.affords(better):
            better = search.improve(rough, aim / _SAFETY)
        if better == rough:
            return replace(best, error=error, warnings=_shortfall(problem, best, error, tolerance, aim))
        rough = better


def _posed(problem: Problem) -> tuple[Problem, float]:
    """The problem to solve, and the error that all its solves share.

    A surface so fast that rounding would cost more than it differs from c = release/Da is taken as that.
    """
    shared = _ROUNDING if all(map(problem._banded, problem.flows)) else 100 * SEPARATION
    shared += problem._flow_quadrature[1]
    if problem.damkohler is None:
        return problem, shared
    rounding = _ROUNDING_PER_DAMKOHLER * problem.damkohler
    resistance = _SAFETY / (problem.damkohler * thinnest_layer(problem) * problem._mapping.nearest)
    if resistance < rounding and not problem._has_edge and problem.saturation is None:
        value = None if problem.release is None else problem.release / problem.damkohler
        return replace(problem, damkohler=None, release=None, value=value), shared + resistance
    return problem, shared + rounding


@dataclass
class _Search:
    """The solves made so far, and the work that is left."""

    problem: Problem
    posed: Problem
    budget: float
    progress: Callable[[str], None] | None
    solved: dict[ElementScheme, Solution] = field(default_factory=dict)

    def run(self, scheme: ElementScheme) -> Solution:
        if scheme not in self.solved:
            if self.progress:
                self.progress(f"{scheme.modes} Legendre modes, radial degree {scheme.degree}")
            self.budget -= scheme.work(self.problem)
            self.solved[scheme] = self._with_surface_concentration(scheme.solve(self.posed))
        return self.solved[scheme]

    def _with_surface_concentration(self, solution: Solution) -> Solution:
        """Where a fast surface was posed as a value, the surface law gives the mean of c from J."""
        problem = self.problem
        if problem.damkohler is None or self.posed.damkohler is not None:
            return solution
        mean_flux = 4 * np.pi * solution.J / problem._mapping.area
        mean = (mean_flux + (problem.release or 0.0)) / problem.damkohler
        return replace(solution, surface_concentration=mean)

    def improve(self, scheme: ElementScheme, target: float) -> ElementScheme:
        """Refine the direction that changes the answer most, until the changes add up to below the target.

        It stops early when the budget would not cover the error estimate of a further refinement.
        """
        changes: dict[str, float] = {}
        for direction in _DIRECTIONS:
            if not self.affords(_refined(scheme, direction)):
                return scheme
            changes[direction] = self.change(scheme, direction)
        while True:
            worst = max(changes, key=changes.__getitem__)
            if not self.affords(_refined(scheme, worst)):
                return scheme
            scheme = _refined(scheme, worst)
            if not self.affords(_refined(scheme, worst)):
                return scheme
            changes[worst] = self.change(scheme, worst)
            if sum(changes.values()) < target:
                return scheme

    def change(self, scheme: ElementScheme, direction: str) -> float:
        if self.problem.times is None and (
            direction == "pace" or (direction == "outer_radius" and self.problem.radius)
        ):
            return 0.0
        return deviation(self.problem, self.run(scheme), self.run(_refined(scheme, direction)))

    def change_from_fewer_modes(self, rough: ElementScheme, best: Solution) -> float:
        """What coarser solves predict for the difference of `rough` from the best, if it falls as 1/modes².

        An edge makes the error oscillate with the modes, so that two solves can agree by chance.
        """
        predictions = []
        for share in _FEWER_MODES:
            coarser = replace(rough, modes=math.ceil(share * rough.modes))
            scaling = (rough.modes**-2 - best.modes**-2) / (coarser.modes**-2 - best.modes**-2)
            predictions.append(scaling * deviation(self.problem, self.run(coarser), best))
        return max(predictions)

    def change_from_modes_between(self, rough: ElementScheme, best: Solution) -> float:
        """A front on the surface makes the error swing with the modes, so two solves can agree by chance.

        In time the front moves, and there are several numbers to agree, so one more solve is enough.
        """
        steps = (1, 2) if self.problem.times is None else (1,)
        extra = math.ceil((best.modes - rough.modes) / 4)
        others = (self.run(replace(rough, modes=rough.modes + step * extra)) for step in steps)
        return max(deviation(self.problem, other, best) for other in others)

    def affords(self, scheme: ElementScheme) -> bool:
        finer = _refined(scheme, *_DIRECTIONS)
        work = sum(each.work(self.problem) for each in (scheme, finer) if each not in self.solved)
        return work <= self.budget and finer.modes <= _MOST_MODES and finer.degree <= _MOST_DEGREE


def _refined(scheme: ElementScheme, *directions: str) -> ElementScheme:
    """Steps large enough to gain a digit or so, once convergence has set in."""
    if "modes" in directions:
        scheme = replace(scheme, modes=math.ceil(1.4 * scheme.modes))
    if "radial" in directions and scheme.degree < _HIGH_DEGREE:
        scheme = replace(scheme, degree=scheme.degree + 2)
    elif "radial" in directions:
        scheme = replace(scheme, degree=scheme.degree + 1, width=scheme.width / 1.3)
    if "pace" in directions:
        scheme = replace(scheme, pace=math.ceil(1.4 * scheme.pace))
    if "outer_radius" in directions:
        scheme = replace(scheme, outer_radius=3 * scheme.outer_radius)
    return scheme


def _first_scheme(problem: Problem, tolerance: float, budget: float) -> ElementScheme:
    """A guess at the roughest scheme that meets the tolerance.

    Its coefficients are rules of thumb from trial solves. A poor guess costs time, not accuracy.
    """
    digits = max(-math.log10(tolerance), 3.0)
    highest = max(max(flow.modes, default=0) for flow in problem.flows)
    slip = max(problem._speed_bounds(flow, np.ones(1))[1][0] for flow in problem.flows)
    wake_modes = digits * (1.8 + 1.2 * math.log10(1 + problem._nominal_peclet * slip)) + 2 * min(highest, 16)
    wake_modes += digits * (problem._mapping.farthest / problem._mapping.nearest - 1)
    zones = np.diff(np.unique([0.0, *problem._active, math.pi]))
    fewest = max(_FEWEST_MODES, math.ceil(_MODES_PER_CAP / zones.min()))
    if problem._has_edge:
        wake_modes = max(wake_modes, _MODES_PER_LAYER / flow_layer(problem))
    fewest = max(fewest, math.ceil(_MODES_PER_WAKE / strained_wake_angle(problem)))
    patch_front = max(
        (_sharpness(problem, patch._front / problem._mapping.size) for patch in problem._shapes),
        default=0.0,
    )
    gradient_front = 0.0 if problem.gradient is None else _sharpness(problem, 10.0) / 2
    scheme = ElementScheme(
        modes=min(math.ceil(max(fewest, wake_modes, 6 + 1.3 * digits * patch_front**0.85)), _MOST_MODES // 2),
        degree=math.ceil(digits + 2),
        width=min(0.3 if problem._shapes else _WIDEST_START, 2 / (1 + max(patch_front, gradient_front))),
        pace=math.ceil(digits / 7 * max(1.3, 0.7 + patch_front / 3)),
        outer_radius=outer_radius(problem, tolerance),
    )
    while scheme.work(problem) + _refined(scheme, *_DIRECTIONS).work(problem) > budget:
        cheaper = replace(
            scheme,
            modes=max(scheme.modes * 4 // 5, min(fewest, scheme.modes)),
            degree=max(scheme.degree - 1, _LEAST_DEGREE),
            width=min(1.25 * scheme.width, _WIDEST_START),
            pace=max(scheme.pace * 4 // 5, 1),
        )
        if cheaper == scheme:
            break
        scheme = cheaper
    return scheme


def _sharpness(problem: Problem, distance: float) -> float:
    """r over the thickness of a front that the flow brings in from that distance: about √(Pe u r)."""
    r = max(min(distance, math.exp(problem._mapping.end)), 2.0)
    speed = max(problem._speed_bounds(flow, np.array(r))[0] for flow in problem.flows)
    travelled = min(r, speed * problem.legs[-1].stops[-1]) if problem.legs else r
    return max(3.0, math.sqrt(problem._nominal_peclet * speed * travelled))


def _shortfall(
    problem: Problem, best: Solution, error: float, tolerance: float, aim: float
) -> tuple[str, ...]:
    advice = "loosen the tolerance" if error <= aim else "loosen the tolerance or raise the budget"
    summary = (
        f"The spectral solver stopped at {best.modes} Legendre modes with an estimated error of {error:.1e}, "
        f"above the tolerance of {tolerance:g}: {advice}."
    )
    if (remainder := problem._flow_quadrature[1]) > tolerance / 2:
        summary += f" The flow is not smooth, and its series is good to only {remainder:.1e}."
    if best._iteration_error > tolerance / 2:
        summary += (
            f" The iteration of the saturating law and its time steps left {best._iteration_error:.1e}."
        )
    series = (initial_series(patch, best.modes) for patch in problem.patches if problem.outline is None)
    return summary, *(f"Patch {n}: {each}" for n, each in enumerate(series, 1) if each.remainder > tolerance)
