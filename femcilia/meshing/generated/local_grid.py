"""A grid whose rectangles are cut in two one by one, in either direction."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.meshing.generated.lines import ETA, XI, GridLines
from femcilia.meshing.generated.spacing import middle_lines
from femcilia.meshing.generated.transfinite import ElementKind, transfinite_mesh
from femcilia.meshing.plane import PlaneMesh
from femcilia.quadrature.rule import Extent

_SAMPLES = 3  # of an extent, each way. They let the error indicator see it, which then does the rest
_MOST_HALVINGS = 16


@dataclass(frozen=True, eq=False)
class LocalGrid:
    """Rectangles between the corners `low` and `high` (2, rectangles).

    Where an interval is cut depends on nothing but its ends: at the one of the `lines` that is nearest to its
    middle, or at the middle if it holds none. So of two edges that overlap, one always holds the other.
    """

    lines: GridLines
    low: NDArray
    high: NDArray

    @classmethod
    def of(cls, lines: GridLines, without_rows: ArrayLike = ()) -> "LocalGrid":
        """gmsh's mesh on the lines that run across it, cut at the partial ones where they are needed.

        The lines of ξ in `without_rows` are left for `with_all_rows`.
        """
        xi = np.setdiff1d(lines.xi, np.append(lines.partial_places(XI), without_rows))
        eta = np.setdiff1d(lines.eta, lines.partial_places(ETA))
        mesh = transfinite_mesh(xi, eta, lines.geometry)
        corners = mesh.points[:, mesh.elements]
        grid = cls(lines, corners.min(axis=1), corners.max(axis=1))
        while (cuts := grid._crossed_by_partial_lines()).any():
            grid, _ = grid.cut(cuts)
        return grid

    @property
    def count(self) -> int:
        return self.low.shape[1]

    def mesh(self, kind: ElementKind = "quad") -> PlaneMesh:
        """Quads are these rectangles, in order. Triangles have no hanging nodes, so they get every line."""
        rectangles = PlaneMesh.from_rectangles(self.low, self.high, self.lines.geometry)
        if kind == "quad":
            return rectangles
        xi, eta = rectangles.lines
        return replace(self.lines, xi=xi, eta=eta).mesh(kind)

    def cut(self, times: NDArray) -> tuple["LocalGrid", NDArray]:
        """Each rectangle cut in two so many times (2, rectangles) in each direction.

        Returns the new grid, and for each of its rectangles the old one that holds it.
        """
        low, high = self.low, self.high
        parents = np.arange(self.count)
        for direction in (XI, ETA):
            for done in range(times[direction].max()):
                chosen = np.flatnonzero(times[direction, parents] > done)
                places = middle_lines(self._lines(direction), low[direction, chosen], high[direction, chosen])
                second_low = low[:, chosen]
                second_low[direction] = places
                low = np.hstack([low, second_low])
                high = np.hstack([high, high[:, chosen]])
                high[direction, chosen] = places
                parents = np.append(parents, parents[chosen])
        return LocalGrid(self.lines, low, high), parents

    def with_all_rows(self, is_chosen: NDArray) -> "LocalGrid":
        """The chosen rectangles, cut at every line of ξ that is not a partial one."""
        rows = np.setdiff1d(self.lines.xi, self.lines.partial_places(XI))
        grid = self
        while True:
            rows_below_high = np.searchsorted(rows, grid.high[XI])
            rows_up_to_low = np.searchsorted(rows, grid.low[XI], side="right")
            holds_row = rows_below_high > rows_up_to_low
            times = np.zeros((2, grid.count), int)
            times[XI] = is_chosen & holds_row
            if not times.any():
                return grid
            grid, parents = grid.cut(times)
            is_chosen = is_chosen[parents]

    def resolving(self, extent: Extent) -> "LocalGrid":
        """Cut until the rectangles at some points of an extent are no larger than its smallest feature."""
        geometry = self.lines.geometry
        radii = np.linspace(extent.r_min, extent.r_max, _SAMPLES + 2)[1:-1]
        angles = np.linspace(extent.theta_min, extent.theta_max, _SAMPLES + 2)[1:-1]
        xi, eta = geometry.to_plane(*(each.ravel() for each in np.meshgrid(radii, angles)))
        is_in_grid = (xi > 0) & (xi < self.lines.xi[-1])
        xi, eta = xi[is_in_grid], eta[is_in_grid]
        per_length = np.array([np.hypot(by_r, by_theta) for by_r, by_theta in geometry.gradients(xi, eta)])
        grid = self
        for _ in range(_MOST_HALVINGS):
            holders = grid.rectangles_at(xi, eta)
            directions, points = np.nonzero((grid.high - grid.low)[:, holders] > extent.size * per_length)
            if not len(points):
                break
            times = np.zeros((2, grid.count), int)
            times[directions, holders[points]] = 1
            grid, _ = grid.cut(times)
        return grid

    def rectangles_at(self, xi: NDArray, eta: NDArray) -> NDArray:
        return self.mesh().find(xi, eta)

    def mirror_images(self) -> NDArray:
        """For each rectangle the one across the equator."""
        xi, eta = (self.low + self.high) / 2
        return self.rectangles_at(xi, np.pi - eta)

    def _lines(self, direction: int) -> NDArray:
        return self.lines.xi if direction == XI else self.lines.eta

    def _crossed_by_partial_lines(self) -> NDArray:
        """1 for each direction and rectangle that has such a line within it, and else 0."""
        crossed = np.zeros((2, self.count), int)
        for direction, along in ((XI, ETA), (ETA, XI)):
            lines = [line for line in self.lines.partial if line.direction == direction]
            _, places, starts, stops = np.reshape(lines, (-1, 4)).T[..., None]
            holds_place = (self.low[direction] < places) & (places < self.high[direction])
            meets_line = (self.low[along] < stops) & (starts < self.high[along])
            crossed[direction] = (holds_place & meets_line).any(axis=0)
        return crossed
