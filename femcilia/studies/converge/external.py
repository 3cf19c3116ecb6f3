"""The runs of another code: their errors, their observed order, and the value that they tend to."""

import logging
import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, ToleranceWarning
from femcilia.model import Case
from femcilia.result.curves import plain
from femcilia.result.immutable import CopiesArrays
from femcilia.solver.refinement import Progress, silent
from femcilia.studies.compare.rows import ESTIMATE_MARGIN, Rows
from femcilia.studies.compare.study import with_table
from femcilia.studies.converge.rates import Decay
from femcilia.studies.converge.richardson import Extrapolation, extrapolate, observed_order
from femcilia.studies.converge.shared_rows import SharedQuantity, on_shared_rows
from femcilia.studies.converge.verdict import Verdict

_log = logging.getLogger("femcilia.converge")

_RATIO = 2.0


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
    _verdict: Verdict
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
        """One of "ours", "another" and "undecided", from all the rows."""
        return self._verdict.tends_to

    @property
    def asymptotic(self) -> bool:
        return self.richardson is not None and self.tends_to == "ours"

    @property
    def notes(self) -> list[str]:
        return self._verdict.notes(None if self.richardson is None else self.richardson.order)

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
            "rows_elsewhere": self._verdict.rows_elsewhere(),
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
        runs.append(with_table(case, table, case.tolerance, silent))
    for warning in dict.fromkeys(text for run in runs for text in run.warnings):
        warnings.warn(warning, ToleranceWarning, stacklevel=3)
    names = [run.other.name for run in runs]
    if len(set(names)) < len(names):
        names = [f"run {number}" for number in range(1, len(runs) + 1)]
    shared = [name for name in runs[0].differences if all(name in run.differences for run in runs)]
    if not shared:
        raise InputError("against: the runs have no quantity in common. Give each a column J.")
    for name in dict.fromkeys(name for run in runs for name in run.differences if name not in shared):
        _log.warning(f"against: {name} is not judged, since only some of the runs have it.")
    rows, quantities = on_shared_rows(runs, names, shared)
    floor = ESTIMATE_MARGIN * max(run.fem.error or 0.0 for run in runs)
    verdict = Verdict(rows, quantities, 1 / sizes, floor, all(run.converged for run in runs))
    name = rows.main_quantity(shared)
    quantity = quantities[name]
    row = _representative(rows, quantity, verdict.worst_elsewhere(name), bool(case.patches))
    return ExternalStudy(
        names=tuple(names),
        quantity=name,
        time=None if rows.t is None else float(rows.t[row]),
        values=sizes,
        J=quantity.values(quantity.errors[:, row], row),
        reference=float(quantity.ours[row]),
        scale=float(quantity.scale[row]),
        worst=np.abs(quantity.errors).max(axis=1),
        floor=floor,
        _verdict=verdict,
    )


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


def _representative(rows: Rows, quantity: SharedQuantity, elsewhere: int | None, has_patches: bool) -> int:
    """Of a curve, the last time, or when the patches have given half of their uptake.

    Of other rows, the one that tends farthest `elsewhere`, or else the finest run's worst.
    """
    if rows.t is None or rows.points is not None or rows.case_count > 1:
        return int(np.abs(quantity.errors[-1]).argmax()) if elsewhere is None else elsewhere
    if not has_patches:
        return len(rows) - 1
    uptake = np.cumsum(np.abs(quantity.ours) * np.diff(rows.t, prepend=0))
    return int(np.argmax(uptake >= uptake[-1] / 2))
