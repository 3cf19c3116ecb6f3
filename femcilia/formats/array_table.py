"""The wanted columns among a file's named arrays, or in its only matrix."""

import logging
from functools import partial

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, shown
from femcilia.formats.array_file import Arrays, real_numbers
from femcilia.formats.columns import Wanted, unit_of
from femcilia.limits import MAX_TABLE_COLUMNS

_log = logging.getLogger(__name__)


def pick_arrays(
    arrays: Arrays, wanted: Wanted, source: str
) -> tuple[dict[str, NDArray], dict[str, str], Arrays]:
    """The wanted arrays, their units, and the other arrays. `source` leads a notice."""
    names = list(arrays)
    if len(names) == 1 and (matrix := arrays[names[0]]()).ndim == 2 and min(matrix.shape) > 1:
        return _pick_in_matrix(real_numbers(names[0], matrix), wanted, source)
    if (places := wanted.by_name(names, source)) is None:
        raise InputError(f"an array is missing among {shown(', '.join(names))}. Name the arrays {wanted}.")
    return (
        {name: np.atleast_1d(real_numbers(name, arrays[names[place]]())) for name, place in places.items()},
        {name: unit_of(names[place]) for name, place in places.items()},
        {name: arrays[name] for place, name in enumerate(names) if place not in places.values()},
    )


def _pick_in_matrix(
    matrix: NDArray, wanted: Wanted, source: str
) -> tuple[dict[str, NDArray], dict[str, str], Arrays]:
    """A table is longer than it is wide, unless it was stacked row by row."""
    for lines, what in ((matrix.T, "columns"), (matrix, "rows")):
        if len(lines) <= MAX_TABLE_COLUMNS and (places := wanted.by_position(range(len(lines)), len(lines))):
            if set(places) - set(wanted.chosen):
                order = ", ".join(sorted(places, key=places.__getitem__))
                _log.warning(f"{source}: the {what} of its matrix are read as {order}.")
            others = {
                str(k + 1): partial(lines.take, k, 0) for k in {*range(len(lines))} - {*places.values()}
            }
            return {name: lines[place] for name, place in places.items()}, dict.fromkeys(places, ""), others
    raise InputError(
        f"it is not clear what its matrix of shape {matrix.shape} holds. Save arrays named {wanted}."
    )
