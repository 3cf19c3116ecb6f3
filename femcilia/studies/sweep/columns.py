"""A sweep's columns as a spreadsheet and a figure need them: numbers, with their unit apart."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from femcilia.errors import InputError, shown, suggestion
from femcilia.formats.columns import name_and_unit
from femcilia.model import Case
from femcilia.model.units import UNITS, dimension_of, in_si, split_quantity, without_rounding_noise
from femcilia.model.water import in_kelvin
from femcilia.studies.sweep.key_kinds import names_file
from femcilia.studies.sweep.sweep_point import SweepPoint, plain_value, spell, value_in
from femcilia.studies.table_values import int_if_whole

SI_COLUMN = re.compile(
    r"(time|radius|clearance|(?:cumulative_)?uptake|surface_concentration|power|attachment_force|drag"
    r"|swimming_speed|plume_\d+_(?:threshold|volume|z_min|z_max|rho_max))_(.+)"
)
"""A result's name, and its unit."""

_OF_WHOLES = ("release", "supply")  # a plain number for the same key is for each unit of area or volume


def by_unit(points: Sequence[SweepPoint], key: str) -> dict[str, dict[int, Any]]:
    """A key's values by the index of their point, in one group for each kind of quantity.

    Quantities are numbers in the commonest unit of their kind, and the rest come under "". The value of an
    invalid case starts no group of its own, unless there is no other.
    """
    groups: dict[str, dict[int, Any]] = {}
    values = {
        index: value for index, point in enumerate(points) if (value := _as_solved(point, key)) is not None
    }
    split = {index: _number_and_unit(key.lower(), value) for index, value in values.items()}
    uses = Counter(unit for _, unit in split.values())

    def precedence(index: int) -> tuple[bool, bool, int]:
        _, unit = split[index]
        return points[index].case is None, not unit, -uses[unit]

    for index in sorted(split, key=precedence):
        number, unit = split[index]
        for known, members in groups.items():
            quantity = (number, unit) if unit else _dimensional(number, known, points[index].case)
            if (converted := _converted(*quantity, known)) is not None:
                members[index] = converted
                break
        else:
            if points[index].case or not groups:
                groups[unit] = {index: _converted(number, unit, unit)}
    return groups


def _as_solved(point: SweepPoint, key: str) -> Any:
    """A case mends the letter case of a unit."""
    value = plain_value(point.settings[key])
    if point.case and isinstance(value, str) and split_quantity(value):
        return solved if isinstance(solved := value_in(point.case, key), str) else value
    return value


def _number_and_unit(key: str, value: Any) -> tuple[Any, str]:
    """The value itself and "", unless it is a quantity."""
    if not isinstance(value, str) or names_file(key) or key.endswith("name"):
        return value, ""
    if key == "physical.temperature":
        with suppress(InputError):
            return round(in_kelvin(value) - in_kelvin("0 °C"), 10), "°C"
    return split_quantity(value) or (value, "")


def _dimensional(value: Any, like: str, case: Case | None) -> tuple[Any, str]:
    """A plain number as a quantity of the kind of this unit, if the case has a scale for that.

    The only plain speed is a Damköhler number, whose scale is that of a transfer speed.
    """
    if like and type(value) in (int, float) and case and case.physical:
        for dimension, scale in case.physical.scales.items():
            is_plain = dimension != "speed" and not dimension.endswith(_OF_WHOLES)
            if is_plain and dimension_of(f"1 {like}", dimension) == dimension:
                return without_rounding_noise(value * scale / in_si(f"1 {like}", dimension)), like
    return value, ""


def _converted(number: Any, unit: str, target: str) -> Any:
    """None if the units are of different kinds."""
    if not (unit and target):
        return number if unit == target else None
    for dimension in UNITS if unit != target else ():
        if dimension_of(f"1 {unit}", dimension) == dimension == dimension_of(f"1 {target}", dimension):
            ratio = in_si(f"1 {unit}", dimension) / in_si(f"1 {target}", dimension)
            number, unit = without_rounding_noise(number * ratio), target
            break
    if unit != target:
        return None
    return int_if_whole(number)


def csv_columns(points: Sequence[SweepPoint], key: str) -> dict[str, list[Any]]:
    """Those of a key, with an entry for each point. A null that was varied is written as it was given."""
    gap = None if key in points[0].row.keys else "null"
    blank = [gap if point.settings[key] is None else None for point in points]
    columns = {}
    for unit, values in (by_unit(points, key) or {"": {}}).items():
        written = {k: each if isinstance(each, int | float) else spell(each) for k, each in values.items()}
        columns[f"{key} ({unit})" if unit else key] = [written.get(k, each) for k, each in enumerate(blank)]
    return columns


def find_column(argument: str, asked: object, names: Sequence[str]) -> str:
    """The column that has this name, or has it without its unit, its table or its capitals."""
    if not isinstance(asked, str):
        raise InputError(f"{argument}: expected the name of a column, not {shown(asked)}.")
    if asked in names:
        return asked
    wanted, _ = name_and_unit(asked)
    stems = {name: match[1] if (match := SI_COLUMN.fullmatch(name)) else name for name in names}
    for spellings in (
        {name: name for name in names},
        stems,
        {name: name.rpartition(".")[2] for name in names},
        {name: {"peclet": "Pe", "surface.damkohler": "Da"}.get(name, name) for name in names},
    ):
        found = [name for name, spelling in spellings.items() if name_and_unit(spelling)[0] == wanted]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{argument}: {shown(asked)} could be {' or '.join(found)}. Give its whole name."
            )
    raise InputError(f"{argument}: this sweep has no {shown(asked)}. {suggestion(asked, names)}")
