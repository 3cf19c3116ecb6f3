"""The [surface] table: which part of the cell is active, and by what law."""

import math
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from femcilia.errors import InputError, shown
from femcilia.geometry import SPHERE, Geometry
from femcilia.limits import MAX_PREY_RADIUS, MIN_CAP, MIN_PREY_RADIUS
from femcilia.model.base import Model
from femcilia.model.quantities import (
    Concentration,
    Length,
    Measured,
    Number,
    Release,
    TransferSpeed,
    UptakeRate,
    is_sequence_of,
    positive,
    within,
)
from femcilia.model.surface_laws import (
    FirstOrderUptake,
    GivenFlux,
    PrescribedValue,
    SaturatingUptake,
    SurfaceLaw,
)
from femcilia.model.units import without_rounding_noise
from femcilia.quadrature.gauss import gauss

_AREA_PANELS, _AREA_POINTS = 256, 8  # enough for all digits on the most detailed outline


def _unless_whole_cell(cap: float) -> float | None:
    return None if cap == 180 else cap


def _checked_damkohler(damkohler: float) -> float:
    if damkohler == 0:
        raise InputError(
            "must be greater than 0, not 0. For a cell that takes up nothing, "
            "leave it out and give a release, which may be 0."
        )
    return positive(damkohler)


def _two_angles(ring: Any) -> Any:
    if not is_sequence_of(2, ring):
        raise InputError(f"must be two angles in degrees, such as [40, 75], not {shown(ring)}.")
    return tuple(ring)


def _checked_ring(ring: tuple[float, float]) -> tuple[float, float] | None:
    first, last = ring
    if without_rounding_noise(last) < without_rounding_noise(first + MIN_CAP):
        raise InputError(f"[{first:g}, {last:g}] must rise by at least {MIN_CAP:g} degrees. Try [40, 75].")
    if 0 < first < MIN_CAP or 180 - MIN_CAP < last < 180:
        raise InputError(f"an edge is within {MIN_CAP:g} degrees of a pole. Move it onto it, or away.")
    return None if ring == (0, 180) else ring


def _unless_points(radius: float) -> float | None:
    if radius and not MIN_PREY_RADIUS <= radius <= MAX_PREY_RADIUS:
        given = (
            f"{shown(radius.text)}, which is {radius:.4g}" if isinstance(radius, Measured) else f"{radius:g}"
        )
        raise InputError(
            f"must be between {MIN_PREY_RADIUS:g} and {MAX_PREY_RADIUS:g} cell radii, or 0 for points, "
            f"not {given}."
        )
    return radius or None


_Angle = Annotated[Number, within(0, 180, " degrees")]
_Cap = Annotated[Number, within(MIN_CAP, 180, " degrees"), AfterValidator(_unless_whole_cell)]
_Ring = Annotated[tuple[_Angle, _Angle], BeforeValidator(_two_angles), AfterValidator(_checked_ring)]


class Surface(Model):
    """How the cell absorbs or releases. By default c = 0 all over it."""

    damkohler: Annotated[TransferSpeed, AfterValidator(_checked_damkohler)] | None = Field(
        default=None, description="∂c/∂n = Da·c − release on the active part. In units, a speed."
    )
    cap: _Cap | None = Field(default=None, description="Only angles θ below this, in degrees, are active.")
    ring: _Ring | None = Field(default=None, description="Only angles θ between these two are active.")
    value: Concentration | None = Field(default=None, description="c on the active part, 0 by default.")
    release: Release | None = Field(
        default=None, description="The flux out of the active part. In units, also the whole cell's."
    )
    saturation: Annotated[Concentration, AfterValidator(positive)] | None = Field(
        default=None, description="Michaelis and Menten's K: the uptake is Da·c / (1 + c/K)."
    )
    max_uptake: Annotated[UptakeRate, AfterValidator(positive)] | None = Field(
        default=None, description="J as c → ∞, in place of damkohler. In units, an amount per time."
    )
    prey_radius: Annotated[Length, AfterValidator(_unless_points)] | None = Field(
        default=None, description="c counts spheres of this radius, which are caught on touching the cell."
    )

    _cell_area: float | None = PrivateAttr(default=None)
    """That of the active part, once a case has put the surface on its cell."""

    @property
    def _law(self) -> SurfaceLaw:
        """What holds on the active part. Outside a case, a `max_uptake` is that of the unit sphere."""
        if self.saturation is not None:
            return SaturatingUptake(self._dilute_damkohler, self.saturation, self.release or 0.0)
        if self.damkohler is not None:
            return FirstOrderUptake(self.damkohler, self.release or 0.0)
        if self.release is not None:
            return GivenFlux(self.release)
        return PrescribedValue(self.value or 0.0)

    @property
    def _dilute_damkohler(self) -> float:
        if self.damkohler is not None:
            return self.damkohler
        assert self.max_uptake and self.saturation
        area = self._cell_area or self._area(SPHERE)
        return 4 * math.pi * self.max_uptake / (self.saturation * area)

    def _on(self, geometry: Geometry) -> Self:
        """The surface of this geometry's cell, over which a `max_uptake` is spread."""
        surface = self.model_copy()
        surface._cell_area = self._area(geometry)
        return surface

    def _linearised(self, damkohler: float) -> Self:
        """With this linear law in place of one that saturates."""
        return self.model_copy(update={"damkohler": damkohler, "saturation": None, "max_uptake": None})

    @property
    def _saturates(self) -> bool:
        """Then the problem is nonlinear, and its causes do not add."""
        return self.saturation is not None

    @property
    def _can_release(self) -> bool:
        """Whether it has a release or a value, by which solute may leave the cell."""
        return bool(self.release or self.value)

    @property
    def _has_given_flux(self) -> bool:
        """With a release alone, J and Q are known beforehand, and only c answers to the flow."""
        return isinstance(self._law, GivenFlux)

    @property
    def _active(self) -> tuple[float, float]:
        """The θ, in radians, at which the active part begins and ends."""
        first, last = self.ring or (0, self.cap or 180)
        return math.radians(first), math.radians(last)

    @property
    def _edges(self) -> tuple[float, ...]:
        """The θ at which the active part borders on the rest."""
        return tuple(theta for theta in self._active if 0 < theta < math.pi)

    def _area(self, geometry: Geometry) -> float:
        """Of the active part."""
        return _area_between(geometry, *self._active)

    @model_validator(mode="after")
    def _has_one_meaning(self) -> Self:
        if self.prey_radius and (others := sorted(self._stated().keys() - {"prey_radius"})):
            raise InputError(
                f'"prey_radius" and "{others[0]}" exclude each other, as a prey is caught wherever it first '
                "touches the cell. Keep one."
            )
        if self.cap is not None and self.ring is not None:
            raise InputError('"cap" and "ring" both say which part is active. Keep one.')
        for key in ("damkohler", "release", "saturation", "max_uptake"):
            if self.value is not None and getattr(self, key) is not None:
                raise InputError(f'"value" prescribes c on the cell, and "{key}" its flux. Keep one.')
        if self.damkohler is not None and self.max_uptake is not None:
            raise InputError('"damkohler" and "max_uptake" both set the rate of uptake. Keep one.')
        if self.max_uptake is not None and self.saturation is None:
            raise InputError(
                '"max_uptake" needs "saturation", the c at which half of it is reached. Add that.'
            )
        if self.saturation is not None and self.damkohler is None and self.max_uptake is None:
            raise InputError('"saturation" needs a rate of uptake. Add "max_uptake" or "damkohler".')
        return self


@lru_cache(maxsize=16)
def _area_between(geometry: Geometry, first: float, last: float) -> float:
    start, end = geometry.eta_at(np.array([first, last]))
    lines = np.linspace(start, end, _AREA_PANELS + 1)
    _, eta, weights = gauss(lines[:-1], lines[1:], _AREA_POINTS)
    density = np.hypot(*geometry.area(np.zeros_like(eta), eta, (1.0, 0.0)))
    return float(weights @ density)
