"""Finite elements against Legendre modes, with values, releases, decay and sources."""

from femcilia import Case
from validation import tables
from validation.report import Check, Table
from validation.setups import setup

_TIMES = (0.5, 2, 8)
_EMPTY = {"background": {"level": 0}}
_DECAY = {"decay": 0.4}
_PROBES = {"probes": [[1, 1.2, 1], [-2, 0.5, 0], [0, 0, -1.5]]}
_BLOB = {"shape": "gaussian", "center": [1, 0.5, 2], "radius": 0.6}
_BALL = {"shape": "ball", "center": [-1, 1, 2.5], "radius": 0.7}
_SINKING = {"kind": "sinking"}
_SCHEDULE = {"schedule": [{"mode": 1, "until": 1}, {"mode": 2}]}


def compared() -> tuple[Table, list[Check]]:
    return tables.compared(_wholly_active(), _partly_active())


def _wholly_active() -> dict[str, Case]:
    slope = {"background": {"level": 0, "gradient": 0.3}}
    tilted = {"background": {"level": 0, "gradient": 0.3, "tilt": 50}}
    cases = {
        "a value and decay, steady, with the enhancement": setup(
            1, 1000, _EMPTY, surface={"value": 1}, reaction=_DECAY, output={"enhancement": True}
        ),
        "a release while sinking, steady, with probes and the enhancement": setup(
            _SINKING, 100, _EMPTY, surface={"release": 1}, output=_PROBES | {"enhancement": True}
        ),
        "a gradient and decay": setup(1, 10, slope, _TIMES, reaction=_DECAY),
        "a gradient and decay within radius 4": setup(
            1, 10, slope, _TIMES, reaction=_DECAY, domain={"radius": 4}
        ),
        "a tilted gradient and decay while sinking, Da = 2, with probes": setup(
            _SINKING, 5, tilted, _TIMES, reaction=_DECAY, surface={"damkohler": 2}, output=_PROBES
        ),
        "a tilted gradient and decay within radius 4, with probes": setup(
            2, 5, tilted, _TIMES, reaction=_DECAY, domain={"radius": 4}, output=_PROBES
        ),
        "a schedule, a release and a source": setup(
            _SCHEDULE, 10, _EMPTY, _TIMES, surface={"release": 1, "damkohler": 1}, source=[_BLOB]
        ),
        "a schedule, a value, a gradient, a patch, a source and decay": setup(
            _SCHEDULE,
            10,
            slope,
            _TIMES,
            surface={"value": 0.2},
            reaction=_DECAY,
            patch=[_BLOB],
            source=[_BALL],
        ),
        "a Gaussian source off the axis, steady, with probes": setup(
            1, 5, _EMPTY, source=[_BLOB], output=_PROBES
        ),
        "a Gaussian source off the axis and decay, with probes": setup(
            2, 3, _EMPTY, _TIMES, source=[_BLOB], reaction=_DECAY, output=_PROBES
        ),
        "a ball source off the axis within radius 6, steady, with probes": setup(
            1, 5, _EMPTY, source=[_BALL], domain={"radius": 6}, output=_PROBES
        ),
        "aspect 2, a release, Da = 0.5, a gradient and decay": setup(
            1, 5, slope, _TIMES, cell={"aspect": 2}, surface={"release": 1, "damkohler": 0.5}, reaction=_DECAY
        ),
    }
    for damkohler in (1e-6, 1, 1e4, 1e10):
        surface = {"release": 1, "damkohler": damkohler}
        cases[f"a release, Da = {damkohler:g}"] = setup(1, 30, _EMPTY, _TIMES, surface=surface)
    return cases


def _partly_active() -> dict[str, Case]:
    return {
        "a release on a cap of 90°, steady": setup(1, 5, _EMPTY, surface={"release": 1, "cap": 90}),
        "a release on a ring from 50° to 110°, Da = 1, decay, steady": setup(
            1, 5, _EMPTY, surface={"release": 1, "damkohler": 1, "ring": [50, 110]}, reaction=_DECAY
        ),
    }
