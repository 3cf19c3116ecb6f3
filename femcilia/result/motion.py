"""The flow that goes with a field."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from femcilia.model import Case
    from femcilia.model.velocity import Velocity


def velocity_at(case: Case, time: float) -> Velocity:
    """The flow of the leg that is active at `time`. A switching time belongs to the earlier leg."""
    return next(leg.velocity for leg in case.flow.legs if time <= leg.until)


def cartesian_velocity(velocity: Velocity, points: NDArray) -> NDArray:
    """(u_x, u_y, u_z) at the points (3, …)."""
    x, y, z = points
    theta, phi = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    radial, polar = velocity(np.maximum(np.linalg.norm(points, axis=0), 1), theta)
    outward = radial * np.sin(theta) + polar * np.cos(theta)
    return np.array(
        [outward * np.cos(phi), outward * np.sin(phi), radial * np.cos(theta) - polar * np.sin(theta)]
    )
