"""Where the lines of a first mesh go: a size for every ξ and θ, from the scales of the case."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from femcilia.meshing.scales import FlowScales
from femcilia.model import Case, Extent

# These sizes let order 4 meet 1e-4 on most cases at once. Refinement mends the rest.
_FIRST_CELL = 2.0  # in thicknesses of the steady boundary layer; half as many of the one at the first time
_GROWTH = 0.45  # of a cell's size per distance from a layer: each is about 1.6 times the last
_FRONT_CELL = 0.35  # in ξ, wherever a front passes that the uptake can feel
_PATCH_CELL = 0.25  # in ξ, out to the patches; less as the boundary layer thins
_FAR_GROWTH = 0.4
_FARTHEST_CELL = 2.5  # in ξ: polynomials still follow 1/r over this
_WIDEST_CELL = 0.8  # in θ
_EDDY_CELL = 0.76  # in widths of an eddy
_JET_CELL = 1.6  # in widths of a wake
_JET_GROWTH = 0.55
_BACKGROUND_COARSENING = 1.2  # in θ, when there is no patch to pick out one direction
GRADIENT_REACH = 80.0  # the radius beyond which the uptake from a gradient hardly feels the shape of a front
# Towards the edge of a cap, each cell is this share of the last: about the best for a √ singularity.
_CAP_RATIO = 0.2
_FINEST_AT_CAP = 2e-7  # thinner cells lose more to round-off than they gain
# Hundreds of eddies at a high Péclet number get this many cells, and a result that admits its error.
_MOST_CELLS = 5000

Size = Callable[[NDArray], NDArray]


@dataclass(frozen=True)
class Grid:
    """The lines of a tensor mesh."""

    xi: NDArray
    theta: NDArray

    def split(self, radial: NDArray, polar: NDArray) -> "Grid":
        """Each interval cut into its given number of equal parts."""
        return Grid(_cut(self.xi, radial), _cut(self.theta, polar))

    def widened(self) -> "Grid":
        """With two more rows of cells, which take it out to about seven times the radius."""
        return Grid(np.append(self.xi, self.xi[-1] + np.array([0.7, 2.0])), self.theta)


def _cut(lines: NDArray, parts: NDArray) -> NDArray:
    parts = np.broadcast_to(parts, len(lines) - 1)
    places = np.concatenate([k + np.arange(count) / count for k, count in enumerate(parts)] + [[len(parts)]])
    return np.interp(places, np.arange(len(lines)), lines)


def is_mirrored(case: Case) -> bool:
    """Whether flow and surface are symmetric about the equator."""
    return case.surface.cap is None and all(leg.velocity.mirror_symmetric for leg in case.flow.legs)


def first_grid(
    case: Case,
    times: NDArray | None,
    tolerance: float,
    extents: Sequence[Extent],
    *,
    forward: bool = False,
    outer_radius: float | None = None,
) -> Grid:
    """A graded grid for the capture probability, or with `forward` for the field itself.

    `extents` are the places where something must be resolved: patches, probes, or a view.
    """
    flow = FlowScales(case)
    layer = flow.layer if times is None else min(flow.layer, np.sqrt(times[0] / case.peclet) / 2)
    farthest = max([1.0, *(extent.r_max for extent in extents)])
    if outer_radius is None:
        last = None if times is None else times[-1]
        outer_radius = flow.outer_radius(last, tolerance, farthest if forward else 1.0)
    xi = _lines([0, np.log(outer_radius)], _radial_size(case, flow, times, layer, farthest))

    # The capture probability has its wakes where fluid arrives, but eddies bring them to the other rays too.
    rays = flow.arrivals + flow.departures if forward or flow.eddies > 1 else flow.arrivals
    size = _polar_size(flow, rays, flow.wake(farthest), 1.0 if extents else _BACKGROUND_COARSENING)
    most = max(_MOST_CELLS // len(xi), 8)
    if is_mirrored(case):
        upper = _lines([0, np.pi / 2], size, rays, most // 2)
        return Grid(xi, np.concatenate([upper, np.pi - upper[-2::-1]]))
    if case.surface.cap is None:
        return Grid(xi, _lines([0, np.pi], size, rays, most))
    edge = np.radians(case.surface.cap)
    # J's error is proportional to the size of the cells at the edge.
    smallest = max(tolerance * layer, _FINEST_AT_CAP) * min(edge, np.pi - edge, 1)
    theta = _lines([0, edge, np.pi], size, rays, most // 2)
    return Grid(_close_in_on(0.0, xi, smallest), _close_in_on(edge, theta, smallest))


def _radial_size(case: Case, flow: FlowScales, times: NDArray | None, layer: float, farthest: float) -> Size:
    felt = (
        2.0 if times is None or not case.background.gradient else min(flow.reach(times[-1]), GRADIENT_REACH)
    )
    zones = [(_FRONT_CELL, max(felt, farthest))]
    if case.patches:
        size = min(_PATCH_CELL, 0.6 * flow.layer**0.6)
        zones.append((size, max(patch.extent.r_max for patch in case.patches)))

    def size_at(xi: NDArray) -> NDArray:
        sizes = [size + _FAR_GROWTH * np.maximum(xi - np.log(radius), 0) for size, radius in zones]
        return np.min([np.minimum(_FIRST_CELL * layer + _GROWTH * xi, _FARTHEST_CELL), *sizes], axis=0)

    return size_at


def _polar_size(flow: FlowScales, rays: list[float], wake: float, coarsening: float) -> Size:
    def size_at(theta: NDArray) -> NDArray:
        size = np.full_like(theta, min(_WIDEST_CELL, _EDDY_CELL * np.pi / flow.eddies))
        for ray in rays:
            size = np.minimum(size, _JET_CELL * wake + _JET_GROWTH * np.abs(theta - ray))
        return coarsening * size

    return size_at


def _lines(pinned: list[float], size: Size, rays: Sequence[float] = (), most: int = 200) -> NDArray:
    """Lines through the pinned places, about `size` apart, but with at most so many cells between two."""
    # Sampled densely towards the ends and the rays, where the thinnest layers are.
    near = np.add.outer([*pinned, *rays], np.outer([-1, 1], np.geomspace(1e-9, 0.1, 60))).ravel()
    lines = [np.array(pinned[:1], float)]
    for low, high in pairwise(pinned):
        places = np.union1d(np.linspace(low, high, 800), near[(near > low) & (near < high)])
        cells = np.append(0, np.cumsum(np.diff(places) / size((places[1:] + places[:-1]) / 2)))
        count = int(np.clip(np.ceil(cells[-1] - 0.2), 1, most))
        lines += [np.interp(np.linspace(0, cells[-1], count + 1)[1:-1], cells, places), np.array([high])]
    return np.concatenate(lines)


def _close_in_on(place: float, lines: NDArray, smallest: float) -> NDArray:
    """Add lines in geometric steps on each side of the line at `place`."""
    at = int(np.searchsorted(lines, place))
    added = [lines]
    for gap in lines[[k for k in (at - 1, at + 1) if k >= 0]] - place:
        count = int(np.ceil(np.log(smallest / abs(gap)) / np.log(_CAP_RATIO)))
        added.append(place + gap * _CAP_RATIO ** np.arange(1, count + 1))
    return np.sort(np.concatenate(added))
