"""A case file that need not be a whole case until its last settings are made."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from femcilia.errors import errors_at
from femcilia.model.base import lower_keys
from femcilia.model.case import Case
from femcilia.model.case_loading import load_case, table_with_settings
from femcilia.model.casefile.reading import CaseText, folder_name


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
        return load_case(Case, self.text, self.settings)

    def with_settings(self, settings: Mapping[str, Any]) -> Case:
        return load_case(Case, self.text._replace(table=self._table), settings)

    def to_dict(self) -> dict[str, Any]:
        return _in_lower_case(self._table)

    @cached_property
    def _table(self) -> dict[str, Any]:
        with errors_at(self.text.origin):
            return table_with_settings(Case, self.text.table, self.settings, self.text.files)


def _in_lower_case(part: Any) -> Any:
    if isinstance(part, Mapping):
        return {key: _in_lower_case(each) for key, each in lower_keys(part).items()}
    return list(map(_in_lower_case, part)) if isinstance(part, list) else part
