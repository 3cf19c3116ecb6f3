"""Where the lines of a first mesh go: a size for every ξ and η, from the scales of the case."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry import Geometry
from femcilia.meshing.generated.scales import FlowScales
from femcilia.meshing.generated.transfinite import transfinite_mesh
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case
from femcilia.quadrature.rule import Extent

# The sizes were tuned on the survey's cases, so that order 4 meets 1e-4 on most of them without refinement.
_FIRST_CELL = 2.0  # in thicknesses of the steady boundary layer
_EARLY_LAYER = 0.5  # of √(t/Pe) at the first time: the thickness that stands for that layer
_GROWTH = 0.45  # of a cell's size per distance from a layer: each is about 1.6 times the last
_FRONT_CELL = 0.35  # in ξ, wherever a front passes that the uptake can feel
_NEAR_FIELD = 2.0  # the radius out to which every uptake feels it
GRADIENT_REACH = 80.0  # and that beyond which even the uptake from a gradient hardly does
_PATCH_CELL = 0.25  # in ξ, out to the patches; or this factor times this power of the layer, if that is less
_PATCH_FACTOR, _PATCH_POWER = 0.6, 0.6
_FAR_GROWTH = 0.4  # as _GROWTH, beyond those radii
_FARTHEST_CELL = 2.5  # in ξ: polynomials still follow 1/r over this
_WIDENING = (0.7, 2.0)  # in ξ: two more rows take a domain out to about seven times its radius
_WIDEST_CELL = 0.8  # in η: four cells follow the first few Legendre modes
_EDDY_CELL = 0.76  # in widths of an eddy
_WAKE_CELL, _WAKE_GROWTH = 1.6, 0.55  # in widths of a wake, and as _GROWTH beside it
_BACKGROUND_COARSENING = 1.2  # in η, when there is no patch to pick out one direction
# Towards the edge of a cap, each cell is this share of the last: about the best for a √ singularity.
_CAP_RATIO = 0.2
_FINEST_AT_CAP = 2e-7  # thinner cells lose more to round-off than they gain
# Hundreds of eddies at a high Péclet number get this many cells, and a result that reports its error.
_MOST_CELLS, _FEWEST_COLUMNS, _MOST_ROWS = 5000, 8, 200
_STRETCH = 0.2  # of a cell: a remainder this small is shared among the others
# Sizes are sampled evenly, and at these distances from the ends and the rays, where the thinnest layers are.
_EVEN_SAMPLES, _NEAR_SAMPLES = 800, np.outer([-1, 1], np.geomspace(1e-9, 0.1, 60))

Size = Callable[[NDArray], NDArray]


@dataclass(frozen=True)
class GridLines:
    """The lines of a tensor mesh."""

    xi: NDArray
    eta: NDArray
    geometry: Geometry

    def mesh(self, elements: Literal["quad", "triangle"] = "quad") -> PlaneMesh:
        return transfinite_mesh(self.xi, self.eta, self.geometry, elements)

    def split(self, radial: NDArray, polar: NDArray) -> "GridLines":
        """Each interval cut into its given number of equal parts."""
        return replace(self, xi=_cut(self.xi, radial), eta=_cut(self.eta, polar))

    def widened(self) -> "GridLines":
        return replace(self, xi=np.append(self.xi, self.xi[-1] + np.array(_WIDENING)))


def _cut(lines: NDArray, parts: NDArray) -> NDArray:
    parts = np.broadcast_to(parts, len(lines) - 1)
    places = np.concatenate([k + np.arange(count) / count for k, count in enumerate(parts)] + [[len(parts)]])
    return np.interp(places, np.arange(len(lines)), lines)


def is_mirrored(case: Case) -> bool:
    """Whether geometry, flow and surface are symmetric about the equator."""
    flows = all(leg.velocity.mirror_symmetric for leg in case.flow.legs)
    return flows and case.geometry.mirror_symmetric and case.surface.cap is None


def initial_lines(
    case: Case,
    times: NDArray | None,
    tolerance: float,
    extents: Sequence[Extent],
    *,
    forward: bool = False,
    outer_radius: float | None = None,
) -> GridLines:
    """A graded grid for the capture probability, or with `forward` for the field itself.

    `extents` are the places where something must be resolved: patches, probes, or a view.
    """
    flow, geometry = FlowScales(case), case.geometry
    layer = flow.layer if times is None else min(flow.layer, _EARLY_LAYER * np.sqrt(times[0] / case.peclet))
    farthest = max([1.0, *(extent.r_max for extent in extents)])
    if outer_radius is None:
        last = None if times is None else times[-1]
        outer_radius = flow.outer_radius(last, tolerance, farthest if forward else 1.0)
    xi = _lines([0, float(geometry.xi_at(outer_radius))], _radial_size(case, flow, times, layer, farthest))

    # The capture probability has its wakes where fluid arrives, but eddies bring them to the other rays too.
    rays = flow.arrivals + flow.departures if forward or flow.eddies > 1 else flow.arrivals
    size = _polar_size(flow, rays, flow.wake(farthest), 1.0 if extents else _BACKGROUND_COARSENING)
    most = max(_MOST_CELLS // len(xi), _FEWEST_COLUMNS)
    if is_mirrored(case):
        upper = _lines([0, np.pi / 2], size, rays, most // 2)
        return GridLines(xi, np.concatenate([upper, np.pi - upper[-2::-1]]), geometry)
    if case.surface.cap is None:
        return GridLines(xi, _lines([0, np.pi], size, rays, most), geometry)
    edge = np.radians(case.surface.cap)
    # J's error is proportional to the size of the cells at the edge.
    smallest = max(tolerance * layer, _FINEST_AT_CAP) * min(edge, np.pi - edge, 1)
    eta = _lines([0, edge, np.pi], size, rays, most // 2)
    return GridLines(_close_in_on(0.0, xi, smallest), _close_in_on(edge, eta, smallest), geometry)


def _radial_size(case: Case, flow: FlowScales, times: NDArray | None, layer: float, farthest: float) -> Size:
    felt = (
        _NEAR_FIELD
        if times is None or not case.background.gradient
        else min(flow.reach(times[-1]), GRADIENT_REACH)
    )
    zones = [(_FRONT_CELL, max(felt, farthest))]
    if case.patches:
        size = min(_PATCH_CELL, _PATCH_FACTOR * flow.layer**_PATCH_POWER)
        zones.append((size, max(patch.extent.r_max for patch in case.patches)))

    def size_at(xi: NDArray) -> NDArray:
        sizes = [
            size + _FAR_GROWTH * np.maximum(xi - case.geometry.xi_at(radius), 0) for size, radius in zones
        ]
        return np.min([np.minimum(_FIRST_CELL * layer + _GROWTH * xi, _FARTHEST_CELL), *sizes], axis=0)

    return size_at


def _polar_size(flow: FlowScales, rays: list[float], wake: float, coarsening: float) -> Size:
    def size_at(eta: NDArray) -> NDArray:
        size = np.full_like(eta, min(_WIDEST_CELL, _EDDY_CELL * np.pi / flow.eddies))
        for ray in rays:
            size = np.minimum(size, _WAKE_CELL * wake + _WAKE_GROWTH * np.abs(eta - ray))
        return coarsening * size

    return size_at


def _lines(pinned: list[float], size: Size, rays: Sequence[float] = (), most: int = _MOST_ROWS) -> NDArray:
    """Lines through the pinned places, about `size` apart, but with at most so many cells between two."""
    near = np.add.outer([*pinned, *rays], _NEAR_SAMPLES).ravel()
    lines = [np.array(pinned[:1], float)]
    for low, high in pairwise(pinned):
        places = np.union1d(np.linspace(low, high, _EVEN_SAMPLES), near[(near > low) & (near < high)])
        cells = np.append(0, np.cumsum(np.diff(places) / size((places[1:] + places[:-1]) / 2)))
        count = int(np.clip(np.ceil(cells[-1] - _STRETCH), 1, most))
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
