"""The shapes of the initial field. Each brings a quadrature rule of its own."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator

from femcilia.model.base import lower_keys
from femcilia.model.files import is_unreadable
from femcilia.model.patches.ball import Ball
from femcilia.model.patches.data import Data
from femcilia.model.patches.depleted import Depleted
from femcilia.model.patches.function import FunctionPatch
from femcilia.model.patches.gaussian import Gaussian
from femcilia.model.patches.patch import Patch
from femcilia.model.patches.polygon import Polygon
from femcilia.model.patches.region import Region
from femcilia.model.patches.ring import Ring
from femcilia.model.patches.solid import Solid
from femcilia.model.patches.unreadable import UnreadablePatch


def _patch(table: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """A finished patch passes as it is, even of a shape that no case file can name."""
    if isinstance(table, Patch):
        return table
    if isinstance(table, Mapping):
        table = lower_keys(table)
        if "shape" in table:
            table["shape"] = str(table["shape"]).strip().lower()
        if is_unreadable(table.get("file")):
            return UnreadablePatch(**table)
    return validate(table)


AnyPatch = Annotated[
    Ball | Gaussian | Depleted | Ring | Polygon | Solid | Data | Region | FunctionPatch,
    Field(discriminator="shape"),
    WrapValidator(_patch),
]
