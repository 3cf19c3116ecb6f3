"""Which of a file's columns or arrays are the wanted ones, by their names or the user's choice."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from femcilia.errors import InputError, shown, suggestion

_log = logging.getLogger(__name__)

_LONGEST_NAME = 200
_UNIT = re.compile(r"(.+?)\s*[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
_PER = "(?:/|_per_|_)"
_AMOUNT_PER_VOLUME = rf"(?:[pnuµμmk]?(?:g|mol)|cells|cfu){_PER}(?:[uµμmd]?l|[cd]?m\^?3)"
_USUAL_UNIT = rf"[pnuµμmc]?m(?:{_PER}s)?|microns?|{_AMOUNT_PER_VOLUME}|deg|rad"
_UNIT_AS_SUFFIX = re.compile(
    rf"(.+?)(?:_| ?/ ?| in |, | )({_USUAL_UNIT}|(?<= / ).+)",
    re.I,
)
"""As in "x_um", "c_mg_per_L", or "c / mmol L-1"."""

_AXIS_NAMES = (
    "points:{k} points{k} cellcenters:{k} {a}coordinate coordinate{a} {a}coord coord{a} "
    "position{a} position[{a}] {a}position {a}pos pos{a} centroid[{a}]"
)
_USUAL_NAMES = {
    "theta": "θ angle polarangle",
    "rho": "ρ r radial radialcoordinate",
    "z": "axial axialcoordinate",
    "phi": "φ azimuth",
    "t": "time",
    "j": "sh sherwood sherwoodnumber",
    "c": "concentration conc",
    "u": "utheta uθ slip",
    "vertices": "points nodes",
    "faces": "triangles",
}
_SPELLINGS = {other: name for name, others in _USUAL_NAMES.items() for other in others.split()}
_SPELLINGS |= {other: a for k, a in enumerate("xyz") for other in _AXIS_NAMES.format(a=a, k=k).split()}
_COORDINATES = {"x", "y", "z", "rho", "theta", "phi", "mu", "φ", "μ"}
_BOOKKEEPING = re.compile(
    r"|vtk.*|(point|node|face|element)?(id|number)|cell(id|type)|node|index|unnamed:\d+|pointsmagnitude"
    r"|timestep|time"
)
"""Columns that programs add of their own accord."""

_HEIGHT = re.compile(r"z.*|.*z|h|up|.*(depth|height|elevation|altitude|slice|plane|layer).*")
"""What a third coordinate may be called. Any other column after x and y is a field in the plane."""

_FLUENT_COUNTER = "cellnumber"
"""Bookkeeping as the first column. In any other place it may well be a count of prey."""

_FLOW_VARIABLE = re.compile(r"[uvwpt]|u[.:]?[xyz012]|.*(velocity|pressure|temperature|density).*")
"""Columns that a flow solver exports beside the one that is wanted."""

ColumnChoice = Mapping[str, int | str]
"""For a wanted name, the file's own name of that column, or its number from 1."""


def name_and_unit(heading: str) -> tuple[str, str]:
    """A name without capitals and spacing, and the unit in brackets. COMSOL adds "@ t=0" after those."""
    heading = heading[:_LONGEST_NAME].partition(" @")[0].replace("（", "(").replace("）", ")")
    name, unit = match.groups() if (match := _UNIT.fullmatch(heading)) else (heading, "")
    return re.sub(r"[\s_-]", "", name.lower()), unit.strip()


def unit_of(heading: str) -> str:
    match = _UNIT_AS_SUFFIX.fullmatch(heading[:_LONGEST_NAME])
    return name_and_unit(heading)[1] or (re.sub(_PER, "/", match[2], flags=re.I) if match else "")


def find_column(name: str, headings: Sequence[str]) -> list[int]:
    """Where this column is: spelt exactly, else in another letter case, else by another usual name."""
    wanted, names = name_and_unit(name)[0], [name_and_unit(each)[0] for each in headings]
    alike = [place for place, each in enumerate(names) if each == wanted]
    exact = [place for place in alike if headings[place].startswith(name)]
    if found := exact or alike or [k for k, each in enumerate(names) if _SPELLINGS.get(each) == wanted]:
        return found
    matches = (_UNIT_AS_SUFFIX.fullmatch(each[:_LONGEST_NAME]) for each in headings)
    stems = (name_and_unit(match[1])[0] if match else "" for match in matches)
    return [place for place, stem in enumerate(stems) if wanted in (stem, _SPELLINGS.get(stem))]


@dataclass(frozen=True)
class Wanted:
    """The first of the `layouts` that a file has, and those of `optional` that it has too.

    `value` is a name that falls to the only column that the rest of a layout leaves over. A file
    without names may have any of the layouts in `unnamed`, by default all.
    """

    layouts: Sequence[Sequence[str]]
    optional: Sequence[str] = ()
    chosen: ColumnChoice = field(default_factory=dict)
    value: str = ""
    unnamed: Sequence[Sequence[str]] = ()

    @classmethod
    def of(
        cls,
        layouts: Sequence[Sequence[str]],
        optional: Sequence[str] = (),
        columns: ColumnChoice | None = None,
        value: str = "",
    ) -> "Wanted":
        """With only the layouts that have all the names in `columns`."""
        known = list(dict.fromkeys(name for names in (*layouts, optional) for name in names))
        chosen = {}
        for key, column in (columns or {}).items():
            if not (
                found := find_column(key, known) or [k for k, n in enumerate(known) if find_column(n, [key])]
            ):
                raise InputError(f"columns: unknown key {shown(key)}. {suggestion(key, known)}")
            if known[found[0]] in chosen:
                raise InputError(f'columns: "{known[found[0]]}" is given twice. Remove one.')
            chosen[known[found[0]]] = column
        if not (fitting := [layout for layout in layouts if set(chosen) <= {*layout, *optional}]):
            raise InputError(f"columns: {', '.join(chosen)} do not go together. Give {cls(layouts)}.")
        return cls(fitting, optional, chosen, value)

    def __str__(self) -> str:
        return " or ".join(f'"{", ".join(layout)}"' for layout in self.layouts)

    def cure(self, headings: Sequence[str]) -> str:
        """What to do about headings that fit no layout."""
        cure = f"Name the columns {self}."
        if _is_in_plane(headings) and any("rho" in layout for layout in self.layouts):
            cure += (
                ' If the data are axisymmetric about x, as in Basilisk and Fluent, give columns = { z = "x", '
                'rho = "y" }.'
            )
        return cure

    def is_header(self, cells: Sequence[str], spared: str = "") -> bool:
        """Any line has a column of some number, so one name at least must show, besides the `spared` one."""
        for layout in self.layouts:
            named = [name for name in layout if name != spared and not isinstance(self.chosen.get(name), int)]
            if named and all(self._candidates(name, cells) for name in named):
                return True
        return False

    def _candidates(self, name: str, headings: Sequence[str]) -> list[int]:
        choice = self.chosen.get(name)
        if choice is None:
            return find_column(name, headings)
        if isinstance(choice, int):
            return [choice - 1] if choice <= len(headings) else []
        return [k for k, each in enumerate(headings) if each == choice] or find_column(choice, headings)

    def _chosen_places(self, headings: Sequence[str]) -> dict[str, int]:
        places: dict[str, int] = {}
        for name, choice in self.chosen.items():
            if not (found := self._candidates(name, headings)):
                there = _listed(headings, range(len(headings))) or f"1 to {len(headings)}, with no names"
                raise InputError(f"columns.{name}: there is no column {shown(choice)}. Choose from {there}.")
            if found[0] in places.values():
                raise InputError(f"columns.{name}: column {found[0] + 1} is chosen twice. Change one.")
            places[name] = _only(name, found, headings)
        return places

    def by_name(self, headings: Sequence[str], source: str) -> dict[str, int] | None:
        """The place of each wanted column, or None if the names do not tell. `source` leads a notice."""
        places = self._chosen_places(headings)
        free = ["" if place in places.values() else each for place, each in enumerate(headings)]
        for spared in ("", self.value):
            for layout in self.layouts:
                if all(name in places or name == spared or find_column(name, free) for name in layout):
                    for name in (*layout, *self.optional):
                        if name not in places and (found := find_column(name, free)):
                            places[name] = _only(name, found, headings)
                    if spared and spared not in places:
                        if (place := self._left_over(headings, places, source)) is None:
                            return None
                        places[spared] = place
                    self._tell_of_unused_coordinates(headings, places, source)
                    return {name: places[name] for name in (*layout, *self.optional) if name in places}
        return None

    def _tell_of_unused_coordinates(
        self, headings: Sequence[str], places: Mapping[str, int], source: str
    ) -> None:
        """Beside x or an angle, a field may vary round the axis, and "rho" may be the fluid's density."""
        if not {"rho", "c"} <= places.keys() or "rho" in self.chosen:
            return
        found = (place for name in ("x", "y", "theta", "phi") for place in find_column(name, headings))
        if unused := [place for place in found if place not in places.values()]:
            _log.warning(
                f"{source}: {shown(headings[places['rho']])} is read as the distance from the axis of an "
                f"axisymmetric field, and {_listed(headings, unused)} is not used."
            )

    def _left_over(self, headings: Sequence[str], places: Mapping[str, int], source: str) -> int | None:
        names = {k: name_and_unit(each)[0] for k, each in enumerate(headings) if k not in places.values()}
        left = [k for k, name in names.items() if not (_BOOKKEEPING.fullmatch(name) or _is_coordinate(name))]
        if names.get(0) == _FLUENT_COUNTER:
            left.remove(0)
        if len(left) > 1:
            likeliest = next(
                (place for place in left if not _FLOW_VARIABLE.fullmatch(names[place])), left[-1]
            )
            cure = _choose_one(self.value, likeliest)
            raise InputError(f"{self.value} could be any of {_listed(headings, left)}. {cure}")
        if left:
            _log.warning(f"{source}: {shown(headings[left[0]])} is read as {self.value}.")
        return left[0] if left else None

    def by_position(self, filled: Sequence[int], width: int) -> dict[str, int] | None:
        """The `filled` columns in the order of the one layout that has as many, after the chosen ones."""
        places = self._chosen_places([""] * width)
        free = [place for place in filled if place not in places.values()]
        fitting = []
        for layout in self.unnamed or self.layouts:
            rest = [name for name in layout if name not in places]
            if len(rest) in (0, len(free)):
                fitting.append(dict.fromkeys(layout, 0) | dict(zip(rest, free, strict=False)) | places)
        return fitting[0] if len(fitting) == 1 else None

    def contradicts(self, cells: Sequence[str], places: Mapping[str, int]) -> bool:
        """Whether a title or a comment has a name in another place, or beside another coordinate."""
        found = {place: find_column(name, cells) for name, place in places.items() if name not in self.chosen}
        if any(where not in ([], [place]) for place, where in found.items()):
            return True
        if {"x", "y", "z"} <= places.keys() - self.chosen.keys() and _is_in_plane(cells):
            return not _HEIGHT.fullmatch(name_and_unit(cells[places["z"]])[0])
        others = (name_and_unit(cells[place])[0] for place, where in found.items() if not where)
        return any(found.values()) and any(map(_is_coordinate, others))


def _is_in_plane(headings: Sequence[str]) -> bool:
    return bool(find_column("x", headings) and find_column("y", headings) and not find_column("z", headings))


def _is_coordinate(name: str) -> bool:
    return _SPELLINGS.get(name, name) in _COORDINATES


def _only(name: str, found: Sequence[int], headings: Sequence[str]) -> int:
    if len(found) > 1:
        raise InputError(
            f'two columns are named "{name}": {_listed(headings, found)}. {_choose_one(name, found[0])}'
        )
    return found[0]


def _choose_one(name: str, place: int) -> str:
    return f"Remove the others, or choose one, as in columns = {{ {name} = {place + 1} }}."


def _listed(headings: Sequence[str], places: Sequence[int], most: int = 12) -> str:
    named = [f"{place + 1} {shown(headings[place])}" for place in places if headings[place]]
    return ", ".join(named[:most]) + (", …" if len(named) > most else "")
