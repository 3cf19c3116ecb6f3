"""A measured or simulated field, on a grid or at scattered points."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from femcilia.errors import InputError, errors_at, shown
from femcilia.formats.field_file import LAYOUTS, read_field
from femcilia.formats.grid_file import GriddedValues, Samples
from femcilia.geometry import Geometry
from femcilia.model.file_units import is_stated, length_factors, unit_factor
from femcilia.model.files import CaseFile, file_from_arrays, reopened
from femcilia.model.patches.file_patch import FilePatch, box_middle
from femcilia.model.quantities import Measured, Total, current_scales, in_scales
from femcilia.quadrature.gridded import Grid
from femcilia.quadrature.rule import Extent, Resolution, Rule
from femcilia.quadrature.scattered import Triangulation

if TYPE_CHECKING:
    from femcilia.model.case import Case

_log = logging.getLogger(__name__)

_NEGLIGIBLE_RIM = 1e-3
"""Values at the grid's boundary below this share of the largest make no jump to speak of."""

_SKIN = 1e-6
"""A point this close to the cell is on it, and an export may well have no value there."""


class _Contents(NamedTuple):
    samples: Samples
    """In the case's units and in its place, with NaN where a value is missing."""
    states_units: bool


class Data(FilePatch):
    """Values c in (x, y, z) or (ρ, z): multilinear on a grid, linear between other points, and 0 outside.

    `file` may be a dict of arrays or a DataFrame.
    """

    shape: Literal["data"] = "data"

    @classmethod
    def _tidied(cls, table: Mapping[Any, Any]) -> dict[str, Any]:
        """A patch that leaves its [physical] case keeps its size and values, as arrays without units."""
        table = super()._tidied(table)
        if isinstance(file := table.get("file"), CaseFile) and file.scales and not current_scales():
            with in_scales(file.scales):
                samples, states_units = cls(**table)._contents
            if states_units:
                axes = samples.axes
                axes = np.meshgrid(*axes, indexing="ij", sparse=True) if samples.values.ndim > 1 else axes
                arrays = dict(zip(LAYOUTS[len(axes) == 2], (*axes, samples.values), strict=True))
                kept = {key: table[key] for key in ("shape", "amplitude", "center") if key in table}
                return kept | {"file": file_from_arrays(arrays, file.name)}
        return table

    @model_validator(mode="after")
    def _read_at_once(self) -> Self:
        _ = self._field
        return self

    @cached_property
    def _contents(self) -> _Contents:
        samples, (*lengths, unit), voxel = read_field(self.file, self.columns)
        if voxel and self.scale is None:
            if not any(lengths) and not self.file.scales:
                _log.warning(f"{self.file.name}: a voxel is taken as one cell radius wide. Give its scale.")
            factors = tuple(np.multiply(voxel, length_factors(self.file, lengths, None)))
        else:
            factors = length_factors(self.file, lengths, self.scale)
        if voxel and self.center is None:
            _log.warning(f"{self.file.name}: its first voxel is put at the cell's centre. Give its center.")
        placed = type(samples)(self._placed(samples.axes, factors), samples.values * self._value_of(unit))
        return _Contents(placed, any(map(is_stated, (*lengths, unit))))

    @property
    def _middle(self) -> tuple[float, float, float]:
        return box_middle(self._contents.samples.axes)

    def _value_of(self, unit: str) -> float:
        # An amplitude of 1 is not saved, so it cannot override anything.
        has_unit = isinstance(self.amplitude, Measured) and not isinstance(self.amplitude, Total)
        if has_unit and is_stated(unit):
            overrides = self.amplitude != 1
            _log.warning(
                f"{self.file.name}: c is in {shown(unit)}, and amplitude has a unit too. "
                f"Only that of {'amplitude' if overrides else 'the file'} is applied."
            )
            if overrides:
                return 1.0
        dimension = "concentration per time" if self.file.holds_rates else "concentration"
        return unit_factor(self.file, unit, dimension)

    @cached_property
    def _field(self) -> Grid | Triangulation:
        """A missing value counts as 0, which `_check_missing` allows outside the fluid only."""
        samples = replace(self._contents.samples, values=np.nan_to_num(self._contents.samples.values))
        with errors_at(self.file.name):
            return Grid(samples) if isinstance(samples, GriddedValues) else Triangulation(samples)

    def _check_missing(self, geometry: Geometry, place: str) -> None:
        axes, values = self._contents.samples.axes, self._contents.samples.values
        missing = np.isnan(values).nonzero()
        points = np.array([axis[missing[k % values.ndim]] for k, axis in enumerate(axes)])
        in_space = points if len(axes) == 3 else np.insert(points, 1, 0, axis=0)
        if points.size and (fluid := geometry.in_fluid(in_space, -_SKIN)).any():
            first = zip(LAYOUTS[len(axes) == 2], points[:, fluid.argmax()], strict=False)
            raise InputError(
                f"{place}: {self.file.name}: c is missing at {fluid.sum()} point(s) in the fluid, the first "
                f"at {', '.join(f'{name} = {value:.12g}' for name, value in first)} (in cell radii). "
                "Give a value there, 0 for no nutrient, or check scale and center."
            )

    def _in_case(self, case: Case) -> Data:
        """As that case would read this patch."""
        scales = case.physical.scales if case.physical else None
        with in_scales(scales):
            return self if (table := reopened(self, scales)) is self else Data(**table)

    @property
    def axisymmetric(self) -> bool:
        return len(self._contents.samples.axes) == 2

    @property
    def sharp(self) -> bool:
        return bool(self._field.largest_on_rim > _NEGLIGIBLE_RIM * np.abs(self._field.values).max())

    def _profile(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        return self._field.interpolate((np.hypot(x, y), z) if self.axisymmetric else (x, y, z))

    @property
    def _z_min(self) -> float:
        return self._field.z_min

    @property
    def extent(self) -> Extent:
        return self._field.extent

    @property
    def _peak(self) -> float:
        return abs(self.amplitude) * float(np.abs(self._field.values).max())

    def rule(self, resolution: Resolution) -> Rule:
        return self._field.rule(self.amplitude, resolution)

    def _content(self, resolution: Resolution) -> float:
        return abs(self.amplitude) * self._field.content(resolution)
