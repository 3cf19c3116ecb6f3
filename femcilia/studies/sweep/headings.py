"""Which columns of a table of cases set keys, and which are labels."""

import difflib
import logging
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from femcilia.errors import InputError, shown
from femcilia.formats.columns import unit_of
from femcilia.model.base import Model
from femcilia.model.guesses import keys_meant
from femcilia.model.units import UNITS, dimension_of, meant_unit
from femcilia.studies.sweep.entries import is_empty, starts_as_number
from femcilia.studies.sweep.key_kinds import KeyKind, keys_of, kind_of

_log = logging.getLogger("femcilia.sweep")

_OTHER_NAMES = {
    "pe": "peclet",
    "pecletnumber": "peclet",
    "da": "damkohler",
    "damkohlernumber": "damkohler",
    "modenumber": "mode",
    "aspectratio": "aspect",
    "bodylength": "length",
    "bodywidth": "width",
}
_ALSO_LABELS = ("strain", "value", "level", "scale", "end", "at")  # short names that are everyday words
# By difflib's ratio, two swapped letters leave 0.8 of "width", and 0.75 of "mode".
_MISSPELT, _SIMILAR = 0.8, 0.75
_WORDS_LIKE_KEYS = ("model",)
_TRUTHS = ("true", "false", "yes", "no", "1", "0", "1.0", "0.0")
_LONGEST_HEADING = 100
_ANGLES = ("deg", "degree", "degrees", "°", "rad", "radian", "radians")
_DEGREES = re.compile(r"(?:[°º˚]|deg)?[CF]|K|℃", re.I)
_BRACKETED = re.compile(r"(.+?)\s*[(\[（]((?:[^()\[\]]|\([^()]*\))*)[)\]）]")
_BEFORE_UNIT = re.compile(r"(?: in |[ _,/.])+")
_PER = re.compile(r"[_. ]per[_. ]|[_.]")


class KeyColumn(NamedTuple):
    key: str
    unit: str
    """As the heading states it, or ""."""


class _Reading(NamedTuple):
    """Of a heading."""

    name: str
    unit: str


class CaseVocabulary:
    """The names by which a table may set the keys of one case."""

    def __init__(self, stated: Mapping[str, Any]) -> None:
        """`stated` is the case as a table, without its defaults."""
        self._stated = stated
        self._keys_by_name: dict[str, list[str]] = defaultdict(list)
        for key in keys_of(stated):
            short = key.rpartition(".")[2]
            for name in dict.fromkeys([_plain(short), _plain(key)]):
                if name != "name":
                    self._keys_by_name[name].append(key)

    def is_name(self, heading: str) -> bool:
        return any(self._keys_named(reading.name) for reading in _readings(heading))

    def is_unit(self, text: str) -> bool:
        return _is_unit(text.strip("()[]"))

    def key_columns(
        self, headings: Sequence[str], columns: Sequence[Sequence[Any]], source: str
    ) -> dict[int, KeyColumn]:
        """By their places. The others are labels, with a notice or a refusal if a key may be meant."""
        filled = [[cell for cell in column if not is_empty(cell)] for column in columns]
        options = {place: self._options(each, filled[place]) for place, each in enumerate(headings)}
        sure = {column.key for found in options.values() if len(found) == 1 for column in found}
        chosen: dict[int, KeyColumn] = {}
        for place, found in options.items():
            if found:
                column = self._choose(headings[place], found, sure, source)
                for other in (k for k, each in chosen.items() if each.key == column.key):
                    raise InputError(
                        f"{shown(headings[other])} and {shown(headings[place])} both set {column.key}. "
                        "Remove or rename one."
                    )
                chosen[place] = column
        keys_set = {column.key for column in chosen.values()}
        labels = [(headings[place], filled[place]) for place in options if place not in chosen]
        self._tell_of_labels([(heading, cells) for heading, cells in labels if heading], keys_set, source)
        return chosen

    def is_stated(self, key: str) -> bool:
        part: Any = self._stated
        for name in key.split("."):
            if isinstance(part, list):
                part = dict(enumerate(part)).get(int(name)) if name.isdecimal() else None
            else:
                part = part.get(name) if isinstance(part, Mapping) else None
        return part is not None

    def _keys_named(self, name: str) -> list[str]:
        """A name is dotted, short, or short with an entry's number, as in "modes.2"."""
        dotted = re.sub(r"^(patch|source)e?s\b", r"\1", re.sub(r"[ -]", "_", name.strip().lower()))
        if dotted != "name" and kind_of(dotted):
            return [dotted]
        if entry := re.fullmatch(r"(.+)(\.\d+)", dotted):
            return [key + entry[2] for key in self._keys_named(entry[1]) if kind_of(key + entry[2])]
        plain = _plain(name)
        return self._keys_by_name.get(_OTHER_NAMES.get(plain, plain), [])

    def _options(self, heading: str, cells: Sequence[Any]) -> list[KeyColumn]:
        """The keys that a column may set. A short name needs cells that suit it: "strain" may be a label."""
        if "." in heading and any(map(callable, cells)):
            return [KeyColumn(heading.lower(), "")]
        for name, unit in _readings(heading):
            if keys := self._keys_named(name):
                is_dotted = "." in name and not name.rpartition(".")[2].isdecimal()
                return [KeyColumn(key, unit) for key in keys if is_dotted or _suits(key, unit, cells)]
        return []

    def _choose(
        self, heading: str, found: Sequence[KeyColumn], sure: Collection[str], source: str
    ) -> KeyColumn:
        """Of several keys with one short name, the only one that is in use."""
        has_units = "physical" in self._stated or any(key.startswith("physical.") for key in sure)
        in_use = [
            column
            for column in found
            if self.is_stated(column.key) or (has_units and column.key.startswith("physical."))
        ]
        if len(found) > 1 and len(in_use) != 1:
            keys = " or ".join(column.key for column in in_use or found)
            raise InputError(f"the column {shown(heading)} could set {keys}. Name it by its whole key.")
        [column] = in_use or found
        is_surprising = _plain(heading) in _ALSO_LABELS and not in_use
        if is_surprising or (len(found) > 1 and not column.key.startswith("physical.")):
            _log.warning(f"{source}: the column {shown(heading)} sets {column.key}.")
        return column

    def _tell_of_labels(
        self, labels: Sequence[tuple[str, Sequence[Any]]], keys_set: set[str], source: str
    ) -> None:
        """Refuse a misspelt key. Name each label that holds numbers, or that resembles a key."""
        names = {name: keys for name, keys in self._keys_by_name.items() if keys_set.isdisjoint(keys)}
        doubtful, hints = [], []
        for heading, cells in labels:
            if misspelt := _misspelt_key(heading, cells, names):
                raise InputError(
                    f'the column {shown(heading)} names no key. Did you mean "{misspelt}"? '
                    "To carry it along as a label, give it a name less like a key."
                )
            similar = _similar_key(heading, cells, names)
            if similar:
                hints.append(f" If {shown(heading)} is {similar}, name it so.")
            if similar or any(map(starts_as_number, cells)):
                doubtful.append(shown(heading))
        if doubtful:
            _log.warning(f"{source}: only carried along, as no key: {', '.join(doubtful)}.{''.join(hints)}")


def _plain(name: str) -> str:
    return re.sub(r"[\s_.*-]", "", name.lower()).replace("é", "e").replace("ö", "o")


def _readings(heading: str) -> Iterator[_Reading]:
    """As a name alone, and with a unit as in "speed (um/s)", "speed_um_per_s" or "speed / um s-1"."""
    heading = heading[:_LONGEST_HEADING].strip("'")
    if bracketed := _BRACKETED.fullmatch(heading):
        yield _Reading(bracketed[1], bracketed[2].strip())
        return
    yield _Reading(heading, "")
    for gap in _BEFORE_UNIT.finditer(heading):
        name, rest = heading[: gap.start()], heading[gap.end() :].rstrip(".")
        unit = _PER.sub("/", re.sub("^per[_. ]", "1/", rest))
        # "length_min" is the least length.
        is_least = unit == "min" and not name.lower().endswith(("end", "at", "until"))
        if name and not is_least and _is_unit(unit):
            yield _Reading(name, unit)


@lru_cache(maxsize=1024)
def _is_unit(text: str) -> bool:
    """Whether some key takes it."""
    if text.lower() in _ANGLES or _DEGREES.fullmatch(text) or (text and unit_of(f"x_{text}") == text):
        return True
    return bool(text) and any(dimension_of(f"1 {meant_unit(text, each)}", each) for each in UNITS)


def _suits(key: str, unit: str, cells: Sequence[Any]) -> bool:
    """Whether half of the cells look like values of this key."""
    kind = kind_of(key)
    assert kind
    if unit and kind.takes_unit and _is_unit(unit):
        return True
    telling = [each for each in cells if not (isinstance(each, str) and each.lower() == "null")]
    if not telling:
        return "." in key or not kind.is_table
    return sum(_is_value(kind, each) for each in telling) >= len(telling) / 2


def _is_value(kind: KeyKind, cell: Any) -> bool:
    text = cell.strip().lower() if isinstance(cell, str) else None
    if kind.choices:
        is_truth = "true" in kind.choices and str(cell).lower() in _TRUTHS
        return is_truth or bool(text and difflib.get_close_matches(text, kind.choices, 1, _MISSPELT))
    if kind.is_table:
        return isinstance(cell, Model | Mapping | list | tuple) or bool(text and text.startswith(("{", "[{")))
    if kind.takes_number:
        return text is None or starts_as_number(text) or text.startswith(("[", "inf", "="))
    return True


def _misspelt_key(heading: str, cells: Sequence[Any], names: Mapping[str, list[str]]) -> str | None:
    """The key that a column of suitable values all but names, or names in the wrong table."""
    for name, unit in _readings(heading):
        if _plain(name) in _WORDS_LIKE_KEYS:
            continue
        table, _, short = name.lower().rpartition(".")
        misplaced = [_plain(short)] if kind_of(table.partition(".")[0]) and _plain(short) in names else []
        for near in misplaced or difflib.get_close_matches(_plain(name), names, 1, _MISSPELT):
            if cells and (keys := [key for key in names[near] if _suits(key, unit, cells)]):
                return '" or "'.join(keys)
    return None


def _similar_key(heading: str, cells: Sequence[Any], names: Mapping[str, list[str]]) -> str | None:
    """One that the heading names, mentions or has another word for, or flow.kind if the cells name one."""
    *_, (name, _) = _readings(heading)
    if _plain(name) in names:
        return " or ".join(names[_plain(name)])
    free = list(dict.fromkeys(key for keys in names.values() for key in keys))
    words = [_plain(name), *re.findall(r"[^\W\d_]+", name.lower())]
    similar = [key for word in words for key in names.get(word, ())]
    similar += [key for key in keys_meant(_plain(name)) if key in free]
    similar += [
        key for near in difflib.get_close_matches(_plain(name), names, 1, _SIMILAR) for key in names[near]
    ]
    similar += [key for key in free if key == "flow.kind"]
    return next((key for key in similar if cells and _suits(key, "", cells)), None)
