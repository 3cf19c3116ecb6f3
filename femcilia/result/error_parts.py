"""A plume's part of a result's error estimate.

A plume has its own mesh, so its error takes no digits from J. The estimate covers both: it is the larger of
the two, and the plume's part is only what its error exceeds that of the curves by.
"""

from collections.abc import Mapping

PLUME = "plume"


def plume_part(plume_error: float, curve_error: float) -> dict[str, float]:
    """To be added to the other parts. It is empty if they cover the plume's error."""
    return {PLUME: plume_error - curve_error} if plume_error > curve_error else {}


def without_plume(parts: Mapping[str, float]) -> dict[str, float]:
    return {name: error for name, error in parts.items() if name != PLUME}


def error_of_curves(error: float, parts: Mapping[str, float]) -> float:
    """Of a whole estimate with these parts, which it need not list."""
    return sum(without_plume(parts).values()) if PLUME in parts else error
