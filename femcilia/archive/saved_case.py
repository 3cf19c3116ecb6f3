"""A saved case, built again as it was solved.

Readers get stricter and are corrected, so a file may no longer give what the release that saved it took from
it. Such a file gets a `problem`. The case then holds a stand-in for its patch, slip or outline, which refuses
only what needs the file's values.
"""

import copy
import logging
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from femcilia.archive.measures import SavedMeasures
from femcilia.errors import InputError, shown
from femcilia.geometry import Geometry
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.model.files import READER_VERSION, CaseFile, case_files
from femcilia.model.units import spelled_out

_log = logging.getLogger(__name__)

Place = tuple[str | int, ...]
"""The keys and indices that lead to an entry of a case's table, such as ("patch", 0, "file")."""

_OUTLINE: Place = ("cell", "file")
_FILE_KEYS = ("file", "slip")
_NAME_KEYS = {"name", "columns", *_FILE_KEYS}
"""Their text is never a quantity, whatever it looks like."""

_VISIBLE = 0.01
"""A relative change of this size is another reading of a file. A better fit to the same one changes less."""

_NEGLIGIBLE = 1e-6
"""Of the square root of a stroke's power: the force of a symmetric stroke is noise below this."""

_SET_ASIDE = "another file is being tried."
_READ_ANEW: dict[str | int, str] = {
    "patch": "the patch and the field at t = 0",
    "source": "the source",
    "flow": "the velocity and the streamlines",
}


def reader_versions(case: Case) -> dict[str, int]:
    """For each name in `case.files`, the version of the readers that the case was solved with."""
    by_content = {file.content: file.reader_version for file in case_files(case)}
    return {name: by_content.get(content, READER_VERSION) for name, content in case.files.items()}


def as_saved(
    index: Mapping[str, Any],
    contents: Mapping[str, bytes],
    geometry: Geometry | None,
    measures: SavedMeasures | None = None,
) -> Case:
    """The case of a saved index, with the `contents` of its files, and a notice for each doubtful one.

    `geometry` and `measures` are those that were saved with it, if any.
    """
    table = copy.deepcopy(index["case"])
    _keep_units_as_solved(table)
    files = _files_by_place(table, index, contents)
    saved = _SavedCase(table, files, geometry, measures)
    try:
        case, problems = saved.build({}), {}
    except InputError:
        problems = saved.find_problems()
        case = saved.build(problems)
    for place, file in files.items():
        if place in problems:
            _log.warning(
                f'the saved case cannot use "{file.name}": {problems[place]} '
                f"What was saved opens all the same, {saved.loss(place)}."
            )
        elif saved.is_unverified(place):
            _log.warning(
                f'"{file.name}" was first saved by an earlier release, which misread some kinds of file. '
                f"So the saved numbers may not match {_READ_ANEW[place[0]]}, which follow today's reading. "
                "If in doubt, run the case file again."
            )
    return case


@dataclass(frozen=True)
class _SavedCase:
    table: dict[str, Any]
    files: dict[Place, CaseFile]
    geometry: Geometry | None
    measures: SavedMeasures | None

    def build(self, problems: Mapping[Place, str]) -> Case:
        """The case with stand-ins at these places. Refused if another file does not give what was solved."""
        table = copy.deepcopy(self.table)
        for place, file in self.files.items():
            if place in problems:
                outline = self.geometry.outline.cell if self.geometry and place == _OUTLINE else None
                file = replace(file, problem=problems[place], outline=outline)
            _set(table, place, file)
        case = Case.from_dict(table, {})
        for place, file in self.files.items():
            if place not in problems and file.reader_version < READER_VERSION:
                self._verify(case, place)
        return case

    def find_problems(self) -> dict[Place, str]:
        """Tries one file at a time. The outline comes first, since the others are judged in its fluid."""
        # A case that fails without any of its files is damaged.
        self.build(dict.fromkeys(self.files, _SET_ASIDE))
        problems: dict[Place, str] = {}
        for place in sorted(self.files, key=lambda each: each != _OUTLINE):
            others = self.files.keys() - {place, _OUTLINE}
            try:
                self.build(dict.fromkeys(others, _SET_ASIDE) | problems)
            except InputError as error:
                problems[place] = str(error).removeprefix("case: ")
        return problems

    def _verify(self, case: Case, place: Place) -> None:
        """Hold today's reading of a file against what was saved of it. Of a patch, nothing was."""
        if place[0] == "mesh":
            resolve_regions(case)
        elif place == _OUTLINE:
            for name in ("area", "volume"):
                _require_same(name, self._of_outline(name), getattr(case.geometry.outline.cell, name))
        elif place[0] == "flow" and self.measures:
            leg = int(place[2]) if place[1] == "schedule" else 0
            mechanics, velocity = self.measures.legs[leg], case.legs[leg].velocity
            noise = _NEGLIGIBLE * math.sqrt(mechanics["power"])
            for name, solved in mechanics.items():
                _require_same(name, solved, getattr(velocity, name), 0 if name == "power" else noise)

    def _of_outline(self, name: str) -> float:
        """A capture map has only its geometry, and a result without fields only its measures."""
        if self.measures:
            return self.measures.cell[name]
        assert self.geometry
        return getattr(self.geometry.outline.cell, name)

    def is_unverified(self, place: Place) -> bool:
        """Whether earlier readers solved this file, and nothing that was saved shows how they read it."""
        has_no_record = place[0] == "patch" or (place[0] == "flow" and not self.measures)
        return has_no_record and self.files[place].reader_version < READER_VERSION

    def loss(self, place: Place) -> str:
        """What a problem with this file costs, as the end of a sentence."""
        if place == _OUTLINE and self.geometry:
            return "and its cell keeps the outline that was solved"
        if place == _OUTLINE:
            return "but its case has no outline, and cannot be solved again"
        if place[0] == "flow":
            return "but has no streamlines of that slip, and cannot be solved again"
        if place[0] == "source":
            return "but frames its pictures without that source, and cannot be solved again"
        return "but has no field at t = 0, frames its pictures without that patch, and cannot be solved again"


def _require_same(name: str, solved: float, now: float, noise: float = 0.0) -> None:
    if not math.isclose(solved, now, rel_tol=_VISIBLE, abs_tol=noise):
        raise InputError(
            f"it was read otherwise when the case was solved, so that the {name.replace('_', ' ')} was "
            f"{solved:.4g} and not {now:.4g}. Run the case file again for the right result."
        )


def _files_by_place(
    table: dict[str, Any], index: Mapping[str, Any], contents: Mapping[str, bytes]
) -> dict[Place, CaseFile]:
    # The two releases that saved no "readers" are told apart by their formats, 1 and 2.
    versions = index.get("readers", dict.fromkeys(contents, index["format_version"]))
    return {
        place: CaseFile(name, contents[name], reader_version=int(versions[name]))
        for place, name in _texts(table)
        if place[-1] in _FILE_KEYS and "columns" not in place
    }


def _keep_units_as_solved(table: dict[str, Any]) -> None:
    """A saved "1 MM" was solved as megamolar: a release that reads it as meant saves "1 mM"."""
    for place, text in list(_texts(table)):
        if _NAME_KEYS.isdisjoint(place) and (in_full := spelled_out(text)) != text:
            _log.warning(
                f"{shown(text)} was solved as {shown(in_full)}, and stays so in the saved case. "
                "Run the case file again to have it read as meant."
            )
            _set(table, place, in_full)


def _texts(part: Any, place: Place = ()) -> Iterator[tuple[Place, str]]:
    """Each string within a table, with its place."""
    entries = part.items() if isinstance(part, dict) else enumerate(part) if isinstance(part, list) else ()
    for key, entry in entries:
        if isinstance(entry, str):
            yield (*place, key), entry
        else:
            yield from _texts(entry, (*place, key))


def _set(table: Any, place: Place, value: Any) -> None:
    *parents, last = place
    for key in parents:
        table = table[key]
    table[last] = value
