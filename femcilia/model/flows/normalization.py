"""What U stands for: `normalize` makes a stroke's power, its swimming speed or its largest slip 1."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, TypeAdapter, ValidationError, WithJsonSchema

from femcilia.errors import InputError, shown, suggestion
from femcilia.limits import MAX_AMPLITUDE
from femcilia.model.flows.blake import Blake
from femcilia.model.flows.stokes import StokesFlow
from femcilia.model.flows.velocity import Velocity

POWER, SPEED, SLIP = NORMALIZATIONS = ("power", "speed", "slip")

_SAMPLES_PER_MODE = 32  # the highest of these is then within 0.2% of any peak
_NEAR_PEAK = 0.99
_ZOOM = np.linspace(-1, 1, 65)
_ZOOMS = 4  # each gains three digits


def _normalization(value: Any) -> bool | str:
    if isinstance(value, str) and value.strip().lower() in NORMALIZATIONS:
        return value.strip().lower()
    try:
        return TypeAdapter(bool).validate_python(value)
    except ValidationError:
        cure = suggestion(str(value), [*NORMALIZATIONS, "true", "false"])
        raise InputError(f"a stroke cannot be scaled by {shown(value)}. {cure}") from None


Normalize = Annotated[
    bool | str,
    PlainValidator(_normalization),
    WithJsonSchema({"anyOf": [{"type": "boolean"}, {"enum": list(NORMALIZATIONS)}]}),
]


def largest_slip(flow: Velocity) -> float:
    """The greatest |slip| on the cell, found by zooming in on each sample that may be next to it."""
    last_mode, _ = flow.shortest_waves
    theta, step = np.linspace(0, np.pi, _SAMPLES_PER_MODE * last_mode + 1, retstep=True)
    slip = np.abs(flow.slip(theta))
    is_peak = (slip >= np.roll(slip, 1)) & (slip >= np.roll(slip, -1))
    peaks = theta[is_peak & (slip >= _NEAR_PEAK * slip.max())]
    for _ in range(_ZOOMS):
        theta = peaks[:, None] + step * _ZOOM
        slip = np.abs(flow.slip(theta))
        peaks = theta[np.arange(len(peaks)), slip.argmax(axis=1)]
        step *= _ZOOM[1] - _ZOOM[0]
    return float(slip.max())


def slip_per_speed(flow: Velocity) -> float:
    """A swimmer's largest slip over its speed. It is 0 if either is unknown, or the cell stays in place."""
    if not isinstance(flow, Blake | StokesFlow) or not flow.swimming_speed:
        return 0.0
    return largest_slip(flow.stroke if isinstance(flow, StokesFlow) else flow) / flow.swimming_speed


def at_unit_speed(flow: Velocity) -> Velocity:
    """A swimmer's flow round its own cell, scaled to swim at 1. A table that cannot be read has no scale."""
    if not isinstance(flow, Blake | StokesFlow):
        return flow
    speed = flow.swimming_speed or 0.0
    is_noise = abs(slip_per_speed(flow)) * max(flow.error, 1 / MAX_AMPLITUDE) >= 1
    if not speed or is_noise:
        raise InputError(
            'normalize = "speed" needs a stroke that swims, and this one leaves the cell in place. '
            'Add some of mode 1, or use normalize = "slip".'
        )
    if speed < 0:
        raise InputError(
            'normalize = "speed" needs a stroke that swims forwards, towards +z, and this one swims '
            'backwards. Reverse the stroke, or use normalize = "slip".'
        )
    return flow.scaled(1 / speed)
