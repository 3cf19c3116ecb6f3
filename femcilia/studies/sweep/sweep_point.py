"""One case of a sweep, with its answer, as rows and as text."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from femcilia.model.casefile.writing import detach, tabulate
from femcilia.model.quantities import quantity_text
from femcilia.result.measure import UPTAKE_NAMES
from femcilia.studies.sweep.job import ResultData

VERDICT = ("error", "converged", "dofs", "seconds", "reason")


@dataclass(frozen=True)
class SweepPoint:
    """One combination of values, with its answer or else the reason why it has none."""

    settings: Mapping[str, Any]
    answer: ResultData | None
    reason: str | None

    def rows(self) -> Iterator[dict[str, Any]]:
        """A row for each time. A steady or a failed case has one."""
        if self.answer is None:
            yield {**self.settings, "converged": False, "reason": self.reason}
            return
        answer = self.answer
        curves = {name: answer[name] for name in ("t", *UPTAKE_NAMES) if answer.get(name)}
        curves |= {f"probe_{n}": c for n, c in enumerate(zip(*answer.get("probes", ()), strict=True), 1)}
        curves |= answer.get("physical", {})
        verdict = {name: answer.get(name) for name in VERDICT} | {
            "reason": " ".join(answer["warnings"]) or None
        }
        for values in zip(*curves.values(), strict=True):
            yield {**self.settings, **dict(zip(curves, values, strict=True)), **verdict}

    def last(self, quantity: str) -> float | None:
        return self.answer[quantity][-1] if self.answer and self.answer.get(quantity) else None

    def describe(self) -> str:
        return ", ".join(f"{key} = {spell(value)}" for key, value in self.settings.items())

    @property
    def converged(self) -> bool:
        return self.answer is not None and self.answer["converged"]


def plain_value(value: Any) -> Any:
    """A varied value as JSON can hold it, and as a case file would give it."""
    if hasattr(value, "magnitude"):
        return [*map(plain_value, value)] if np.ndim(value.magnitude) else quantity_text(value)
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else detach(tabulate(value, {}), {})
    if isinstance(value, dict):
        return {key: plain_value(entry) for key, entry in value.items()}
    if isinstance(value, list | range):
        return [*map(plain_value, value)]
    return value if value is None or isinstance(value, int | float | str) else str(value)


def spell(value: Any) -> str:
    """A varied value as text: a name as it is, a number in brief, and a list or a table as JSON."""
    value = plain_value(value)
    if isinstance(value, float):
        return f"{value:.6g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
