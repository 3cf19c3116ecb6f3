"""The weak form of ∂c/∂t + u·∇c = ∇²c / Pe − decay·c, apart from its boundary terms."""

from typing import NamedTuple

from numpy.typing import NDArray

from femcilia.fem.integration import VALUE, Coefficient, Form, Operator, dot
from femcilia.fem.metric import Metric


class WeakForm(NamedTuple):
    """`mass` multiplies ∂c/∂t, and `stiffness` c. `test` is the SUPG test function, for any source."""

    mass: Form
    stiffness: Form
    test: Operator


def weak_form(
    metric: Metric, u: tuple[NDArray, NDArray], tau: Coefficient, peclet: float, decay: float = 0.0
) -> WeakForm:
    """In a product of two operators, the left one acts on the trial function c and the right one on v."""
    c = v = VALUE
    grad_c = grad_v = metric.gradient
    laplacian_c = metric.laplacian

    upwind = tau * dot(u, grad_v)
    mass = c * (v + upwind)
    advection = dot(u, grad_c) * (v + upwind)
    diffusion = (dot(grad_c, grad_v) - laplacian_c * upwind) / peclet
    return WeakForm(mass, advection + diffusion + decay * mass, test=v + upwind)
