"""The lengths and times that a case's flow sets, measured from its velocity so that any flow can be meshed.

Radii here are nominal: 1 + the height above the cell, as `Geometry.radius_at` gives it.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.geometry import Geometry
from femcilia.model import Case, Patch
from femcilia.model.flows.velocity import Velocity

# r − 1 from the thinnest layer to the largest domain, six samples a decade.
_HEIGHTS = np.geomspace(1e-6, 1e12, 109)
# Midpoints, so that no sample falls on the equator, where even modes have u_θ = 0.
_ANGLES = (np.arange(1024) + 0.5) * np.pi / 1024
_RADIAL_STRIDE = 32  # the greatest speed at a height needs only 32 of them
# The slip is read at the top of the layer, since a sinking cell has none, but no higher than this.
_SLIP_HEIGHT = 0.1
# A truncated series ripples where the slip should be zero. Below this share of the peak, that is no eddy.
_RIPPLE = 3e-3
# The far field is cheap in ξ, so its error is kept to this share of the tolerance.
_FAR_SHARE = 1e-5
# A patch's uptake is measured down to a thousandth of its content, and a front's tail must lie below that.
_FRONT_SHARE = 1e-4
_FRONT_MARGIN = 1.2  # for the coarse sampling of the speeds
_NEAR_HEIGHT = 2.0  # a flow that grows outwards must not lend the near field its speeds from above this
_SLOWEST = 1e-30  # stands in for no flow
_FAINT_TAIL = 3  # of a smooth patch's extent, in its blurs: what lies there needs no fine elements
# A patch is clear of the stream tube that feeds the layer by so many of its fluxes and of diffusion's
# spreads.
_TUBE_FLUXES, _SPREADS = 6, 3
_BLUR_SHARE = 0.6  # a Gaussian's spectrum against that of a stagnation point, from trials at 1e-4


class Passage(NamedTuple):
    """The radii between which a front is in a patch, and the least time in which the uptake changes."""

    near: float
    far: float
    duration: float


def flow_scales(case: Case) -> "FlowScales":
    return _measured(case.geometry, tuple(leg.velocity for leg in case.legs), case.peclet)


class FlowScales:
    """Over all legs of a schedule.

    layer: the thickness of the steady boundary layer.
    arrivals, departures: the η at which fluid meets and leaves the cell. eddies: how many lie between.
    """

    def __init__(self, geometry: Geometry, velocities: Sequence[Velocity], peclet: float) -> None:
        self._geometry, self._velocities, self._peclet = geometry, velocities, peclet
        xi = np.minimum(geometry.xi_at(1 + _HEIGHTS[:, None]), geometry.last_xi)
        outflow = np.hstack(list(self.components(xi, _ANGLES[_RADIAL_STRIDE // 2 :: _RADIAL_STRIDE])[:, 0]))
        radial = np.abs(outflow).max(axis=1)
        speed = np.maximum(np.maximum.accumulate((radial * (_HEIGHTS < _NEAR_HEIGHT))[::-1])[::-1], radial)
        self._radial_peclet = np.maximum.accumulate(peclet * radial * (1 + _HEIGHTS))
        self._travel_times = np.append(0, np.cumsum(np.diff(_HEIGHTS) / np.maximum(speed[:-1], _SLOWEST)))
        cell_peclet = np.maximum.accumulate(peclet * radial * _HEIGHTS) + 1e-300
        self.layer = float(min(1, np.exp(np.interp(0, np.log(cell_peclet), np.log(_HEIGHTS)))))

        self._inflow = np.maximum(-outflow.min(axis=1), _SLOWEST)
        steps = _HEIGHTS * np.log(_HEIGHTS[1] / _HEIGHTS[0]) * (self.layer < _HEIGHTS)
        self._arrival_times = np.cumsum(steps / self._inflow)
        # Molecules linger at a stagnation point for about the time to diffuse across the layer, whatever Pe.
        lingering = peclet * self.layer**2
        self._arrival_spreads = np.sqrt(lingering**2 + np.cumsum(steps / (peclet * self._inflow**3)))

        self.arrivals: list[float] = []
        self.departures: list[float] = []
        self.eddies = 1
        self.slip_line = min(float(geometry.xi_at(1 + min(self.layer, _SLIP_HEIGHT))), geometry.last_xi / 2)
        for slip in self.components(self.slip_line, _ANGLES)[:, 1]:
            self._add_stagnation_points(slip)

    def components(self, xi: ArrayLike, eta: ArrayLike) -> NDArray:
        """Each leg's velocity across and along the lines of constant ξ, (legs, 2, …)."""
        xi, eta = np.asarray(xi), np.asarray(eta)
        points, (by_r, by_theta) = self._geometry.to_space(xi, eta), self._geometry.gradients(xi, eta)[0]
        by_r, by_theta = by_r / np.hypot(by_r, by_theta), by_theta / np.hypot(by_r, by_theta)
        flows = (velocity(*points) for velocity in self._velocities)
        return np.array([[u * by_r + v * by_theta, v * by_r - u * by_theta] for u, v in flows])

    def _add_stagnation_points(self, slip: NDArray) -> None:
        """Fluid arrives where the slip turns from negative to positive. It is odd about the poles."""
        moving = np.abs(slip) > _RIPPLE * np.abs(slip).max()
        angles, slip = _ANGLES[moving], slip[moving]
        angles = np.concatenate([-angles[:1], angles, 2 * np.pi - angles[-1:]])
        slip = np.concatenate([-slip[:1], slip, -slip[-1:]])
        turns = np.flatnonzero(slip[:-1] * slip[1:] < 0)
        places = angles[turns] + np.diff(angles)[turns] * slip[turns] / (slip[turns] - slip[turns + 1])
        self.arrivals += list(places[slip[turns] < 0])
        self.departures += list(places[slip[turns] > 0])
        self.eddies = max(self.eddies, len(turns) - 1)

    def inflow(self, radius: ArrayLike) -> NDArray:
        """The greatest speed towards the cell at this radius."""
        return _at_radius(radius, self._inflow)

    def arrival_spread(self, radius: ArrayLike) -> NDArray:
        """The spread of the times at which molecules from this radius are caught."""
        return _at_radius(radius, self._arrival_spreads)

    def passage(self, patch: Patch, time: float) -> Passage | None:
        """How the front of the capture probability meets a patch by this time; None if it meets no edge."""
        first, last = self._geometry.nominal_radii(*patch._varies_within)
        if first > self.outer_radius(time, _FRONT_SHARE) or self._passes_by(patch, time):
            return None
        reached = 1 + float(np.interp(time, self._arrival_times, _HEIGHTS))
        near = min(first, reached)
        far = max(min(last - _FAINT_TAIL * patch._blur, reached), near)
        blur = _BLUR_SHARE * patch._blur / self.inflow(np.geomspace(near, far, 8)).max()
        return Passage(near, far, float(np.hypot(self.arrival_spread(near), blur)))

    def _passes_by(self, patch: Patch, time: float) -> bool:
        """Whether the patch lies on streamlines that stay well clear of the layer, or that have left it."""
        extent, [velocity, *later] = patch.extent, self._velocities
        spread = _SPREADS * np.sqrt(2 * time / self._peclet)
        if later or extent.r_min < self._geometry.cell_radii[1] + spread + self.layer:
            return False
        r = np.linspace(extent.r_min, extent.r_max, 5)[:, None]
        turn = spread / extent.r_min
        theta = np.linspace(max(extent.theta_min - turn, 0), min(extent.theta_max + turn, np.pi), 9)
        psi = velocity.stream_function(r, theta) * self._peclet * self.layer
        clear = psi.min() > _TUBE_FLUXES or psi.max() < -_TUBE_FLUXES
        return bool(
            clear or (self.eddies == 1 and np.isinf(self._geometry.wall) and velocity(r, theta)[0].min() > 0)
        )

    def tube(self, radius: float) -> float:
        """The half angle at this radius of the stream tube that feeds the layer: its flux is 4πJ/Pe."""
        return float(np.sqrt(4 / (self._peclet * self.layer * self.inflow(radius))) / radius)

    def wake(self, radius: float) -> float:
        """The least angular width of a wake within this radius. A free stream narrows it with distance."""
        return min(self.layer, float(1 + np.interp(radius - 1, _HEIGHTS, self._radial_peclet)) ** -0.5)

    def reach(self, time: float, start: float = 1.0) -> float:
        """The farthest that the flow can carry anything in this time from the radius `start`."""
        return 1 + float(np.interp(self.travel_time(start) + time, self._travel_times, _HEIGHTS))

    def travel_time(self, radius: float) -> float:
        """The least time in which the flow carries anything between the cell and this radius."""
        return float(np.interp(radius - 1, _HEIGHTS, self._travel_times))

    def outer_radius(self, time: float | None, tolerance: float, start: float = 1.0) -> float:
        """A radius beyond which nothing matters: steady fields decay as J/r, and fronts as a Gaussian."""
        if time is None:
            return start / (self.layer * _FAR_SHARE * tolerance)
        spread = 2 * np.sqrt(time / self._peclet * np.log(1 / (_FRONT_SHARE * tolerance)))
        return _FRONT_MARGIN * self.reach(time, start) + spread


_measured = lru_cache(maxsize=4)(FlowScales)


def _at_radius(radius: ArrayLike, values: NDArray) -> NDArray:
    heights = np.log(np.maximum(np.subtract(radius, 1), _HEIGHTS[0]))
    return np.exp(np.interp(heights, np.log(_HEIGHTS), np.log(values)))
