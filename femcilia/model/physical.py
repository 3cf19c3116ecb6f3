"""The [physical] table: the scales that turn a dimensionless case into a real cell."""

import logging
import math
import re
from functools import cached_property, partial
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from femcilia.errors import InputError, shown
from femcilia.limits import MAX_MAGNITUDE, MAX_PECLET, MIN_PECLET
from femcilia.model.base import Model
from femcilia.model.units import (
    amount_unit,
    as_meant,
    dimension_of,
    in_si,
    quantity_text,
    without_rounding_noise,
)
from femcilia.model.water import checked_temperature, in_kelvin, sphere_diffusivity

_log = logging.getLogger(__name__)

_LARGEST_SCALE = MAX_MAGNITUDE**0.5
"""Products and ratios of the four scales must stay inside floating point."""


def checked_scale(value: Any, dimension: str) -> str:
    text = as_meant(str(quantity_text(value)).strip(), dimension)
    if not 1 / _LARGEST_SCALE < in_si(text, dimension_of(text, dimension) or dimension) < _LARGEST_SCALE:
        raise InputError(f"must be a positive {dimension} of a real size, not {shown(text)}.")
    return text


def _with_unit(dimension: str) -> BeforeValidator:
    return BeforeValidator(partial(checked_scale, dimension=dimension))


def _checked_viscosity(value: Any) -> str:
    """Pint knows neither "mPas" nor "mPa.s", as tables often have it."""
    return checked_scale(re.sub(r"Pa\.?s\b", "Pa s", str(quantity_text(value))), "viscosity")


class Physical(Model):
    """The cell's radius a, the speed U, the diffusivity D, what c = 1 stands for, and the water."""

    radius: Annotated[str, _with_unit("length")] | None = Field(
        default=None,
        description='Such as "25 um". With cell.length and cell.width, by default that of equal volume.',
    )
    speed: Annotated[str, _with_unit("speed")] = Field(description='Such as "100 um/s".')
    diffusivity: Annotated[str, _with_unit("diffusivity")] | None = Field(
        default=None, description='Such as "1e-9 m^2/s". By default that of a sphere of surface.prey_radius.'
    )
    concentration: Annotated[str, _with_unit("concentration")] = Field(
        default="1 uM", description='What c = 1 stands for, such as "1 uM", "8 mg/L" or "1e6 cells/mL".'
    )
    viscosity: Annotated[str, BeforeValidator(_checked_viscosity)] = Field(
        default="1 mPa s", description="Of the water."
    )
    temperature: Annotated[str, BeforeValidator(checked_temperature)] = Field(
        default="20 °C", description="Of the water, for the diffusivity of prey."
    )

    _prey_radius: float | None = PrivateAttr(default=None)
    """In cell radii, where it gives the diffusivity. A case supplies it."""

    _cell_radius: float | None = PrivateAttr(default=None)
    """In metres, where the cell's volume gives the radius. A case supplies it."""

    _has_told_of_defaults: bool = PrivateAttr(default=False)
    """The validator runs again whenever a case is built with these scales."""

    @property
    def _radius_is_derived(self) -> bool:
        return self.radius is None

    def _for_cell(self, radius: float) -> Self:
        """Scales without a radius, in a case whose cell has the volume of a sphere of this one."""
        scales = self.model_copy()
        scales._cell_radius = radius
        if scales.diffusivity is not None:
            scales._check_peclet()
        return scales

    def _for_prey(self, prey_radius: float | None) -> Self:
        """Scales without a diffusivity, in a case whose prey have this radius, or are points."""
        scales = self.model_copy()
        scales._prey_radius = None if prey_radius is None else float(prey_radius)
        scales._check_peclet()
        return scales

    @property
    def _diffusivity_in_si(self) -> float:
        if self.diffusivity is not None:
            return in_si(self.diffusivity, "diffusivity")
        if self._prey_radius is None:
            raise InputError(
                'the key "diffusivity" is missing. Add one such as "1e-9 m^2/s", '
                "or give surface.prey_radius, from which it follows."
            )
        radius = without_rounding_noise(self._prey_radius * self.length)
        return sphere_diffusivity(radius, self._viscosity_in_si, in_kelvin(self.temperature))

    @property
    def _viscosity_in_si(self) -> float:
        return in_si(self.viscosity, "viscosity")

    @cached_property
    def scales(self) -> dict[str, float]:
        """The SI value of one dimensionless unit, by dimension."""
        length = self.length
        speed = in_si(self.speed, "speed")
        diffusivity = self._diffusivity_in_si
        scales = {
            "length": length,
            "speed": speed,
            "diffusivity": diffusivity,
            "time": length / speed,
            "rate": speed / length,
            "transfer speed": diffusivity / length,
        }
        measured = dimension_of(self.concentration, "concentration") or "concentration"
        level = in_si(self.concentration, measured)
        of_solute = {
            "concentration": level,
            "gradient": level / length,
            "flux": level * diffusivity / length,
            "release": level * diffusivity * length,
            "concentration per time": level * speed / length,
            "supply": level * speed * length**2,
        }
        for measure in ("", measured.removesuffix("concentration")):
            scales |= {measure + dimension: scale for dimension, scale in of_solute.items()}
        return scales

    @cached_property
    def _amount_unit(self) -> tuple[str, float]:
        return amount_unit(self.concentration)

    @property
    def amount_unit(self) -> str:
        """That of `rate` and `amount`: "mol", or what the concentration counts, such as "mg" or "cells"."""
        return self._amount_unit[0]

    @property
    def peclet(self) -> float:
        return without_rounding_noise(self.length * self.scales["speed"] / self.scales["diffusivity"])

    @cached_property
    def length(self) -> float:
        """Metres per unit of length."""
        if self.radius is not None:
            return in_si(self.radius, "length")
        if self._cell_radius is None:
            raise InputError(
                "these scales have no radius until they are in a case with a length and a width."
            )
        return self._cell_radius

    @property
    def time(self) -> float:
        """Seconds per unit of time."""
        return self.scales["time"]

    @property
    def clearance(self) -> float:
        """m³/s per unit of J: 4πaD."""
        return 4 * math.pi * self.length * self.scales["diffusivity"]

    @property
    def rate(self) -> float:
        """`amount_unit` per second, per unit of J."""
        return self.clearance * self._per_volume

    @property
    def _per_volume(self) -> float:
        """`amount_unit` per m³, per unit of c."""
        _, per_si_unit = self._amount_unit
        return self.scales["concentration"] * per_si_unit

    @property
    def amount(self) -> float:
        """`amount_unit` per unit of Q."""
        return self.rate * self.time

    @property
    def _force(self) -> float:
        """Newtons per unit of force: ηaU."""
        return self._viscosity_in_si * self.length * self.scales["speed"]

    @property
    def _power(self) -> float:
        """Watts per unit of power: 8πηaU²."""
        return 8 * math.pi * self._force * self.scales["speed"]

    def _stated(self) -> dict[str, Any]:
        return super()._stated() | {"concentration": self.concentration}

    def _compared(self) -> dict[str, Any]:
        return super()._compared() | {"prey_radius": self._prey_radius, "cell_radius": self._cell_radius}

    @model_validator(mode="after")
    def _checked(self) -> Self:
        if not self._has_told_of_defaults:
            self._has_told_of_defaults = True
            self._tell_of_defaults()
        if self.radius is not None and self.diffusivity is not None:
            self._check_peclet()
        return self

    def _tell_of_defaults(self) -> None:
        if "concentration" not in self.model_fields_set:
            _log.warning(f"physical.concentration is not given, so c = 1 stands for {self.concentration}.")
        if "temperature" not in self._stated():
            return
        if self.diffusivity is not None:
            _log.warning("physical.temperature plays no part, as physical.diffusivity is given.")
        elif "viscosity" not in self.model_fields_set:
            _log.warning(f"physical.viscosity is not given, so it is {self.viscosity} at any temperature.")

    def _check_peclet(self) -> None:
        if MIN_PECLET <= self.peclet <= MAX_PECLET:
            return
        derived = "" if self.diffusivity else f", which is {self._diffusivity_in_si:.3g} m²/s for this prey,"
        raise InputError(
            f"radius × speed / diffusivity{derived} gives a Péclet number of {self.peclet:g}, which is not "
            f"between {MIN_PECLET:g} and {MAX_PECLET:g}. Check their units."
        )
