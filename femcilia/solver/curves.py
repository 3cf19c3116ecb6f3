"""The reported quantities of a solve, before they are judged and become a Result."""

from dataclasses import dataclass, replace

from numpy.typing import NDArray

from femcilia.meshing.plane import PlaneMesh
from femcilia.result.error_parts import plume_part

Curves = dict[str, NDArray]
"""Values at the case's times, by the names that a Result has for them, such as J, Q and probes."""


@dataclass(frozen=True, kw_only=True)
class EstimatedCurves:
    """`advice` says what to change if the uptake's error turns out to be over the tolerance."""

    curves: Curves
    error_parts: dict[str, float]
    mesh: PlaneMesh
    dofs: int
    advice: str = ""
    probe_error: float = 0.0
    plume: tuple[dict[str, float | None], ...] | None = None

    @property
    def error(self) -> float:
        return sum(self.error_parts.values())

    def with_plume(self, plume: tuple[dict[str, float | None], ...], error: float) -> "EstimatedCurves":
        """Its estimate then covers the plume's error too."""
        return replace(self, plume=plume, error_parts=self.error_parts | plume_part(error, self.error))
