"""The rows of a comparison: the case, time and point of each, and the finite elements' values there."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.model import Case, Output, Time
from femcilia.result.curves import plain
from femcilia.result.measure import PROBE_ALLOWANCE, errors, scales
from femcilia.solver.discretization import Discretization
from femcilia.solver.finite_elements import solve_cases
from femcilia.solver.refinement import Progress

Curves = Mapping[str, NDArray]

# An estimate is never less than half the true error.
ESTIMATE_MARGIN = 2


@dataclass(frozen=True, eq=False)
class Side:
    """One answer. `error` is a solver's estimate, or None for a table, which is allowed the tolerance."""

    name: str
    curves: Curves
    error: float | None = None
    converged: bool = True
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            **{name: plain(values) for name, values in self.curves.items()},
            "error": plain(self.error),
            "converged": self.converged,
        }


def allowance(tolerance: float, *estimates: float | None) -> float:
    """The most by which right answers with these error estimates can differ."""
    return sum(tolerance if error is None else ESTIMATE_MARGIN * error for error in estimates)


@dataclass(frozen=True, eq=False)
class Rows:
    """Row k is `cases[which[k]]` at the time `t[k]`, and for a field at `points[k]`.

    `settings` has each key's value in each of the `cases`. Within a case the times never fall.
    """

    cases: tuple[Case, ...]
    which: NDArray
    t: NDArray | None = None
    points: NDArray | None = None
    lines: NDArray | None = None
    settings: Mapping[str, list[Any]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.which)

    @property
    def case_count(self) -> int:
        """The solves that these rows take."""
        return len(np.unique(self.which))

    def take(self, index: NDArray) -> "Rows":
        t, points, lines = (
            None if each is None else each[index] for each in (self.t, self.points, self.lines)
        )
        return replace(self, which=self.which[index], t=t, points=points, lines=lines)

    def groups(self) -> Iterator[tuple[Case, NDArray]]:
        """Each case that has rows, and where they are."""
        return ((self.cases[k], np.flatnonzero(self.which == k)) for k in np.unique(self.which))

    def setting_text(self, row: int) -> str:
        texts = {key: value_text(values[self.which[row]]) for key, values in self.settings.items()}
        return ", ".join(f"{key} = {text}" for key, text in texts.items())


def value_text(value: Any) -> str:
    return "null" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def take(curves: Curves, index: NDArray) -> dict[str, NDArray]:
    return {name: values[index] for name, values in curves.items()}


def at_times(case: Case, t: NDArray | None) -> Case:
    return case if t is None else case.replace(time=Time(at=tuple(np.unique(t).tolist())))


def differences(rows: Rows, theirs: Curves, ours: Curves) -> dict[str, NDArray]:
    """For each row, in the measure of the tolerance of its own case. Of probes, the worst counts."""
    found: dict[str, NDArray] = {}
    for case, index in rows.groups():
        got, exact, t = take(theirs, index), take(ours, index), None if rows.t is None else rows.t[index]
        if "c" in got:
            with np.errstate(all="ignore"):
                parts = {
                    "c": PROBE_ALLOWANCE * abs(got["c"] - exact["c"]) / scales(case, "probes", exact["c"])
                }
        else:
            parts = errors(at_times(case, None if t is None else t[-1:]), got, exact, t)
        for name, part in parts.items():
            found.setdefault(name, np.zeros(len(rows)))[index] = part.reshape(len(index), -1).max(axis=1)
    return found


def worst_in_row(rows: Rows, theirs: Curves, ours: Curves) -> NDArray:
    return np.max([*differences(rows, theirs, ours).values()], axis=0)


def solve_rows(rows: Rows, aim: float, tolerance: float, progress: Progress) -> Side:
    """One solve for each case, to the accuracy `aim`. It has converged if it meets the `tolerance`."""
    curves: dict[str, NDArray] = {}
    sides = []
    for case, index in rows.groups():
        label = rows.setting_text(index[0])
        side = _solve_group(case, rows.take(index), aim, tolerance, progress)
        sides.append(replace(side, warnings=tuple(f"{label}: {x}" if label else x for x in side.warnings)))
        for name, values in side.curves.items():
            curves.setdefault(name, np.full(len(rows), np.nan))[index] = values
    # A case without a gradient has no J_h.
    curves = {name: values for name, values in curves.items() if all(name in side.curves for side in sides)}
    warnings = tuple(text for side in sides for text in side.warnings)
    return Side("fem", curves, max(side.error or 0.0 for side in sides), not warnings, warnings)


def _solve_group(case: Case, rows: Rows, aim: float, tolerance: float, progress: Progress) -> Side:
    case = at_times(case, rows.t)
    when = np.zeros(len(rows), int) if rows.t is None else np.unique(rows.t, return_inverse=True)[1]
    if rows.points is None:
        side = by_elements(case, aim, tolerance, progress)
        return replace(side, curves=take(side.curves, when))
    points, where = np.unique(rows.points, axis=0, return_inverse=True)
    # A table's points are not held to the limit on probes in a case file.
    case = case.replace(output=Output.model_construct(probes=tuple(map(tuple, points.tolist()))))
    [solved] = solve_cases([case], aim / PROBE_ALLOWANCE, Discretization(), progress)
    answer = solved.estimated
    field = {"c": answer.curves["probes"][when, where.ravel()]}
    return _side(
        field, PROBE_ALLOWANCE * answer.probe_error, tolerance, ["Loosen it, or leave out early times."]
    )


def by_elements(
    case: Case, aim: float, tolerance: float, progress: Progress, discretization: Discretization | None = None
) -> Side:
    """The uptake and the probes at the case's times, under one error estimate."""
    [solved] = solve_cases([case], aim, discretization or Discretization(), progress)
    answer = solved.estimated
    curves = {name: values for name, values in answer.curves.items() if values is not None}
    return _side(curves, np.max([answer.error, answer.probe_error]), tolerance, [answer.advice])


def _side(curves: Curves, error: float, tolerance: float, advice: list[str]) -> Side:
    if error <= tolerance:
        return Side("fem", curves, float(error))
    fact = f"The error is about {error:.1e}, over the tolerance of {tolerance:g}."
    return Side("fem", curves, float(error), False, (" ".join([fact, *advice]),))
