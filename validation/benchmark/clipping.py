"""What data costs that crosses a shaped cell or a wall, beside the same region as a polygon or a solid."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull

from femcilia import Case, Data, Polygon, Solid
from femcilia.model import Patch
from validation.benchmark.guards import Measurement, guard
from validation.benchmark.timing import solve_afresh, timed_in_turns
from validation.report import Table

Ranges = Sequence[tuple[float, float]]
"""Of ρ and z, or of x, y and z."""

_FLAT_CELL = {"cell": {"aspect": 0.2}}
_AT_WALL = {"cell": {"aspect": 2}, "domain": {"wall": 2}}
_REGIONS: dict[str, tuple[dict[str, Any], Ranges]] = {
    "in (ρ, z) over a flat cell": (_FLAT_CELL, [(0, 4), (-3, 3)]),
    "in (ρ, z) through a cell and a wall": (_AT_WALL, [(0, 2), (-3, 1)]),
    "in 3D over a flat cell": (_FLAT_CELL, [(-3, 3), (-3, 3), (-2, 2)]),
    "in 3D through a cell and a wall": (_AT_WALL, [(0, 2), (0, 2), (-3, 1)]),
}
# A small and a large table of each kind, by the number of coordinates.
_GRID_LINES = {2: (3, 41), 3: (2, 32)}
_SCATTERED_POINTS = {2: (30, 1000), 3: (4, 30, 1000)}


def ratios() -> Measurement:
    """Of the CPU times of whole solves, for gridded and for scattered data."""
    rows: list[list[object]] = []
    checks = []
    for region, (fluid, ranges) in _REGIONS.items():
        layouts = _layouts(ranges)
        patches = [_shape(ranges), *map(_data, layouts.values())]
        shape_seconds, *data_seconds = timed_in_turns(
            *(partial(solve_afresh, _case(fluid, patch)) for patch in patches)
        )
        for layout, seconds in zip(layouts, data_seconds, strict=True):
            rows.append([region, layout, seconds, shape_seconds, seconds / shape_seconds])
        checks.append(guard(f"the slowest data {region}, over its shape", max(data_seconds) / shape_seconds))
    caption = "Data that crosses the cell or the wall, beside the same region as a polygon or a solid"
    return Measurement(
        tables=[Table(caption, ["region", "data", "seconds", "seconds of the shape", "ratio"], rows)],
        checks=checks,
    )


def _case(fluid: dict[str, Any], patch: Patch) -> Case:
    return Case(
        peclet=10, flow={"mode": 1}, background={"level": 0}, patches=[patch], time={"at": [1, 5]}, **fluid
    )


def _shape(ranges: Ranges) -> Patch:
    corners = np.array(list(product(*ranges)), float)
    hull = ConvexHull(corners)
    if len(ranges) == 2:
        return Polygon(vertices=corners[hull.vertices])
    return Solid(file={"vertices": corners, "faces": hull.simplices})


def _layouts(ranges: Ranges) -> dict[str, NDArray]:
    """The points (coordinate, point) of each table, by its description."""
    dimension = len(ranges)
    layouts = {}
    for lines in _GRID_LINES[dimension]:
        axes = [np.linspace(low, high, lines) for low, high in ranges]
        layouts[f"{lines} grid lines each way"] = np.reshape(np.meshgrid(*axes), (dimension, -1))
    corners = np.array(list(product(*ranges)), float)
    for count in _SCATTERED_POINTS[dimension]:
        inner = np.random.default_rng(1).uniform(corners[0], corners[-1], (count, dimension))
        layouts[f"the corners and {count} scattered points"] = np.vstack([corners, inner]).T
    return layouts


def _data(points: NDArray) -> Data:
    """A wave, so that the data has a kink at every point."""
    names = ("rho", "z") if len(points) == 2 else ("x", "y", "z")
    values = 1 + 0.5 * np.sin(1.3 * points[0] + 0.4) * np.cos(points[1:].sum(axis=0))
    return Data(file=dict(zip(names, points, strict=True)) | {"c": values})
