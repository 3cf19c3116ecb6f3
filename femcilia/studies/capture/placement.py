"""The uptake of one patch as a function of where it is put."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.geometry import Geometry
from femcilia.model import Ball, Case, Patch, Physical
from femcilia.model.patches.patch import CenteredPatch
from femcilia.result.curves import si_curves
from femcilia.result.immutable import CopiesArrays

# A picture's worth, given that splines fill in between. The angles are the denser, for the jets on the axis.
_RADII, _ANGLES = 18, 41
FINER = 4  # times as many for w, which costs far less at a point than the uptake of a patch does
_LEAST_RADIUS = 0.2  # of the cell's size, where the origin lies in the fluid


@dataclass(frozen=True, eq=False)
class Placement(CopiesArrays):
    """`Q[i, j]` is the uptake by the last time with the centre of `patch` at `r[i]` and `theta[j]`.

    It is NaN where that centre is not in the fluid. r and θ are about z = `offset`, which is 0 unless the
    cell lies far from the origin.
    """

    patch: Patch
    r: NDArray
    theta: NDArray
    Q: NDArray
    error: NDArray
    case: Case | None = field(default=None, repr=False)
    offset: float = 0.0

    def table(self) -> dict[str, NDArray]:
        """The columns of placement.csv, for `pandas.DataFrame`.

        Returns
        -------
        dict of str to ndarray
            A row for each centre in the fluid: `rho`, `z`, `Q` and `error`, and with [physical] SI columns.
        """
        fluid = ~np.isnan(self.Q)
        rho, _, z = points_of(self.r, self.theta, self.offset)[:, fluid]
        columns = {"rho": rho, "z": z, "Q": self.Q[fluid], "error": self.error[fluid]}
        if units := self.case and self.case.physical:
            columns |= in_metres(rho, z, units) | si_curves(units, Q=self.Q[fluid])
        return columns


def in_metres(rho: NDArray, z: NDArray, units: Physical) -> dict[str, NDArray]:
    return {"rho_m": rho * units.length, "z_m": z * units.length}


def own_patch(case: Case) -> Patch:
    if not case.patches:
        raise InputError("the case has no patch to move. Give one, such as Ball(center=(0, 0, 3), radius=1).")
    return case.patches[0]


def movable(patch: Patch, geometry: Geometry) -> CenteredPatch:
    """The patch, or for a shape that has no centre a ball with its amplitude and its content."""
    if isinstance(patch, CenteredPatch):
        return patch
    if not (content := patch.content_in(geometry)):
        raise InputError("the patch is empty, so there is nothing to move. Give it an amplitude.")
    volume = content / abs(patch.amplitude)
    return Ball(center=(0, 0, 0), radius=math.cbrt(3 * volume / (4 * math.pi)), amplitude=patch.amplitude)


def polar_grid(radius: float, geometry: Geometry, finer: int = 1) -> tuple[NDArray, NDArray]:
    inner = max(geometry.cell_radii[0], _LEAST_RADIUS * geometry.outline.size)
    return np.geomspace(inner, radius, finer * _RADII), np.linspace(0, np.pi, finer * (_ANGLES - 1) + 1)


def points_of(r: NDArray, theta: NDArray, offset: float) -> NDArray:
    """(x, y, z) of a polar grid about z = offset in the half-plane y = 0, (3, radii, angles)."""
    sin = np.where(theta == np.pi, 0, np.sin(theta))
    x = np.outer(r, sin)
    return np.array([x, np.zeros_like(x), offset + np.outer(r, np.cos(theta))])
