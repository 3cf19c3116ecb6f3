"""A measured or simulated field on a grid."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from femcilia.formats.grid_file import GriddedValues, read_grid
from femcilia.model.files import NamedFile
from femcilia.model.patches.patch import Patch
from femcilia.quadrature.boxes import Boxes
from femcilia.quadrature.gridded import grid_samples, interpolate, rho_range
from femcilia.quadrature.rule import Extent, Resolution, Rule

_NEGLIGIBLE_RIM = 1e-3
"""Values at the grid's boundary below this share of the largest make no jump to speak of."""

_CONTENT_LINES = 32
"""|c| has kinks where c changes sign. A grid with this many lines each way follows them to 1%."""


class Data(Patch):
    """Values c on a rectilinear grid in (x, y, z) or (ρ, z): multilinear inside the grid, and 0 outside."""

    shape: Literal["data"] = "data"
    file: NamedFile

    @model_validator(mode="after")
    def _read_at_once(self) -> Self:
        _ = self._grid
        return self

    @cached_property
    def _grid(self) -> GriddedValues:
        return _trimmed(read_grid(self.file))

    @property
    def axisymmetric(self) -> bool:
        return len(self._grid.axes) == 2

    @property
    def sharp(self) -> bool:
        axes, sizes = self._grid.axes, np.abs(self._grid.values)
        rims = [sizes.take(end, axis=k).max() for k in range(len(axes)) for end in (0, -1)]
        on_axis = self.axisymmetric and axes[0][0] == 0
        return bool(max(rims[1:] if on_axis else rims) > _NEGLIGIBLE_RIM * sizes.max())

    def _profile(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        return interpolate(self._grid, (np.hypot(x, y), z) if self.axisymmetric else (x, y, z))

    @cached_property
    def extent(self) -> Extent:
        axes, values = self._grid.axes, self._grid.values
        rho, z = np.array(rho_range(self._grid)), axes[-1][[0, -1]]
        angles = np.arctan2(*np.meshgrid(rho, z))
        nearest, farthest = np.hypot(rho[0], np.clip(0, *z)), np.hypot(rho[1], np.abs(z).max())
        slope = max(
            np.abs(np.diff(np.moveaxis(values, k, -1)) / np.diff(axis)).max() for k, axis in enumerate(axes)
        )
        size = min(*(np.ptp(axis) / 2 for axis in axes), np.abs(values).max() / slope if slope else np.inf)
        return Extent(*map(float, (max(nearest, 1), max(farthest, 1), angles.min(), angles.max(), size)))

    def rule(self, resolution: Resolution) -> Rule:
        return self._rule(replace(self._grid, values=self.amplitude * self._grid.values), resolution)

    def _rule(self, grid: GriddedValues, resolution: Resolution) -> Rule:
        sampler = partial(grid_samples, grid, resolution)
        return Boxes(resolution, self.extent).volume_rule(sampler, self.axisymmetric)

    def _content(self, resolution: Resolution) -> float:
        grid = self._grid
        if grid.values.min() < 0 < grid.values.max():
            axes = tuple(_refined(axis) for axis in grid.axes)
            grid = GriddedValues(axes, interpolate(grid, np.meshgrid(*axes, indexing="ij")))
        sizes = replace(grid, values=np.abs(self.amplitude * grid.values))
        return float(self._rule(sizes, resolution).weights.sum())


def _refined(axis: NDArray) -> NDArray:
    steps = len(axis) - 1
    return np.interp(
        np.linspace(0, steps, steps * -(-_CONTENT_LINES // steps) + 1), np.arange(steps + 1), axis
    )


def _trimmed(grid: GriddedValues) -> GriddedValues:
    """Without the outer layers of cells that hold only zeros."""
    if not grid.values.any():
        return grid
    kept = tuple(slice(max(each.min() - 1, 0), each.max() + 2) for each in grid.values.nonzero())
    return GriddedValues(
        tuple(axis[part] for axis, part in zip(grid.axes, kept, strict=True)), grid.values[kept]
    )
