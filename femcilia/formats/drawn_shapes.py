"""What the files of drawing tools share: ellipses, and the choice of one among several shapes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, shown

Pick = int | str | None
"""The key `pick`: a shape's name or its number."""

_ELLIPSE_POINTS = 128
_MOST_LISTED = 8


def ellipse(centre: complex, one_half_axis: complex, other_half_axis: complex) -> tuple[NDArray, NDArray]:
    """x and y of points round it. The arguments are x + iy."""
    turn = np.linspace(0, 2 * np.pi, _ELLIPSE_POINTS, endpoint=False)
    points = centre + one_half_axis * np.cos(turn) + other_half_axis * np.sin(turn)
    return points.real, points.imag


def picked(names: Sequence[str], pick: Pick, what: str, *, by_number: bool, notes: Sequence[str] = ()) -> int:
    """The index of the only shape, or of the one with that name, or else `by_number` from 1."""
    if pick is None and len(names) == 1:
        return 0
    if by_number and isinstance(pick, int) and 1 <= pick <= len(names):
        return pick - 1
    if str(pick) in names:
        return names.index(str(pick))
    entries = [f"{number} {shown(name)}" if by_number else name for number, name in enumerate(names, 1)]
    entries = [f"{entry} {note}" for entry, note in zip(entries, notes, strict=True)] if notes else entries
    listed = ", ".join(entries[:_MOST_LISTED]) + (", …" if len(entries) > _MOST_LISTED else "")
    lack = f"it has {len(names)}" if pick is None else f"{shown(pick)} is not among its"
    raise InputError(f"{lack} {what}: {listed}. Choose one, as in pick = {1 if by_number else names[0]}.")
