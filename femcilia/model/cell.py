"""The [cell] and [domain] tables: the shape of the cell, and where the fluid ends."""

import logging
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from femcilia.errors import InputError, errors_at
from femcilia.formats.tables import read_table
from femcilia.geometry import Geometry, Outline, geometry_for
from femcilia.geometry.fitting import Fit, fit_outline, place
from femcilia.limits import (
    MAX_ASPECT,
    MAX_CELL_SIZE,
    MAX_VERTICES,
    MAX_WALL,
    MIN_ASPECT,
    MIN_CELL_SIZE,
    MIN_GAP,
)
from femcilia.model.base import Model
from femcilia.model.cell_size import equal_volume_radius
from femcilia.model.file_units import Columns, Scale, length_factors
from femcilia.model.files import FileOrArrays
from femcilia.model.patches.polygon import distinct_vertices, first_meeting
from femcilia.model.quantities import Length, Number, PositiveLength, within

_log = logging.getLogger(__name__)

_KEYS = {"sphere": set(), "spheroid": {"aspect", "length", "width"}, "outline": {"file", "scale", "columns"}}
_FEWEST_POINTS = 5  # from pole to pole
_ON_AXIS = 1e-9  # of the outline's length
_NEAR_AXIS = 0.03  # likewise: a traced pole may miss the axis by this, or by half a step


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
    file: FileOrArrays | None = Field(default=None, description="An outline: a table with columns rho and z.")
    scale: Scale | None = Field(
        default=None, description='One unit of the file: cell radii, or such as "1 um".'
    )
    columns: Columns | None = Field(default=None, description='By name or number: { rho = 2, z = "height" }.')

    @classmethod
    def _tidied(cls, table: Mapping[Any, Any]) -> dict[str, Any]:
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
            raise InputError('the key "file" is missing. Name a table with the columns rho and z.')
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
        if self.file.problem:
            if self.file.outline is None:
                raise self.file.refusal
            return self.file.outline.shifted(self.file.shift), None
        table = read_table(self.file, [("rho", "z"), ("x", "z"), ("x", "y")], columns=self.columns)
        factors = length_factors(self.file, [table.units.get(name, "") for name in table.columns], self.scale)
        points = np.array(list(table.columns.values())).T * factors
        with errors_at(self.file.name):
            fit = _fitted(points.tobytes())
        if fit.missed is not None:
            _log.warning(
                f"{self.file.name}: the fitted cell misses the outline by {fit.misfit:.2g} cell radii "
                f"{place(fit.missed)}, which is more than its points scatter. The results are for the "
                "fitted cell, which `femcilia mesh` draws. Round that feature, or give more points on it."
            )
        return fit.outline.shifted(self.file.shift), fit.misfit


def _rounded(value: float) -> float:
    """Lengths that have been through units keep 14 digits. With fewer, a unit volume is exactly that."""
    return float(f"{value:.12g}")


@lru_cache(maxsize=8)  # a study builds its case hundreds of times
def _fitted(pairs: bytes) -> Fit:
    rho, z = np.frombuffer(pairs).reshape(-1, 2).T
    if len(z) > MAX_VERTICES:
        raise InputError(f"it has {len(z):,} points, and the limit is {MAX_VERTICES:,}. Thin the outline.")
    meridian, points = _meridian(z + 1j * rho)
    if not MIN_CELL_SIZE <= (size := np.abs(meridian - meridian.real.mean()).max()) <= MAX_CELL_SIZE:
        raise InputError(
            f"the cell would reach {size:.3g} cell radii from its middle, which is not between "
            f"{MIN_CELL_SIZE:g} and {MAX_CELL_SIZE:g}. Give scale, the size of one unit of the file."
        )
    return fit_outline(meridian, points)


def _meridian(x: NDArray) -> tuple[NDArray, NDArray]:
    """Of a half or a whole outline z + iρ: one side from the top pole down, and all points folded."""
    length = np.hypot(np.ptp(x.real), np.ptp(x.imag))
    x = x[np.append(True, np.abs(np.diff(x)) > _ON_AXIS * length)]
    x = x[:-1] if len(x) > 1 and abs(x[-1] - x[0]) <= _ON_AXIS * length else x
    if len(x) < _FEWEST_POINTS:
        raise InputError(f"an outline needs at least {_FEWEST_POINTS} different points. Add more.")
    near = max(_NEAR_AXIS * length, np.median(np.abs(np.diff(x))) / 2)
    x = x.conj() if x.imag.max() < -x.imag.min() else x
    if x.imag.min() > near:
        raise InputError(
            f"it does not reach the axis rho = 0: it comes closest {place(x[x.imag.argmin()])}. "
            "Measure rho from the cell's axis, and trace it from pole to pole."
        )
    whole = x.imag.min() < -near
    if whole or max(abs(x.imag[[0, -1]])) > near or abs(x[0].real - x[-1].real) < near:
        # A closed loop, which may start anywhere. Its longest run off the axis is a meridian.
        x = np.roll(x, -x.imag.argmin())
    side = x
    if whole or (np.abs(x.imag) <= _ON_AXIS * length).sum() > 2 or abs(x[-1].imag) > near:
        off, widest = x.imag > _ON_AXIS * length, x.imag.argmax()
        first = np.flatnonzero(~off[:widest]).max(initial=0)
        last = widest + np.flatnonzero(~off[widest:]).min(initial=len(x) - 1 - widest)
        side = x[first : last + 1]
        side = side[side.imag >= -_ON_AXIS * length] if whole else side
    _refuse_crossing(x, length)
    for end in side[[0, -1]]:
        if not whole and abs(end.imag) > near:
            raise InputError(f"it stops short of the axis {place(end)}. Trace it from pole to pole.")
    if len(side) < _FEWEST_POINTS:
        raise InputError(f"an outline needs at least {_FEWEST_POINTS} points from pole to pole. Add more.")
    side, points = side.real + 1j * np.abs(side.imag), (x if whole else side)
    return (side if side[0].real > side[-1].real else side[::-1]), points.real + 1j * np.abs(points.imag)


def _refuse_crossing(x: NDArray, length: float) -> None:
    """A half outline is closed behind the axis, where its own noise cannot cross that edge."""
    if x.imag.min() > -_NEAR_AXIS * length and abs(x[-1].imag) < _NEAR_AXIS * length:
        x = np.append(x, x[[-1, 0]].real - 1j * length)
    shift = x.imag.min()
    if meeting := first_meeting(distinct_vertices(np.column_stack([x.imag - shift, x.real]))[1]):
        rho, z = meeting[2]
        raise InputError(f"it crosses itself {place(z + 1j * (rho + shift))}. List its points in order.")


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
    if domain.radius and domain.radius < np.abs(x).max() + gap:
        raise InputError(
            f"domain.radius: the sphere of radius {domain.radius:g} does not clear the cell, which reaches "
            f"r = {np.abs(x).max():.6g}. Give at least {np.abs(x).max() + gap:.4g}."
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
        return geometry_for(outline, domain.radius and float(domain.radius), wall)
