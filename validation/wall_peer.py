"""A spheroid above a wall in NGSolve alone: Taylor–Hood elements for the flow, plain Galerkin for c.

The mesh is of curved triangles in (x, y) = (ρ, z). Nothing here comes from femcilia.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry

# Above a wall the flow falls as 1/r³, and 1 − c as 1/r with no dipole, so this cut errs by under 1e-7.
_FAR = 2000.0
_CELL_STEP, _GRADING = 0.12, 0.3
# An ellipse's arc length is analytic, and these give it to rounding for aspects from 1/3 to 3.
_ARC_SAMPLES, _ARC_TERMS = 256, 30


@dataclass(frozen=True)
class Answer:
    J: float
    power: float
    attachment_force: float
    unknowns: int


def solve(aspect: float, wall: float, modes: Mapping[int, float], peclet: float, order: int) -> Answer:
    """The steady state of a sessile cell of the unit sphere's volume, whose slip is Σ B_n V_n for n ≤ 2."""
    width, length = aspect ** (-1 / 3), aspect ** (2 / 3)
    mesh = _mesh(width, length, wall)
    mesh.Curve(order)
    u, power, force, unknowns = _stokes(mesh, _slip(width, length, modes), order)
    return Answer(_uptake(mesh, u, peclet, order + 1), power, force, unknowns)


def _mesh(width: float, length: float, wall: float) -> Any:
    """Netgen's three-point splines round a right angle are exact quarters of ellipses."""
    geometry = SplineGeometry()
    corners = [(0, length), (width, length), (width, 0), (width, -length), (0, -length), (0, -wall)]
    corners += [(_FAR, -wall), (_FAR, _FAR - wall), (0, _FAR - wall)]
    steps = [_CELL_STEP / 2, *[_CELL_STEP] * 3, _CELL_STEP / 2, _CELL_STEP, *[_FAR] * 3]
    points = [geometry.AppendPoint(*corner, maxh=step) for corner, step in zip(corners, steps, strict=True)]
    for name, ends, step in [
        ("cell", (0, 1, 2), _CELL_STEP),
        ("cell", (2, 3, 4), _CELL_STEP),
        ("axis", (4, 5), _CELL_STEP),
        ("wall", (5, 6), _FAR),
        ("far", (6, 7, 8), _FAR),
        ("axis", (8, 0), _FAR),
    ]:
        kind = "line" if len(ends) == 2 else "spline3"
        geometry.Append([kind, *(points[k] for k in ends)], bc=name, maxh=step)
    return ng.Mesh(geometry.GenerateMesh(grading=_GRADING))


def _slip(width: float, length: float, modes: Mapping[int, float]) -> Any:
    """V_1 = sin θ and V_2 = sin θ cos θ, with θ π times the share of the meridian's length from the top."""
    turn = np.linspace(0, np.pi, _ARC_SAMPLES, endpoint=False)
    speeds = np.fft.rfft(np.hypot(width * np.cos(turn), length * np.sin(turn))).real
    t = ng.atan2(ng.x / width, ng.y / length)
    theta = t + sum(float(speeds[k] / speeds[0] / k) * ng.sin(2 * k * t) for k in range(1, _ARC_TERMS))
    tangent = ng.CF((width * ng.cos(t), -length * ng.sin(t)))
    shapes = {1: ng.sin(theta), 2: ng.sin(theta) * ng.cos(theta)}
    return sum(amplitude * shapes[n] for n, amplitude in modes.items()) * tangent / ng.Norm(tangent)


def _stokes(mesh: Any, slip: Any, order: int) -> tuple[Any, float, float, int]:
    """The velocity, the power in units of 8π, the force on the fluid along z, and the unknowns."""
    velocities = ng.VectorH1(mesh, order=order, dirichletx="cell|wall|axis", dirichlety="cell|wall")
    space = velocities * ng.H1(mesh, order=order - 1)
    (u, p), (v, q) = space.TnT()
    rho = ng.x

    def divergence(w: Any) -> Any:
        return ng.div(w) + w[0] / rho

    viscous = 2 * (ng.InnerProduct(ng.Sym(ng.Grad(u)), ng.Sym(ng.Grad(v))) + u[0] * v[0] / rho**2)
    integrand = (viscous - p * divergence(v) - q * divergence(u)) * 2 * np.pi * rho
    matrix = ng.BilinearForm(integrand.Compile() * ng.dx(bonus_intorder=2)).Assemble().mat
    flow, towed = ng.GridFunction(space), ng.GridFunction(space)
    flow.components[0].Set(slip, definedon=mesh.Boundaries("cell"))
    towed.components[0].Set(ng.CF((0, 1)), definedon=mesh.Boundaries("cell"))
    traction = _solved(matrix, flow, space)
    power, force = (ng.InnerProduct(traction, each.vec) for each in (flow, towed))
    return flow.components[0], power / (8 * np.pi), force, space.ndof


def _uptake(mesh: Any, u: Any, peclet: float, order: int) -> float:
    """The unknown is the depletion 1 − c, and J the residual of the cell's equations."""
    space = ng.H1(mesh, order=order, dirichlet="cell")
    (d, v), rho = space.TnT(), ng.x
    inside = (ng.grad(d) * ng.grad(v) + peclet * (u * ng.grad(d)) * v) * rho / 2
    form = inside.Compile() * ng.dx(bonus_intorder=4) + d * v * rho / (2 * _FAR) * ng.ds("far")
    depletion = ng.GridFunction(space)
    depletion.Set(1, definedon=mesh.Boundaries("cell"))
    flux = _solved(ng.BilinearForm(form).Assemble().mat, depletion, space)
    return ng.InnerProduct(flux, depletion.vec)


def _solved(matrix: Any, field: Any, space: Any) -> Any:
    """Complete `field` from its boundary values, and return its residual, which is 0 off the boundary."""
    field.vec.data -= matrix.Inverse(space.FreeDofs(), inverse="umfpack") * (matrix * field.vec).Evaluate()
    return (matrix * field.vec).Evaluate()
