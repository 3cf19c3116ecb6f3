"""The lengths that a case's flow sets, measured from its velocity so that any flow can be meshed."""

import numpy as np
from numpy.typing import NDArray

from femcilia.model import Case

# r − 1 from the thinnest layer to the largest domain, six samples a decade.
_HEIGHTS = np.geomspace(1e-6, 1e12, 109)
# Midpoints, so that no sample falls on the equator, where even modes have u_θ = 0.
_ANGLES = (np.arange(2048) + 0.5) * np.pi / 2048
_RADIAL_STRIDE = 32  # the greatest speed at a height needs only 64 of them
# The slip is read at the top of the layer, since a sinking cell has none, but no higher than this.
_SLIP_HEIGHT = 0.1
# A truncated series ripples where the slip should be zero. Below this share of the peak, that is no eddy.
_RIPPLE = 3e-3
# The far field is cheap in ξ, so its error is kept to this share of the tolerance.
_FAR_SHARE = 1e-5
# A patch's uptake is measured down to a thousandth of its content, and a front's tail must lie below that.
_FRONT_SHARE = 1e-4
_FRONT_MARGIN = 1.2  # for the coarse sampling of the speeds


class FlowScales:
    """Over all legs of a schedule.

    layer: the thickness of the steady boundary layer.
    arrivals, departures: the angles at which fluid meets and leaves the cell. eddies: how many lie between.
    """

    def __init__(self, case: Case) -> None:
        self._peclet = case.peclet
        velocities = [leg.velocity for leg in case.flow.legs]
        geometry = case.geometry
        points = geometry.to_space(geometry.xi_at(1 + _HEIGHTS[:, None]), _ANGLES[::_RADIAL_STRIDE])
        radial = np.max([np.abs(u(*points)[0]).max(axis=1) for u in velocities], axis=0)
        speed = np.maximum.accumulate(radial[::-1])[::-1]
        self._radial_peclet = np.maximum.accumulate(case.peclet * radial * (1 + _HEIGHTS))
        self._travel_times = np.append(0, np.cumsum(np.diff(_HEIGHTS) / np.maximum(speed[:-1], 1e-100)))
        cell_peclet = np.maximum.accumulate(case.peclet * radial * _HEIGHTS) + 1e-300
        self.layer = float(min(1, np.exp(np.interp(0, np.log(cell_peclet), np.log(_HEIGHTS)))))
        self.arrivals: list[float] = []
        self.departures: list[float] = []
        self.eddies = 1
        xi = np.full_like(_ANGLES, geometry.xi_at(1 + min(self.layer, _SLIP_HEIGHT)))
        for velocity in velocities:
            self._add_stagnation_points(velocity(*geometry.to_space(xi, _ANGLES))[1])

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
