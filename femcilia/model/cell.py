"""The [cell] and [domain] tables: the shape of the cell, and where the fluid ends."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, StrictInt, model_validator

from femcilia.errors import InputError, errors_at
from femcilia.geometry import Geometry, Outline, geometry_for
from femcilia.limits import (
    MAX_ASPECT,
    MAX_CELL_SIZE,
    MAX_WALL,
    MIN_ASPECT,
    MIN_CELL_SIZE,
    MIN_GAP,
)
from femcilia.model.base import Model, lower_keys
from femcilia.model.cell_size import equal_volume_radius
from femcilia.model.file_units import Columns, Scale
from femcilia.model.files import FileOrArrays
from femcilia.model.quantities import Length, Number, PositiveLength, within
from femcilia.model.tracing.traced_cell import TracedCell, trace_cell

_KEYS = {
    "sphere": set(),
    "spheroid": {"aspect", "length", "width"},
    "outline": {"file", "up", "scale", "columns", "pick"},
}

# A word processor's minus must not be taken for a slip of "y", which would turn the cell upside down.
_SIGNS = str.maketrans("\u2212\u2010\u2011\u2013\u2014", "-----", "+ ")


class Cell(Model):
    """The body of revolution that feeds. By default it is the unit sphere.

    `file` may be a dict of arrays or a DataFrame.
    """

    shape: Literal["sphere", "spheroid", "outline"] = Field(
        default="sphere", description="Left out, it follows from the other keys."
    )
    aspect: Annotated[Number, within(MIN_ASPECT, MAX_ASPECT)] | None = Field(
        default=None,
        description="A spheroid's length along z over its width. It has the unit sphere's volume.",
    )
    length: PositiveLength | None = Field(
        default=None, description="In place of aspect: a spheroid's full axis along z."
    )
    width: PositiveLength | None = Field(default=None, description="With length: its full axis across.")
    file: FileOrArrays | None = Field(
        default=None, description="An outline: a table of points, an ImageJ ROI, napari's shapes, or a mask."
    )
    up: Literal["x", "-x", "y", "-y"] | None = Field(
        default=None, description='Places the outline: from its bottom to its top. A picture\'s top is "-y".'
    )
    scale: Scale | None = Field(
        default=None, description='One unit of the file: cell radii, or such as "1 um".'
    )
    columns: Columns | None = Field(default=None, description='By name or number: { rho = 2, z = "height" }.')
    pick: StrictInt | str | None = Field(
        default=None, description="Which of the file's outlines: a ROI's name or number, or a label."
    )

    @classmethod
    def _tidied(cls, table: Mapping[Any, Any]) -> dict[str, Any]:
        table = lower_keys(table)
        if isinstance(up := table.get("up"), str):
            table = {**table, "up": up.translate(_SIGNS)}
        table = super()._tidied(table)
        implied = next((shape for shape, keys in _KEYS.items() if keys & table.keys()), "sphere")
        return {"shape": implied} | table

    @model_validator(mode="after")
    def _has_a_shape(self) -> Self:
        for key in sorted(self._stated().keys() - _KEYS[self.shape] - {"shape"}):
            owner = next(shape for shape, keys in _KEYS.items() if key in keys)
            raise InputError(f'"{key}" belongs to shape = "{owner}". Remove it, or change the shape.')
        if self.shape == "spheroid":
            self._check_axes()
        if self.shape == "outline" and self.file is None:
            raise InputError('the key "file" is missing. Name a table of points, an ImageJ ROI or a mask.')
        if self._has_outline:
            _ = self._fit
        return self

    def _check_axes(self) -> None:
        if self.length is None and self.width is None:
            if self.aspect is None:
                raise InputError(
                    'the key "aspect" is missing. Add aspect = 2 for a cell twice as long as wide.'
                )
            return
        if self.aspect is not None:
            raise InputError(
                '"aspect" excludes "length" and "width", which give the aspect too. Keep one way.'
            )
        if self.length is None or self.width is None:
            missing = "length" if self.length is None else "width"
            raise InputError(f'the key "{missing}" is missing. A spheroid needs both length and width.')
        if not MIN_ASPECT <= (aspect := self._aspect or 0.0) <= MAX_ASPECT:
            raise InputError(
                f"length over width is {aspect:.4g}, which is not between {MIN_ASPECT:g} and {MAX_ASPECT:g}. "
                "Check both, and their units."
            )
        if not MIN_CELL_SIZE <= (size := max(self.length, self.width) / 2) <= MAX_CELL_SIZE:
            raise InputError(
                f"the cell would reach {size:.3g} cell radii from its middle, which is not between "
                f"{MIN_CELL_SIZE:g} and {MAX_CELL_SIZE:g}. Give length and width with units, and leave out "
                "physical.radius."
            )

    @property
    def _aspect(self) -> float | None:
        """Of a spheroid, however it is given."""
        return _rounded(self.length / self.width) if self.length and self.width else self.aspect

    @property
    def _spheroid(self) -> Outline:
        radius = equal_volume_radius(self.length, self.width) if self.length and self.width else 1.0
        return Outline.spheroid(self._aspect or 1.0, _rounded(radius))

    @property
    def _has_outline(self) -> bool:
        """False in a saved case that cannot use the cell's file, and has no field to give the outline."""
        return self.file is None or not self.file.problem or self.file.outline is not None

    @cached_property
    def _fit(self) -> tuple[Outline, float | None]:
        """The smooth meridian, and the largest distance from it of a table's points."""
        if self.file is None:
            return self._spheroid, None
        if self._traced is not None:
            return self._traced.outline.shifted(self.file.shift), self._traced.misfit
        if self.file.outline is None:
            raise self.file.refusal
        return self.file.outline.shifted(self.file.shift), None

    @cached_property
    def _traced(self) -> TracedCell | None:
        """None without a file, or if it is not to be read."""
        if self.file is None or self.file.problem or self.file.outline is not None:
            return None
        return trace_cell(self.file, self.up, self.scale, self.columns, self.pick)

    @property
    def _is_noisy(self) -> bool:
        """Whether its outline's points scatter, so that its results have an `outline_error`."""
        return self._traced is not None and len(self._traced.deviations) > 0


def _rounded(value: float) -> float:
    """Lengths that have been through units keep 14 digits. With fewer, a unit volume is exactly that."""
    return float(f"{value:.12g}")


class Domain(Model):
    """Where the fluid ends. By default it is unbounded."""

    radius: PositiveLength | None = Field(
        default=None, description="On the sphere of this radius, c keeps the background's value."
    )
    wall: Length | None = Field(
        default=None, description="A no-slip plane at z = −wall, through which nothing passes."
    )

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        if self.radius and self.wall is not None:
            raise InputError('"radius" and "wall" exclude each other. Keep one of them.')
        return self


def fluid_round(cell: Cell, domain: Domain) -> Geometry:
    outline = cell._fit[0]
    x, gap = outline.samples[0], MIN_GAP * outline.size
    sphere_z = cell.file.shift if cell.file else 0.0
    farthest = np.abs(x - sphere_z).max()
    if domain.radius and domain.radius < farthest + gap:
        raise InputError(
            f"domain.radius: the sphere of radius {domain.radius:g} does not clear the cell, which reaches "
            f"r = {farthest:.6g}. Give at least {farthest + gap:.4g}."
        )
    # An outline may lie anywhere on the axis, and so may its wall.
    nearest_wall = gap - x.real.min()
    farthest_wall = MAX_WALL - min(x.real.max(), 0)
    if domain.wall is not None and not nearest_wall <= domain.wall <= farthest_wall:
        raise InputError(
            f"domain.wall: the plane z = {0 - domain.wall:g} must clear the cell, which reaches down to "
            f"z = {x.real.min():.6g}. Give from {nearest_wall:.4g} to {farthest_wall:g}."
        )
    with errors_at("domain.wall"):
        wall = None if domain.wall is None else float(domain.wall)
        return geometry_for(outline, domain.radius and float(domain.radius), wall, sphere_z)
