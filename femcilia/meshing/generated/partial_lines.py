"""Which lines of a first grid are needed only near the feature that they resolve.

A line at the distance d from a singular point, or one that cuts an interval of the width d on the cell,
makes no difference to elements that are farther than about d away.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry import Geometry
from femcilia.meshing.generated.grading import GRADING
from femcilia.meshing.generated.lines import ETA, XI, PartialLine
from femcilia.meshing.generated.request import MeshRequest


def on_cell(geometry: Geometry, eta: NDArray, places: NDArray) -> Iterator[PartialLine]:
    """Those of the lines `eta` that follow the slip or the edge of a cap."""
    for place in places:
        index = np.searchsorted(eta, place)
        width = min(place - eta[index - 1], eta[index + 1] - place)
        height = GRADING.surface.column_height * width
        yield PartialLine(ETA, place, 0.0, float(geometry.xi_at(np.exp(height))))


def at_active_edge(request: MeshRequest, edge: float, places: NDArray) -> Iterator[PartialLine]:
    """The rows that close in on the edge of a cap or a ring.

    A new boundary layer starts there. It grows as the root of the distance, to its full thickness at about 1.
    """
    for place in places:
        height = float(np.log(request.geometry.radius_at(place)))
        length = max(height, (height / request.scales.layer) ** 2)
        yield PartialLine(XI, place, edge - length, edge + length)


def at_infinity(geometry: Geometry, xi: NDArray, added_eta: NDArray) -> Iterator[PartialLine]:
    """The rows and the columns that close in on the corner (last ξ, 0), where that stands for infinity."""
    last = geometry.last_xi
    near = GRADING.domain.corner_depth
    gradients = geometry.gradients(np.array([last - near / 10]), np.array([near / 10]))
    xi_per_length, eta_per_length = (np.hypot(by_r, by_theta) for by_r, by_theta in gradients)
    eta_per_xi = float(np.squeeze(eta_per_length / xi_per_length))
    reach = GRADING.domain.corner_reach
    for place in xi[(xi > last - near) & (xi < last)]:
        yield PartialLine(XI, place, 0.0, reach * eta_per_xi * (last - place))
    for place in added_eta:
        yield PartialLine(ETA, place, last - reach * place / eta_per_xi, last)
