"""The stroke that drives a flow, and its largest slip."""

import numpy as np

from femcilia.model.flows.blake import Blake
from femcilia.model.flows.stokes import StokesFlow
from femcilia.model.flows.strain import without_strain
from femcilia.model.flows.velocity import Velocity

_SAMPLES_PER_MODE = 32  # the highest of these is then within 0.2% of any peak
_NEAR_PEAK = 0.99  # of the highest sample: so no lower one lies beside the highest peak
_ZOOM = np.linspace(-1, 1, 65)  # the next samples round a peak, in steps of the last
_ZOOMS = 4  # each gains three digits


def stroke_of(flow: Velocity) -> Blake:
    """The amplitudes of the slip that drives a flow, round whichever cell."""
    own = without_strain(flow)
    stroke = own.stroke if isinstance(own, StokesFlow) else own
    assert isinstance(stroke, Blake)
    return stroke


def largest_slip(stroke: Blake) -> float:
    """The greatest |slip| on the cell, found by zooming in on each sample that may be next to it."""
    last_mode, _ = stroke.shortest_waves
    theta, step = np.linspace(0, np.pi, _SAMPLES_PER_MODE * last_mode + 1, retstep=True)
    slip = np.abs(stroke.slip(theta))
    is_peak = (slip >= np.roll(slip, 1)) & (slip >= np.roll(slip, -1))
    peaks = theta[is_peak & (slip >= _NEAR_PEAK * slip.max())]
    for _ in range(_ZOOMS):
        theta = peaks[:, None] + step * _ZOOM
        slip = np.abs(stroke.slip(theta))
        peaks = theta[np.arange(len(peaks)), slip.argmax(axis=1)]
        step *= _ZOOM[1] - _ZOOM[0]
    return float(slip.max())
