"""The steady uptake of a sinking sphere at high Pe, in the plane of ξ = ln r and η = θ.

Nothing travels upstream from beyond the thin layer on the cell, so the mesh ends just outside it.
"""

from typing import NamedTuple

import ngsolve as ng
import numpy as np
from numpy.typing import NDArray

from validation.benchmark.ngsolve_peer.plane import exponential_lines, tensor_mesh
from validation.benchmark.ngsolve_peer.system import System


class Setting(NamedTuple):
    order: int
    rows: int
    columns: int
    row_grading: float
    column_grading: float  # towards the wake
    last_xi: float
    extra_quadrature: int


# `tune_peer` found the first two, for errors of 1e-4 and 1e-6. The last confirms the reference.
SETTINGS = [
    Setting(6, 1, 1, 0.054, 5.9, 0.058, 0),
    Setting(5, 2, 3, 0.0022, 0.38, 0.068, 1),
    Setting(10, 8, 10, 2.0, 2.0, 0.2, 2),
]


def uptake(setting: Setting, peclet: float) -> dict[str, NDArray]:
    """The unknown is the depletion 1 − c. The stream runs towards θ = 0."""
    xi = setting.last_xi * exponential_lines(setting.rows, setting.row_grading)
    eta = np.pi * exponential_lines(setting.columns, setting.column_grading)
    space = ng.H1(tensor_mesh(xi, eta), order=setting.order, dirichlet="cell")
    trial, test = space.TnT()

    r, sin, cos = ng.exp(ng.x), ng.sin(ng.y), ng.cos(ng.y)
    # r² u sin θ, times Pe.
    radial_flow = peclet * (r * r - 1.5 * r + 0.5 / r) * cos * sin
    polar_flow = -peclet * (r * r - 0.75 * r - 0.25 / r) * sin * sin
    diffusion = r * sin * ng.grad(trial) * ng.grad(test)
    advection = ng.CF((radial_flow, polar_flow)) * ng.grad(trial) * test
    inside = (diffusion + advection).Compile() * ng.dx(bonus_intorder=setting.extra_quadrature)
    # The fluid that enters is not depleted.
    inflow = ng.IfPos(radial_flow, 0, -radial_flow) * trial * test * ng.ds("outer")

    depletion = ng.GridFunction(space)
    depletion.Set(1, definedon=space.mesh.Boundaries("cell"))
    flux = System(inside + inflow, space).complete(depletion.vec)
    return {"J": np.array([ng.InnerProduct(flux, depletion.vec) / 2])}
