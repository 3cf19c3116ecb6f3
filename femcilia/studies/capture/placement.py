"""The uptake of one patch as a function of where it is put."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.model import Ball, Case, Patch
from femcilia.model.patches.patch import CenteredPatch
from femcilia.result.immutable import CopiesArrays

# A picture's worth, given that splines fill in between. The angles are the denser, for the jets on the axis.
_RADII, _ANGLES = 18, 41


@dataclass(frozen=True, eq=False)
class Placement(CopiesArrays):
    """`Q[i, j]` is the uptake by the last time with the centre of `patch` at `r[i]` and `theta[j]`."""

    patch: Patch
    r: NDArray
    theta: NDArray
    Q: NDArray
    error: NDArray


def own_patch(case: Case) -> Patch:
    if not case.patches:
        raise InputError("the case has no patch to move. Give one, such as Ball(center=(0, 0, 3), radius=1).")
    return case.patches[0]


def movable(patch: Patch) -> CenteredPatch:
    """The patch, or for a shape that has no centre a ball with its amplitude and its content."""
    if isinstance(patch, CenteredPatch):
        return patch
    if not patch.content:
        raise InputError("the patch is empty, so there is nothing to move. Give it an amplitude.")
    volume = patch.content / abs(patch.amplitude)
    return Ball(center=(0, 0, 0), radius=math.cbrt(3 * volume / (4 * math.pi)), amplitude=patch.amplitude)


def polar_grid(radius: float, finer: int = 1) -> tuple[NDArray, NDArray]:
    return np.geomspace(1, radius, finer * _RADII), np.linspace(0, np.pi, finer * (_ANGLES - 1) + 1)


def points_of(r: NDArray, theta: NDArray) -> NDArray:
    """(x, y, z) of a polar grid in the half-plane y = 0, (3, radii, angles), with its poles on the axis."""
    sin = np.where(theta == np.pi, 0, np.sin(theta))
    return np.array([np.outer(r, each) for each in (sin, np.zeros_like(sin), np.cos(theta))])
