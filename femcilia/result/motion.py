"""The flow that goes with a field."""

from numpy.typing import NDArray

from femcilia.geometry.base import cartesian, spherical
from femcilia.model import Case
from femcilia.model.flows.velocity import Velocity


def velocity_at(case: Case, time: float) -> Velocity:
    """The flow of the leg that is active at `time`. A switching time belongs to the earlier leg."""
    return next(leg.velocity for leg in case.legs if time <= leg.until)


def cartesian_velocity(velocity: Velocity, points: NDArray) -> NDArray:
    """(u_x, u_y, u_z) at points (3, …) of the fluid."""
    r, theta, phi = spherical(points)
    return cartesian(velocity(r, theta), theta, phi)
