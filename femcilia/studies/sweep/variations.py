"""The changes that make each case of a sweep: a row of its table, with one combination of varied values."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from femcilia.errors import InputError, shown
from femcilia.model import Case
from femcilia.model.case_source import CaseSource
from femcilia.model.casefile.settings import split_key
from femcilia.studies.sweep.case_table import CaseRow, read_cases
from femcilia.studies.sweep.sweep_point import value_in
from femcilia.studies.sweep.values import check_size, combinations


class Variation(NamedTuple):
    row: CaseRow
    varied: Mapping[str, Any]

    def case_from(self, base: Case | CaseSource) -> Case:
        if self.row.problem:
            raise InputError(self.row.problem)
        return base.with_settings({**self.row.settings, **self.varied})

    def values_in(self, case: Case | None) -> dict[str, Any]:
        """Of every key that the sweep sets. That of an empty cell is the case's."""
        left = {key: case and value_in(case, key) for key in self.row.keys if key not in self.row.settings}
        # A switch that is off by default may still act, as flow.normalize does on a mode.
        left = {key: value for key, value in left.items() if value is not False}
        return {**dict.fromkeys(self.row.keys), **left, **self.row.settings, **self.varied}


def variations(
    base: Case | CaseSource, vary: Mapping[str, Sequence[Any]] | None, cases: Any
) -> list[Variation]:
    """Row by row, with the last varied key changing fastest."""
    varied = combinations({} if vary is None else vary)
    if cases is None and not vary:
        raise InputError(
            "the sweep varies nothing. Give a key and its values, as in --vary peclet=1,10,100, "
            "or a table of cases."
        )
    rows = [CaseRow()] if cases is None else read_cases(cases, base.to_dict())
    for key in vary or ():
        if rows[0].keys and ".".join(split_key(key)) in rows[0].keys:
            raise InputError(f"{shown(key)} is varied, and is a column of the table too. Remove one.")
    check_size(len(rows) * len(varied))
    return [Variation(row, each) for row in rows for each in varied]
