"""Tecplot's ASCII format: ordered and finite-element zones, packed by point or by block."""

import logging
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, errors_at, shown
from femcilia.formats.text import parse_number
from femcilia.formats.unpacking import check_unpacked
from femcilia.limits import MAX_TABLE_COLUMNS

_log = logging.getLogger(__name__)

_QUOTED = r"""(?:"(?:\\.|[^"\\\n])*"|'[^'\n]*')"""
_KEYWORDS = "TITLE|FILETYPE|VARIABLES|ZONE|TEXT|GEOMETRY|CUSTOMLABELS|DATASETAUXDATA|VARAUXDATA"
_RECORD = re.compile(rf"^[ \t]*(?:TITLE\s*=\s*{_QUOTED}[ \t,]*)?({_KEYWORDS})\b", re.I | re.M)
_COMMENT = re.compile(r"^[ \t]*#.*", re.M)
_NAME = re.compile(rf"{_QUOTED}|[^\s,;=]+(?: ?[(\[][^()\[\]\n]*[)\]])?")
_SETTING = re.compile(rf"[\s,]*(AUXDATA\s+[\w.]+|[A-Z]\w*)\s*=\s*({_QUOTED}|\([^()]*\)|[^\s,]+)", re.I)
_BLOCK_PACKING = re.compile(r"\b(F|DATAPACKING) *= *(FE)?BLOCK\b", re.I)
_VARIABLE_SET = re.compile(r"\[([\d\s,-]+)\](?:\s*=\s*(\w+))?")
"""As in "[1-3,5]=CELLCENTERED"."""

_PREAMBLE_CHARACTERS = 100_000
_CORNERS = {"LINESEG": 2, "TRIANGLE": 3, "QUADRILATERAL": 4, "TETRAHEDRON": 4, "BRICK": 8}
_OLD_SPELLINGS = {"N": "NODES", "E": "ELEMENTS", "F": "DATAPACKING", "ET": "ZONETYPE"}
_EXPORT_AGAIN = "Export it again."


class _Record(NamedTuple):
    keyword: str
    line: int
    body: str


@dataclass(frozen=True)
class Zone:
    values: Sequence[NDArray]
    """For each variable its values at the nodes, or at the elements' centres."""
    centred: Collection[int]
    """The variables that are given at the centres."""
    shape: tuple[int, ...]
    """The nodes along K, J and I of an ordered zone, or () for one of finite elements."""
    corners: NDArray | None
    """The nodes of each finite element, counted from 0, where they are needed and known."""
    time: float | None

    def at_centres(self, variable: int) -> NDArray:
        values = self.values[variable]
        if variable in self.centred:
            return values
        if self.corners is not None:
            return values[self.corners].mean(axis=1)
        if not self.shape:
            raise InputError(
                "it has values at the centres of polygons or polyhedra. Export them at the nodes."
            )
        values = values.reshape(self.shape)
        for axis, size in enumerate(self.shape):
            if size > 1:
                values = (values.take(range(size - 1), axis) + values.take(range(1, size), axis)) / 2
        return values.ravel()


@dataclass(frozen=True)
class TecplotFile:
    names: list[str]
    zones: list[Zone]

    def columns(self, wanted: Collection[int], source: str) -> dict[int, NDArray]:
        """The variables through all zones: at the centres where a wanted one is, else those at the nodes."""
        at_centres = [not set(wanted).isdisjoint(zone.centred) for zone in self.zones]
        if any(at_centres):
            _log.warning(f"{source}: its cell-centred values are read as points at the elements' centres.")
        parts: dict[int, list[NDArray]] = {variable: [] for variable in range(len(self.names))}
        for zone, centres in zip(self.zones, at_centres, strict=True):
            for variable in list(parts):
                if centres:
                    parts[variable].append(zone.at_centres(variable))
                elif variable in zone.centred:
                    del parts[variable]
                else:
                    parts[variable].append(zone.values[variable])
        return {variable: np.concatenate(each) for variable, each in parts.items()}


def is_tecplot(text: str) -> bool:
    keywords = {match[1].upper() for match in _RECORD.finditer(text, 0, _PREAMBLE_CHARACTERS)}
    # Without its names, a zone of points is a plain table under a title.
    in_blocks = _BLOCK_PACKING.search(text, 0, _PREAMBLE_CHARACTERS) is not None
    return "ZONE" in keywords and ("VARIABLES" in keywords or in_blocks)


def read_tecplot(text: str, source: str) -> TecplotFile:
    """Zones of different times get one more variable, "time". `source` leads a notice."""
    names: list[str] = []
    zones: list[Zone] = []
    total = 0
    for record in _records(_COMMENT.sub("", text)):
        with errors_at(f"line {record.line}"):
            if record.keyword == "VARIABLES":
                names = _names(record.body, names)
            elif record.keyword == "ZONE":
                zones.append(_zone(record.body, len(names), zones, source))
                total += sum(each.nbytes for each in zones[-1].values)
                check_unpacked(total)
    if len(zones) > 1:
        _log.warning(f"{source}: its {len(zones)} zones are read as one table.")
    times = {zone.time for zone in zones}
    if len(times) > 1 and None not in times and not {"t", "time"} & {name.lower() for name in names}:
        return TecplotFile([*names, "time"], [_with_time(zone) for zone in zones])
    return TecplotFile(names, zones)


def _with_time(zone: Zone) -> Zone:
    nodes = max(len(each) for variable, each in enumerate(zone.values) if variable not in zone.centred)
    values = [*zone.values, np.full(nodes, zone.time)]
    return Zone(values, zone.centred, zone.shape, zone.corners, zone.time)


def _records(text: str) -> Iterator[_Record]:
    line, counted = 1, 0
    for match, following in pairwise([*_RECORD.finditer(text), None]):
        assert match
        line += text.count("\n", counted, match.start())
        counted = match.start()
        yield _Record(match[1].upper(), line, text[match.end() : following.start() if following else None])


def _names(body: str, earlier: list[str]) -> list[str]:
    """Files that were joined repeat their variables."""
    names = [name.strip("\"'").strip() for name in _NAME.findall(body[:_PREAMBLE_CHARACTERS])]
    if len(names) > MAX_TABLE_COLUMNS:
        raise InputError(f"it has more variables than the limit of {MAX_TABLE_COLUMNS:,}. Remove some.")
    if earlier and names != earlier:
        raise InputError("these VARIABLES differ from the ones above. Keep one data set in the file.")
    return names


def _zone(body: str, variables: int, earlier: Sequence[Zone], source: str) -> Zone:
    if not variables:
        raise InputError("no VARIABLES are named above this zone. Name them.")
    settings, data = _settings(body)
    numbers = _numbers(data)
    centred = {k for k, place in _listed(settings, "VARLOCATION", variables).items() if place != "NODAL"}
    shared = _shared(settings, variables, earlier)
    passive = _listed(settings, "PASSIVEVARLIST", variables).keys()
    stored = [variable for variable in range(variables) if variable not in shared and variable not in passive]

    shape = _shape(settings, len(numbers) // max(len(stored), 1))
    nodes = math.prod(shape) if shape else _count(settings, "NODES")
    elements = math.prod(max(size - 1, 1) for size in shape) if shape else _count(settings, "ELEMENTS")
    sizes = [elements if variable in centred else nodes for variable in range(variables)]
    check_unpacked(sum(sizes) * np.dtype(float).itemsize)
    ends = np.cumsum([0, *(sizes[variable] for variable in stored)])
    if len(numbers) < ends[-1] or (shape and len(numbers) > ends[-1]) or not nodes:
        raise InputError(
            f"the zone holds {len(numbers):,} values, but its {nodes:,} points and {len(stored)} variables "
            f"need {ends[-1]:,}. Correct its size or its VARIABLES, or export it again if it is cut off."
        )
    if any(len(values) != sizes[variable] for variable, values in shared.items()):
        raise InputError(f"the zone shares a variable with a zone of another size. {_EXPORT_AGAIN}")

    if not centred and stored and _is_packed_by_point(settings, data, len(stored), source):
        columns = list(numbers[: ends[-1]].reshape(nodes, len(stored)).T)
    else:
        columns = [numbers[start:end] for start, end in pairwise(ends)]
    values = {variable: np.zeros(sizes[variable]) for variable in passive}
    values |= shared | dict(zip(stored, columns, strict=True))
    corners = None if shape or not centred else _corners(settings, numbers[ends[-1] :], earlier)
    time = parse_number(settings.get("SOLUTIONTIME", ""))
    return Zone([values[variable] for variable in range(variables)], centred, shape, corners, time)


def _settings(body: str) -> tuple[dict[str, str], str]:
    """The keys and values that open a zone, in capitals, and the text of its numbers."""
    settings, at = {}, 0
    while match := _SETTING.match(body, at):
        key = match[1].upper()
        settings[_OLD_SPELLINGS.get(key, key)] = match[2].strip("\"'").upper()
        at = match.end()
    return settings, body[at:]


def _numbers(data: str) -> NDArray:
    """Commas separate as spaces do, and 3*0.5 is 0.5 three times."""
    words = data.replace(",", " ").split()
    try:
        return np.array(words, float)
    except ValueError:
        pass
    values, repeats = [], []
    for word in words:
        times, star, number = word.rpartition("*")
        value = parse_number(number)
        if value is None or (star and not re.fullmatch("[0-9]{1,12}", times)):
            raise InputError(f"the zone has {shown(word)} where a number belongs. Correct it.")
        values.append(value)
        repeats.append(int(times or 1))
    check_unpacked(sum(repeats) * np.dtype(float).itemsize)
    return np.repeat(values, repeats)


def _count(settings: Mapping[str, str], key: str, default: str = "") -> int:
    count = settings.get(key, default)
    if not re.fullmatch("[0-9]{1,12}", count):
        raise InputError(f"the zone's {key} must be a whole number, not {shown(count)}. Correct it.")
    return int(count)


def _shape(settings: Mapping[str, str], rows: int) -> tuple[int, ...]:
    """A zone that states no size is a list of as many points as it has rows."""
    if "NODES" in settings:
        return ()
    if settings.keys().isdisjoint("IJK"):
        return (rows,)
    return tuple(_count(settings, key, "1") for key in "KJI")


def _listed(settings: Mapping[str, str], key: str, variables: int) -> dict[int, str]:
    """The variables, counted from 0, in a setting such as ([1-3]=1, [5]), and what it sets each to."""
    setting = settings.get(key, "")
    if key == "VARLOCATION" and "[" not in setting:
        return dict(enumerate(re.findall(r"\w+", setting)))
    found: dict[int, str] = {}
    for ranges, value in _VARIABLE_SET.findall(setting):
        for first, last in re.findall(r"(\d{1,9})(?:\s*-\s*(\d{1,9}))?", ranges):
            if not 1 <= int(first) <= int(last or first) <= variables:
                raise InputError(f"the zone's {key} lists a variable that is not named. {_EXPORT_AGAIN}")
            found |= dict.fromkeys(range(int(first) - 1, int(last or first)), value)
    return found


def _shared(settings: Mapping[str, str], variables: int, earlier: Sequence[Zone]) -> dict[int, NDArray]:
    """The variables that a zone takes from an earlier one, by default from the last."""
    # Old files list them as D=(1,2,FECONNECT).
    duplicates = ",".join(re.findall(r"\d+", settings.get("D", "")))
    settings = {"VARSHARELIST": f"[{duplicates}]", **settings}
    zone_numbers = _listed(settings, "VARSHARELIST", variables)
    return {variable: _earlier(earlier, number).values[variable] for variable, number in zone_numbers.items()}


def _earlier(zones: Sequence[Zone], number: str) -> Zone:
    by_number = {str(k): zone for k, zone in enumerate(zones, 1)}
    if (zone := by_number.get(number or str(len(zones)))) is None:
        raise InputError(f"the zone shares data with a zone that does not come before it. {_EXPORT_AGAIN}")
    return zone


def _is_packed_by_point(settings: Mapping[str, str], data: str, variables: int, source: str) -> bool:
    """Tecplot's default has changed between versions, so where a zone does not say, its first row tells."""
    packing = settings.get("DATAPACKING", "").removeprefix("FE")
    if packing not in ("", "POINT", "BLOCK"):
        raise InputError(f"the zone's packing is {shown(packing)}. Give POINT or BLOCK.")
    if packing or settings.keys().isdisjoint(["I", "J", "K", "NODES"]):
        return packing != "BLOCK"
    first_row = data.replace(",", " ").lstrip().partition("\n")[0]
    packing = "POINT" if len(first_row.split()) == variables else "BLOCK"
    _log.warning(f"{source}: a zone does not state its packing, and is read as DATAPACKING={packing}.")
    return packing == "POINT"


def _corners(settings: Mapping[str, str], numbers: NDArray, earlier: Sequence[Zone]) -> NDArray | None:
    """The connectivity that follows a zone's values."""
    nodes, elements = _count(settings, "NODES"), _count(settings, "ELEMENTS")
    per_element = _CORNERS.get(settings.get("ZONETYPE", "").removeprefix("FE"))
    if per_element is None:
        return None
    if "CONNECTIVITYSHAREZONE" in settings:
        shared = _earlier(earlier, settings["CONNECTIVITYSHAREZONE"]).corners
        numbers = np.empty(0) if shared is None else shared.ravel() + 1
    corners = numbers[: elements * per_element]
    if len(corners) < elements * per_element or not ((corners >= 1) & (corners <= nodes)).all():
        raise InputError(f"the zone's list of elements is cut off, or has an unknown node. {_EXPORT_AGAIN}")
    return corners.astype(int).reshape(elements, per_element) - 1
