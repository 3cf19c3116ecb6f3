"""A result's numbers by name: dimensionless, in SI units, and as JSON holds them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from femcilia.archive.measures import MECHANICS
from femcilia.geometry import ROUND
from femcilia.model import Case, Physical
from femcilia.model.flows.stokes import capacitance
from femcilia.model.flows.velocity import Velocity
from femcilia.result.measure import UPTAKE_NAMES

if TYPE_CHECKING:
    from femcilia.result.result import Result


def uptake_curves(result: Result) -> dict[str, NDArray]:
    """Those that the result has of the curves with one value for each time, t among them."""
    names = ("t", *UPTAKE_NAMES, "enhancement")
    return {name: values for name in names if (values := getattr(result, name)) is not None}


def si_scales(units: Physical | None) -> dict[str, tuple[str, float]]:
    """For each curve in SI units, the dimensionless curve that it comes from and the factor between them."""
    if units is None:
        return {}
    return {
        "time_s": ("t", units.time),
        f"uptake_{units.amount_unit}_per_s": ("J", units.rate),
        f"cumulative_uptake_{units.amount_unit}": ("Q", units.amount),
        "clearance_m3_per_s": ("J", units.clearance),
        f"surface_concentration_{units.amount_unit}_per_m3": ("surface_concentration", units._per_volume),
    }


def si_curves(units: Physical | None, **curves: NDArray | None) -> dict[str, NDArray]:
    """Those of the curves that have units, in SI units, which their names end in."""
    sources = si_scales(units).items()
    return {
        key: values * factor for key, (name, factor) in sources if (values := curves.get(name)) is not None
    }


def si_region(units: Physical, region: dict[str, float | None]) -> dict[str, float | None]:
    """One threshold's part of a plume in SI units, which its names end in."""
    scales = {
        "threshold": (f"{units.amount_unit}_per_m3", units._per_volume),
        "volume": ("m3", units.length**3),
    }
    in_si = {}
    for name, value in region.items():
        unit, factor = scales.get(name, ("m", units.length))
        in_si[f"{name}_{unit}"] = None if value is None else value * factor
    return in_si


def mechanics(velocity: Velocity) -> dict[str, float]:
    """Those of power, attachment force, swimming speed and drag that the flow has."""
    values = {name: getattr(velocity, name) for name in MECHANICS}
    return {name: float(value) for name, value in values.items() if value is not None}


def mechanics_scales(units: Physical) -> dict[str, tuple[str, float]]:
    """For each of `MECHANICS`, its SI unit as a name ends in it, and the factor to that."""
    return {
        "power": ("W", units._power),
        "attachment_force": ("N", units._force),
        "swimming_speed": ("m_per_s", units.scales["speed"]),
        "drag": ("N", units._force),
    }


def si_mechanics(units: Physical, values: Mapping[str, Any]) -> dict[str, float]:
    """Those of `MECHANICS` that are among the values, in SI units, which their names end in."""
    scales = mechanics_scales(units).items()
    return {f"{name}_{unit}": values[name] * factor for name, (unit, factor) in scales if name in values}


def cell_measures(case: Case) -> dict[str, float]:
    """Area, volume and capacitance, and for an outline the largest distance of its points from the fit."""
    outline, misfit = case.cell._fit
    exact = {"area": 4 * np.pi, "volume": 4 * np.pi / 3}
    found = exact if outline == ROUND else {"area": outline.area, "volume": outline.volume}
    return (
        found | {"capacitance": capacitance(outline)} | ({} if misfit is None else {"outline_misfit": misfit})
    )


def plain(values: dict[str, Any] | NDArray | float | None) -> Any:
    """Numbers as Python's own. None stays, and replaces the infinities and NaN that JSON lacks."""
    if isinstance(values, dict):
        return {name: plain(each) for name, each in values.items()}
    numbers = np.asarray(values, float)
    return np.where(np.isfinite(numbers), numbers.astype(object), np.array(None)).tolist()
