"""The uptake from a ball of solute on the axis, with mode 1, in the plane of ξ = ln r and η = θ.

By reciprocity J = (Pe/4π) ∫ ∂w/∂t dV over the ball, where w is the capture probability. The mesh ends just
beyond the ball. The script also has femcilia's method in time: one factorisation, and a Krylov space.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import ngsolve as ng
import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm
from scipy.special import roots_legendre

from validation.benchmark.ngsolve_peer.mode_one import adjoint_terms, volume
from validation.benchmark.ngsolve_peer.plane import exponential_lines, layer_lines, tensor_mesh
from validation.benchmark.ngsolve_peer.system import System


class Setting(NamedTuple):
    order: int
    rows: int
    columns: int
    layer_slope: float
    layer_reach: float
    power: float  # beyond the layer, the rows are even in this power of r
    column_grading: float  # towards the axis upstream
    margin: float  # from the ball to the end of the mesh
    shift: float
    vectors: int
    ball_points: int  # each way
    extra_quadrature: int


# `tune_peer` found the first two, for errors of 1e-4 and 1e-6. The last confirms the reference.
SETTINGS = [
    Setting(5, 10, 7, 0.0016, 0.33, 0.92, 4.0, 0.053, 0.13, 47, 59, 0),
    Setting(8, 19, 5, 0.029, 0.61, 2.2, 2.8, 0.19, 0.18, 61, 28, 1),
    Setting(9, 28, 14, 0.02, 0.3, 1.0, 3.5, 0.4, 0.25, 130, 120, 2),
]


def uptake(
    setting: Setting, peclet: float, height: float, radius: float, times: Sequence[float]
) -> dict[str, NDArray]:
    shares = layer_lines(setting.rows, setting.layer_slope, setting.layer_reach)
    outer_radius = height + radius + setting.margin
    xi = np.log1p(shares * (outer_radius**setting.power - 1)) / setting.power
    eta = np.pi * exponential_lines(setting.columns, setting.column_grading)
    space = ng.H1(tensor_mesh(xi, eta), order=setting.order, dirichlet="cell")
    trial, test = space.TnT()

    element = ng.dx(bonus_intorder=setting.extra_quadrature)
    inertia = volume() * trial * test
    mass = ng.BilinearForm(inertia.Compile() * element, symmetric=True, symmetric_storage=True).Assemble().mat
    shifted = (inertia + setting.shift * adjoint_terms(trial, test, peclet)).Compile() * element
    system = System(shifted, space)

    field = ng.GridFunction(space)
    field.Set(1, definedon=space.mesh.Boundaries("cell"))
    system.complete(field.vec)
    rates = _rates(system, mass, field.vec, setting, times)

    points, weights = _ball_rule(space.mesh, height, radius, setting.ball_points)
    J = []
    for rate in rates:
        field.vec.FV().NumPy()[:] = rate
        J.append(peclet * weights @ field(points).ravel())
    return {"J": np.array(J)}


def _rates(system: System, mass: Any, first_step: Any, setting: Setting, times: Sequence[float]) -> NDArray:
    """∂w/∂t at the times, by Arnoldi's method for Z = (M + shift·A)⁻¹M in the inner product of M.

    `first_step` is w after one implicit Euler step of the length `shift`. Z takes it to shift·Z² ∂w/∂t(0).
    """
    count = setting.vectors
    vector, weighted = first_step.CreateVector(), (mass * first_step).Evaluate()
    values, weighted_values = vector.FV().NumPy(), weighted.FV().NumPy()
    basis, weighted_basis = np.empty((2, count + 1, len(values)))
    coefficients = np.zeros((count + 1, count + 1))
    for k in range(count + 1):
        system.solve(weighted, vector)
        coefficients[:k, k] = weighted_basis[:k] @ values
        values -= coefficients[:k, k] @ basis[:k]
        weighted.data = mass * vector
        norm = coefficients[k, k] = np.sqrt(values @ weighted_values)
        weighted_values /= norm
        basis[k], weighted_basis[k] = values / norm, weighted_values

    first_norm, hessenberg = coefficients[0, 0], coefficients[:count, 1:]
    inverse = np.linalg.inv(hessenberg)
    generator = (np.eye(count) - inverse) / setting.shift
    state = first_norm / setting.shift * inverse @ inverse[:, 0]
    intervals = np.diff(times, prepend=0)
    propagators = {interval: expm(interval * generator) for interval in set(intervals)}
    states = []
    for interval in intervals:
        state = propagators[interval] @ state
        states.append(state)
    return np.array(states) @ basis[:count]


def _ball_rule(mesh: Any, height: float, radius: float, count: int) -> tuple[Any, NDArray]:
    """Points and weights for ∫ dV/4π over the ball. They crowd towards the axis, where w lies."""
    nodes, weights = roots_legendre(count)
    angle = np.pi / 4 * (nodes + 1)
    rho, half_chord = radius * np.sin(angle), radius * np.cos(angle)
    z = height + np.outer(nodes, half_chord)
    ring_weights = np.pi / 4 * weights * rho * half_chord**2 / 2
    points = mesh(np.log(np.hypot(rho, z)).ravel(), np.arctan2(rho, z).ravel())
    return points, np.outer(weights, ring_weights).ravel()
