"""The shapes of the initial field. Each brings a quadrature rule of its own."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from femcilia.model.base import lower_keys
from femcilia.model.patches.ball import Ball
from femcilia.model.patches.depleted import Depleted
from femcilia.model.patches.gaussian import Gaussian
from femcilia.model.patches.patch import Patch
from femcilia.model.patches.region import Region
from femcilia.model.patches.rule import Extent, Resolution, Rule

__all__ = [
    "AnyPatch",
    "Ball",
    "Depleted",
    "Extent",
    "Gaussian",
    "Patch",
    "Region",
    "Resolution",
    "Rule",
]


def _with_plain_shape(table: Any) -> Any:
    if not isinstance(table, Mapping):
        return table
    table = lower_keys(table)
    if "shape" in table:
        table["shape"] = str(table["shape"]).strip().lower()
    return table


AnyPatch = Annotated[
    Ball | Gaussian | Depleted | Region,
    Field(discriminator="shape"),
    BeforeValidator(_with_plain_shape),
]
