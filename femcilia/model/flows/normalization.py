"""What U stands for: `normalize` makes a stroke's power, its swimming speed or its largest slip 1."""

from typing import Annotated, Any

from pydantic import PlainValidator, TypeAdapter, ValidationError, WithJsonSchema

from femcilia.errors import InputError, shown, suggestion
from femcilia.limits import MAX_AMPLITUDE
from femcilia.model.flows.blake import Blake
from femcilia.model.flows.stokes import StokesFlow
from femcilia.model.flows.stroke import largest_slip, stroke_of
from femcilia.model.flows.velocity import Velocity

POWER, SPEED, SLIP = NORMALIZATIONS = ("power", "speed", "slip")


def _checked(value: Any) -> bool | str:
    if isinstance(value, str) and value.strip().lower() in NORMALIZATIONS:
        return value.strip().lower()
    try:
        return TypeAdapter(bool).validate_python(value)
    except ValidationError:
        cure = suggestion(str(value), [*NORMALIZATIONS, "true", "false"])
        raise InputError(f"a stroke cannot be scaled by {shown(value)}. {cure}") from None


Normalize = Annotated[
    bool | str,
    PlainValidator(_checked),
    WithJsonSchema({"anyOf": [{"type": "boolean"}, {"enum": list(NORMALIZATIONS)}]}),
]


def slip_per_speed(flow: Velocity) -> float:
    """A swimmer's largest slip over its speed. It is 0 if either is unknown, or the cell stays in place."""
    if not isinstance(flow, Blake | StokesFlow) or not flow.swimming_speed:
        return 0.0
    return largest_slip(stroke_of(flow)) / flow.swimming_speed


def at_unit_speed(flow: Velocity) -> Velocity:
    """A swimmer's flow round its own cell, scaled to swim at 1. A table that cannot be read has no scale."""
    if not isinstance(flow, Blake | StokesFlow):
        return flow
    speed = flow.swimming_speed or 0.0
    # As a share of the slip: a slower speed is lost in the flow's error, or needs too large an amplitude.
    least_speed = max(flow.error, 1 / MAX_AMPLITUDE)
    is_noise = abs(slip_per_speed(flow)) * least_speed >= 1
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
