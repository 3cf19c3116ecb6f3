"""The lengths and times that a case's flow sets, measured from its velocity so that any flow can be meshed.

Radii here are nominal: 1 + the height above the cell, as `Geometry.radius_at` gives it.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.geometry import Geometry
from femcilia.meshing.generated.grading import GRADING
from femcilia.model import Case, Patch
from femcilia.model.flows.velocity import Velocity

# From the thinnest layer to the largest domain, six samples a decade.
_HEIGHTS = np.geomspace(1e-6, 1e12, 109)
# Midpoints, so that no sample falls on the equator, where even modes have u_θ = 0.
_ANGLES = (np.arange(1024) + 0.5) * np.pi / 1024
_FEW_ANGLES = _ANGLES[16::32]  # enough for the greatest speed at a height
_SLOWEST = 1e-30  # stands in for no flow


class Components(NamedTuple):
    """Each flow's velocity (flows, …) across the lines of constant ξ, away from the cell, and along them."""

    across: NDArray
    along: NDArray


class Passage(NamedTuple):
    """The radii between which a front is in a patch, and the least time in which the uptake changes."""

    near: float
    far: float
    duration: float


class FlowScales:
    """The most demanding scales of some flows, such as the legs of a schedule.

    layer        the thickness of the steady boundary layer
    slip_line    the ξ at which the slip is read: at the top of that layer, since a sinking cell has none
    arrivals     the η at which fluid meets the cell
    departures   those at which it leaves
    eddies       how many lie between the poles. A flow from pole to pole counts as one
    has_strain   whether any of them has an ambient strain
    strain_turns whether that starts, stops or changes its sign, so that what has left may come back
    """

    def __init__(self, geometry: Geometry, flows: Sequence[Velocity], peclet: float) -> None:
        self._geometry = geometry
        self._flows = flows
        self._peclet = peclet
        self.has_strain = any(flow.strain_rate for flow in flows)
        self.strain_turns = len({np.sign(flow.strain_rate) for flow in flows}) > 1

        # These arrays, like those that are derived from them, have an entry for each of the heights.
        self._xi_at_heights = np.minimum(geometry.xi_at(1 + _HEIGHTS[:, None]), geometry.last_xi)
        outward = self.components(self._xi_at_heights, _FEW_ANGLES).across
        radial_speed = np.abs(outward).max(axis=(0, 2))
        self._inflow = np.maximum(-outward.min(axis=(0, 2)), _SLOWEST)

        self.layer = _layer_thickness(peclet, radial_speed)
        self._radial_peclet = np.maximum.accumulate(peclet * radial_speed * (1 + _HEIGHTS))
        self._travel_times = _least_travel_times(radial_speed)

        # Above the layer a molecule drifts in. In each step dr its time of arrival gains the variance
        # dr/(Pe·u³). At a stagnation point it lingers for about the time to diffuse across the layer.
        steps = _HEIGHTS * np.log(_HEIGHTS[1] / _HEIGHTS[0]) * (self.layer < _HEIGHTS)
        lingering = peclet * self.layer**2
        self._arrival_times = np.cumsum(steps / self._inflow)
        self._arrival_spreads = np.sqrt(lingering**2 + np.cumsum(steps / (peclet * self._inflow**3)))

        slip_height = min(self.layer, GRADING.scales.highest_slip)
        self.slip_line = min(float(geometry.xi_at(1 + slip_height)), geometry.last_xi / 2)
        self.arrivals: list[float] = []
        self.departures: list[float] = []
        self.eddies = 1
        for slip in self.components(self.slip_line, _ANGLES).along:
            arrivals, departures = _stagnation_points(slip)
            self.arrivals += arrivals
            self.departures += departures
            self.eddies = max(self.eddies, len(arrivals) + len(departures) - 1)

    def components(self, xi: ArrayLike, eta: ArrayLike) -> Components:
        xi, eta = np.asarray(xi), np.asarray(eta)
        r, theta = self._geometry.to_space(xi, eta)
        (grad_r, grad_theta), _ = self._geometry.gradients(xi, eta)
        length = np.hypot(grad_r, grad_theta)
        normal_r, normal_theta = grad_r / length, grad_theta / length
        velocities = [flow(r, theta) for flow in self._flows]
        return Components(
            across=np.array([u_r * normal_r + u_theta * normal_theta for u_r, u_theta in velocities]),
            along=np.array([u_theta * normal_r - u_r * normal_theta for u_r, u_theta in velocities]),
        )

    def inflow(self, radius: ArrayLike) -> NDArray:
        """The greatest speed towards the cell at this radius."""
        return _at_radius(radius, self._inflow)

    def arrival_spread(self, radius: ArrayLike) -> NDArray:
        """The spread of the times at which molecules from this radius are caught."""
        return _at_radius(radius, self._arrival_spreads)

    def passage(self, patch: Patch, time: float) -> Passage | None:
        """How the front of the capture probability meets a patch by this time; None if it meets no edge."""
        tuning = GRADING.scales
        first, last = self._geometry.nominal_radii(*patch._varies_within)
        if first > self.outer_radius(time, tuning.front_tail) or self._passes_by(patch, time):
            return None
        reached = 1 + float(np.interp(time, self._arrival_times, _HEIGHTS))
        near = min(first, reached)
        far = max(min(last - tuning.faint_tail * patch._blur, reached), near)
        fastest = self.inflow(np.geomspace(near, far, 8)).max()
        to_cross_blur = tuning.blur_share * patch._blur / fastest
        return Passage(near, far, duration=float(np.hypot(self.arrival_spread(near), to_cross_blur)))

    def _passes_by(self, patch: Patch, time: float) -> bool:
        """Whether the patch lies on streamlines that stay well clear of the layer, or that have left it."""
        tuning, extent = GRADING.scales, patch.extent
        spread = tuning.clear_spreads * np.sqrt(2 * time / self._peclet)
        _, cell_radius = self._geometry.cell_radii
        if len(self._flows) > 1 or extent.r_min < cell_radius + spread + self.layer:
            return False

        [flow] = self._flows
        turn = spread / extent.r_min
        r = np.linspace(extent.r_min, extent.r_max, 5)[:, None]
        theta = np.linspace(max(extent.theta_min - turn, 0), min(extent.theta_max + turn, np.pi), 9)
        # In units of the flux through the layer.
        psi = flow.stream_function(r, theta) * self._peclet * self.layer
        if psi.min() > tuning.clear_fluxes or psi.max() < -tuning.clear_fluxes:
            return True
        can_return = self.eddies > 1 or np.isfinite(self._geometry.wall)
        u_r, _ = flow(r, theta)
        return bool(not can_return and u_r.min() > 0)

    def tube(self, radius: float) -> float:
        """The half angle at this radius of the stream tube that feeds the layer: its flux is 4πJ/Pe."""
        return float(np.sqrt(4 / (self._peclet * self.layer * self.inflow(radius))) / radius)

    def wake(self, radius: float) -> float:
        """The least angular width of a wake within this radius. A free stream narrows it with distance."""
        radial_peclet = np.interp(radius - 1, _HEIGHTS, self._radial_peclet)
        return min(self.layer, float(1 + radial_peclet) ** -0.5)

    def reach(self, time: float, start: float = 1.0) -> float:
        """The farthest that the flow can carry anything in this time from the radius `start`."""
        return 1 + float(np.interp(self.travel_time(start) + time, self._travel_times, _HEIGHTS))

    def travel_time(self, radius: float) -> float:
        """The least time in which the flow carries anything between the cell and this radius."""
        return float(np.interp(radius - 1, _HEIGHTS, self._travel_times))

    def outer_radius(self, time: float | None, tolerance: float, start: float = 1.0) -> float:
        """A radius beyond which nothing matters: steady fields decay as J/r, and fronts as a Gaussian."""
        tuning = GRADING.scales
        steady = start / (self.layer * tuning.far_field_share * tolerance)
        if time is None:
            return steady
        spread = 2 * np.sqrt(time / self._peclet * np.log(1 / (tuning.front_tail * tolerance)))
        if not self.has_strain:
            return tuning.front_margin * self.reach(time, start) + spread
        # A strain magnifies the spread too, exponentially. But no front leaves more than the steady field.
        return min(tuning.front_margin * self.reach(time, start + spread), steady)

    def return_chance(self, radius: float, start: float) -> float:
        """A bound on the chance that a molecule which a strain has carried so far gets back to `start`.

        It must diffuse against an outflow of at least |E|·r/4. Without a lasting strain the bound is 1.
        """
        start = max(start, self.strain_radius)
        if radius <= start:
            return 1.0
        return float(np.exp(-(radius**2 - start**2) / self._upstream_length**2))

    def radius_of_no_return(self, tolerance: float, start: float) -> float:
        """Where the `return_chance` has become negligible. It is infinite without a lasting strain."""
        spreads = np.sqrt(np.log(1 / (GRADING.scales.far_field_share * tolerance)))
        return float(np.hypot(max(start, self.strain_radius), spreads * self._upstream_length))

    @cached_property
    def _upstream_length(self) -> float:
        strain_peclet = self._peclet * min(abs(flow.strain_rate) for flow in self._flows)
        return float(np.sqrt(8 / strain_peclet)) if strain_peclet else np.inf

    @cached_property
    def strain_radius(self) -> float:
        """Beyond this, all flows are within |E|·r/4 of their ambient strain, and so have no stagnation point.

        It is infinite without a lasting strain.
        """
        if self.strain_turns or not self.has_strain:
            return np.inf
        r, theta = self._geometry.to_space(self._xi_at_heights, _FEW_ANGLES)
        cos, sin = np.cos(theta), np.sin(theta)
        is_disturbed = np.zeros(len(_HEIGHTS), bool)
        for flow in self._flows:
            speed = flow.strain_rate * r
            ambient_r, ambient_theta = speed * (cos**2 - sin**2 / 2), -1.5 * speed * sin * cos
            u_r, u_theta = flow(r, theta)
            disturbance = np.hypot(u_r - ambient_r, u_theta - ambient_theta)
            is_disturbed |= (disturbance > np.abs(speed) / 4).any(axis=1)
        first_clear = np.flatnonzero(is_disturbed).max(initial=-1) + 1
        return 1 + float(np.append(_HEIGHTS, np.inf)[first_clear])


measured_scales = lru_cache(maxsize=4)(FlowScales)


def flow_scales(case: Case) -> FlowScales:
    return measured_scales(case.geometry, tuple(leg.velocity for leg in case.legs), case.peclet)


def ripple_effect(flow: Velocity, peclet: float, adds_solute: bool) -> float:
    """The most that is lost of the answer on a mesh that does not follow the shortest waves of the slip."""
    wavenumber, slip = flow.shortest_waves
    own_peclet = peclet * slip / wavenumber
    factor = GRADING.surface.ripple_effect_on_added if adds_solute else GRADING.surface.ripple_effect
    return factor * own_peclet**2


def _layer_thickness(peclet: float, radial_speed: NDArray) -> float:
    """The height h at which Pe·|u_r|·h reaches 1, but at most the cell's radius."""
    local_peclet = np.maximum.accumulate(peclet * radial_speed * _HEIGHTS) + 1e-300
    log_height = np.interp(0, np.log(local_peclet), np.log(_HEIGHTS))
    return float(min(1, np.exp(log_height)))


def _least_travel_times(radial_speed: NDArray) -> NDArray:
    """From the cell to each height.

    The flow vanishes on the cell, but diffusion crosses that gap. So each height gets the greatest speed of
    the near field above it.
    """
    in_near_field = radial_speed * (GRADING.scales.near_height > _HEIGHTS)
    greatest_above = np.maximum.accumulate(in_near_field[::-1])[::-1]
    speed = np.maximum(np.maximum(greatest_above, radial_speed), _SLOWEST)
    return np.append(0, np.cumsum(np.diff(_HEIGHTS) / np.maximum(speed[:-1], speed[1:])))


def _stagnation_points(slip: NDArray) -> tuple[list[float], list[float]]:
    """The η where fluid arrives, as the slip turns from negative to positive, and those where it leaves."""
    is_moving = np.abs(slip) > GRADING.scales.ripple * np.abs(slip).max()
    angles, slip = _ANGLES[is_moving], slip[is_moving]
    # The slip is odd about each pole, so it turns there too.
    angles = np.concatenate([-angles[:1], angles, 2 * np.pi - angles[-1:]])
    slip = np.concatenate([-slip[:1], slip, -slip[-1:]])
    turns = np.flatnonzero(slip[:-1] * slip[1:] < 0)
    before, after = slip[turns], slip[turns + 1]
    zeros = angles[turns] + np.diff(angles)[turns] * before / (before - after)
    return list(zeros[before < 0]), list(zeros[before > 0])


def _at_radius(radius: ArrayLike, values: NDArray) -> NDArray:
    """Values at the heights, interpolated as a power law."""
    log_heights = np.log(np.maximum(np.subtract(radius, 1), _HEIGHTS[0]))
    return np.exp(np.interp(log_heights, np.log(_HEIGHTS), np.log(values)))
