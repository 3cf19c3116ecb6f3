"""What every table of a case has in common: it is immutable, strict about meaning and lax about spelling."""

from collections.abc import Mapping, Sized
from typing import Any, ClassVar, Literal, Self, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from femcilia.errors import InputError, shown, suggestion
from femcilia.model.guesses import advice_for
from femcilia.model.help_page import Documented, without_keys
from femcilia.model.messages import input_error


def lower_keys(table: Mapping[Any, Any]) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        name = str(key).strip().lower()
        if name in lowered:
            raise InputError(f"the key {shown(name)} is given twice, in different spellings. Remove one.")
        lowered[name] = value
    return lowered


def listed(limit: int) -> BeforeValidator:
    """For a list of at most `limit` entries, counted before they are read. One entry needs no brackets."""

    def check(entries: Any) -> Any:
        if isinstance(entries, str | float | int | Mapping | Model):
            return [entries]
        if isinstance(entries, Sized) and getattr(entries, "ndim", True) and len(entries) > limit:
            raise InputError(f"has {len(entries):,} entries, and the limit is {limit:,}. Give fewer.")
        return entries

    return BeforeValidator(check)


class Model(BaseModel, metaclass=Documented):
    """A table of a case. Bad values raise InputError, in Python as from a file."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        populate_by_name=True,
        arbitrary_types_allowed=True,
        coerce_numbers_to_str=True,
        defer_build=True,
        json_schema_extra=without_keys,
    )

    _misplaced_keys: ClassVar[Mapping[str, str]] = {"peclet": "It belongs at the top, above the first table."}
    """Advice for keys that people put in this table by mistake."""

    def __init__(self, /, *unnamed: Any, **fields: Any) -> None:
        if unnamed:
            keys = ", ".join(f"{name}=" for name in type(self).model_fields if name != "shape")
            raise InputError(f"{type(self).__name__}: every value needs its key. Choose from {keys}.")
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise input_error(error, type(self).__name__) from None

    # Without this mark pydantic builds nested tables through __init__, and errors lose their place.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    def __setattr__(self, name: str, value: Any) -> None:
        if name in type(self).model_fields:
            raise InputError(
                f"a {type(self).__name__} cannot be changed. Make a new case with with_settings."
            )
        super().__setattr__(name, value)

    def _compared(self) -> dict[str, Any]:
        """Only the keys count: cached properties may hold arrays."""
        return {name: getattr(self, name) for name in type(self).model_fields}

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Model) and type(other) is type(self) and self._compared() == other._compared()
        )

    def __hash__(self) -> int:
        values = self._compared().values()
        return hash(tuple(frozenset(each.items()) if isinstance(each, dict) else each for each in values))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy without the cached properties, which an update would make stale."""
        copy = super().model_copy(update=dict(update or {}), deep=deep)
        for name in copy.__dict__.keys() - type(self).model_fields.keys():
            del copy.__dict__[name]
        return copy

    def _stated(self) -> dict[str, Any]:
        """The keys that differ from their defaults, as a case file names them. A shape always counts."""
        return {
            field.alias or name: getattr(self, name)
            for name, field in type(self).model_fields.items()
            if name == "shape" or getattr(self, name) != field.get_default(call_default_factory=True)
        }

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, table: Any) -> Any:
        return cls._tidied(table) if isinstance(table, Mapping) else table

    @classmethod
    def _tidied(cls, table: Mapping[Any, Any]) -> dict[str, Any]:
        """The table with its keys and names as the class spells them. None stands for the default."""
        keys = {field.alias or name: field for name, field in cls.model_fields.items()}
        aliases = {name: field.alias for name, field in cls.model_fields.items() if field.alias}
        tidy: dict[str, Any] = {}
        for given, value in lower_keys(table).items():
            key = aliases.get(given, given)
            if key not in keys:
                advice = cls._misplaced_keys.get(key) or advice_for(key, keys) or suggestion(key, keys)
                raise InputError(f"unknown key {shown(key)}. {advice}")
            if key in tidy:
                raise InputError(f"{shown(given)} and {shown(key)} are one key, given twice. Remove one.")
            tidy[key] = _plain_name(key, value, keys[key].annotation) if isinstance(value, str) else value
        return {key: value for key, value in tidy.items() if value is not None}


def _plain_name(key: str, value: str, annotation: Any) -> str:
    """One of a fixed set of names, in any letter case. Other text passes unchanged."""
    options = (annotation, *get_args(annotation))
    names = [name for each in options if get_origin(each) is Literal for name in get_args(each)]
    if names and value.strip().lower() not in names:
        raise InputError(f"unknown {key} {shown(value)}. {suggestion(value, names)}")
    return value.strip().lower() if names else value
