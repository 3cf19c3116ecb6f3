"""The columns of a table that set keys of the case."""

import difflib
import logging
import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from femcilia.errors import InputError, shown
from femcilia.formats.columns import name_and_unit, unit_of
from femcilia.formats.text import parse_number
from femcilia.model import Background, Case, Cell, Domain, Flow, Physical, Reaction, Surface
from femcilia.model.base import Model
from femcilia.model.casefile.settings import parse_value
from femcilia.model.file_units import is_stated
from femcilia.model.guesses import keys_meant
from femcilia.studies.table_values import PERFECT_ABSORBER_WITH_RELEASE, int_if_whole

_log = logging.getLogger("femcilia.compare")

_TABLES: dict[str, type[Model]] = {
    "flow": Flow,
    "background": Background,
    "surface": Surface,
    "domain": Domain,
    "cell": Cell,
    "physical": Physical,
    "reaction": Reaction,
}
_DOTTED = ("flow", "background", "surface", "domain", "cell", "physical", "patch", "patches", "mesh")
# Tables were read before these keys existed, and may use their words for something else. So a short name of
# one counts only if the case states that key, and its other names, such as "flux" or "k", never do.
_LATER_KEYS = (
    "surface.value",
    "surface.release",
    "surface.ring",
    "surface.saturation",
    "surface.max_uptake",
    "surface.prey_radius",
    "reaction.decay",
    "flow.strain",
    "cell.length",
    "cell.width",
    "cell.up",
    "physical.viscosity",
    "physical.temperature",
)
_SOURCE_KEY = re.compile(r"sources?\.\d+\..+")  # "source.1" alone is how pandas names a repeated column
_TIME_KEYS = ("time.end", "time.at")
_ABSENT_IF_INFINITE = ("surface.damkohler", "domain.radius", "domain.wall")
_NOT_IN_TABLES = ("velocity", "stream_function", "function")  # only Python can give these
_SIMILARITY = 0.75  # of a misspelt heading to a key


def is_later_key(key: str | None) -> bool:
    """Whether no table could set it before cells could release."""
    return key is not None and (key.startswith(_LATER_KEYS) or bool(_SOURCE_KEY.fullmatch(key)))


def states_later_key(case: Case) -> bool:
    return bool(case.sources) or any(_is_stated(case, key) for key in _LATER_KEYS)


def _short_names(case: Case) -> dict[str, list[str]]:
    """The keys that each name without a dot may stand for."""
    tables = _TABLES | {f"patch.{k}": type(patch) for k, patch in enumerate(case.patches)}
    tables |= {f"source.{k}": type(source) for k, source in enumerate(case.sources)}
    names = {"peclet": ["peclet"], "end": ["time.end"]}
    for table, model in tables.items():
        for name in model.model_fields if table != "physical" or case.physical else ():
            key = f"{table}.{name}"
            if name not in _NOT_IN_TABLES and (key not in _LATER_KEYS or _is_stated(case, key)):
                names.setdefault(name, []).append(key)
    return names


def _is_stated(case: Case, key: str) -> bool:
    table, *_, name = key.split(".")
    if table in ("patch", "source"):
        return True
    part = getattr(case, table)
    return part is not None and name in part._stated()


def key_for(heading: str, case: Case) -> str | None:
    """The key that a heading names: dotted, by its last word, or by a usual symbol such as Pe."""
    name = name_and_unit(heading)[0].replace("é", "e").removesuffix("number")
    if (name.partition(".")[0] in _DOTTED and "." in name) or name in _TIME_KEYS or is_later_key(name):
        return name
    names = _short_names(case)
    known = [key for keys in names.values() for key in keys]
    # A single letter, as the U of a velocity, is too often something else.
    symbols = keys_meant(name) if len(name) > 1 or not name.isascii() else []
    joined = [key for key in known if key.replace(".", "") == name]
    keys = names.get(name) or joined or [key for key in symbols if key in known and key not in _LATER_KEYS]
    if len(keys) > 1 and len(given := [key for key in keys if _is_stated(case, key)]) == 1:
        keys = given
    if len(keys) > 1:
        raise InputError(f"the column {shown(heading)} could set {' or '.join(keys)}. Rename or remove it.")
    return keys[0] if keys else None


def find_keys(
    others: Mapping[str, list[str]], chosen: Mapping[str, str], case: Case, source: str
) -> dict[str, str]:
    """The heading of each key, among the remaining columns. `chosen` has the user's key for some headings."""
    headings: dict[str, str] = {}
    unused = []
    for heading, cells in others.items():
        key = chosen.get(heading) or key_for(heading, case)
        # The user's choice of a column for a key overrides another column's name.
        is_overridden = heading not in chosen and key in chosen.values()
        if key is None or is_overridden:
            unused.append(heading)
        elif key in headings:
            raise InputError(f"{shown(headings[key])} and {shown(heading)} both set {key}. Remove one.")
        elif not cells:
            raise InputError(f"{shown(heading)} sets {key}. Give it one value, or one for each row.")
        else:
            headings[key] = heading
            if heading not in chosen and heading.lower() not in (key, "pe", "da", "mode"):
                _log.warning(f"{source}: the column {shown(heading)} sets {key}.")
    if unused:
        _log.warning(
            f"{source}: not used: {', '.join(map(shown, unused))}.{_near_miss(unused, headings, case)}"
        )
    return headings


def _near_miss(unused: Sequence[str], keys_set: Collection[str], case: Case) -> str:
    names = {name: keys for name, keys in _short_names(case).items() if keys[0] not in keys_set}
    later = {key.partition(".")[2]: key for key in _LATER_KEYS if key not in keys_set}
    for heading in unused:
        name, _ = name_and_unit(heading)
        if name in later:
            return f" If {shown(heading)} is {later[name]}, name it so."
        if name == "surfaceconcentration" and case.surface.damkohler:
            return f" To compare it, give --columns surface_concentration={shown(heading)}."
        for near in difflib.get_close_matches(name, names, 1, _SIMILARITY):
            return f" If {shown(heading)} is {names[near][0]}, name it so."
    return ""


def check_finite_uptake(cells: Mapping[str, str], case: Case) -> None:
    if case.surface.release is not None and parse_number(cells.get("surface.damkohler", "")) == math.inf:
        raise InputError(PERFECT_ABSORBER_WITH_RELEASE)


def setting(key: str, heading: str, cell: str) -> Any:
    """The value of a cell as `--set` would take it, with the unit of its heading."""
    number = parse_number(cell.replace(",", "."))
    if not cell or (number is not None and math.isnan(number)):
        raise InputError(f"{shown(heading)} has no value. Give one, or null to remove the key.")
    if number is None:
        return parse_value(cell)
    if number == math.inf and key in _ABSENT_IF_INFINITE:
        return None
    unit = unit_of(heading)
    if unit.lower().startswith("rad"):
        return math.degrees(number)
    if is_stated(unit) and key != "peclet" and not unit.lower().startswith(("deg", "°")):
        return f"{number!r} {unit}"
    return int_if_whole(number)
