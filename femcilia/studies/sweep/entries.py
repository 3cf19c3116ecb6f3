"""The cells of a table of cases as values: of keys, in the unit of their heading, or of labels."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path, PurePath
from typing import Any, Self

import numpy as np

from femcilia.errors import InputError, shown
from femcilia.formats.table_numbers import GROUPED, MISSING
from femcilia.formats.text import parse_number
from femcilia.formats.workbook import CALCULATE, UNCALCULATED
from femcilia.model.casefile.settings import parse_value
from femcilia.model.file_units import is_stated
from femcilia.studies.sweep.key_kinds import KeyKind, kind_of, names_file
from femcilia.studies.table_values import LARGEST_WHOLE, int_if_whole

_NUMBER_AND_REST = re.compile(r"([+−-]?[.,]?\d[\d.,]*(?:[eEdD][+−-]?\d+)?) ?(.*)")
_IN_GROUPS = re.compile(r"[+-]?\d{1,3}(?:[ ,.'’]\d{3})+(?:[.,]\d+)?")
_REMARK = re.compile(r"\s+[#!] .*")
_LEADING_ZERO = re.compile(r"[+-]?0\d")
_ABSENT_IF_INFINITE = ("surface.damkohler", "surface.saturation", "domain.radius", "domain.wall")
_ANGLE_KEYS = re.compile(r"\.(cap|ring|band|tilt|azimuth)(\.\d)?$")


def is_empty(cell: Any) -> bool:
    """Blank, or as R, pandas and people mark a missing value. "none" and "null" mean something else."""
    if isinstance(cell, str):
        text = cell.strip().replace("–", "-").replace("—", "-")
        return text.lower() not in ("none", "null") and bool(MISSING.fullmatch(text))
    cell = getattr(cell, "magnitude", cell)
    is_nan = isinstance(cell, Real) and cell != cell
    return cell is None or is_nan or cell is np.ma.masked or type(cell).__name__ in ("NAType", "NaTType")


def starts_as_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_NUMBER_AND_REST.fullmatch(cell)) or parse_number(cell) is not None
    return isinstance(getattr(cell, "magnitude", cell), Real) and not isinstance(cell, bool)


def plain_cell(cell: Any) -> Any:
    """NumPy's values as Python's own."""
    if isinstance(cell, np.float32):
        return float(str(cell))
    cell = cell.tolist() if isinstance(cell, np.ndarray | np.generic) else cell
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return cell.strip() if isinstance(cell, str) else cell


@dataclass(frozen=True)
class DecimalMarks:
    """Those that a table is sure to use. The other one may group thousands, as in "1,200"."""

    comma: bool
    point: bool

    @classmethod
    def of(cls, cells: Iterable[Any], separator: str) -> Self:
        matches = (_NUMBER_AND_REST.fullmatch(cell) for cell in cells if isinstance(cell, str))
        numbers = [match[1] for match in matches if match]
        sure = [each for each in numbers if not GROUPED.fullmatch(each) and _decimal(each) is not None]
        has_point = any("." in each for each in sure)
        # Semicolons between columns are themselves the sign of a decimal comma.
        is_implied = separator == ";" and not has_point
        return cls(comma=is_implied or any("," in each for each in sure), point=has_point)

    def number(self, text: str) -> float | None:
        is_doubtful = self.comma if "." in text else self.point or not self.comma
        if is_doubtful and GROUPED.fullmatch(text):
            raise InputError(
                f"{shown(text)} may be {text.replace(',', '.')} or {re.sub('[.,]', '', text)}. "
                f"Write {text}0 if it is the first, and else leave the mark out."
            )
        return _decimal(text)


def _decimal(text: str) -> float | None:
    return parse_number(text.replace(",", "."))


def key_value(key: str, unit: str, cell: Any, marks: DecimalMarks, folder: Path) -> Any:
    """A cell that is not empty, as `with_settings` takes it. File names are relative to `folder`."""
    kind = kind_of(key)
    if kind is None:
        return cell
    if names_file(key) and isinstance(cell, str | PurePath):
        return None if str(cell).lower() == "null" else str(folder / Path(cell).expanduser())
    if isinstance(cell, str):
        cell, unit = _parsed(_REMARK.sub("", cell), unit, kind, marks)
    if isinstance(cell, float) and cell == math.inf and key in _ABSENT_IF_INFINITE:
        return None
    return _in_unit(cell, unit, key, kind)


def _parsed(text: str, unit: str, kind: KeyKind, marks: DecimalMarks) -> tuple[Any, str]:
    """The value, and its unit: its own, or else that of the heading."""
    if text == UNCALCULATED:
        raise InputError(f"its formula has never been calculated. {CALCULATE}")
    text = text.strip("'")
    if text.lower() in ("true", "false"):
        return text.lower() == "true", unit
    if not kind.takes_number:
        return (parse_value(text) if kind.is_table or text.lower() == "null" else text), unit
    if (number := parse_number(text)) is not None and not GROUPED.fullmatch(text):
        return number, unit
    match = _NUMBER_AND_REST.fullmatch(text)
    if match and kind.is_list and "," in text and not marks.comma:
        raise InputError(f"{shown(text)} may be a list or a number. Put a list in square brackets.")
    if match and (not match[2] or _is_own_unit(match[2])) and (number := marks.number(match[1])) is not None:
        return number, match[2] or unit
    value = parse_value(text)
    if isinstance(value, str) and not kind.choices:
        is_grouped = _IN_GROUPS.fullmatch(text)
        cure = "Use no thousands separators." if is_grouped else "Correct the cell, or leave it empty."
        raise InputError(f"{shown(text)} is not one number. {cure}")
    return value, unit


def _is_own_unit(rest: str) -> bool:
    """Not the rest of a range, a mean with its spread or a number in groups: "-30", "± 5", "200"."""
    return rest[0].isalpha() or rest.startswith(("/", "1/", "°", "℃"))


def _in_unit(value: Any, unit: str, key: str, kind: KeyKind) -> Any:
    """A number, or each of a list, with the unit. An angle is in degrees."""
    if isinstance(value, list | tuple):
        return [_in_unit(plain_cell(each), unit, key, kind) for each in value]
    is_angle = bool(_ANGLE_KEYS.search(key))
    if is_angle and hasattr(value, "magnitude"):
        return _in_unit(plain_cell(value.magnitude), str(value.units), key, kind)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    number = int_if_whole(value)
    if not (is_stated(unit) and math.isfinite(number)) or (key == "peclet" and unit.endswith("/D")):
        return number
    if is_angle and unit.lower().startswith(("deg", "°", "rad")):
        return math.degrees(number) if unit.lower().startswith("rad") else number
    if not kind.takes_unit:
        raise InputError(f"{key} takes no unit, so {shown(unit)} cannot be applied. Remove it.")
    return f"{number!r} {unit}"


def label_values(cells: Sequence[Any], marks: DecimalMarks) -> list[Any]:
    """Numbers if the whole column holds them, so that a figure can show it. Codes such as "007" stay text."""
    texts = {cell for cell in cells if isinstance(cell, str) and not is_empty(cell)}
    try:
        numbers = {text: marks.number(text) for text in texts}
    except InputError:
        numbers = dict.fromkeys(texts)
    are_numbers = all(each is not None and abs(each) < LARGEST_WHOLE for each in numbers.values())
    are_codes = any(map(_LEADING_ZERO.match, texts)) or len(set(numbers.values())) < len(texts)
    if are_numbers and not are_codes:
        return [None if is_empty(cell) else _label_number(cell, numbers) for cell in cells]
    return [(cell or None) if isinstance(cell, str) else None if is_empty(cell) else cell for cell in cells]


def _label_number(cell: Any, numbers: dict[str, Any]) -> Any:
    return int_if_whole(numbers[cell]) if isinstance(cell, str) else cell
