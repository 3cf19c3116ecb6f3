"""Random tables from `Code`, each with the faults that were put into it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from femcilia import Case
from femcilia.model.flows.blake import Blake
from validation.causes.code import Code, Scheme

Columns = dict[str, NDArray]

NUMERICAL = ("coarse grid", "upwinding", "long steps", "scatter")
"""Faults that no cause describes."""
NAMEABLE = ("finite domain", "wrong Pe", "factor on J", "time unit", "flow strength")

_KINDS = {"Sh over Pe": 0.5, "curve": 0.4, "field": 0.1}
_APPLIES_ONLY_TO = {
    "long steps": ("curve",),
    "time unit": ("curve",),
    "factor on J": ("Sh over Pe", "curve"),
}
# The chances of having none, one and two faults of each sort.
_NUMERICAL_COUNTS, _NAMEABLE_COUNTS = (0.45, 0.45, 0.1), (0.3, 0.55, 0.15)
# A coarse grid in a finite domain is the commonest code, and the likeliest to pass for something else.
_WEIGHTS = {"coarse grid": 3.0, "finite domain": 2.0}
_FLOWS = ({"mode": 1}, {"mode": 2}, {"kind": "sinking"})
_TOLERANCES = (3e-3, 1e-2, 1e-2, 2e-2)


@dataclass(frozen=True)
class Faults:
    """The code solves with `peclet_factor`·Pe and `flow_factor`·u, and scales what it prints."""

    scheme: Scheme
    time_steps: int = 800
    peclet_factor: float = 1.0
    flow_factor: float = 1.0
    factor: float = 1.0
    time_factor: float = 1.0
    scatter: float = 0.0


@dataclass(frozen=True)
class Sample:
    """A table that claims to solve `case` within `tolerance`. `names` are those of its faults."""

    kind: str
    case: Case
    tolerance: float
    names: tuple[str, ...]
    faults: Faults
    table: Columns

    @property
    def true_causes(self) -> dict[str, float]:
        """The value of each cause. A larger Pe is a faster flow, watched on a slower clock."""
        faults = self.faults
        return {
            "factor": faults.factor,
            "time_factor": faults.time_factor * faults.peclet_factor,
            "flow_factor": faults.flow_factor * faults.peclet_factor,
            "domain.radius": faults.scheme.radius,
        }

    def own_problem(self) -> Case:
        """The case whose exact J the code of a curve approximates, row by row.

        A flow k times as fast is the same flow at k times the Péclet number and the times.
        """
        case, faults = self.case, self.faults
        speed = abs(faults.flow_factor)
        times = self.table["t"] / faults.time_factor * speed
        case = case.replace(
            peclet=case.peclet * faults.peclet_factor * speed,
            time={"at": times},
            domain={"radius": faults.scheme.radius},
        )
        if faults.flow_factor > 0:
            return case
        if isinstance(stroke := case.legs[0].velocity, Blake) and case.flow.mode:
            return case.replace(flow={"modes": {case.flow.mode: -stroke.modes[case.flow.mode]}})
        # A stream is reversed by turning the initial field upside down.
        patches = case.to_dict().get("patch", [])
        settings = {f"patch.{k}.center": [0, 0, -patch["center"][2]] for k, patch in enumerate(patches)}
        return case.with_settings(settings | {"background.gradient": -case.background.gradient})


def draw(seed: int, number: int) -> Sample:
    random = np.random.default_rng([seed, number])
    kind = str(random.choice(list(_KINDS), p=list(_KINDS.values())))
    case = _case(random, kind)
    names = _some(random, NUMERICAL, _NUMERICAL_COUNTS, kind) + _some(
        random, NAMEABLE, _NAMEABLE_COUNTS, kind
    )
    faults = Faults(Scheme(logarithmic=bool(random.integers(2)), radius=_between(random, 300, 1000)))
    for name in names:
        faults = _with_fault(random, faults, name, case, kind)
    make_table = {"Sh over Pe": _sherwood_table, "curve": _curve_table, "field": _field_table}[kind]
    table = make_table(random, case, faults)
    quantity = "c" if kind == "field" else "J"
    noise = faults.scatter * random.uniform(-1, 1, len(table[quantity]))
    table[quantity] = faults.factor * (1 + noise) * table[quantity]
    return Sample(kind, case, float(random.choice(_TOLERANCES)), names, faults, table)


def _between(random: Generator, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return math.exp(random.uniform(math.log(low), math.log(high)))


def _some(
    random: Generator, names: tuple[str, ...], chances: tuple[float, ...], kind: str
) -> tuple[str, ...]:
    possible = [name for name in names if kind in _APPLIES_ONLY_TO.get(name, _KINDS)]
    weights = np.array([_WEIGHTS.get(name, 1.0) for name in possible])
    count = random.choice(len(chances), p=chances)
    return tuple(random.choice(possible, count, replace=False, p=weights / weights.sum()).tolist())


def _case(random: Generator, kind: str) -> Case:
    case = Case(peclet=round(_between(random, 1, 30), 1), flow=_FLOWS[random.integers(len(_FLOWS))])
    if kind != "curve":
        return case
    patch = {"shape": "gaussian", "center": [0, 0, float(random.choice([-3, 3]))], "radius": 1}
    initial_fields: tuple[dict[str, Any], ...] = ({}, {"background": {"gradient": 0.05}}, {"patch": [patch]})
    end = round(_between(random, 5, 100))
    return case.replace(time={"end": end}, **initial_fields[random.integers(len(initial_fields))])


def _with_fault(random: Generator, faults: Faults, name: str, case: Case, kind: str) -> Faults:
    scheme = faults.scheme
    if name == "coarse grid":
        radial_steps = round(_between(random, 12, 60))
        scheme = replace(
            scheme,
            radial_steps=radial_steps,
            polar_steps=max(8, round(radial_steps * random.uniform(0.4, 1))),
            stretch=float(random.choice([1, 1.5, 2])),
            wall_order=int(random.choice([1, 2, 2])),
        )
        return replace(faults, scheme=scheme)
    if name == "upwinding":
        return replace(faults, scheme=replace(scheme, upwind=True))
    if name == "finite domain":
        return replace(
            faults, scheme=replace(scheme, radius=_between(random, 6, 15 if kind == "curve" else 50))
        )
    if name == "long steps":
        return replace(faults, time_steps=round(_between(random, 15, 150)))
    if name == "scatter":
        return replace(faults, scatter=_between(random, 0.003, 0.03))
    if name == "wrong Pe":
        return replace(faults, peclet_factor=_mistake(random, [2, 0.5]))
    if name == "factor on J":
        return replace(faults, factor=_mistake(random, [4 * math.pi, 2, -1]))
    if name == "time unit":
        return replace(faults, time_factor=_mistake(random, [1 / case.peclet]))
    # Only a field, a gradient or a patch tells a flow from its reverse.
    has_direction = kind == "field" or bool(case.patches or case.background.gradient)
    return replace(faults, flow_factor=_mistake(random, [-1, 2, 0.5] if has_direction else [2, 0.5]))


def _mistake(random: Generator, conventions: list[float]) -> float:
    """Half of the wrong factors are another convention, and half are anything from 5% to threefold."""
    if random.integers(2):
        return float(random.choice(conventions))
    return _between(random, 1.05, 3) ** int(random.choice([-1, 1]))


def _code(case: Case, faults: Faults) -> Code:
    return Code(case.replace(peclet=case.peclet * faults.peclet_factor), faults.scheme, faults.flow_factor)


def _sherwood_table(random: Generator, case: Case, faults: Faults) -> Columns:
    lowest = _between(random, 0.1, 3)
    highest = min(lowest * _between(random, 20, 1000), 200)
    peclets = np.geomspace(lowest, highest, random.integers(4, 10)).round(2)
    uptakes = [_code(case.replace(peclet=peclet), faults).steady_uptake() for peclet in peclets]
    return {"Pe": peclets, "J": np.array(uptakes)}


def _curve_table(random: Generator, case: Case, faults: Faults) -> Columns:
    assert case.times is not None
    t, J = _code(case, faults).uptake_curve(case.times[-1], faults.time_steps)
    # Some print every step, and some only a few.
    stride = max(1, len(t) // round(_between(random, 12, 800)))
    printed = slice(stride - 1, None, stride)
    return {"t": faults.time_factor * t[printed], "J": J[printed]}


def _field_table(random: Generator, case: Case, faults: Faults) -> Columns:
    code = _code(case, faults)
    near = np.flatnonzero((code.r > 1) & (code.r < 5))
    printed = random.choice(near, min(len(near), 200), replace=False)
    return {"r": code.r[printed], "theta": np.degrees(code.theta[printed]), "c": code.steady_field()[printed]}
