"""The weak form of ∂c/∂t + u·∇c = ∇²c / Pe, apart from its boundary terms."""

from typing import Any

from numpy.typing import NDArray

from femcilia.fem.integration import VALUE, Coefficient, Form, Operator, dot
from femcilia.fem.metric import Metric


class Function(Operator):
    """A trial or test function, which knows its derivatives as scikit-fem's do."""

    def __init__(self, metric: Metric) -> None:
        super().__init__(VALUE.terms)
        self.metric = metric

    def _with(self, terms: dict) -> Any:
        return Operator(terms)


def grad(f: Function) -> list[Operator]:
    return f.metric.gradient


def laplacian(f: Function) -> Operator:
    return f.metric.laplacian


def weak_form(
    c: Function, v: Function, u: tuple[NDArray, NDArray], tau: Coefficient, peclet: float
) -> tuple[Form, Form, Operator]:
    """The mass, the stiffness, and the SUPG test function that also weights any source."""
    upwind = tau * dot(u, grad(v))
    mass = c * (v + upwind)
    stiffness = dot(u, grad(c)) * (v + upwind) + (dot(grad(c), grad(v)) - laplacian(c) * upwind) / peclet
    return mass, stiffness, v + upwind
