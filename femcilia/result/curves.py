"""A result's numbers by name: dimensionless, in SI units, and as JSON holds them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry import ROUND
from femcilia.model import Case
from femcilia.model.flows.stokes import capacitance
from femcilia.model.flows.velocity import Velocity
from femcilia.result.measure import UPTAKE_NAMES

if TYPE_CHECKING:
    from femcilia.result.result import Result


def uptake_curves(result: Result) -> dict[str, NDArray]:
    """Those of t, J, Q, J_h and J_tilde that the result has."""
    return {name: values for name in ("t", *UPTAKE_NAMES) if (values := getattr(result, name)) is not None}


def si_scales(result: Result) -> dict[str, tuple[str, float]]:
    """For each curve in SI units, the dimensionless curve that it comes from and the factor between them."""
    scales = result.case.physical
    if scales is None:
        return {}
    sources = {
        "time_s": ("t", scales.time),
        f"uptake_{scales.amount_unit}_per_s": ("J", scales.rate),
        f"cumulative_uptake_{scales.amount_unit}": ("Q", scales.amount),
        "clearance_m3_per_s": ("J", scales.clearance),
    }
    return {key: source for key, source in sources.items() if getattr(result, source[0]) is not None}


def mechanics(velocity: Velocity) -> dict[str, float]:
    """Those of power, attachment force, swimming speed and drag that the flow has."""
    values = {
        name: getattr(velocity, name) for name in ("power", "attachment_force", "swimming_speed", "drag")
    }
    return {name: float(value) for name, value in values.items() if value is not None}


def cell_measures(case: Case) -> dict[str, float]:
    """Area, volume and capacitance, and for an outline the largest distance of its points from the fit."""
    outline, misfit = case.cell._fit
    exact = {"area": 4 * np.pi, "volume": 4 * np.pi / 3}
    found = exact if outline == ROUND else {"area": outline.area, "volume": outline.volume}
    return (
        found | {"capacitance": capacitance(outline)} | ({} if misfit is None else {"outline_misfit": misfit})
    )


def plain(values: NDArray | float) -> Any:
    """Numbers as Python's own, with None for the infinities and NaN that JSON lacks."""
    numbers = np.asarray(values, float)
    return np.where(np.isfinite(numbers), numbers.astype(object), np.array(None)).tolist()
