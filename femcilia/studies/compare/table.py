"""Someone else's uptake, read from a table."""

import logging
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.data_file import DataFile
from femcilia.formats.tables import Table, read_table
from femcilia.formats.text import decode, parse_number
from femcilia.limits import MAX_TIME, MAX_TIMES, MIN_TIME

_log = logging.getLogger("femcilia.compare")

_PARTS = ("J_h", "J_tilde")
_NO_UNIT = ("", "-", "1", "a/u", "dimensionless", "nondimensional", "non-dimensional")


@dataclass(frozen=True, eq=False)
class UptakeTable:
    """The rows in the order of their times, which may repeat. `t` is None for a steady state."""

    t: NDArray | None
    curves: dict[str, NDArray]
    lines: NDArray | None


def read_uptake(file: DataFile, steady: bool) -> UptakeTable:
    """For a `steady` case, a single row is its J, whatever time it has. More rows are a curve."""
    if steady:
        if (alone := parse_number(decode(file.content, file.name).replace(",", "."))) is not None:
            if not np.isfinite(alone):
                raise InputError(f"{file.name}: J is {alone}, which is not a finite number. Correct it.")
            return UptakeTable(None, {"J": np.array([alone])}, None)
        # Whatever is wrong with the file is found again below.
        with suppress(InputError):
            table = read_table(file, [("J",)], _PARTS)
            if len(table.lines) == 1:
                _mention_units(file, table)
                return UptakeTable(None, table.columns, table.lines)
    table = read_table(file, [("t", "J"), ("J",)] if steady else [("t", "J")], ("Q", *_PARTS), skip_zero="t")
    _check_times(file, table)
    _mention_units(file, table)
    order = np.argsort(table.columns["t"], kind="stable")
    curves = {name: column[order] for name, column in table.columns.items()}
    return UptakeTable(curves.pop("t"), curves, table.lines[order])


def _check_times(file: DataFile, table: Table) -> None:
    t = table.columns.get("t")
    if t is None:
        raise InputError(
            f"{file.name}: there are {len(table.lines)} values of J and no times. "
            'Keep the one steady value, or add a column "t".'
        )
    if (outside := (t < MIN_TIME) | (t > MAX_TIME)).any():
        row = outside.argmax()
        raise InputError(
            f"{file.name}: line {table.lines[row]}: t = {t[row]:g} is not between {MIN_TIME:g} and "
            f"{MAX_TIME:g}. Correct the row, or make it a comment with #."
        )
    if len(np.unique(t)) > MAX_TIMES:
        raise InputError(f"{file.name}: it has more than the limit of {MAX_TIMES:,} times. Keep fewer rows.")


def _mention_units(file: DataFile, table: Table) -> None:
    for name, unit in table.units.items():
        if unit.lower() not in _NO_UNIT:
            _log.warning(
                '%s: %s is read as dimensionless, though its header says "%s".', file.name, name, unit
            )
