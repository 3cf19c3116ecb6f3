"""What a solve has found, before it is judged and becomes a Result."""

from dataclasses import dataclass, field

from numpy.typing import NDArray

from femcilia.meshing.plane import PlaneMesh


@dataclass
class Answer:
    """`advice` says what to change if the error turns out to be over the tolerance."""

    curves: dict[str, NDArray]
    error_parts: dict[str, float]
    mesh: PlaneMesh
    dofs: int
    probe_error: float = 0.0
    advice: list[str] = field(default_factory=list)

    @property
    def error(self) -> float:
        return sum(self.error_parts.values())
