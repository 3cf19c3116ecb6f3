"""R(t) of the paper's figure 2H: the radius beyond which c̃, the field's response to a gradient, is small."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RectBivariateSpline

from femcilia import Case, Result
from validation.setups import PECLET, setup

THRESHOLD = 0.1
REACH_TIMES = np.geomspace(2, 200, 13)
# A field is resolved only near the cell, and a probe anywhere. With mode 4, c̃ reaches farthest off the axis.
_ANGLES, _RADII = np.linspace(0, np.pi, 19), 48
_INNERMOST, _MARGIN = 1.1, 1.5
_FINE_ANGLES, _FINE_RADII = 361, 2000


def carried_reach(mode: int, t: NDArray | float) -> NDArray:
    """R without diffusion: far out on the axis, c̃ is the distance B_n t / rⁿ that the fluid has come."""
    return (math.sqrt(mode * (mode + 1) / 2) * np.asarray(t) / THRESHOLD) ** (1 / mode)


def _radii(mode: int) -> NDArray:
    return np.geomspace(_INNERMOST, _MARGIN * carried_reach(mode, REACH_TIMES[-1]), _RADII)


def reach_case(mode: int) -> Case:
    """From c = z, so that c̃ = c − z."""
    probes = [[r * math.sin(theta), 0, r * math.cos(theta)] for r in _radii(mode) for theta in _ANGLES]
    start = {"background": {"level": 0, "gradient": 1}}
    return setup(mode, PECLET, start, REACH_TIMES, output={"probes": probes})


def reach(mode: int, result: Result) -> NDArray:
    """R at each time, from the result of `reach_case`."""
    response = np.reshape(result.probes - result.case.probes[:, 2], (-1, _RADII, len(_ANGLES)))
    return np.array([outermost_crossing(_radii(mode), _ANGLES, each) for each in response])


def outermost_crossing(radii: NDArray, angles: NDArray, values: NDArray) -> float:
    """The largest radius at which values (radii, angles) reach the threshold. NaN if off the grid."""
    xi = np.linspace(math.log(radii[0]), math.log(radii[-1]), _FINE_RADII)
    spline = RectBivariateSpline(np.log(radii), angles, values, kx=5, ky=5)
    peak = spline(xi, np.linspace(0, np.pi, _FINE_ANGLES)).max(axis=1)
    above = np.flatnonzero(peak >= THRESHOLD)
    if len(above) == 0 or above[-1] == len(xi) - 1:
        return math.nan
    step = [above[-1] + 1, above[-1]]
    return math.exp(np.interp(THRESHOLD, peak[step], xi[step]))
