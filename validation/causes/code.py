"""A simple code for the transport round a sphere, of the kind that a researcher writes in an afternoon."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from femcilia import Case


@dataclass(frozen=True)
class Scheme:
    """Finite differences on a grid in r and θ. The sphere at `radius` keeps the initial field.

    The nodes are at ln r = ln(radius)·x^stretch for evenly spaced x. Radial differences are taken in ln r if
    `logarithmic`, and otherwise in r. `wall_order` is that of the one-sided difference that gives J.
    """

    radial_steps: int = 140
    polar_steps: int = 72
    radius: float = 400.0
    stretch: float = 2.0
    logarithmic: bool = True
    upwind: bool = False
    wall_order: int = 2


@dataclass(frozen=True)
class _Differences:
    """Three-point derivatives along one axis. The rows of its two end nodes are empty."""

    backward: sparse.csr_matrix
    forward: sparse.csr_matrix
    central: sparse.csr_matrix
    second: sparse.csr_matrix

    @classmethod
    def on(cls, x: NDArray) -> "_Differences":
        before = np.diff(x)[:-1]
        after = np.diff(x)[1:]
        backward = sparse.diags([[*(-1 / before), 0], [0, *(1 / before), 0]], [-1, 0])
        forward = sparse.diags([[0, *(-1 / after), 0], [0, *(1 / after)]], [0, 1])
        share_before = sparse.diags([0, *(before / (before + after)), 0])
        share_after = sparse.diags([0, *(after / (before + after)), 0])
        central = share_after @ backward + share_before @ forward
        second = sparse.diags([0, *(2 / (before + after)), 0]) @ (forward - backward)
        return cls(backward.tocsr(), forward.tocsr(), central.tocsr(), second.tocsr())

    def across_poles(self) -> "_Differences":
        """Without the two end nodes, which mirror their neighbours."""
        count = self.central.shape[0] - 2
        mirror = sparse.eye(count, format="csr")[np.r_[0, :count, count - 1]]
        return _Differences(*(matrix[1:-1] @ mirror for matrix in vars(self).values()))

    def on_grid(self, rings_before: int, nodes_after: int) -> "_Differences":
        outer, inner = sparse.eye(rings_before), sparse.eye(nodes_after)
        return _Differences(*(sparse.kron(outer, sparse.kron(each, inner)) for each in vars(self).values()))

    def advection(self, speed: NDArray, upwind: bool) -> sparse.csr_matrix:
        if not upwind:
            return sparse.diags(speed) @ self.central
        from_behind = sparse.diags(np.maximum(speed, 0)) @ self.backward
        from_ahead = sparse.diags(np.minimum(speed, 0)) @ self.forward
        return from_behind + from_ahead


class Code:
    """Solves ∂c/∂t + flow_factor·u·∇c = ∇²c/Pe for an axisymmetric case with an absorbing sphere."""

    def __init__(self, case: Case, scheme: Scheme, flow_factor: float = 1.0) -> None:
        log_radii = np.log(scheme.radius) * np.linspace(0, 1, scheme.radial_steps + 1) ** scheme.stretch
        radii = np.exp(log_radii)
        angles = np.pi * (np.arange(scheme.polar_steps) + 0.5) / scheme.polar_steps
        r, theta = (each.ravel() for each in np.meshgrid(radii, angles, indexing="ij"))
        coordinate = log_radii if scheme.logarithmic else radii
        radial = _Differences.on(coordinate).on_grid(1, len(angles))
        mirrored_angles = np.r_[-angles[0], angles, np.pi + angles[0]]
        polar = _Differences.on(mirrored_angles).across_poles().on_grid(len(radii), 1)

        u_r, u_theta = flow_factor * np.array(case.legs[0].velocity(r, theta))
        if scheme.logarithmic:
            radial_speed = u_r / r
            laplacian = sparse.diags(r**-2) @ (radial.second + radial.central)
        else:
            radial_speed = u_r
            laplacian = radial.second + sparse.diags(2 / r) @ radial.central
        laplacian += sparse.diags(r**-2) @ (polar.second + sparse.diags(1 / np.tan(theta)) @ polar.central)
        advection = radial.advection(radial_speed, scheme.upwind) + polar.advection(
            u_theta / r, scheme.upwind
        )

        self.r, self.theta = r, theta
        self._is_inner = (r > 1) & (r < radii[-1])
        self._operator = sparse.diags(1.0 * self._is_inner) @ (advection - laplacian / case.peclet)
        self._initial = (r > 1) * case.initial_field(r * np.sin(theta), 0, r * np.cos(theta))
        areas = np.sin(angles) / np.sin(angles).sum()
        self._uptake = np.kron(_wall_derivative(coordinate, scheme.wall_order), areas)

    def steady_field(self) -> NDArray:
        """c at the nodes `r`, `theta`."""
        is_boundary = ~self._is_inner
        matrix = self._operator + sparse.diags(1.0 * is_boundary)
        return splu(matrix.tocsc()).solve(self._initial * is_boundary)

    def steady_uptake(self) -> float:
        return float(self._uptake @ self.steady_field())

    def uptake_curve(self, end: float, steps: int) -> tuple[NDArray, NDArray]:
        """The times and J after each of these backward Euler steps."""
        step = end / steps
        solver = splu((sparse.eye(len(self.r)) + step * self._operator).tocsc())
        c, uptake = self._initial, []
        for _ in range(steps):
            c = solver.solve(c)
            uptake.append(self._uptake @ c)
        return step * np.arange(1, steps + 1), np.array(uptake)


def _wall_derivative(coordinate: NDArray, order: int) -> NDArray:
    """The weights that give ∂c/∂r at the first node, where c = 0."""
    near, far = coordinate[1:3] - coordinate[0]
    weights = np.zeros(len(coordinate))
    if order == 1:
        weights[1] = 1 / near
    else:
        weights[1] = far / (near * (far - near))
        weights[2] = -near / (far * (far - near))
    return weights
