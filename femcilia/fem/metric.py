"""The geometry at a space's quadrature points: volumes, and the gradient and Laplacian as operators."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.integration import Operator, dot
from femcilia.fem.space import Space


class Metric:
    """Arrays have the shape (elements, points), and vectors their components along e_r and e_θ."""

    def __init__(self, space: Space) -> None:
        self._space = space
        geometry = space.mesh.geometry
        self.r, self.theta = geometry.to_space(*space.points)
        self.volume: NDArray = geometry.volume(*space.points) * space.weights
        self._grad_xi, self._grad_eta = geometry.gradients(*space.points)
        self._d_xi = _derivative(space.mesh.inverse_jacobians[:, :, 0])
        self._d_eta = _derivative(space.mesh.inverse_jacobians[:, :, 1])
        self.gradient: list[Operator] = [
            of_xi * self._d_xi + of_eta * self._d_eta
            for of_xi, of_eta in zip(self._grad_xi, self._grad_eta, strict=True)
        ]

    @property
    def laplacian(self) -> Operator:
        """Σ ∇a·∇b ∂²/∂a∂b + Σ ∇²a ∂/∂a over the coordinates a and b, for an axisymmetric function."""
        grad_xi, grad_eta, d_xi, d_eta = self._grad_xi, self._grad_eta, self._d_xi, self._d_eta
        second = dot(grad_xi, grad_xi) * d_xi.after(d_xi) + dot(grad_eta, grad_eta) * d_eta.after(d_eta)
        skew = dot(grad_xi, grad_eta)
        if np.any(skew):
            second += 2 * skew * d_xi.after(d_eta)
        laplacian_xi, laplacian_eta = self._space.mesh.geometry.laplacians(*self._space.points)
        return second + (laplacian_xi * d_xi + laplacian_eta * d_eta)

    @cached_property
    def stretch(self) -> NDArray:
        """|∇ξ| and |∇η|, (2, elements, points): an element's extent in the plane over its true size."""
        return np.array([np.hypot(by_r, by_theta) for by_r, by_theta in (self._grad_xi, self._grad_eta)])

    def contravariant(self, velocity: tuple[NDArray, NDArray]) -> NDArray:
        """u·∇ξ and u·∇η."""
        return np.array([dot(velocity, self._grad_xi), dot(velocity, self._grad_eta)])


def _derivative(of_reference: NDArray) -> Operator:
    """∂/∂a by the chain rule, from ∂X/∂a and ∂Y/∂a of each element. On a grid one of them is 0."""
    of_x, of_y = of_reference.T
    terms = {(1, 0): of_x, (0, 1): of_y}
    return Operator({derivative: factor[:, None] for derivative, factor in terms.items() if factor.any()})
