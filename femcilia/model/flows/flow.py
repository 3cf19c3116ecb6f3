"""The [flow] table: which velocity field stirs the fluid, and until when."""

import logging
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
from femcilia.model.flows.normalization import POWER, SLIP, SPEED, Normalize, at_unit_speed, slip_per_speed
from femcilia.model.flows.slip import band_flow, measured_flow
from femcilia.model.flows.slip_table import without_units
from femcilia.model.flows.sphere_flow import Sinking
from femcilia.model.flows.strain import Strain, Strained, without_strain
from femcilia.model.flows.stroke import largest_slip
from femcilia.model.flows.unreadable import UnreadableFlow
from femcilia.model.flows.velocity import Still, Velocity
from femcilia.model.functions import GivenFunction, PythonFunction
from femcilia.model.quantities import Duration, Number, Rate, Whole, whole_number, within

_log = logging.getLogger(__name__)

STROKE_KEYS = ("mode", "modes", "slip", "band", "velocity", "stream_function")
"""The ways to give a stroke. They exclude each other, and a schedule."""

PASSIVE_FLOWS = {"sinking": Sinking(), "none": Still()}
"""The kinds that have no stroke."""

_FORCE_FREE = ("swimming", "none")
"""The kinds that nothing holds against the strain."""

_SLIP_OF_MODE_1 = 1.5  # with which the sphere swims at 1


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
StrainRate = Annotated[Rate, within(-MAX_AMPLITUDE, MAX_AMPLITUDE)]


@dataclass(frozen=True)
class Leg:
    """A steady flow that lasts up to and including the time `until`.

    The `normalization` and the `strain` depend on the cell's shape, so it is `on` that applies them.
    """

    until: float
    velocity: Velocity
    normalization: str | None = None
    strain: Strain | None = None

    @property
    def relative_speed(self) -> float:
        """How much faster than U a strain makes the flow near the cell, or a stroke that hardly swims."""
        strain_rate = abs(self.strain.strain_rate) if self.strain else 0.0
        slip = slip_per_speed(without_strain(self.velocity)) if self.normalization == SPEED else 0.0
        return max(1.0, strain_rate, slip / _SLIP_OF_MODE_1)

    def on(self, geometry: Geometry) -> "Leg":
        """This leg of the free sphere, in a case's geometry. Every flow reaches the solver this way."""
        velocity = self.velocity.on(geometry, unit_power=self.normalization == POWER)
        if self.normalization == SPEED:
            velocity = at_unit_speed(velocity)
        if self.strain:
            velocity = Strained(velocity, self.strain.on(geometry))
        velocity.check_impermeable(geometry)
        return replace(self, velocity=velocity)


class _Stroke(Model):
    """The keys that [flow] shares with each leg of its schedule."""

    mode: ModeNumber | None = Field(default=None, description="One Blake mode, by default at unit power.")
    modes: Modes | None = Field(default=None, description="Amplitudes B_n by mode number.")
    normalize: Normalize = Field(
        default=False,
        description='Makes the "power" (or true), the swimming "speed" or the largest "slip" equal to 1.',
    )
    slip: Slip | None = Field(default=None, description="A table with columns theta (degrees) and u.")
    band: Band | None = Field(default=None, description="Cilia between two polar angles, in degrees.")
    velocity: GivenFunction | None = None
    stream_function: GivenFunction | None = None

    @property
    def _given(self) -> list[str]:
        return [key for key in STROKE_KEYS if getattr(self, key) is not None]

    @property
    def _keys_of_stroke(self) -> list[str]:
        """Those that it states, `normalize` among them."""
        return [*self._given, "normalize"] if self.normalize else self._given

    @property
    def _normalization(self) -> str | None:
        if isinstance(self.normalize, str):
            return self.normalize
        return POWER if self.normalize or self.mode or self.band else None

    def _leg(self, until: float, kind: str, strain_rate: float) -> Leg:
        strain = Strain(float(strain_rate), swimming=kind in _FORCE_FREE) if strain_rate else None
        return Leg(until, self._velocity_as(kind), self._normalization, strain)

    def _velocity_as(self, kind: str) -> Velocity:
        given = self._given
        if len(given) > 1:
            raise InputError(f'"{given[0]}" and "{given[1]}" exclude each other. Keep one of them.')
        if kind in PASSIVE_FLOWS:
            if unused := self._keys_of_stroke:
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
        if self.normalize == SPEED and kind != "swimming":
            raise InputError(
                f'normalize = "speed" makes the cell swim at 1, and a {kind} cell does not swim. '
                'Use kind = "swimming", or normalize = "slip".'
            )
        if self.slip and self.slip.problem:
            return UnreadableFlow(self.slip)
        flow = self._blake(swimming=kind == "swimming")
        return flow.scaled(1 / largest_slip(flow)) if self.normalize == SLIP else flow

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

    def _tell_of_unit_power(self) -> None:
        if (self.mode or self.band) and not self.normalize and "normalize" in self.model_fields_set:
            _log.warning(
                f'flow: "{self._given[0]}" has no amplitude of its own, so it has unit power although '
                'normalize = false. For another scale give normalize = "slip" or "speed", or use "modes".'
            )


class ScheduleEntry(_Stroke):
    """One leg of a schedule."""

    until: Annotated[Duration, within(MIN_TIME, MAX_TIME)] | None = Field(
        default=None, description="When this leg ends. The last leg has none."
    )
    kind: Kind | None = Field(default=None, description="By default, the kind of [flow].")
    strain: StrainRate | None = Field(default=None, description="By default, the strain of [flow].")


def _as_entry(leg: Any) -> Any:
    return {key: getattr(leg, key) for key in leg.model_fields_set} if isinstance(leg, Flow) else leg


Entries = Annotated[tuple[Annotated[ScheduleEntry, BeforeValidator(_as_entry)], ...], listed(MAX_LEGS)]


class Flow(_Stroke):
    """The flow round the cell: its kind, and one stroke or a schedule of them."""

    kind: Kind = Field(
        default="sessile", description="A tethered cell, a swimmer, a sinking sphere, or no flow."
    )
    strain: StrainRate = Field(default=0.0, description="The rate E of an ambient flow E(−x/2, −y/2, z).")
    schedule: Entries | None = Field(default=None, description="Strokes, one after another.")

    @cached_property
    def legs(self) -> tuple[Leg, ...]:
        """The steady flows round the unbounded sphere, in order of time. Without a schedule there is one."""
        if self.schedule is None:
            return (self._leg(math.inf, self.kind, self.strain),)
        if unused := self._keys_of_stroke:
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
                strain = self.strain if entry.strain is None else entry.strain
                legs.append(entry._leg(until, entry.kind or self.kind, strain))
        return tuple(legs)

    @model_validator(mode="after")
    def _has_legs(self) -> Self:
        _ = self.legs
        for stroke in self.schedule or [self]:
            stroke._tell_of_unit_power()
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
