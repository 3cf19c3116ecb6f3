"""The rules that a problem must keep."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from spectral_ref.flows import Flow
from spectral_ref.patches import Ball, Depleted, Gaussian, WeightedPoints

if TYPE_CHECKING:
    from spectral_ref.problem import Problem

# A probe that rounding has put this far outside the fluid, in ξ, is on its boundary.
SKIN = 1e-7


def check_problem(problem: "Problem") -> None:
    """Raise ValueError with the first rule that it breaks."""
    require(0 < problem.peclet < math.inf, "peclet must be positive and finite")
    require(
        math.isfinite(problem.level + (problem.gradient or 0) + problem.cross_gradient),
        "level and gradient must be finite",
    )
    require(0 <= problem.decay < math.inf, "decay must be finite, and not negative")
    untils = [until for until, _ in problem.schedule]
    require(
        _rises(untils[:-1]) and untils[-1:] == [math.inf],
        "a schedule's `until` must rise from above 0 and end with math.inf",
    )
    require(
        not (problem._slopes and any(flow._strain for flow in problem.flows)),
        "strain would steepen a gradient without end: give only one of them",
    )
    _check_surface(problem)
    _check_saturation(problem)
    _check_prey(problem)
    _check_places(problem)
    if problem.times is None:
        moving = problem.flows[0] != Flow()
        stirred = problem._slopes and moving and problem.radius is None
        require(not problem._fades, "a gradient that decays has no steady state: give times")
        require(
            not (problem.patches or stirred or len(problem.schedule) > 1),
            "a patch, a schedule, or a gradient in a flow has no steady state: give times",
        )
        require(set(problem.snapshots) <= {math.inf}, "a steady problem's only snapshot is math.inf")
    else:
        require(
            len(problem.times) > 0 and _rises(problem.times), "times must be finite and rise from above 0"
        )
        require(_rises(sorted(set(problem.snapshots))), "snapshots must be finite and above 0")


def _check_surface(problem: "Problem") -> None:
    require(
        problem.damkohler is None or 0 < problem.damkohler < math.inf, "damkohler must be positive, or None"
    )
    require(math.isfinite((problem.value or 0) + (problem.release or 0)), "value and release must be finite")
    require(problem.value is None or problem._prescribes_value, "value excludes damkohler and release")
    require(problem.cap is None or problem.ring is None, "give a cap or a ring, not both")
    require(
        problem.cap is None or (not problem._prescribes_value and 0 < problem.cap <= math.pi),
        "a cap needs a damkohler or a release, and an angle above 0 and up to π",
    )
    if problem.ring is not None:
        rises = len(problem.ring) == 2 and 0 <= problem.ring[0] < problem.ring[1] <= math.pi
        require(
            rises and not problem._prescribes_value,
            "a ring needs a damkohler or a release, and two rising angles between 0 and π",
        )


def _check_saturation(problem: "Problem") -> None:
    if problem.saturation is None:
        return
    require(0 < problem.saturation < math.inf, "saturation must be positive and finite, or None")
    require(problem.damkohler is not None, "saturation needs a damkohler")
    require(
        not problem.cross_gradient and all(shape._is_own_mean for shape in problem._shapes),
        "with saturation, uptake is not that of the azimuthal mean: cross_gradient must be 0, and each "
        "patch and source on the axis. A Function or WeightedPoints must also state axisymmetric=True",
    )


def _check_prey(problem: "Problem") -> None:
    require(0 <= problem.prey_radius < math.inf, "prey_radius must be finite, and not negative")
    if not problem.prey_radius:
        return
    require(problem.outline is None, "prey_radius is for the sphere: give the offset surface as the outline")
    require(
        problem._prescribes_value and problem.value is None,
        "prey_radius excludes value, damkohler and release",
    )
    require((problem.radius or math.inf) > problem._inner_radius, "radius must exceed 1 + prey_radius")


def _check_places(problem: "Problem") -> None:
    mapping = problem._mapping
    if problem.outline is None:
        require(
            all(shape.span[1] > problem._inner_radius for shape in problem._shapes),
            "a patch lies wholly inside the cell, or a source does",
        )
    else:
        require(
            not any(flow.terms for flow in problem.flows),
            "Blake's and Stokes's flows are the sphere's: with an outline, use Flow.from_function",
        )
        require(
            all(isinstance(patch, WeightedPoints) for patch in problem._shapes),
            "with an outline, give each patch or source as WeightedPoints that cover only the fluid",
        )
    require(
        all(isinstance(p, Depleted) or p.span[0] < (problem.radius or math.inf) for p in problem._shapes),
        "a patch lies wholly beyond the radius, or a source does",
    )
    require(
        not any(isinstance(source, Depleted) for source in problem.sources),
        "a Depleted patch has no end, and cannot be a source",
    )
    rule = "probes must be all (r, θ) or all (r, θ, φ), with finite r ≥ 1 + prey_radius or outside the cell"
    require({len(probe) for probe in problem.probes} in (set(), {2}, {3}), rule)
    require(np.isfinite(problem.probes).all(), rule)
    require((mapping.locate(*problem.probe_points)[0] >= problem._inner_radius * (1 - SKIN)).all(), rule)
    beyond = problem.probe_points[0] > (problem.radius or math.inf) * (1 + SKIN)
    require(not beyond.any(), "a probe lies beyond the radius")
    require(
        not problem._probes_off_mean
        or all(
            isinstance(p, Ball | Gaussian | Depleted) or getattr(p, "harmonics", None)
            for p in problem._shapes
        ),
        "probes with φ need patches that are Ball, Gaussian, Depleted, or WeightedPoints with harmonics",
    )


def _rises(times: Sequence[float] | NDArray) -> bool:
    return all(earlier < later for earlier, later in pairwise([0, *times, math.inf]))


def require(holds: bool | np.bool_, rule: str) -> None:
    if not holds:
        raise ValueError(rule)
