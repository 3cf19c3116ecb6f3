"""The numbers that a saved result states of its flow and its cell."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

MECHANICS = ("power", "attachment_force", "swimming_speed", "drag")
_OF_CELL = ("area", "volume", "capacitance", "outline_misfit")


class SavedMeasures(NamedTuple):
    legs: list[dict[str, float]]
    """Those of `MECHANICS` that each leg of the flow has."""
    cell: dict[str, float]
    """Empty in format 1, which knew only the sphere."""

    @classmethod
    def of(cls, index: Mapping[str, Any]) -> Self:
        legs = index.get("legs", [index])
        return cls([_numbers(leg, MECHANICS) for leg in legs], _numbers(index, _OF_CELL))


def _numbers(table: Mapping[str, Any], names: Sequence[str]) -> dict[str, float]:
    return {name: float(table[name]) for name in names if name in table}
