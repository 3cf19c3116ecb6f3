"""The equation of the capture probability round the sessile sphere with mode 1, in ξ = ln r and η = θ."""

from typing import Any

import ngsolve as ng


def volume() -> Any:
    """dV/4π over dξ dη."""
    return ng.exp(3 * ng.x) * ng.sin(ng.y) / 2


def adjoint_terms(trial: Any, test: Any, peclet: float) -> Any:
    """Diffusion, and advection by the reversed flow."""
    r, half_sin = ng.exp(ng.x), ng.sin(ng.y) / 2
    # −r² u sin θ / 2.
    backflow = half_sin * ng.CF(((r - 1 / r) * ng.cos(ng.y), -(r + 1 / r) * half_sin))
    return (r * half_sin / peclet) * ng.grad(trial) * ng.grad(test) + backflow * ng.grad(trial) * test
