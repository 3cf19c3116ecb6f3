"""What data costs that crosses a shaped cell or a wall, beside the same region as a polygon or a solid."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull

from femcilia import Case, Data, Polygon, Solid
from femcilia.model import Patch
from validation.benchmark.timing import solve_afresh, timed

Ranges = Sequence[tuple[float, float]]
"""Of ρ and z, or of x, y and z."""

_FLAT_CELL = {"cell": {"aspect": 0.2}}
_AT_WALL = {"cell": {"aspect": 2}, "domain": {"wall": 2}}
_REGIONS: list[tuple[str, dict[str, Any], Ranges]] = [
    ("over a flat cell", _FLAT_CELL, [(0, 4), (-3, 3)]),
    ("through a cell and a wall", _AT_WALL, [(0, 2), (-3, 1)]),
    ("over a flat cell", _FLAT_CELL, [(-3, 3), (-3, 3), (-2, 2)]),
    ("through a cell and a wall", _AT_WALL, [(0, 2), (0, 2), (-3, 1)]),
]
# A small and a large table of each kind, by the number of coordinates.
_GRID_LINES = {2: (3, 41), 3: (2, 32)}
_SCATTERED_POINTS = {2: (30, 1000), 3: (4, 30, 1000)}


class Ratio(NamedTuple):
    """The CPU times of two whole solves."""

    region: str
    data: str
    data_seconds: float
    shape_seconds: float

    @property
    def ratio(self) -> float:
        return self.data_seconds / self.shape_seconds


def clipping_ratios() -> list[Ratio]:
    """For gridded and for scattered data, in (ρ, z) and in 3D."""
    ratios = []
    for region, fluid, ranges in _REGIONS:
        shape_seconds = _seconds(fluid, _shape(ranges))
        for name, points in _layouts(ranges).items():
            ratios.append(Ratio(region, name, _seconds(fluid, _data(points)), shape_seconds))
    return ratios


def _seconds(fluid: dict[str, Any], patch: Patch) -> float:
    case = Case(
        peclet=10, flow={"mode": 1}, background={"level": 0}, patches=[patch], time={"at": [1, 5]}, **fluid
    )
    return timed(partial(solve_afresh, case))[0]


def _shape(ranges: Ranges) -> Patch:
    corners = np.array(list(product(*ranges)), float)
    hull = ConvexHull(corners)
    if len(ranges) == 2:
        return Polygon(vertices=corners[hull.vertices])
    return Solid(file={"vertices": corners, "faces": hull.simplices})


def _layouts(ranges: Ranges) -> dict[str, NDArray]:
    """The points (coordinate, point) of each table, by its description."""
    dimension = len(ranges)
    space = "(ρ, z)" if dimension == 2 else "3D"
    layouts = {}
    for lines in _GRID_LINES[dimension]:
        axes = [np.linspace(low, high, lines) for low, high in ranges]
        layouts[f"{lines} grid lines each way in {space}"] = np.reshape(np.meshgrid(*axes), (dimension, -1))
    corners = np.array(list(product(*ranges)), float)
    for count in _SCATTERED_POINTS[dimension]:
        inner = np.random.default_rng(1).uniform(corners[0], corners[-1], (count, dimension))
        layouts[f"the corners and {count} scattered points in {space}"] = np.vstack([corners, inner]).T
    return layouts


def _data(points: NDArray) -> Data:
    """A wave, so that the data has a kink at every point."""
    names = ("rho", "z") if len(points) == 2 else ("x", "y", "z")
    values = 1 + 0.5 * np.sin(1.3 * points[0] + 0.4) * np.cos(points[1:].sum(axis=0))
    return Data(file=dict(zip(names, points, strict=True)) | {"c": values})
