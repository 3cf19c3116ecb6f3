"""What is to be solved."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spectral_ref.checks import check_problem, require
from spectral_ref.flows import Flow
from spectral_ref.forms import dot, flow_at, series_remainder
from spectral_ref.mapping import Mapping, Outline
from spectral_ref.patches import Patch

# The heights above the cell, and the angles, at which a flow that is a function is sampled for its speed.
_GAPS, _ANGLES = np.geomspace(1e-7, 1e8, 91), np.pi * (np.arange(24) + 0.5) / 24
# Quadrature points beyond the degree on a mapped grid: few, as each costs a call of the velocity, unless a
# series of the middle length leaves more of the flow than rounding does.
_FEW_POINTS, _TRIAL_POINTS, _MANY_POINTS, _SMOOTH = 8, 40, 160, 1e-8


@dataclass(frozen=True)
class Leg:
    """A stretch of time with one flow, and the times in (start, end] at which something is wanted."""

    flow: Flow
    start: float
    stops: NDArray  # rising; the last is the leg's end


@dataclass(frozen=True, kw_only=True)
class Problem:
    """∂c/∂t + u·∇c = ∇²c / Pe − decay·(c − level) + Σ sources, from c = level + gradient·z + Σ patches.

    Parameters
    ----------
    peclet : float
        Pe = aU/D.
    flow : Flow or sequence of (float, Flow), optional
        One flow, or a schedule of (until, flow) whose last `until` is `math.inf`. By default still fluid.
    times : sequence of float, optional
        Rising times above 0 at which uptake is reported. None asks for the steady state.
    level : float
        The background's value at the origin.
    gradient : float, optional
        Its slope along z. Any number, 0 too, adds J_h and J_tilde to the solution, unless there is a
        value, a release, saturation, decay or a source.
    patches : sequence of Patch
        Added to the background at t = 0.
    damkohler : float, optional
        Da in ∂c/∂n = Da·c − release on the cell. Without either, c = `value` there.
    probes : sequence of tuples
        Points (r, θ) at which the azimuthal mean of c is reported, or points (r, θ, φ) for c itself.
    snapshots : sequence of float
        Times above 0 at which the field is kept; `math.inf` in a steady problem.
    radius : float, optional
        Of the sphere on which c keeps the background's value. None is unbounded fluid.
    outline : callable, optional
        z + iρ of the cell's meridian as a smooth function of v, from the top pole at 0 to the bottom at π. By
        default the unit sphere.
    cap : float, optional
        With `damkohler` or `release`, solute passes only from the top pole to this v, which is θ on the
        sphere.
    cross_gradient : float
        Adds this times x to the background. Only probes with φ feel it.
    value : float, optional
        c on the cell, by default 0. It excludes `damkohler` and `release`.
    release : float, optional
        The flux out of the cell, per area.
    ring : (float, float), optional
        In place of `cap`: solute passes only between these two v.
    decay : float
        The rate at which c − level decays. The gradient decays too, also on the outer sphere.
    sources : sequence of Patch
        Added to c in each unit of time, from t = 0.
    saturation : float, optional
        K in ∂c/∂n = Da·c / (1 + c/K) − release. Below c = 0 the law stays linear. Nothing may vary round the
        axis.
    prey_radius : float
        Round the sphere, c = 0 at r = 1 + prey_radius, and J is the flux there. The flow stays the cell's.
        It excludes the other keys of the surface.

    Raises
    ------
    ValueError
        If a value is out of range, a patch or a probe is not in the fluid, the outline is not star-shaped, or
        the keys do not go together, such as a patch without times.
    """

    peclet: float
    flow: Flow | Sequence[tuple[float, Flow]] = field(default_factory=Flow)
    times: Sequence[float] | NDArray | None = None
    level: float = 1.0
    gradient: float | None = None
    patches: Sequence[Patch] = ()
    damkohler: float | None = None
    probes: Sequence[tuple[float, ...]] | NDArray = ()
    snapshots: Sequence[float] = ()
    radius: float | None = None
    outline: Outline | None = None
    cap: float | None = None
    cross_gradient: float = 0.0
    value: float | None = None
    release: float | None = None
    ring: tuple[float, float] | None = None
    decay: float = 0.0
    sources: Sequence[Patch] = ()
    saturation: float | None = None
    prey_radius: float = 0.0

    def __post_init__(self) -> None:
        check_problem(self)

    @cached_property
    def _mapping(self) -> Mapping:
        return Mapping(self.outline, self.radius)

    @property
    def _shapes(self) -> tuple[Patch, ...]:
        """The patches, and then the sources."""
        return (*self.patches, *self.sources)

    @property
    def _prescribes_value(self) -> bool:
        """Whether c is given on the cell, and not its flux."""
        return self.damkohler is None and self.release is None

    @property
    def _linear_damkohler(self) -> float:
        """That of the uptake which the Galerkin equations hold."""
        return (self.damkohler or 0.0) if self.saturation is None else 0.0

    @property
    def _inner_radius(self) -> float:
        """The nominal radius at which the surface law holds, and the grid begins."""
        return 1 + self.prey_radius

    @property
    def _active(self) -> tuple[float, float]:
        """The v between which solute passes through the surface."""
        first, last = self.ring or (0.0, self.cap or math.pi)
        return first, last

    @property
    def _has_edge(self) -> bool:
        """Whether the active part borders on an inert one."""
        return self._active != (0, math.pi)

    @property
    def _has_front(self) -> bool:
        """Whether the flux can turn sharply along the surface: where it starves, or where prey graze it."""
        return self.saturation is not None or self.prey_radius > 0

    @property
    def _active_share(self) -> float:
        """Of the surface. Round an outline it is only an estimate."""
        first, last = self._active
        return (math.cos(first) - math.cos(last)) / 2

    @property
    def _slopes(self) -> bool:
        return bool(self.gradient or self.cross_gradient)

    @property
    def _fades(self) -> bool:
        """Whether the background changes in time, as a gradient does that decays."""
        return self._slopes and self.decay > 0

    @property
    def _splits_uptake(self) -> bool:
        """Whether J_h and J_tilde are reported: in a gradient, of a cell that only absorbs."""
        only_absorbs = self.value is None and self.release is None and not (self.decay or self.sources)
        return self.gradient is not None and only_absorbs and self.saturation is None

    def _banded(self, flow: Flow) -> bool:
        """Whether each Legendre mode is coupled to its neighbours only."""
        return self.outline is None and flow.function is None

    @property
    def _nominal_peclet(self) -> float:
        """Pe when lengths are in nominal radii, as the speeds of `_speed_bounds` are."""
        return self.peclet * self._mapping.size**2

    def _speed_bounds(self, flow: Flow, r: NDArray) -> tuple[NDArray, NDArray]:
        """Of the speeds across and along the surfaces of nominal radius r."""
        if flow.function is None:
            return flow.speed_bounds(r)
        across, along = (
            np.interp(r - 1, _GAPS, each) for each in self._sampled_speeds[self.flows.index(flow)]
        )
        return across, along

    @cached_property
    def _sampled_speeds(self) -> list[list[NDArray]]:
        xi = np.minimum(np.log1p(_GAPS), self._mapping.end)
        at = self._mapping.metric(xi, _ANGLES)
        velocities = [flow_at(flow, at) for flow in self.flows]
        require(np.isfinite(velocities).all(), "a flow's function must be finite throughout the fluid")
        return [
            [np.exp(xi) * abs(dot(u, g)).max(axis=1) for g in (at.grad_xi, at.grad_v)] for u in velocities
        ]

    @cached_property
    def _flow_quadrature(self) -> tuple[int, float]:
        """The extra points that the flows need on a mapped grid, and the error that remains with them.

        Two solves can agree by chance on a kink that both integrate badly. A Stokes flow round an outline has
        none in the fluid.
        """
        flows = [flow for flow in self.flows if flow.function and self.outline is None]
        if all(series_remainder(flow, self._mapping.end, _TRIAL_POINTS) < _SMOOTH for flow in flows):
            return _FEW_POINTS, 0.0
        return _MANY_POINTS, max(series_remainder(flow, self._mapping.end, _MANY_POINTS) for flow in flows)

    @cached_property
    def _contents(self) -> list[float]:
        """Roughly the solute that each of `_shapes` adds to the fluid, or removes: a source, in unit time."""
        inner = self._inner_radius if self.outline is None else self._mapping.nearest / 100
        return [patch._content_between(inner, self.radius or math.inf) for patch in self._shapes]

    @property
    def _probes_off_mean(self) -> bool:
        """Whether the probes need more than the azimuthal mean."""
        varies = bool(self._shapes or self.cross_gradient) and self.saturation is None
        return varies and any(len(probe) == 3 and 0 < probe[1] < math.pi for probe in self.probes)

    @property
    def schedule(self) -> Sequence[tuple[float, Flow]]:
        return [(math.inf, self.flow)] if isinstance(self.flow, Flow) else self.flow

    @property
    def flows(self) -> list[Flow]:
        return [flow for _, flow in self.schedule]

    @property
    def probe_points(self) -> NDArray:
        """The probes' r and θ, (2, probes)."""
        return np.array([probe[:2] for probe in self.probes], float).reshape(-1, 2).T

    @property
    def farthest(self) -> float:
        """The radius that holds the cell, the patches, the sources and the probes."""
        return max([self._inner_radius, *self.probe_points[0], *(shape.span[1] for shape in self._shapes)])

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

        For J_h and J_tilde they are c = 1, c = z and the patches, which `mixture` adds up to the problem's
        own. Otherwise the problem's own is the only one.
        """
        if not self._splits_uptake:
            return np.array([[self.level], [self.gradient or 0.0], [1.0]])
        return np.eye(3, 3 if self.patches else 2)

    @property
    def mixture(self) -> NDArray:
        if not self._splits_uptake:
            return np.ones(1)
        return np.array([self.level, self.gradient, 1.0]) @ self.starts
