"""What `help` shows of a table of a case: its keys and its own methods, and nothing of pydantic's."""

import inspect
from textwrap import fill
from typing import TYPE_CHECKING, Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

_HEADING = "\n\nKeys:\n"
# With the margin that `help` adds, a line fits in 80 columns.
_WIDTH = 76
# For keys that have no description of their own.
_MEANINGS = {
    "sources": "A list of shapes, such as Ball or Gaussian, whose amplitude is added per unit of time.",
    "patches": "A list of patches, such as Ball or Gaussian, which add to the background.",
    "velocity": "A function of (r, theta) that returns (u_r, u_theta).",
    "stream_function": "A function of (r, theta) that returns the Stokes stream function.",
    "shape": "The name of this class in a case file.",
    "amplitude": "The factor on the patch's concentration. For a source, per unit of time.",
    "center": "The point [x, y, z], in cell radii.",
    "radius": "In cell radii.",
    "function": "A function of (x, y, z) that returns the concentration.",
}


class Documented(ModelMetaclass):
    """`help` lists a class's `dir`, under its signature and its docstring."""

    def __init__(cls: Any, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        lines = (
            fill(
                f"{name}: {_meaning(name, field)}".rstrip(": "),
                _WIDTH,
                initial_indent="  ",
                subsequent_indent=" " * 6,
            )
            for name, field in cls.model_fields.items()
        )
        cls.__doc__ = inspect.cleandoc(cls.__doc__ or "") + _HEADING + "\n".join(lines)

    def __dir__(cls) -> list[str]:
        return [name for name in super().__dir__() if not (name.startswith("_") or hasattr(BaseModel, name))]

    @property
    def __signature__(cls: Any) -> inspect.Signature:
        written = list(inspect.signature(cls.__init__).parameters.values())[1:]
        parameters = {
            each.name: each.replace(annotation=each.empty)
            for each in written
            if each.kind is each.POSITIONAL_OR_KEYWORD
        }
        for name, field in cls.model_fields.items():
            default = inspect.Parameter.empty if field.is_required() else field.default
            keyword = inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None if field.default_factory else default
            )
            parameters.setdefault(name, keyword)
        return inspect.Signature(list(parameters.values()))

    @__signature__.setter
    def __signature__(cls, _: Any) -> None:
        """pydantic's own spells out every validator."""


def without_keys(schema: dict[str, Any]) -> None:
    """A JSON Schema takes its description from the docstring, but lists the keys itself."""
    if description := schema.pop("description", "").partition(_HEADING)[0]:
        schema["description"] = description


def _meaning(name: str, field: FieldInfo) -> str:
    kinds = (field.annotation, *get_args(field.annotation))
    tables = (f"{kind.__name__}(…), or a dict of its keys." for kind in kinds if isinstance(kind, Documented))
    return field.description or next(tables, _MEANINGS.get(name, ""))
