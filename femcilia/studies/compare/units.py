"""From a table's units to the case's, and from the case's to SI."""

import logging
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, shown
from femcilia.formats.tables import Table
from femcilia.model import Case, quantities
from femcilia.model.file_units import is_stated, unit_factor
from femcilia.model.files import CaseFile
from femcilia.result.curves import si_scales
from femcilia.studies.compare.rows import Curves, Rows

_log = logging.getLogger("femcilia.compare")

_LENGTHS = ("x", "y", "z", "rho", "r")
_DIMENSIONS = {"t": "time", "c": "concentration", "surface_concentration": "concentration"}


def in_case_units(table: Table, rows: Rows, source: str) -> dict[str, NDArray]:
    """The columns with their stated units applied, each row in the scales of its case. Angles in radians."""
    columns = {name: values.copy() for name, values in table.columns.items()}
    factors = {}
    for case, index in rows.groups():
        if case.physical not in factors:
            factors[case.physical] = _factors({name: table.units[name] for name in columns}, case, source)
        for name, factor in factors[case.physical].items():
            columns[name][index] *= factor
    return columns


def _factors(units: Mapping[str, str], case: Case, source: str) -> dict[str, float]:
    file = CaseFile(source, b"", case.physical.scales if case.physical else None)
    factors = {}
    for name, unit in units.items():
        if name in ("theta", "phi"):
            factors[name] = 1.0 if unit.lower().startswith("rad") else np.pi / 180
        elif not is_stated(unit):
            factors[name] = 1.0
        elif name in _LENGTHS or name in _DIMENSIONS:
            factors[name] = unit_factor(file, unit, _DIMENSIONS.get(name, "length"))
        else:
            factors[name] = _uptake_factor(name, unit, case, source)
    return factors


def _uptake_factor(name: str, unit: str, case: Case, source: str) -> float:
    """An amount over a cubic metre is a concentration, which the case knows how to scale."""
    if (physical := case.physical) and name in ("J", "Q"):
        per_volume, volume = {
            "J": (f"1 {unit}*s/m^3", physical.clearance),
            "Q": (f"1 {unit}/m^3", physical.clearance * physical.time),
        }[name]
        try:
            return quantities.in_case_units(per_volume, "concentration", physical.scales) / volume
        except InputError:
            pass
    _log.warning(f"{source}: {name} is read as dimensionless, though its header says {shown(unit)}.")
    return 1.0


def in_si(rows: Rows, sides: Mapping[str, Curves]) -> dict[str, NDArray]:
    """The times, points and each side's values, under names that end in their units and the side."""
    if not all(case.physical for case in rows.cases):
        return {}
    places = {} if rows.points is None else dict(zip("xyz", rows.points.T, strict=True))
    columns: dict[str, NDArray] = {}
    for case, index in rows.groups():
        assert case.physical
        level = case.physical.rate / case.physical.clearance
        scales = {f"{name}_m": (name, case.physical.length) for name in places} | si_scales(case.physical)
        scales[f"concentration_{case.physical.amount_unit}_per_m3"] = "c", level
        for key, (name, factor) in scales.items():
            sources = {f"{key}_{side}": curves.get(name) for side, curves in sides.items()}
            for heading, values in (sources | {key: {"t": rows.t, **places}.get(name)}).items():
                if values is not None:
                    columns.setdefault(heading, np.full(len(rows), np.nan))[index] = factor * values[index]
    return columns
