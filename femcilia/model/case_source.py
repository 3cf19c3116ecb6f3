"""A case file that need not be a whole case until its last settings are made."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from femcilia.errors import errors_at
from femcilia.model.base import lower_keys
from femcilia.model.case import Case
from femcilia.model.casefile.reading import CaseText, folder_name
from femcilia.model.casefile.settings import apply_settings


@dataclass(frozen=True)
class CaseSource:
    """It stands in for a `Case` as the base of a sweep, whose table may give the keys that it lacks."""

    text: CaseText
    settings: Mapping[str, Any]

    @property
    def name(self) -> str:
        name = self._table.get("name")
        return folder_name(name) if isinstance(name, str) else self.text.name

    def case(self) -> Case:
        return Case._from_text(self.text, self.settings)

    def with_settings(self, settings: Mapping[str, Any]) -> Case:
        return Case._from_text(self.text._replace(table=self._table), settings)

    def to_dict(self) -> dict[str, Any]:
        return _in_lower_case(self._table)

    @cached_property
    def _table(self) -> dict[str, Any]:
        with errors_at(self.text.origin):
            return apply_settings(
                self.text.table, self.settings, partial(Case._geometry_of, self.text.folder)
            )


def _in_lower_case(part: Any) -> Any:
    if isinstance(part, Mapping):
        return {key: _in_lower_case(each) for key, each in lower_keys(part).items()}
    return list(map(_in_lower_case, part)) if isinstance(part, list) else part
