"""A cheap model of some rows of a table under any causes, interpolated between a few solves.

A factor on the uptake needs no solve, and one on the times needs only a wide range of times in each solve.
So solves are spent on the flow's factor and the domain's radius alone.
"""

import math
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator, RBFInterpolator
from scipy.optimize import least_squares

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.result.measure import curve_scales
from femcilia.studies.compare.conventions import shared_conventions
from femcilia.studies.compare.rows import Curves, Rows
from femcilia.studies.compare.trials import FACTOR, FLOW, RADIUS, TIME_FACTOR, Causes, Trials

SOLVED = (FLOW, RADIUS)
"""The causes that change the problem."""

_TIME_SPAN = 12  # times are stretched by up to this factor, and by those of the conventions
_CHEAP_TIMES = (1e-6, 1e4)
_TIMES_PER_DECADE = 30  # interpolation is then good to about 1e-5
_STARTS_PER_DECADE = 5
_FASTEST_FLOW = 20
_NEAREST_RADIUS = 1.3  # in units of the cell's reach
# The first solves. A far sphere affects a transient only late, and a steady answer at once.
_STEADY_SCAN = {FLOW: (0.5, 2.0), RADIUS: (10.0, 30.0)}
_TRANSIENT_SCAN = {FLOW: (0.4, 2.5), RADIUS: (4.0, 9.0, 22.0)}
_STEADY_CROSS, _TRANSIENT_CROSS = (7.0, 20.0), (7.0, 16.0)
_SIMILAR_FLOW = 0.25
_SAME_POINT = 1e-6


@dataclass(frozen=True)
class Fit:
    """`misfit` is the root mean square of the relative residual."""

    causes: Causes
    misfit: float


class Surrogate:
    """Its coordinates are asinh of the flow's factor, 3 × the cell's reach / R, and ln of the time factor."""

    def __init__(
        self,
        rows: Rows,
        theirs: Curves,
        ours: Curves,
        trials: Trials,
        integrates: bool,
        scaled: Collection[str],
        most_solves: int,
    ) -> None:
        self._most_solves = most_solves
        self.rows, self._names, self._trials = rows, list(theirs), trials
        self._theirs = np.concatenate([*theirs.values()])
        self._scale = np.concatenate([_scale(rows, name, theirs) for name in theirs])
        self._integral = np.repeat([integrates and name == "Q" for name in theirs], len(rows))
        self._is_scaled = np.repeat([name in scaled for name in theirs], len(rows))
        cases = [case for case, _ in rows.groups()]
        self._reach = max(float(np.abs(case.geometry.outline.samples[0]).max()) for case in cases)
        self._origin = {FLOW: 1.0, RADIUS: cases[0].geometry.radius}
        self._reversible = rows.points is None and all(map(_is_reversible, cases))
        farthest = 0.0 if rows.points is None else float(np.linalg.norm(rows.points, axis=1).max())
        self.nearest_radius = max(_NEAREST_RADIUS * self._reach, farthest)
        self._limits = {
            FLOW: (0 if self._reversible else -_FASTEST_FLOW, _FASTEST_FLOW),
            RADIUS: (math.inf, self.nearest_radius),
        }
        self._samples: list[tuple[dict[str, float], NDArray]] = []
        self._tried: list[Causes] = [self._origin] if rows.t is None else []
        self._scanned: set[str] = set()
        self._fits: dict[Hashable, Fit] = {}
        if rows.t is None:
            self._samples.append((self._origin, np.concatenate([ours[name] for name in theirs])))
        else:
            factors = [1 / _TIME_SPAN, _TIME_SPAN, *shared_conventions(TIME_FACTOR, rows.cases).values()]
            self._grid = _time_grid(rows.t, min(factors), max(factors))
            self._limits[TIME_FACTOR] = rows.t.max() / self._grid[-1], max(factors)
            self._t = np.tile(rows.t, len(theirs))

    @property
    def can_solve(self) -> bool:
        return self._trials.count + self.rows.case_count <= self._most_solves

    def add(self, causes: Causes) -> bool:
        """Solve with these causes, unless that is done already, costs too much, or makes no valid case."""
        point = self._origin | {name: causes[name] for name in SOLVED if name in causes}
        if not self.can_solve or any(self._same(point, known, SOLVED) for known in self._tried):
            return False
        self._tried.append(point)
        rows = self.rows
        if rows.t is not None:
            rows = rows.take(np.tile(np.arange(len(rows)), len(self._grid)))
            rows = replace(rows, t=np.repeat(self._grid, len(self.rows)))
        try:
            curves = self._trials.solve(
                rows, {name: causes[name] for name in SOLVED if name in causes}
            ).curves
        except InputError:
            return False
        values = np.hstack([curves[name].reshape(-1, len(self.rows)) for name in self._names])
        if not np.isfinite(values).all():
            return False
        self._samples.append(
            (point, values[0] if rows.t is None else PchipInterpolator(np.log(self._grid), values).c)
        )
        return True

    def prepare(self, names: Collection[str]) -> bool:
        """Make the first solves that these causes need. False if there are too few to interpolate."""
        if not self._samples and not self.add({}):
            return False
        for name in (each for each in SOLVED if each in names and each not in self._scanned):
            self._scanned.add(name)
            values = (_STEADY_SCAN if self.rows.t is None else _TRANSIENT_SCAN)[name]
            if name == RADIUS:
                values = (math.inf, *self._radii(values))
            elif not self._reversible:
                values = (*values, -1.0)
            for value in values:
                self.add({name: value})
        return all(len(self._along([name])) > 1 for name in SOLVED if name in names)

    def cross(self, flow: float) -> bool:
        """Scan the radius in this flow too, unless that is done. Solves that change one of the two do not
        show how they act together.
        """
        here = {FLOW: flow}
        joint = [point for point in self._tried if not self._same(point, self._origin, [RADIUS])]
        if any(self._same(here, point, [FLOW], _SIMILAR_FLOW) for point in joint):
            return False
        radii = self._radii(_STEADY_CROSS if self.rows.t is None else _TRANSIENT_CROSS)
        solved = [self.add(here | {RADIUS: radius}) for radius in radii]
        return any(solved)

    def _radii(self, multiples: tuple[float, ...]) -> tuple[float, ...]:
        """These multiples of the cell's reach, moved out beyond the points of a field."""
        shift = self.nearest_radius - _NEAREST_RADIUS * self._reach
        return tuple(shift + self._reach * each for each in multiples)

    def fit(self, names: Collection[str], fixed: Causes, start_up: float, *, as_peclet: bool = False) -> Fit:
        """The values of these causes that fit best, but for the `fixed` ones.

        Rows before the share `start_up` of the last time fade, as the error of a first step is O(Δt / t).
        `as_peclet` gives the times the flow's factor: together they are that factor on Pe.
        """
        key = frozenset(names), frozenset(fixed.items()), start_up, as_peclet, len(self._along(names))
        if key not in self._fits:
            self._fits[key] = self._new_fit(names, fixed, start_up, as_peclet)
        return self._fits[key]

    def _new_fit(self, names: Collection[str], fixed: Causes, start_up: float, as_peclet: bool) -> Fit:
        may_vary = SOLVED if as_peclet else (*SOLVED, TIME_FACTOR)
        free = [name for name in may_vary if name in names and name not in fixed]
        model, weights = self._model(names), self._weights(start_up)

        def evaluate(x: NDArray) -> tuple[NDArray, dict[str, float]]:
            causes = {**fixed, **{name: self._value(name, each) for name, each in zip(free, x, strict=True)}}
            if as_peclet:
                causes[TIME_FACTOR] = float(np.clip(causes[FLOW], *self._limits[TIME_FACTOR]))
            theirs, ours = weights * self._theirs, weights * model(causes)
            if FACTOR in names and FACTOR not in fixed:
                scaled = ours * self._is_scaled
                causes[FACTOR] = float(theirs @ scaled / (scaled @ scaled or 1.0)) or 1.0
            return theirs - np.where(self._is_scaled, causes.get(FACTOR, 1.0), 1.0) * ours, causes

        def misfit(x: NDArray) -> float:
            return float(np.linalg.norm(evaluate(x)[0]))

        bounds = (
            np.array([[self._coordinate(n, end) for end in self._limits[n]] for n in free]).reshape(-1, 2).T
        )
        starts = self._starts(names, free, bounds)
        misfits = [misfit(start) for start in starts]
        best = starts[int(np.argmin(misfits))]
        if free and np.isfinite(min(misfits)):
            best = least_squares(
                lambda x: evaluate(x)[0], best, bounds=bounds, method="dogbox", max_nfev=25
            ).x
        return Fit(evaluate(best)[1], misfit(best))

    def is_sampled(self, causes: Causes, within: float) -> bool:
        """Whether a solve lies so near that the model can be trusted there."""
        return any(
            self._same(self._origin | dict(causes), known, SOLVED, within) for known, _ in self._samples
        )

    def _weights(self, start_up: float) -> NDArray:
        fade = np.ones(len(self._theirs))
        if start_up:
            fade = (self._t / (self._t + start_up * self._t.max())) ** 2
        return fade / np.linalg.norm(fade) / self._scale

    def _starts(self, names: Collection[str], free: list[str], bounds: NDArray) -> NDArray:
        solved = [name for name in free if name in SOLVED]
        starts = [[self._coordinate(name, point[name]) for name in solved] for point, _ in self._along(names)]
        if TIME_FACTOR in free:
            low, high = bounds[:, -1]
            named = np.log([1, *shared_conventions(TIME_FACTOR, self.rows.cases).values()])
            scan = np.linspace(low, high, 2 + int(_STARTS_PER_DECADE * (high - low) / math.log(10)))
            starts = [[*start, each] for start in starts for each in (*named, *scan)]
        return np.clip(np.array(starts), *bounds)

    def _along(self, names: Collection[str]) -> list[tuple[dict[str, float], NDArray]]:
        """The solves in which nothing but these causes differs from the case."""
        others = [name for name in SOLVED if name not in names]
        return [sample for sample in self._samples if self._same(sample[0], self._origin, others)]

    def _model(self, names: Collection[str]) -> Callable[[Causes], NDArray]:
        solved, samples = [name for name in SOLVED if name in names], self._along(names)
        values = np.array([each for _, each in samples])
        points = [[self._coordinate(name, point[name]) for name in solved] for point, _ in samples]
        shares = RBFInterpolator(points, np.eye(len(points)), kernel="cubic") if solved else None

        def model(causes: Causes) -> NDArray:
            here = values if self.rows.t is None else self._at_times(values, causes.get(TIME_FACTOR, 1.0))
            if shares is None:
                return here[0]
            return shares([[self._coordinate(name, causes[name]) for name in solved]])[0] @ here

        return model

    def _at_times(self, cubics: NDArray, time_factor: float) -> NDArray:
        knots = np.log(self._grid)
        x = np.clip(np.log(self._t / time_factor), knots[0], knots[-1])
        piece = np.minimum(np.searchsorted(knots, x, "right"), len(knots) - 1) - 1
        powers = (x - knots[piece]) ** np.arange(3, -1, -1)[:, None]
        values = (cubics[:, :, piece, np.arange(len(x))] * powers).sum(axis=1)
        return np.where(self._integral, time_factor * values, values)

    def _coordinate(self, name: str, value: float) -> float:
        if name == RADIUS:
            return 3 * self._reach / value
        return math.asinh(value) if name == FLOW else math.log(value)

    def _value(self, name: str, coordinate: float) -> float:
        if name == RADIUS:
            return float(3 * self._reach / coordinate) if coordinate > _SAME_POINT else math.inf
        return math.sinh(coordinate) if name == FLOW else math.exp(coordinate)

    def _same(self, one: Causes, other: Causes, names: Collection[str], within: float = _SAME_POINT) -> bool:
        return all(abs(self._coordinate(n, one[n]) - self._coordinate(n, other[n])) <= within for n in names)


def _is_reversible(case: Case) -> bool:
    """Reversing a steady flow leaves a linear uptake from a uniform field as it is (Brenner's theorem)."""
    is_uniform = not (case._shapes or case.background.gradient)
    return is_uniform and not case.flow.schedule and not case.surface._saturates


def _scale(rows: Rows, name: str, theirs: Curves) -> NDArray:
    """The table's own values set the scale, which keeps the residual linear in the factor."""
    size = np.abs(theirs[name])
    if name == "J_tilde" and "J_h" in theirs:
        size = np.maximum(size, np.abs(theirs["J_h"]))
    for _, index in rows.groups():
        size[index] = curve_scales(size[index]).max() if name == "c" else curve_scales(size[index])
        size[index] = np.where(theirs[name][index].any(), size[index], 1.0)
    return size


def _time_grid(t: NDArray, least_factor: float, largest_factor: float) -> NDArray:
    """The table's own times, within a geometric series that spans their multiples."""
    first = min(t.min(), max(t.min() / largest_factor, _CHEAP_TIMES[0]))
    last = max(t.max(), min(t.max() / least_factor, _CHEAP_TIMES[1]))
    series = np.geomspace(first, last, 2 + int(_TIMES_PER_DECADE * math.log10(last / first)))
    crowded = np.isclose(series[:, None], t, rtol=1e-3, atol=0).any(axis=1)
    return np.union1d(series[~crowded], t)
