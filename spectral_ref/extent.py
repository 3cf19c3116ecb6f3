"""How far the grid must reach, and how narrow a wake is out there."""

import math

import numpy as np
from numpy.typing import NDArray

from spectral_ref.flows import Flow
from spectral_ref.patches import Depleted
from spectral_ref.problem import Problem

# The field round the cell is trusted at least this far out.
_PICTURE_RADIUS = 10.0
# Strain prevails where the flow differs from it by under this share of rate × r, half its least speed.
_PREVAILS = 0.25
_FARTHEST_STAGNATION = 1e8
# Beyond so many of its widths from its middle, a wake has nothing left.
_WAKE_WIDTHS = 5.0


def outer_radius(problem: Problem, tolerance: float) -> float:
    """A radius from which next to nothing reaches the cell, the probes, the patches or the sources."""
    mapping = problem._mapping
    start = max(mapping.enclosing(problem.farthest), _PICTURE_RADIUS if problem.snapshots else 1.0)
    r = start + np.append(0, np.geomspace(1e-3, 1e15, 600))
    fastest_beyond = np.max([_fastest_beyond(problem, flow, r) for flow in problem.flows], axis=0) + 1e-200
    e_folds = -math.log(tolerance)

    def travelled(duration: float) -> float:
        carried = np.interp(duration, np.cumsum(np.diff(r) / fastest_beyond[:-1]), r[1:])
        diffused = math.sqrt(4 * duration / problem.peclet * e_folds) / mapping.nearest
        return float(carried + diffused)

    radii = [_radius_in_strain(problem, start)]
    if problem.times is not None:
        # A gradient's disturbance fills all space, and wide elements pass on its edge faster than the fluid.
        margin = 1.5 if problem.gradient is None and not problem.cross_gradient else 5
        return min(*radii, margin * travelled(problem.legs[-1].stops[-1]))
    # The disturbance of a steady state falls as 1/r, and so at worst does the error of cutting it off.
    radii.append(10 * start / min(tolerance, 1e-3))
    if not problem.flows[0]._strain:
        # But once a stream prevails, nothing comes back from more than a few times D/U downstream.
        stream = fastest_beyond[-1]
        prevails = r[np.argmax(fastest_beyond <= 2 * stream)]
        radii.append(10 * prevails + 100 / (problem.peclet * mapping.nearest**2 * stream))
    if problem.decay:
        radii.append(1.5 * travelled(e_folds / problem.decay))
    return float(min(radii))


def strained_wake_angle(problem: Problem) -> float:
    """The least angle that the wake of a strain subtends at a probe in it. Infinite if there is none.

    Stretching along the axis leaves a thread, and pressing leaves a sheet. Neither widens downstream.
    """
    r, theta = problem.probe_points
    mapping, angles = problem._mapping, [math.inf]
    for flow in problem.flows:
        if not flow._strain:
            continue
        width = math.sqrt(2 / (problem.peclet * abs(flow._strain)))
        if flow._strain > 0:
            off_middle = r * np.sin(theta)
        else:
            # A stream moves the sheet along the axis, to where the strain cancels it.
            off_middle = abs(r * np.cos(theta)) - _stagnation_radius(flow, problem)
        # A wake starts as wide as what it comes from, and has narrowed by the time that it is far away.
        is_in_wake = off_middle < _WAKE_WIDTHS * width + problem._inner_radius * mapping.farthest
        angles += list(width / r[is_in_wake])
    return min(angles)


def _fastest_beyond(problem: Problem, flow: Flow, r: NDArray) -> NDArray:
    """A bound of the speed across each of the rising radii and all farther ones, but for strain's growth."""
    of_strain = abs(flow._strain) * r
    of_rest = np.maximum(problem._speed_bounds(flow, r)[0] - of_strain, 0)
    if flow._strain:
        of_rest[r > _FARTHEST_STAGNATION] = 0  # there it is the rounding of the strain
    return np.maximum.accumulate(of_rest[::-1])[::-1] + of_strain


def _radius_in_strain(problem: Problem, start: float) -> float:
    """Where strain prevails, fluid that leaves never returns, and nothing diffuses far against it.

    That fails if the flow changes, or if the fluid that comes in brings the halo of a depleted patch.
    """
    [flow, *later] = problem.flows
    if not flow._strain or later or any(isinstance(patch, Depleted) for patch in problem.patches):
        return math.inf
    upstream = math.sqrt(100 / (problem.peclet * abs(flow._strain)))
    return 1.5 * start + (_stagnation_radius(flow, problem) + upstream) / problem._mapping.nearest


def _stagnation_radius(flow: Flow, problem: Problem) -> float:
    """Beyond it the strain prevails over the rest of the flow."""
    mapping = problem._mapping
    nearest = 1.01 * (abs(mapping.center) + mapping.farthest)
    r, theta = np.geomspace(nearest, _FARTHEST_STAGNATION, 100)[:, None], np.linspace(0.1, np.pi - 0.1, 5)
    u_r, u_theta = flow.velocity(r, theta)
    rest_r = u_r - flow._strain * r * (1.5 * np.cos(theta) ** 2 - 0.5)
    rest_theta = u_theta + flow._strain * r * 1.5 * np.cos(theta) * np.sin(theta)
    is_rival = np.hypot(rest_r, rest_theta) > _PREVAILS * abs(flow._strain) * r
    return float(r[is_rival.any(axis=1)].max(initial=nearest))
