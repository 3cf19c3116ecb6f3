"""How fast theory says that each error falls.

A law maps J, L2 and H1 to an order of convergence, or to None where the error falls exponentially.
"""

import numpy as np

from femcilia.model import Case

Law = dict[str, float | None]

QUANTITIES = ("J", "L2", "H1")
EXPONENTIAL: Law = dict.fromkeys(QUANTITIES)
# Two radii, ten times apart, at which only the slowest part of a flow is left.
_FAR = np.array([[1e3], [1e4]])
# The far boundary's condition is exact for a source. A dipole is left, and its echo falls as R⁻³.
_DIPOLE_ORDER = 3


def _smoothness(case: Case) -> float:
    """The field varies as this power of the distance from the edge of a cap."""
    if case.surface.cap is None:
        return np.inf
    return 0.5 if case.surface.damkohler is None else 1.0


def in_mesh_size(case: Case, order: int) -> Law:
    """J comes from the residual, so its error is the product of two errors in H1."""
    gradient = min(order, _smoothness(case))
    return {"J": 2 * gradient, "L2": min(order + 1, 2 * gradient), "H1": gradient}


def in_order(case: Case) -> Law:
    """A singularity at a node yields to the order twice as fast as to the mesh size."""
    if case.surface.cap is None:
        return EXPONENTIAL
    gradient = 2 * _smoothness(case)
    return {"J": 2 * gradient, "L2": 2 * gradient, "H1": gradient}


def in_outer_radius(case: Case) -> Law:
    """A steady flow that decays as r⁻ⁿ leaves an error of R⁻ⁿ.

    A front has a Gaussian tail, and a free stream carries the boundary's error away from the cell.
    """
    if case.times is not None:
        return EXPONENTIAL
    near, far = np.hypot(*case.legs[0].velocity(_FAR, np.linspace(0.1, 3, 16)[None])).max(axis=1)
    decay = min(round(np.log10(near / far)), _DIPOLE_ORDER) if near > 0 and far > 0 else _DIPOLE_ORDER
    return dict.fromkeys(QUANTITIES, float(decay)) if decay > 0 else EXPONENTIAL
