"""The [flow] table: which velocity field stirs the fluid, and until when."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from femcilia.errors import InputError, errors_at, shown
from femcilia.geometry import Geometry
from femcilia.limits import MAX_AMPLITUDE, MAX_LEGS, MAX_MODE, MAX_TIME, MIN_BAND_WIDTH, MIN_TIME
from femcilia.model.base import Model, listed
from femcilia.model.files import FileOrArrays
from femcilia.model.flows.blake import Blake
from femcilia.model.flows.custom import StreamFunction, VelocityFunction
from femcilia.model.flows.slip import band_flow, measured_flow
from femcilia.model.flows.slip_table import without_units
from femcilia.model.flows.sphere_flow import Sinking
from femcilia.model.flows.unreadable import UnreadableFlow
from femcilia.model.flows.velocity import Still, Velocity
from femcilia.model.functions import GivenFunction, PythonFunction
from femcilia.model.quantities import Duration, Number, Whole, whole_number, within

STROKE_KEYS = ("mode", "modes", "slip", "band", "velocity", "stream_function")
"""The ways to give a stroke. They exclude each other, and a schedule."""

PASSIVE_FLOWS = {"sinking": Sinking(), "none": Still()}
"""The kinds that have no stroke."""


def _numbered(modes: Any) -> Any:
    if not isinstance(modes, Mapping) or not modes:
        raise InputError(f"must be a table of amplitudes such as {{ 1 = 0.8, 2 = -1 }}, not {shown(modes)}.")
    numbered = {whole_number(n): amplitude for n, amplitude in modes.items()}
    if len(numbered) < len(modes):
        raise InputError("one mode is given twice. Remove one of the two.")
    for n in numbered:
        if not 1 <= n <= MAX_MODE:
            raise InputError(f"there is no mode {shown(n)}. Number the modes from 1 to {MAX_MODE}.")
    # As text, a mode's number is not mistaken for a position in a list when an error is placed.
    return {str(n): numbered[n] for n in sorted(numbered)}


def _wide_enough(band: tuple[float, float]) -> tuple[float, float]:
    if band[1] - band[0] < MIN_BAND_WIDTH:
        raise InputError(
            f"[{band[0]:g}, {band[1]:g}] must rise by at least {MIN_BAND_WIDTH:g}. "
            "Give [from, to] in degrees from +z, such as [30, 90]."
        )
    return band


Kind = Literal["sessile", "swimming", "sinking", "none"]
ModeNumber = Annotated[Whole, within(1, MAX_MODE)]
Modes = Annotated[
    dict[Whole, Annotated[Number, within(-MAX_AMPLITUDE, MAX_AMPLITUDE)]], BeforeValidator(_numbered)
]
PolarAngle = Annotated[Number, within(0, 180, " degrees")]
Slip = Annotated[FileOrArrays, BeforeValidator(without_units)]
Band = Annotated[tuple[PolarAngle, PolarAngle], AfterValidator(_wide_enough)]


@dataclass(frozen=True)
class Leg:
    """A steady flow that lasts up to and including the time `until`."""

    until: float
    velocity: Velocity
    unit_power: bool = False

    def on(self, geometry: Geometry) -> "Leg":
        """This leg of the free sphere, in a case's geometry. Every flow reaches the solver this way."""
        velocity = self.velocity.on(geometry, self.unit_power)
        velocity.check_impermeable(geometry)
        return replace(self, velocity=velocity)


class _Stroke(Model):
    """The keys that [flow] shares with each leg of its schedule."""

    mode: ModeNumber | None = Field(default=None, description="One Blake mode, at unit power.")
    modes: Modes | None = Field(default=None, description="Amplitudes B_n by mode number.")
    normalize: bool = Field(default=False, description="Rescale modes or slip to unit power.")
    slip: Slip | None = Field(default=None, description="A table with columns theta (degrees) and u.")
    band: Band | None = Field(default=None, description="Cilia between two polar angles, in degrees.")
    velocity: GivenFunction | None = None
    stream_function: GivenFunction | None = None

    @property
    def _given(self) -> list[str]:
        return [key for key in STROKE_KEYS if getattr(self, key) is not None]

    def _leg(self, until: float, kind: str) -> Leg:
        return Leg(until, self._velocity_as(kind), bool(self.mode or self.band or self.normalize))

    def _velocity_as(self, kind: str) -> Velocity:
        given = self._given
        if len(given) > 1:
            raise InputError(f'"{given[0]}" and "{given[1]}" exclude each other. Keep one of them.')
        if kind in PASSIVE_FLOWS:
            if unused := given + ["normalize"] * self.normalize:
                raise InputError(f'kind = "{kind}" has no stroke. Remove "{unused[0]}", or change the kind.')
            return PASSIVE_FLOWS[kind]
        if not given:
            raise InputError(
                f"a {kind} cell needs a stroke. Add mode = 1, or modes, slip or band; "
                'for no flow, kind = "none".'
            )
        if function := self.velocity or self.stream_function:
            if self.normalize or kind != "sessile":
                raise InputError(f'"{given[0]}" is used as it is. Remove "kind" and "normalize".')
            return self._custom(function)
        if self.slip and self.slip.problem:
            return UnreadableFlow(self.slip)
        return self._blake(swimming=kind == "swimming")

    def _custom(self, function: PythonFunction) -> Velocity:
        if self.velocity and isinstance(function.code, Velocity):
            return function.code
        flow = VelocityFunction(function) if self.velocity else StreamFunction(function)
        if function.code is not None:
            flow.check()
        return flow

    def _blake(self, swimming: bool) -> Blake:
        if self.mode:
            return Blake({self.mode: 1.0}, swimming).at_unit_power()
        if self.band:
            return band_flow(*self.band, swimming)
        flow = measured_flow(self.slip, swimming) if self.slip else Blake(self.modes or {}, swimming)
        if self.normalize and not flow.modes:
            raise InputError("every amplitude is zero, so there is nothing to normalize. Give a mode some.")
        return flow.at_unit_power() if self.normalize else flow


class ScheduleEntry(_Stroke):
    """One leg of a schedule."""

    until: Annotated[Duration, within(MIN_TIME, MAX_TIME)] | None = Field(
        default=None, description="When this leg ends. The last leg has none."
    )
    kind: Kind | None = Field(default=None, description="By default, the kind of [flow].")


def _as_entry(leg: Any) -> Any:
    return {key: getattr(leg, key) for key in leg.model_fields_set} if isinstance(leg, Flow) else leg


Entries = Annotated[tuple[Annotated[ScheduleEntry, BeforeValidator(_as_entry)], ...], listed(MAX_LEGS)]


class Flow(_Stroke):
    """The flow round the cell: its kind, and one stroke or a schedule of them."""

    kind: Kind = Field(
        default="sessile", description="A tethered cell, a swimmer, a sinking sphere, or no flow."
    )
    schedule: Entries | None = Field(default=None, description="Strokes, one after another.")

    @cached_property
    def legs(self) -> tuple[Leg, ...]:
        """The steady flows round the unbounded sphere, in order of time. Without a schedule there is one."""
        if self.schedule is None:
            return (self._leg(math.inf, self.kind),)
        if unused := self._given + ["normalize"] * self.normalize:
            raise InputError(
                f'"schedule" and "{unused[0]}" exclude each other. Move "{unused[0]}" into a leg.'
            )
        if not self.schedule:
            raise InputError(
                "the schedule is empty. Add legs, such as [{ until = 4, mode = 1 }, { mode = 2 }]."
            )
        legs: list[Leg] = []
        for number, entry in enumerate(self.schedule, 1):
            with errors_at(f"schedule {number}"):
                until = _end_of(entry, legs[-1].until if legs else 0, last=number == len(self.schedule))
                legs.append(entry._leg(until, entry.kind or self.kind))
        return tuple(legs)

    @model_validator(mode="after")
    def _has_legs(self) -> Self:
        _ = self.legs
        return self


def _end_of(entry: ScheduleEntry, start: float, last: bool) -> float:
    if last:
        if entry.until is not None:
            raise InputError('the last leg goes on to the end. Remove its "until", or add a leg after it.')
        return math.inf
    if entry.until is None:
        raise InputError('"until" is missing. Every leg but the last needs the time at which it ends.')
    if entry.until <= start:
        raise InputError(
            f"until = {entry.until:g} is not after the {start:g} of the leg before. Count times from t = 0."
        )
    return float(entry.until)
