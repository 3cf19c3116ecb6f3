"""The geometry at a space's quadrature points: volumes, and the gradient and Laplacian as operators."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.integration import Operator, dot
from femcilia.fem.space import Space


class Metric:
    def __init__(self, space: Space) -> None:
        self._space, geometry = space, space.mesh.geometry
        self.r, self.theta = geometry.to_space(*space.points)
        self.volume: NDArray = geometry.volume(*space.points) * space.weights
        self.coordinate_gradients = geometry.gradients(*space.points)
        self._partials = [
            Operator(
                {key: each[:, None] for key, each in zip([(1, 0), (0, 1)], row, strict=True) if each.any()}
            )
            for row in space.mesh.inverse_jacobians.transpose(2, 1, 0)
        ]
        self.gradient = [dot(parts, self._partials) for parts in zip(*self.coordinate_gradients, strict=True)]

    @property
    def laplacian(self) -> Operator:
        """Σ ∇a·∇b ∂²/∂a∂b + Σ ∇²a ∂/∂a over the coordinates a and b, for an axisymmetric function."""
        (xi, eta), (d_xi, d_eta) = self.coordinate_gradients, self._partials
        second = dot(xi, xi) * d_xi.after(d_xi) + dot(eta, eta) * d_eta.after(d_eta)
        if np.any(skew := dot(xi, eta)):
            second += 2 * skew * d_xi.after(d_eta)
        return second + dot(self._space.mesh.geometry.laplacians(*self._space.points), self._partials)

    @cached_property
    def stretch(self) -> NDArray:
        """|∇ξ| and |∇η|, (2, elements, points): a cell's extent in the plane over its true size."""
        return np.array([np.hypot(by_r, by_theta) for by_r, by_theta in self.coordinate_gradients])

    def contravariant(self, velocity: tuple[NDArray, NDArray]) -> NDArray:
        """u·∇ξ and u·∇η."""
        return np.array([dot(velocity, gradient) for gradient in self.coordinate_gradients])
