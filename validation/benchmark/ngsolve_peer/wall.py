"""The steady uptake of a sphere with the slip sin θ above a wall, in bispherical coordinates.

With s² = cosh ξ − cos η, the point (ξ, η) is ρ = a sin η / s² and lies a sinh ξ / s² above the wall. The wall
is ξ = 0, the cell ξ = α, and a = sinh α. The flow is the series of Stimson and Jeffery, summed in each solve.
"""

from typing import Any, NamedTuple

import ngsolve as ng
import numpy as np
from numpy.typing import NDArray

from validation.benchmark.ngsolve_peer.plane import tensor_mesh, two_sided_lines
from validation.benchmark.ngsolve_peer.system import System


class Setting(NamedTuple):
    order: int
    rows: int
    columns: int
    cell_power: float  # the gradings, towards each side of the plane
    wall_power: float
    top_power: float
    gap_power: float
    flow_terms: int
    extra_quadrature: int


# `tune_peer` found the first two, for errors of 1e-4 and 1e-6. The last confirms the reference.
SETTINGS = [
    Setting(7, 2, 2, 0.22, 0.87, 3.2, 1.8, 5, 4),
    Setting(8, 3, 4, 1.7, 3.0, 2.4, 0.6, 8, 0),
    Setting(10, 14, 14, 1.5, 3.0, 3.0, 1.3, 20, 2),
]


def uptake(setting: Setting, peclet: float, wall: float) -> dict[str, NDArray]:
    """The unknown is (1 − c)/s, which is smooth at infinity, the corner ξ = η = 0.

    NGSolve's x is α − ξ, so that the cell comes first.
    """
    alpha = float(np.arccosh(wall))
    depths = alpha * two_sided_lines(setting.rows, setting.cell_power, setting.wall_power)
    eta = np.pi * two_sided_lines(setting.columns, setting.top_power, setting.gap_power)
    space = ng.H1(tensor_mesh(depths, eta), order=setting.order, dirichlet="cell")
    trial, test = space.TnT()

    xi, sin = alpha - ng.x, ng.sin(ng.y)
    s_squared = ng.cosh(xi) - ng.cos(ng.y)
    log_s_gradient = ng.CF((-ng.sinh(xi), sin)) / (2 * s_squared)
    series = ng.GridFunction(ng.H1(space.mesh, order=setting.order))
    series.Set(_stream_series(alpha, xi, setting.flow_terms).Compile(), dual=True)
    # s² ∇ψ, with ψ = series / s³.
    slope = (ng.grad(series) - 3 * series * log_s_gradient) / ng.sqrt(s_squared)
    flow = peclet * ng.CF((-slope[1], slope[0]))

    diffusion = float(np.sinh(alpha)) * sin * (ng.grad(trial) * ng.grad(test) + trial * test / 4)
    advection = ng.CacheCF(flow.Compile()) * (ng.grad(trial) + trial * log_s_gradient) * test
    form = (diffusion + advection).Compile() * ng.dx(bonus_intorder=setting.extra_quadrature)

    scaled = ng.GridFunction(space)
    scaled.Set(1 / ng.sqrt(s_squared), definedon=space.mesh.Boundaries("cell"))
    flux = System(form, space).complete(scaled.vec)
    # The flux of the factor s itself is 1.
    return {"J": np.array([(ng.InnerProduct(flux, scaled.vec) + 1) / 2])}


def _stream_series(alpha: float, xi: Any, terms: int) -> Any:
    """s³ψ = sin²η Σ U_n(ξ) P_n′(cos η), where ρ·a·(u_ξ, u_η) = s² (∂ψ/∂η, −∂ψ/∂ξ)."""
    cos = ng.cos(ng.y)
    growth = ng.exp(xi)
    growth_squared = growth * growth
    rising = ng.exp(xi / 2)  # e^((n − ½) ξ)
    slope_before, slope = ng.CF(0), ng.CF(1)  # P′ of the degrees n − 1 and n
    total = ng.CF(0)
    for n in range(1, terms + 1):
        low_up, high_up, low_down, high_down = _amplitudes(alpha, n).tolist()
        radial = (low_up + high_up * growth_squared) * rising + (
            low_down + high_down / growth_squared
        ) / rising
        total = total + radial * slope
        rising = rising * growth
        slope_before, slope = slope, (2 * n + 1) / n * cos * slope - (n + 1) / n * slope_before
    return (1 - cos * cos) * total


def _amplitudes(alpha: float, n: int) -> NDArray:
    """Of e^(kξ) in U_n, for k = n − ½, n + 3/2 and their negatives. U_n and U_n′ vanish but for the slip."""
    rates = np.array([n - 0.5, n + 1.5, 0.5 - n, -1.5 - n])
    on_cell = np.exp(rates * alpha)
    conditions = np.array([np.ones(4), rates, on_cell, rates * on_cell])
    slip = -np.sqrt(8) * np.sinh(alpha) ** 3 * np.exp(-(n + 0.5) * alpha)
    return np.linalg.solve(conditions, [0, 0, 0, slip])
