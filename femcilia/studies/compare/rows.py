"""The rows of a comparison: the case, time and point of each, and the finite elements' values there."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.model import Case, Output, Time
from femcilia.result.curves import plain
from femcilia.result.measure import PROBE_ALLOWANCE, errors, scales
from femcilia.solver.curves import EstimatedCurves
from femcilia.solver.discretization import Discretization
from femcilia.solver.finite_elements import solve_cases
from femcilia.solver.refinement import Progress

Curves = Mapping[str, NDArray]

# An estimate is never less than half the true error.
ESTIMATE_MARGIN = 2
# The points in one solve. Each takes about 5 kB, and in time up to twice that more, for the Krylov vectors.
_BATCH = 30_000


@dataclass(frozen=True, eq=False)
class Side:
    """One answer. `error` is a solver's estimate, or None for a table, which is allowed the tolerance."""

    name: str
    curves: Curves
    error: float | None = None
    converged: bool = True
    warnings: tuple[str, ...] = ()
    _rounding: Curves = field(default_factory=dict, repr=False)
    """The relative error of each of a table's values from being printed."""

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

    @property
    def has_given_flux(self) -> bool:
        """Whether J and Q are known beforehand in every row."""
        return all(case.surface._has_given_flux for case in self.cases)

    def main_quantity(self, names: Sequence[str]) -> str:
        """The one of these that says most about a solution."""
        preferred = "surface_concentration" if self.has_given_flux else "J"
        return preferred if preferred in names else names[0]

    def take(self, index: NDArray) -> "Rows":
        t, points, lines = (
            None if each is None else each[index] for each in (self.t, self.points, self.lines)
        )
        return replace(self, which=self.which[index], t=t, points=points, lines=lines)

    def groups(self) -> Iterator[tuple[Case, NDArray]]:
        """Each case that has rows, and where they are."""
        return ((self.cases[k], np.flatnonzero(self.which == k)) for k in np.unique(self.which))

    def setting_key(self, row: int) -> str:
        """The same in all tables for rows of the same case."""
        return repr(
            sorted((key, value_text(values[self.which[row]])) for key, values in self.settings.items())
        )

    def place_text(self, row: int) -> str:
        """The row's settings, time and point. Empty for the one row of a steady case."""
        places = [self.setting_text(row)]
        if self.t is not None:
            places.append(f"t = {self.t[row]:.6g}")
        if self.points is not None:
            places.append("[{:.4g}, {:.4g}, {:.4g}]".format(*self.points[row]))
        return ", ".join(filter(None, places))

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


def row_scales(rows: Rows, ours: Curves, names: Sequence[str]) -> dict[str, NDArray]:
    """What `differences` divides by, for these quantities of a table."""
    steps = {name: np.abs(ours[name]).max() or 1.0 for name in names}
    shifted = {name: ours[name] + step for name, step in steps.items()}
    return {name: steps[name] / relative for name, relative in differences(rows, shifted, ours).items()}


def scaled_by_a_factor(rows: Rows, theirs: Curves, ours: Curves, allowed: float) -> list[str]:
    """The quantities that a wrong factor multiplies.

    Another definition or sign of the flux leaves the mean of c alone. So that has a factor only if no flux
    disagrees.
    """
    fluxes = [name for name in theirs if name != "surface_concentration"]
    if len(fluxes) == len(theirs):
        return fluxes
    found = differences(rows, theirs, ours)
    return fluxes if any(found[name].max() > allowed for name in fluxes) else ["surface_concentration"]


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
    points, where = distinct_points(rows.points)
    batch_count = math.ceil(len(points) / _BATCH)
    c, error = np.empty(len(rows)), 0.0
    for batch in range(batch_count):
        # Each batch takes points from all over the table, so that all have about the same largest value.
        probes = tuple(map(tuple, points[batch::batch_count].tolist()))
        # A table's points are not held to the limit on probes in a case file.
        probed = case.replace(output=Output.model_construct(probes=probes))
        solved = _solve(probed, aim / PROBE_ALLOWANCE, Discretization(), progress)
        in_batch = where % batch_count == batch
        c[in_batch] = solved.curves["probes"][when[in_batch], where[in_batch] // batch_count]
        error = np.maximum(error, PROBE_ALLOWANCE * solved.probe_error)
    return _side({"c": c}, error, tolerance, ["Loosen it, or leave out early times."])


def distinct_points(points: NDArray) -> tuple[NDArray, NDArray]:
    """Each point once, and the place of each of the given ones among those."""
    order = np.lexsort(points.T)
    in_order = points[order]
    is_new = np.append(True, (in_order[1:] != in_order[:-1]).any(axis=1))
    where = np.empty(len(points), int)
    where[order] = np.cumsum(is_new) - 1
    return in_order[is_new], where


def by_elements(
    case: Case, aim: float, tolerance: float, progress: Progress, discretization: Discretization | None = None
) -> Side:
    """The uptake and the probes at the case's times, under one error estimate."""
    solved = _solve(case, aim, discretization or Discretization(), progress)
    curves = {name: values for name, values in solved.curves.items() if values is not None}
    return _side(curves, np.max([solved.error, solved.probe_error]), tolerance, [solved.advice])


def _solve(case: Case, aim: float, discretization: Discretization, progress: Progress) -> EstimatedCurves:
    [solved] = solve_cases([case], aim, discretization, progress)
    return solved.estimated


def _side(curves: Curves, error: float, tolerance: float, advice: list[str]) -> Side:
    if error <= tolerance:
        return Side("fem", curves, float(error))
    fact = f"The error is about {error:.1e}, over the tolerance of {tolerance:g}."
    return Side("fem", curves, float(error), False, (" ".join([fact, *advice]),))
