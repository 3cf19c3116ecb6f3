"""How a table of keys becomes a `Case`: settings are made first, and then units are read in its scales.

`case.py` imports this module, so each function is handed the class that it builds.
"""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import ValidationError

from femcilia.errors import InputError, require_kind, shown
from femcilia.geometry import Geometry
from femcilia.model.base import Model, lower_keys
from femcilia.model.casefile.reading import CaseText
from femcilia.model.casefile.settings import apply_settings, split_key
from femcilia.model.casefile.writing import tabulate
from femcilia.model.cell_size import sized_by_cell
from femcilia.model.files import FileSource, files_from, reopened
from femcilia.model.flows.flow import STROKE_KEYS
from femcilia.model.messages import input_error
from femcilia.model.physical import Physical
from femcilia.model.prey import only_prey, scales_for
from femcilia.model.quantities import in_scales
from femcilia.model.sections import Background, Output, Reaction, Solver
from femcilia.model.surface import Surface
from femcilia.model.times import Time

if TYPE_CHECKING:
    from femcilia.model.case import Case

_Built = TypeVar("_Built")

_KEYS_BY_TABLE = {
    "background": Background.model_fields,
    "surface": Surface.model_fields,
    "reaction": Reaction.model_fields,
    "time": Time.model_fields,
    "solver": Solver.model_fields,
    "output": Output.model_fields,
    "cell": ("aspect", "length", "width"),
    "domain": ("wall",),
    "flow": ("kind", "schedule", "normalize", "strain", *STROKE_KEYS),
}
MISPLACED_KEYS = {
    key: f"It belongs under [{table}], as {table}.{key}."
    for table, keys in _KEYS_BY_TABLE.items()
    for key in keys
}
"""Advice for the keys of a table that stand at the top of a case."""


def load_case(case_type: "type[Case]", text: CaseText, settings: Mapping[str, Any] | None = None) -> "Case":
    """With these settings made. Every error starts with the text's origin."""
    try:
        if not isinstance(text.table, Mapping):
            raise InputError(f"must be a table of keys and values, not {shown(text.table)}.")
        table = {"name": text.name} | lower_keys(text.table)
        _require_settings(settings or {})
        changes = {".".join(split_key(key)): value for key, value in (settings or {}).items()}
        # The table's quantities need their scales, even if a Péclet number is then to displace those.
        displaces_scales = "physical" in table and "peclet" in changes
        later = {"peclet": changes.pop("peclet")} if displaces_scales else {}
        with files_from(text.files):
            if changes:
                table = table_with_settings(case_type, table, changes, text.files)
            case = case_type.model_validate(table)
    except ValidationError as error:
        raise input_error(error, text.origin) from None
    except InputError as error:
        raise InputError(f"{text.origin}: {error}") from None
    except RecursionError:
        raise InputError(
            f"{text.origin}: tables are nested too deeply. Check the dots in its keys."
        ) from None
    return case.with_settings(later) if later else case


def case_with_settings(case: "Case", settings: Mapping[str, Any]) -> "Case":
    """If they change its scales, the quantities that were given with units are read again."""
    _require_settings(settings)
    is_rescaled = any(_changes_scales(case, split_key(key), value) for key, value in settings.items())
    table = tabulate(case, case._scales) if is_rescaled else case._stated()
    changed = table_with_settings(type(case), table, settings, Path())
    return load_case(type(case), CaseText(changed, Path(), origin=case.name))


def table_with_settings(
    case_type: "type[Case]", table: Mapping[str, Any], settings: Mapping[str, Any], files: FileSource
) -> dict[str, Any]:
    """Neither the table nor the result need be a valid case."""
    return apply_settings(table, settings, partial(_flow_geometry_of, case_type, files))


def _require_settings(settings: object) -> None:
    require_kind("settings", settings, Mapping, 'Write them like {"flow.mode": 2}.')


def _changes_scales(case: "Case", key: tuple[str, ...], value: Any) -> bool:
    if key[0] == "physical":
        return value is not None or key == ("physical", "radius")
    return key[0] == "cell" and case.physical is not None and case.physical._radius_is_derived


def _flow_geometry_of(case_type: "type[Case]", files: FileSource, table: Mapping[str, Any]) -> Geometry:
    """The fluid round the cell of a table whose other parts need not be valid yet."""
    parts = {key: table[key] for key in ("cell", "domain", "physical") if table.get(key) is not None}
    scales = {} if "physical" in parts else {"peclet": 1}
    others = {"flow": {"kind": "none"}, "surface": only_prey(table.get("surface"))}
    return load_case(case_type, CaseText(parts | scales | others, files, origin="the cell"))._flow_geometry


def built_in_its_scales(table: dict[str, Any], build: Callable[[Any], _Built]) -> _Built:
    """Call `build` on a case's table, with its units and files read in the scales of its [physical]."""
    _check_required_keys(table)
    if "peclet" in table:
        with in_scales(None):
            return build(reopened(table, None))
    physical = _Scaled.model_validate({"physical": table["physical"]}).physical
    if physical._radius_is_derived:
        physical, cell = sized_by_cell(physical, table.get("cell"))
        table = table | {"cell": cell}
    physical = scales_for(physical, table.get("surface"))
    with in_scales(physical.scales):
        return build(reopened(table, physical.scales) | {"physical": physical, "peclet": physical.peclet})


class _Scaled(Model):
    """Reads [physical] ahead of the tables that need it, and places its errors."""

    physical: Physical


def _check_required_keys(table: Mapping[str, Any]) -> None:
    if "peclet" in table and "physical" in table:
        raise InputError('"peclet" and [physical] exclude each other, as [physical] sets Pe. Keep one.')
    if "peclet" not in table and "physical" not in table:
        for name, part in table.items():
            if isinstance(part, Mapping) and "peclet" in lower_keys(part):
                raise InputError(f'"peclet" stands in [{name}]. Move it above the first table.')
        raise InputError(
            'the key "peclet" is missing. Add peclet = 10, say, above the first table, or add [physical].'
        )
    if "flow" not in table:
        raise InputError('[flow] is missing. Add it, with mode = 1 for instance, or kind = "none".')
