"""What is to be solved."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from spectral_ref.flows import Flow
from spectral_ref.patches import Patch


@dataclass(frozen=True)
class Leg:
    """A stretch of time with one flow, and the times in (start, end] at which something is wanted."""

    flow: Flow
    start: float
    stops: NDArray  # rising; the last is the leg's end


@dataclass(frozen=True, kw_only=True)
class Problem:
    """∂c/∂t + u·∇c = ∇²c / Pe outside the unit sphere, from c = level + gradient·z + Σ patches."""

    peclet: float
    flow: Flow | Sequence[tuple[float, Flow]] = field(default_factory=Flow)
    """One flow, or a schedule of (until, flow) whose last `until` is `math.inf`."""
    times: Sequence[float] | NDArray | None = None
    """Rising times above 0 at which uptake is reported. None asks for the steady state."""
    level: float = 1.0
    gradient: float | None = None
    """Any number, 0 too, adds J_h and J_tilde to the solution."""
    patches: Sequence[Patch] = ()
    damkohler: float | None = None
    """The surface has ∂c/∂r = Da·c, or c = 0 when this is None."""
    probes: Sequence[tuple[float, float]] | NDArray = ()
    """Points (r, θ) at which the azimuthal mean of c is reported."""
    snapshots: Sequence[float] = ()
    """Times above 0 at which the field is kept; `math.inf` in a steady problem."""

    def __post_init__(self) -> None:
        _require(0 < self.peclet < math.inf, "peclet must be positive and finite")
        _require(math.isfinite(self.level + (self.gradient or 0)), "level and gradient must be finite")
        _require(
            self.damkohler is None or 0 < self.damkohler < math.inf, "damkohler must be positive, or None"
        )
        untils = [until for until, _ in self.schedule]
        _require(
            _rises(untils[:-1]) and untils[-1:] == [math.inf],
            "a schedule's `until` must rise from above 0 and end with math.inf",
        )
        _require(all(patch.span[1] > 1 for patch in self.patches), "a patch lies wholly inside the cell")
        r, theta = self.probe_points
        _require(np.isfinite(r + theta).all() and (r >= 1).all(), "probes must be (r, θ) with finite r ≥ 1")
        if self.times is None:
            stirred = self.gradient and self.flows[0].terms
            _require(
                not (self.patches or stirred or len(self.schedule) > 1),
                "a patch, a schedule, or a gradient in a flow has no steady state: give times",
            )
            _require(set(self.snapshots) <= {math.inf}, "a steady problem's only snapshot is math.inf")
        else:
            _require(len(self.times) > 0 and _rises(self.times), "times must be finite and rise from above 0")
            _require(_rises(sorted(set(self.snapshots))), "snapshots must be finite and above 0")

    @property
    def schedule(self) -> Sequence[tuple[float, Flow]]:
        return [(math.inf, self.flow)] if isinstance(self.flow, Flow) else self.flow

    @property
    def flows(self) -> list[Flow]:
        return [flow for _, flow in self.schedule]

    @property
    def probe_points(self) -> NDArray:
        """The probes' r and θ, (2, probes)."""
        return np.array(self.probes, float).reshape(len(self.probes), 2).T

    @property
    def farthest(self) -> float:
        """The radius that holds the cell, the patches and the probes."""
        return max([1.0, *self.probe_points[0], *(patch.span[1] for patch in self.patches)])

    @property
    def legs(self) -> list[Leg]:
        """The schedule up to the last time or snapshot. A steady problem has none."""
        if self.times is None:
            return []
        wanted = np.union1d(self.times, self.snapshots)
        legs, start = [], 0.0
        for until, flow in self.schedule:
            end = min(until, wanted[-1])
            if end > start:
                legs.append(Leg(flow, start, np.append(wanted[(wanted > start) & (wanted < end)], end)))
            start = end
        return legs

    @property
    def starts(self) -> NDArray:
        """The initial fields that are evolved side by side: a column of (level, gradient, patches) each.

        With a gradient they are c = 1, c = z and the patches, which `mixture` adds up to the problem's own.
        """
        if self.gradient is None:
            return np.array([[self.level], [0.0], [1.0]])
        return np.eye(3, 3 if self.patches else 2)

    @property
    def mixture(self) -> NDArray:
        if self.gradient is None:
            return np.ones(1)
        return np.array([self.level, self.gradient, 1.0]) @ self.starts


def _rises(times: Sequence[float] | NDArray) -> bool:
    return all(earlier < later for earlier, later in pairwise([0, *times, math.inf]))


def _require(holds: bool | np.bool_, rule: str) -> None:
    if not holds:
        raise ValueError(rule)
