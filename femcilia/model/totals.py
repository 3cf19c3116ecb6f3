"""Amounts per time that are given for a whole cell or a whole source, and so are spread over it."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from femcilia.errors import InputError, errors_at, shown
from femcilia.geometry import Geometry, UnitSphere
from femcilia.model.patches import Patch, Region
from femcilia.model.quantities import Total
from femcilia.quadrature.clipped import survey_resolution

if TYPE_CHECKING:
    from femcilia.model.case import Case

_VOLUME_POINTS = 9  # of a Gauss rule each way: about as many digits


def spread_totals(case: "Case") -> dict[str, Any]:
    """The case's `surface` and `sources`, with each total spread as a flux or an amplitude."""
    surface = case.surface
    if isinstance(surface.release, Total):
        flux = surface.release.spread_over(surface._area(case.geometry))
        surface = surface.model_copy(update={"release": flux})
    if surface.max_uptake is not None:
        surface = surface._on(case.geometry)
    sources = []
    for number, source in enumerate(case.sources, 1):
        with errors_at(f"source {number}: amplitude"):
            sources.append(_with_total_spread(source, case.geometry))
    return {"surface": surface, "sources": tuple(sources)}


def _with_total_spread(source: Patch, geometry: Geometry) -> Patch:
    total = source.amplitude
    if not isinstance(total, Total) or not source._has_values:
        return source
    cure = 'Give a concentration per time, such as "2 nM/s".'
    if isinstance(source, Region):
        raise InputError(f"a region's volume is not known until its mesh is read. {cure}")
    volume = _volume_in_fluid(source.model_copy(update={"amplitude": 1.0}), geometry)
    if not volume > 0:
        raise InputError(f"{shown(total.text)} cannot be spread over a shape whose sum is {volume:g}. {cure}")
    return source.model_copy(update={"amplitude": total.spread_over(volume)})


@lru_cache(maxsize=16)
def _volume_in_fluid(shape: Patch, geometry: Geometry) -> float:
    """∫ shape dV."""
    resolution = survey_resolution(shape.extent, geometry, _VOLUME_POINTS)
    if resolution is None:
        return 0.0
    if isinstance(geometry, UnitSphere):
        rule = shape.rule(resolution)
    else:
        rule = shape._clipped_rule(resolution, geometry, rows=np.zeros(1))
    return float(rule.weights.sum())
