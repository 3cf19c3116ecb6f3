"""The [time] table: when the uptake is reported, and when the field is kept."""

import logging
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, model_validator

from femcilia.errors import InputError
from femcilia.limits import MAX_SNAPSHOTS, MAX_TIME, MAX_TIMES, MIN_TIME
from femcilia.model.base import Model, listed
from femcilia.model.quantities import Duration, within
from femcilia.model.units import without_rounding_noise

_log = logging.getLogger(__name__)

_CURVE = np.concatenate([np.geomspace(1e-3, 0.1, 60, endpoint=False), np.linspace(0.1, 1, 145)])
"""Times over `end`, smooth on a logarithmic axis and on a linear one. The two spacings meet at a tenth."""

_SAME_TIME = 1e-6
"""A time of the curve this close to a switch, relatively, gives way to it."""


def _rising(times: tuple[float, ...]) -> tuple[float, ...]:
    for time in times:
        if time < 0:
            raise InputError(f"{time:g} is before the start. Give times from 0 on.")
        if 0 < time < MIN_TIME:
            raise InputError(f"{time:g} is below the limit of {MIN_TIME:g}. Give a later time.")
    for earlier, later in pairwise(times):
        if later == earlier:
            raise InputError(f"{later:g} is given twice. Remove one.")
        if later < earlier:
            raise InputError(f"{later:g} comes after {earlier:g}. Put the times in rising order.")
    return times


def _after_start(times: tuple[float, ...]) -> tuple[float, ...]:
    if not any(times):
        raise InputError("there is no time after 0. Add one.")
    if times[0] == 0:
        _log.warning("time.at: 0 is dropped, because J is unbounded at t = 0.")
        return times[1:]
    return times


Rising = Annotated[tuple[Duration, ...], AfterValidator(_rising)]


class Time(Model):
    """The times to report: a list, or the end of a curve. A case without this table is steady."""

    at: Annotated[Rising, AfterValidator(_after_start), listed(MAX_TIMES)] | None = Field(
        default=None, description="Rising times at which the uptake is reported."
    )
    end: Annotated[Duration, within(MIN_TIME / _CURVE[0], MAX_TIME)] | None = Field(
        default=None, description="Report a curve from end/1000 to this time."
    )
    snapshots: Annotated[Rising, listed(MAX_SNAPSHOTS)] = Field(
        default=(), description="Rising times at which the field is kept."
    )

    @model_validator(mode="after")
    def _has_times(self) -> Self:
        if self.at and self.end:
            raise InputError('"at" and "end" exclude each other. Keep one of them.')
        if not (self.at or self.end):
            cause = "a steady case has no snapshots" if self.snapshots else "no times are given"
            raise InputError(f'{cause}. Add "at" or "end", or leave [time] out for the steady state.')
        return self


def reported_times(time: Time, switches: Sequence[float]) -> NDArray:
    """The times of J. A curve also takes in the `switches`, where J has a kink."""
    if time.end is None:
        return np.array(time.at, dtype=float)
    curve = np.array([*map(without_rounding_noise, time.end * _CURVE[:-1]), time.end])
    kinks = np.array([switch for switch in switches if curve[0] < switch < time.end])
    crowded = np.isclose(curve[:, None], kinks, rtol=_SAME_TIME, atol=0).any(axis=1)
    crowded[[0, -1]] = False
    return np.union1d(curve[~crowded], kinks)
