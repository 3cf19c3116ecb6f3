"""A cell that starts in solute is saturated until it has depleted its surface.

That may take far less time than a step, in a layer far thinner than an element. Neither a higher order nor a
halved step then shows what is missed. So the start is either resolved, or counted in the error.
"""

from typing import NamedTuple

import numpy as np

from femcilia.model import Case
from femcilia.model.surface_laws import SaturatingUptake
from femcilia.solver.saturated.tuning import TUNING

_ANGLES = 24  # each way, at which the initial field is sampled on the cell


class SaturatedStart(NamedTuple):
    """The `time` that must be resolved, which may be infinite, and the relative `error` of ignoring less."""

    time: float
    error: float


def saturated_start(case: Case, first_time: float, accuracy: float) -> SaturatedStart:
    law, geometry = case.surface._law, case.geometry
    assert isinstance(law, SaturatingUptake)
    eta = geometry.eta_at(np.linspace(*case.surface._active, _ANGLES))
    phi = np.linspace(0, 2 * np.pi, _ANGLES, endpoint=False)
    points, _ = geometry.surface(*np.meshgrid(eta, phi))
    richness = max(float(case.initial_field(*points).max()), 0.0) / law.saturation

    duration = case.peclet * ((1 + richness) / law.damkohler) ** 2
    error = TUNING.missed_delay * duration / first_time * richness / (1 + richness)
    if error > TUNING.ignored_start * accuracy:
        return SaturatedStart(duration, error=0.0)
    return SaturatedStart(np.inf, error)
