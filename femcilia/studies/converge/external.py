"""The runs of another code: their errors, their observed order, and the value that they tend to."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.result.curves import plain
from femcilia.result.immutable import CopiesArrays
from femcilia.solver.refinement import Progress
from femcilia.studies.compare import Comparison, compare
from femcilia.studies.compare.rows import ESTIMATE_MARGIN
from femcilia.studies.converge.rates import Decay
from femcilia.studies.converge.richardson import Extrapolation, extrapolate, observed_order

_RATIO = 2.0
_SAME_TIME = 1e-5  # relative: tables may keep only 6 digits
# The limit is ours if it lies within this share of the finest run's distance from that limit.
_SAME_LIMIT = 0.5
# It is another value if it is this many times farther off than the runs still move.
_OTHER_LIMIT = 2.0


@dataclass(frozen=True, eq=False)
class ExternalStudy(CopiesArrays):
    """Another code's runs, of relative size `values`.

    `J` is their `quantity` at `time`, and `reference` femcilia's, good to `floor`. `scale` makes their
    differences relative, and `worst` is each run's largest error over all the rows that are compared.
    """

    names: tuple[str, ...]
    quantity: str
    time: float | None
    values: NDArray
    J: NDArray
    reference: float
    scale: float
    worst: NDArray
    floor: float
    vary = "against"

    @cached_property
    def decays(self) -> dict[str, Decay]:
        """No order is expected of an unknown code. Any number stands for a power law."""
        errors = {self.quantity: np.abs(self.J - self.reference) / self.scale}
        if not np.allclose(self.worst, errors[self.quantity], rtol=1e-9, atol=0):
            errors["worst"] = self.worst
        return {name: Decay(1 / self.values, each, self.floor, 1.0) for name, each in errors.items()}

    @cached_property
    def richardson(self) -> Extrapolation | None:
        """From the last three runs alone; None unless they converge monotonically."""
        order = observed_order(1 / self.values[-3:], self.J[-3:]) if len(self.J) > 2 else None
        return None if order is None else extrapolate(1 / self.values, self.J, order)

    @property
    def limit(self) -> float:
        return float(self.J[-1]) if self.richardson is None else self.richardson.value

    @property
    def tends_to(self) -> str:
        """One of "ours", "another" and "undecided"."""
        gap, remainder = np.abs(self.limit - np.array([self.reference, self.J[-1]])) / self.scale
        changes = np.abs(np.diff(self.J[-3:])) / self.scale
        if gap <= _SAME_LIMIT * remainder + self.floor:
            return "ours"
        moving = changes.max() if self.richardson is None else max(changes[-1], remainder)
        return "another" if len(changes) > 1 and gap > _OTHER_LIMIT * moving + self.floor else "undecided"

    @property
    def asymptotic(self) -> bool:
        return self.richardson is not None and self.tends_to == "ours"

    @property
    def notes(self) -> list[str]:
        name, limit = self.quantity, self.richardson
        gap = (self.limit - self.reference) / self.scale
        pace = "" if limit is None else f", at order {limit.order:.2f}"
        if self.tends_to == "ours":
            return [f"Your runs tend to our {name}{pace}: their limit differs from it by {abs(gap):.1e}."]
        if self.tends_to == "another":
            return [
                f"Your runs tend to another value{pace}: {name} = {self.limit:.6g}, which is "
                f"{100 * abs(gap):.3g}% {'above' if gap > 0 else 'below'} ours. Refining further will not "
                "close the gap. `femcilia compare --against` with the finest run looks for its cause."
            ]
        if len(self.J) < 3:
            return ["Two runs do not show what they tend to. Add a third."]
        why = (
            "do not approach a limit from one side"
            if limit is None
            else f"still change too much to tell their limit, {name} = {self.limit:.6g}, from ours"
        )
        return [f"Undecided: your last three runs {why}. Add a finer run."]

    @property
    def settings(self) -> dict[str, Any]:
        return {"vary": self.vary}

    def columns(self) -> dict[str, NDArray]:
        """An entry for each run."""
        columns = {"run": np.array(self.names), "value": self.values, self.quantity: self.J}
        for name, decay in self.decays.items():
            columns |= {f"error_{name}": decay.errors, f"rate_{name}": decay.rates}
        return columns

    def to_dict(self) -> dict[str, Any]:
        limit = self.richardson
        return {
            **self.settings,
            "quantity": self.quantity,
            **{
                name: list(self.names) if name == "run" else plain(each)
                for name, each in self.columns().items()
            },
            "reference": plain(self.reference),
            "floor": plain(self.floor),
            "observed": {name: decay.observed for name, decay in self.decays.items()},
            "richardson": limit and plain(asdict(limit)),
            "tends_to": self.tends_to,
            "asymptotic": self.asymptotic,
            "notes": self.notes,
        }


def measure_runs(
    case: Case, tables: Sequence[Any], ratios: Sequence[Any], progress: Progress
) -> ExternalStudy:
    if len(tables) < 2:
        raise InputError(
            "against: an order needs two or more runs, each refined from the last, and a limit needs three. "
            "Give more, or check a single one with `compare`."
        )
    sizes = _sizes(ratios or [_RATIO], len(tables))
    runs = []
    for number, table in enumerate(tables, 1):
        progress(f"your run {number} of {len(tables)}")
        runs.append(compare(case, table))
    names = [run.other.name for run in runs]
    if len(set(names)) < len(names):
        names = [f"run {number}" for number in range(1, len(runs) + 1)]
    shared = [name for name in runs[0].differences if all(name in run.differences for run in runs)]
    if not shared:
        raise InputError("against: the runs have no quantity in common. Give each a column J.")
    quantity = "J" if "J" in shared else shared[0]
    t, ours, signed, relative = _on_shared_rows(runs, names, quantity)
    row = _representative(t, ours, signed, bool(case.patches))
    # The measure of the tolerance is compare's to know: its scale is a difference over the relative one.
    largest = relative[:, row].argmax()
    scale = abs(signed[largest, row]) / relative[largest, row] if relative[largest, row] else 1.0
    floor = ESTIMATE_MARGIN * max(run.fem.error or 0.0 for run in runs)
    time = None if t is None else float(t[row])
    values, worst = ours[row] + signed[:, row], relative.max(axis=1)
    return ExternalStudy(tuple(names), quantity, time, sizes, values, float(ours[row]), scale, worst, floor)


def _sizes(ratios: Sequence[Any], runs: int) -> NDArray:
    for ratio in ratios:
        if not (isinstance(ratio, Real) and 1 < float(ratio) < np.inf):
            raise InputError(
                f"ratio: {ratio!r} is no number above 1. Give 2 if each run halves the last's steps."
            )
    if len(ratios) not in (1, runs - 1):
        raise InputError(
            f"ratio: {runs} runs take one ratio, or one for each of their {runs - 1} refinements."
        )
    return 1 / np.cumprod([1.0, *np.broadcast_to(np.array(ratios, float), runs - 1)])


def _on_shared_rows(
    runs: Sequence[Comparison], names: Sequence[str], quantity: str
) -> tuple[NDArray | None, NDArray, NDArray, NDArray]:
    """The times, our values, and each run's signed and relative differences from them (runs, rows).

    Curves are taken at the first run's times, within the span of all. A finer run's difference from ours is
    interpolated, and never its values, whose curvature would add an error of the interpolation's own.
    """
    t, ours = runs[0].t, runs[0].fem.curves[quantity]
    signed = [run.other.curves[quantity] - run.fem.curves[quantity] for run in runs]
    relative = [run.differences[quantity] for run in runs]
    times = [run.t for run in runs if run.t is not None and (np.diff(run.t) > 0).all()]
    if t is None or len(times) < len(runs):
        slack = ESTIMATE_MARGIN * sum(run.fem.error or 0.0 for run in runs) * np.abs(ours).max()
        for name, run in zip(names, runs, strict=True):
            own = run.fem.curves[quantity]
            if own.shape != ours.shape or not np.allclose(own, ours, _SAME_TIME, slack):
                raise InputError(
                    f"against: {names[0]} and {name} have different rows. Give every run the same cases or "
                    "points in the same order, or a curve with each time once."
                )
        return t, ours, np.array(signed), np.array(relative)
    first, last = max(each[0] for each in times), min(each[-1] for each in times)
    rows = (t >= first * (1 - _SAME_TIME)) & (t <= last * (1 + _SAME_TIME))
    if not rows.any():
        raise InputError(
            f"against: no time of {names[0]} lies within those of all the other runs. End them at one time."
        )

    def resampled(curves: Sequence[NDArray]) -> NDArray:
        return np.array([np.interp(t[rows], own, curve) for own, curve in zip(times, curves, strict=True)])

    scales = resampled(
        [
            np.divide(d, e, out=np.zeros_like(e), where=e > 0)
            for d, e in zip(map(abs, signed), relative, strict=True)
        ]
    )
    errors = resampled(signed)
    scale = np.where(scales[0] > 0, scales[0], scales.max(axis=0))
    return t[rows], ours[rows], errors, np.abs(errors) / np.maximum(scale, np.finfo(float).tiny)


def _representative(t: NDArray | None, ours: NDArray, signed: NDArray, has_patches: bool) -> int:
    """The last time, or when patches are half eaten. Of other rows, the finest run's worst."""
    if t is None or (np.diff(t) <= 0).any():
        return int(np.abs(signed[-1]).argmax())
    if not has_patches:
        return -1
    eaten = np.cumsum(np.abs(ours) * np.diff(t, prepend=0))
    return int(np.argmax(eaten >= eaten[-1] / 2))
