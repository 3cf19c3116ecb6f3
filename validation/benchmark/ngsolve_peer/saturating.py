"""The steady uptake of the sessile sphere with mode 1 and a saturating law, by Newton's method.

The fluid's matrix is assembled and condensed once. An iteration assembles only the law's tangent on the cell.
The reversed flow of `mode_one` is the mirror image of the flow, so it gives the same uptake.
"""

from typing import Any, NamedTuple

import ngsolve as ng
import numpy as np
from numpy.typing import NDArray

from validation.benchmark.ngsolve_peer.mode_one import adjoint_terms
from validation.benchmark.ngsolve_peer.plane import exponential_lines, tensor_mesh


class Setting(NamedTuple):
    order: int
    rows: int
    columns: int
    row_grading: float
    column_grading: float  # towards the wake
    last_xi: float
    extra_quadrature: int
    iterations: int
    first_depletion: float  # on the cell, from which Newton's method starts


# `tune_peer` found the first two, for errors of 1e-4 and 1e-6. The last confirms the reference.
SETTINGS = [
    Setting(7, 1, 1, 1.6, 0.56, 0.41, 2, 3, 0.31),
    Setting(9, 1, 2, 0.65, 0.25, 0.45, 1, 4, 0.44),
    Setting(10, 10, 12, 4.0, 2.0, 3.0, 4, 8, 0.6),
]


def uptake(setting: Setting, peclet: float, damkohler: float, saturation: float) -> dict[str, NDArray]:
    """The unknown is the depletion 1 − c. The wake lies towards θ = 0."""
    xi = setting.last_xi * exponential_lines(setting.rows, setting.row_grading)
    eta = np.pi * exponential_lines(setting.columns, setting.column_grading)
    space = ng.H1(tensor_mesh(xi, eta), order=setting.order)
    trial, test = space.TnT()
    r, half_sin = ng.exp(ng.x), ng.sin(ng.y) / 2

    fluid = ng.BilinearForm(space, condense=True)
    fluid += adjoint_terms(trial, test, peclet).Compile() * ng.dx(bonus_intorder=setting.extra_quadrature)
    # The fluid that enters is not depleted.
    radial_flow = half_sin * (r - 1 / r) * ng.cos(ng.y)
    fluid += ng.IfPos(radial_flow, 0, -radial_flow) * trial * test * ng.ds("outer")
    fluid.Assemble()

    depletion = ng.GridFunction(space)
    depletion.Set(setting.first_depletion, definedon=space.mesh.Boundaries("cell"))
    c = 1 - depletion
    denominator = 1 + ng.IfPos(c, c, 0) / saturation
    flux, slope = damkohler * c / denominator, damkohler / (denominator * denominator)
    on_cell = ng.ds("cell", bonus_intorder=setting.extra_quadrature)
    tangent = ng.BilinearForm(space)
    tangent += (half_sin / peclet * slope).Compile() * trial * test * on_cell
    load = ng.LinearForm(space)
    load += (half_sin / peclet * (flux + slope * depletion)).Compile() * test * on_cell

    jacobian = fluid.mat.CreateMatrix()
    entries = jacobian.AsVector().FV().NumPy()
    for iteration in range(setting.iterations):
        tangent.Assemble()
        load.Assemble()
        if not iteration:
            of_cell = np.searchsorted(_places(fluid.mat), _places(tangent.mat))
        entries[:] = fluid.mat.AsVector().FV().NumPy()
        entries[of_cell] += tangent.mat.AsVector().FV().NumPy()
        if not iteration:
            inverse = jacobian.Inverse(space.FreeDofs(coupling=True), inverse="umfpack")
        else:
            inverse.Update()
        depletion.vec.data = inverse * load.vec

    # What leaves the fluid is the uptake of the last tangent, which is more accurate than the law's own.
    leaving = (fluid.mat * depletion.vec).Evaluate().FV().NumPy()
    return {"J": np.array([peclet * leaving[: len(eta)].sum()])}


def _places(matrix: Any) -> NDArray:
    """A rising number for each stored entry, which is the same for its row and column in any matrix."""
    _, columns, starts = (np.asarray(each).astype(int) for each in matrix.CSR())
    return np.repeat(np.arange(matrix.height), np.diff(starts)) * matrix.width + columns
