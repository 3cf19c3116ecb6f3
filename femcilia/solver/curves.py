"""The reported quantities of a solve, before they are judged and become a Result."""

from dataclasses import dataclass

from numpy.typing import NDArray

from femcilia.meshing.plane import PlaneMesh

Curves = dict[str, NDArray]
"""Values at the case's times, by the names that a Result has for them: J, Q, J_h, J_tilde and probes."""


@dataclass(frozen=True, kw_only=True)
class EstimatedCurves:
    """`advice` says what to change if the uptake's error turns out to be over the tolerance."""

    curves: Curves
    error_parts: dict[str, float]
    mesh: PlaneMesh
    dofs: int
    advice: str = ""
    probe_error: float = 0.0

    @property
    def error(self) -> float:
        return sum(self.error_parts.values())
