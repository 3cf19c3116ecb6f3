"""The lines of a first grid."""

from dataclasses import dataclass
from typing import NamedTuple

from numpy.typing import NDArray

from femcilia.geometry import Geometry
from femcilia.meshing.generated.transfinite import ElementKind, transfinite_mesh
from femcilia.meshing.generated.unstructured import ActiveEdges, unstructured_mesh
from femcilia.meshing.plane import PlaneMesh

XI, ETA = 0, 1
"""The two directions of the plane, as the first index of its points."""


class PartialLine(NamedTuple):
    """The line on which the coordinate `direction` equals `place` is needed only from `start` to `stop`."""

    direction: int
    place: float
    start: float
    stop: float


@dataclass(frozen=True)
class GridLines:
    """The rising ξ and η of a grid, of which some are `partial`.

    Unstructured triangles need to know the `edges` of a cap or a ring too.
    """

    xi: NDArray
    eta: NDArray
    geometry: Geometry
    edges: ActiveEdges | None = None
    partial: tuple[PartialLine, ...] = ()

    def partial_places(self, direction: int) -> list[float]:
        return [line.place for line in self.partial if line.direction == direction]

    def mesh(self, kind: ElementKind = "quad") -> PlaneMesh:
        """With every line running across the whole mesh."""
        if kind == "unstructured":
            return unstructured_mesh(self.xi, self.eta, self.geometry, self.edges)
        return transfinite_mesh(self.xi, self.eta, self.geometry, kind)
