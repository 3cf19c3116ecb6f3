"""Sources: the shapes of patches, with an amplitude that is added in each unit of time.

In Python a shape may pass from one role to the other. Its file is then read again, as a saved case reads it.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import ValidatorFunctionWrapHandler, WrapValidator

from femcilia.errors import InputError, errors_at
from femcilia.model.base import lower_keys
from femcilia.model.files import CaseFile, case_files, of_source
from femcilia.model.patches import AnyPatch, Patch
from femcilia.model.quantities import source_amplitude


def _source(table: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(table, Patch) and any(file.scales and not file.holds_rates for file in case_files(table)):
        # Its file's units were read for a patch.
        table = table._stated()
    if isinstance(table, Mapping):
        table = lower_keys(table)
        if table.get("amplitude") is not None:
            with errors_at("amplitude"):
                table["amplitude"] = source_amplitude(table["amplitude"])
        if table.get("file") is not None:
            with errors_at("file"):
                table["file"] = of_source(table["file"])
    source = validate(table)
    if source.shape == "depleted":
        raise InputError(
            'a "depleted" patch is what a neighbour has left behind, and cannot be a source. '
            'For a sink, use a "ball" with a negative amplitude.'
        )
    return source


def _initial_patch(table: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(table, Patch) and any(file.holds_rates for file in case_files(table)):
        table = table._stated()
    if isinstance(table, Mapping):
        table = lower_keys(table)
        if isinstance(table.get("file"), CaseFile):
            table["file"] = replace(table["file"], holds_rates=False)
    return validate(table)


AnyInitialPatch = Annotated[AnyPatch, WrapValidator(_initial_patch)]
AnySource = Annotated[AnyPatch, WrapValidator(_source)]
