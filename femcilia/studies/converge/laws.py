"""How fast theory says that each error falls.

A law maps J, L2 and H1 to an order of convergence, or to None where the error falls exponentially. The mean
of c on the cell is a flux in disguise, and has the order of J.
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
# The second derivatives of c jump at the edge of a sharp source, which crosses the elements.
_AT_SOURCE_EDGE = 1.5


def _smoothness(case: Case) -> float:
    """The field varies as this power of the distance from the edge of a cap or a ring.

    Where a prescribed c ends, that is a square root. Where a finite flux ends, it is r·ln r.
    """
    if not case.surface._edges:
        return np.inf
    return 0.5 if np.isinf(case.surface._law.reactivity) else 1.0


def _source_order(case: Case, shell: float) -> float:
    """The most that the gradient's order can be, for the sources within the radius `shell`."""
    has_edge = any(source.sharp and source.extent.r_min < shell for source in case.sources)
    return _AT_SOURCE_EDGE if has_edge else np.inf


def in_mesh_size(case: Case, order: int, shell: float) -> Law:
    """J comes from the residual, so its error is the product of the errors of c and of its dual in H1."""
    dual = min(order, _smoothness(case))
    gradient = min(dual, _source_order(case, shell))
    return {"J": gradient + dual, "L2": gradient + min(dual, 1), "H1": gradient}


def in_order(case: Case, shell: float) -> Law:
    """A singularity at a node yields to the order twice as fast as to the mesh size. A source's does not."""
    dual = 2 * _smoothness(case)
    gradient = min(dual, _source_order(case, shell))
    orders = {"J": gradient + dual, "L2": gradient + (dual if gradient == dual else 1), "H1": gradient}
    return {name: order if np.isfinite(order) else None for name, order in orders.items()}


def in_outer_radius(case: Case) -> Law:
    """A steady flow that decays as r⁻ⁿ leaves an error of R⁻ⁿ.

    A front has a Gaussian tail, decay leaves an exponential one, and a free stream or a strain carries the
    boundary's error away from the cell.
    """
    if case.times is not None or case.reaction.decay or case.flow.strain:
        return EXPONENTIAL
    near, far = np.hypot(*case.legs[0].velocity(_FAR, np.linspace(0.1, 3, 16)[None])).max(axis=1)
    decay = min(round(np.log10(near / far)), _DIPOLE_ORDER) if near > 0 and far > 0 else _DIPOLE_ORDER
    return dict.fromkeys(QUANTITIES, float(decay)) if decay > 0 else EXPONENTIAL
