"""The lines of a tensor mesh."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry import Geometry
from femcilia.meshing.generated.transfinite import Elements, transfinite_mesh
from femcilia.meshing.generated.unstructured import CapEdge, unstructured_mesh
from femcilia.meshing.plane import PlaneMesh
from femcilia.quadrature.gauss import split_evenly

_WIDENING = np.array([2.0, 7.0])  # two more rows take a domain out to these multiples of its radius


@dataclass(frozen=True)
class GridLines:
    """The rising ξ and η of a grid. Unstructured triangles need to know the edge of a `cap` too."""

    xi: NDArray
    eta: NDArray
    geometry: Geometry
    cap: CapEdge | None = None

    def mesh(self, elements: Elements = "quad") -> PlaneMesh:
        if elements == "unstructured":
            return unstructured_mesh(self.xi, self.eta, self.geometry, self.cap)
        return transfinite_mesh(self.xi, self.eta, self.geometry, elements)

    def split(self, row_parts: NDArray, column_parts: NDArray) -> "GridLines":
        """Each row and each column cut into its given number of equal parts."""
        return replace(self, xi=split_evenly(self.xi, row_parts), eta=split_evenly(self.eta, column_parts))

    def widened(self) -> "GridLines":
        """With the far boundary farther out."""
        geometry = self.geometry
        finite = self.xi[self.xi < geometry.last_xi]
        added = geometry.xi_at(geometry.radius_at(finite[-1]) * _WIDENING)
        xi, eta = geometry.completed(np.append(finite, added), self.eta)
        return replace(self, xi=xi, eta=eta)
