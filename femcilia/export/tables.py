"""The columns of flux.csv and plume.csv."""

import numpy as np
from numpy.typing import NDArray

from femcilia.result import Result
from femcilia.result.curves import si_region
from femcilia.result.field import mean_flux

# The middles of strips of one degree. They miss the singular edge of a cap at a whole degree.
_THETA = np.arange(180) + 0.5


def flux_columns(result: Result) -> dict[str, NDArray]:
    """The azimuthal mean of ∂c/∂n on the cell, a row per angle and snapshot after t = 0, if any."""
    times = sorted(time for time in result.fields if time > 0)
    if not times:
        return {}
    flux = np.concatenate([mean_flux(result.fields[time], np.radians(_THETA)) for time in times])
    columns = {"theta": np.tile(_THETA, len(times)), "flux": flux}
    return columns if result.t is None else {"t": np.repeat(times, len(_THETA))} | columns


def plume_columns(result: Result) -> dict[str, list[float | None]]:
    """A row for each threshold, if any. With [physical] the same columns follow in SI units."""
    units = result.case.physical
    rows = [region | (si_region(units, region) if units else {}) for region in result.plume or ()]
    return {name: [row[name] for row in rows] for name in rows[0]} if rows else {}
