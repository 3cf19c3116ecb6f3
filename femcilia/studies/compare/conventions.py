"""The values that a cause takes when it is another convention, with their names."""

import math

from femcilia.model import Case
from femcilia.model.flows.blake import Blake
from femcilia.model.flows.normalization import POWER
from femcilia.studies.compare.trials import FACTOR, FLOW, TIME_FACTOR

DIAMETER = {FACTOR: 2.0, FLOW: 0.5}
"""The causes in a table whose Sh and Pe are based on the diameter."""


def other_lengths(cases: tuple[Case, ...]) -> list[dict[str, float]]:
    """The causes in a table whose Sh and Pe are based on the diameter, or on the radius of capture."""
    prey_radius, *others = {case.surface.prey_radius for case in cases}
    if others or not prey_radius:
        return [DIAMETER]
    return [DIAMETER, dict.fromkeys((FACTOR, FLOW), 1 / (1 + prey_radius))]


def conventions(cause: str, case: Case) -> dict[str, float]:
    """Of two that have the same value, the likelier comes first."""
    peclet, pi, physical = case.peclet, math.pi, case.physical
    prey_radius = case.surface.prey_radius
    known: dict[str, float] = {}
    if cause == FACTOR:
        known = {"1": 1, "4π": 4 * pi, "2π": 2 * pi, "2": 2, "1/2": 0.5, "1/4π": 1 / (4 * pi)}
        known |= {"Pe": peclet, "1/Pe": 1 / peclet, "4π/Pe": 4 * pi / peclet, "2π/Pe": 2 * pi / peclet}
        if physical:
            known[f"4πaDC (in {physical.amount_unit}/s)"] = physical.rate
        if prey_radius:
            known["a/(a + b)"] = 1 / (1 + prey_radius)
        known |= {f"−{name}": -value for name, value in known.items()}
    elif cause == TIME_FACTOR:
        if physical:
            known[f"are in seconds. Divide them by {physical.time:.6g} s to get units of a/U"] = physical.time
        known["are in units of a²/D. Multiply them by Pe to get units of a/U"] = 1 / peclet
        known["are too large by a factor of Pe. Divide them by it to get units of a/U"] = peclet
    elif cause == FLOW:
        known = {
            "the reversed flow. Check the sign of the velocity, and from which pole θ is counted": -1,
            "a flow twice as fast": 2,
            "a flow half as fast": 0.5,
        }
        if prey_radius:
            known["a Pe that is based on the radius of capture, a + b"] = 1 / (1 + prey_radius)
        if case.flow.mode and isinstance(stroke := case.legs[0].velocity, Blake):
            scale = case.legs[0].normalization
            whose = "A mode in a case" if scale == POWER else "This case's mode"
            words = f"a stroke with B_{case.flow.mode} = 1. {whose} has unit {scale}"
            known[words] = 1 / stroke.modes[case.flow.mode]
    return {name: value for name, value in known.items() if value != 1}


def shared_conventions(cause: str, cases: tuple[Case, ...]) -> dict[str, float]:
    """Those that have one value in all the cases."""
    first, *rest = (conventions(cause, case) for case in cases)
    return {name: value for name, value in first.items() if all(each.get(name) == value for each in rest)}
