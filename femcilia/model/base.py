"""What every table of a case has in common: it is immutable, strict about meaning and lax about spelling."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from femcilia.errors import InputError
from femcilia.model.files import DataFile
from femcilia.model.functions import PythonFunction
from femcilia.model.messages import input_error, shown, suggestion
from femcilia.model.quantities import Duration, Length, Number, Point, PositiveLength

__all__ = [
    "DataFile",
    "Duration",
    "Length",
    "Model",
    "Number",
    "Point",
    "PositiveLength",
    "PythonFunction",
    "lower_keys",
]


def lower_keys(table: Mapping[Any, Any]) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        name = str(key).strip().lower()
        if name in lowered:
            raise InputError(f"the key {shown(name)} is given twice, in different spellings. Remove one.")
        lowered[name] = value
    return lowered


class Model(BaseModel):
    """A table of a case. Bad values raise InputError, in Python as from a file."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        populate_by_name=True,
        arbitrary_types_allowed=True,
        defer_build=True,
    )

    misplaced_keys: ClassVar[Mapping[str, str]] = {}
    """Advice for keys that people put in this table by mistake."""

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise input_error(error, type(self).__name__) from None

    # Without this mark pydantic builds nested tables through __init__, and errors lose their place.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    def __eq__(self, other: object) -> bool:
        """Only the keys count: cached properties may hold arrays."""
        return type(other) is type(self) and all(
            getattr(self, name) == getattr(other, name) for name in type(self).model_fields
        )

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, table: Any) -> Any:
        return cls.tidied(table) if isinstance(table, Mapping) else table

    @classmethod
    def tidied(cls, table: Mapping[Any, Any]) -> dict[str, Any]:
        """The table with its keys and names as the class spells them."""
        keys = {field.alias or name: field for name, field in cls.model_fields.items()}
        aliases = {name: field.alias for name, field in cls.model_fields.items() if field.alias}
        tidy: dict[str, Any] = {}
        for given, value in lower_keys(table).items():
            key = aliases.get(given, given)
            if key not in keys:
                advice = cls.misplaced_keys.get(key) or suggestion(key, keys)
                raise InputError(f"unknown key {shown(key)}. {advice}")
            if key in tidy:
                raise InputError(f"{shown(given)} and {shown(key)} are one key, given twice. Remove one.")
            annotation = keys[key].annotation
            if get_origin(annotation) is Literal and isinstance(value, str):
                value = value.strip().lower()
                if value not in get_args(annotation):
                    raise InputError(
                        f"unknown {key} {shown(value)}. {suggestion(value, get_args(annotation))}"
                    )
            tidy[key] = value
        return tidy
