"""The lines of a tensor mesh, and ways to space them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry import Geometry
from femcilia.meshing.generated.transfinite import Elements, transfinite_mesh
from femcilia.meshing.generated.unstructured import CapEdge, unstructured_mesh
from femcilia.meshing.plane import PlaneMesh
from femcilia.quadrature.gauss import gauss, split_evenly, to_series

_WIDENING = np.array([2.0, 7.0])  # two more rows take a domain out to these multiples of its radius
_STRETCH = 0.2  # of a cell: a remainder this small is shared among the others
# Sizes are sampled evenly, and at these distances from the ends and the rays, where the thinnest layers are.
_EVEN_SAMPLES, _NEAR_SAMPLES = 400, np.outer([-1, 1], np.geomspace(1e-9, 0.1, 60))
# A profile is sampled at this many points of a cell. Its terms past degree 4 must be below this share of its
# peak: the quadrature then errs by about their square.
_PROFILE_POINTS, _SMOOTH_DEGREE, _ROUGHNESS = 9, 4, 3e-3
_MOST_HALVINGS = 10

Size = Callable[[NDArray], NDArray]


@dataclass(frozen=True)
class GridLines:
    """The lines of a tensor mesh."""

    xi: NDArray
    eta: NDArray
    geometry: Geometry
    cap: CapEdge | None = None

    def mesh(self, elements: Elements = "quad") -> PlaneMesh:
        if elements == "unstructured":
            return unstructured_mesh(self.xi, self.eta, self.geometry, self.cap)
        return transfinite_mesh(self.xi, self.eta, self.geometry, elements)

    def split(self, radial: NDArray, polar: NDArray) -> "GridLines":
        """Each interval cut into its given number of equal parts."""
        return replace(self, xi=split_evenly(self.xi, radial), eta=split_evenly(self.eta, polar))

    def widened(self) -> "GridLines":
        """With the far boundary farther out."""
        xi = self.xi[self.xi < self.geometry.last_xi]
        xi = np.append(xi, self.geometry.xi_at(self.geometry.radius_at(xi[-1]) * _WIDENING))
        return GridLines(*self.geometry.completed(xi, self.eta), self.geometry, self.cap)


def spaced(pinned: Sequence[float], size: Size, most: int, rays: Sequence[float] = ()) -> NDArray:
    """Lines through the pinned places, about `size` apart, but with at most so many elements between two."""
    near = np.add.outer([*pinned, *rays], _NEAR_SAMPLES).ravel()
    lines = [np.array(pinned[:1], float)]
    for low, high in pairwise(pinned):
        places = np.union1d(np.linspace(low, high, _EVEN_SAMPLES), near[(near > low) & (near < high)])
        elements = np.append(0, np.cumsum(np.diff(places) / size((places[1:] + places[:-1]) / 2)))
        count = int(np.clip(np.ceil(elements[-1] - _STRETCH), 1, most))
        lines += [
            np.interp(np.linspace(0, elements[-1], count + 1)[1:-1], elements, places),
            np.array([high]),
        ]
    return np.concatenate(lines)


def closing_in(place: float, lines: NDArray, smallest: float, ratio: float) -> NDArray:
    """Add lines in geometric steps on each side of the line at `place`."""
    at = int(np.abs(lines - place).argmin())
    added = [lines]
    for gap in lines[[k for k in (at - 1, at + 1) if 0 <= k < len(lines)]] - place:
        count = int(np.ceil(np.log(smallest / abs(gap)) / np.log(ratio)))
        added.append(place + gap * ratio ** np.arange(1, count + 1))
    return np.sort(np.concatenate(added))


def following(lines: NDArray, profiles: Size, shortest: float, most: int) -> NDArray:
    """Halve intervals until polynomials follow the profiles (…, points), but none below `shortest`."""
    low, high, peak = lines[:-1], lines[1:], 0.0
    for _ in range(_MOST_HALVINGS):
        values = profiles(gauss(low, high, _PROFILE_POINTS).x).reshape(-1, len(low), _PROFILE_POINTS)
        peak = max(peak, np.abs(values).max())
        tails = np.abs(values @ to_series(_PROFILE_POINTS)[_SMOOTH_DEGREE + 1 :].T).max(axis=(0, 2))
        rough = (tails > _ROUGHNESS * peak) & (high - low > 2 * shortest)
        if not rough.any() or len(lines) + rough.sum() > most:
            break
        middles = (low + high)[rough] / 2
        lines, low, high = (
            np.union1d(lines, middles),
            np.append(low[rough], middles),
            np.append(middles, high[rough]),
        )
    return lines
