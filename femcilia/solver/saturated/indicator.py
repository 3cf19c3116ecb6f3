"""The dual-weighted error indicator of a saturating cell."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.indicator import TIME_SHARES, TIME_WEIGHTS, Trajectory, error_products, roughness, stiffness
from femcilia.fem.nonlinear.history import History, Instant
from femcilia.fem.transport import Transport


def steady_duals(history: History) -> tuple[NDArray, NDArray]:
    """The weights with which a residual enters the means of q and of c, with the slope averaged over φ."""
    nodes, solver = history.nodes, history.last.solver
    slope = solver.law.slope(history.last.surface.values.c[-1]).mean(axis=0)
    shares = nodes.areas / nodes.areas.sum()
    # A change f in the surface's c without uptake becomes (1 + H·slope)⁻¹ f with it.
    feedback = np.eye(len(slope)) + solver.responses[0, 0] * slope
    weights = np.linalg.solve(feedback.T, np.column_stack([slope * shares, shares]))
    loads = np.zeros((2, nodes.edges.space.size))
    loads[:, nodes.dofs] = weights.T @ nodes.trace
    of_q, of_c = map(solver.factors[0][0].solve_transposed, loads)
    return of_q, of_c


def in_steady_state(system: Transport, history: History, duals: Sequence[NDArray]) -> NDArray:
    """(2, elements), for the worse of the duals."""
    mean = history.last.states[-1, 0, 0]
    return error_products(system, mean[None], np.array(duals)).max(axis=0)


def at_time(system: Transport, history: History, dual: Trajectory, time: float) -> NDArray:
    """Each element's share (2, elements) of the error, given the dual of a linear law.

    The true dual is also rough wherever the surface passes from starved to saturated, so that is added.
    """
    times = time * TIME_SHARES
    instants = history.nearest_instants(times)
    duals = dual(times)[::-1]
    means = np.array([instant.states[0, 0] for instant in instants])
    products = error_products(system, means, duals)

    on_cell = history.nodes.edges.elements
    weights = stiffness(system)[:, on_cell]
    for shares, instant, dual_state in zip(products, instants, duals, strict=True):
        waves = instant.states.reshape(-1, system.space.size)
        of_c = np.linalg.norm(roughness(system.space, waves, on_cell), axis=0)
        of_dual = np.abs(dual_state[system.space.vertex_dofs]).max() * _roughness_of_law(history, instant)
        shares[:, on_cell] += weights * of_c * of_dual
    return np.tensordot(TIME_WEIGHTS, products, 1)


def _roughness_of_law(history: History, instant: Instant) -> NDArray:
    """Along each edge, of the chance that a molecule which reaches it is taken up."""
    slope = history.last.solver.law.slope(instant.c)
    chance = slope / (slope + instant.impedance)
    return history.nodes.roughness(chance).mean(axis=0) / max(chance.max(), np.finfo(float).tiny)
