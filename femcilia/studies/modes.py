"""The pure strokes that a study compares. −n stands for mode n run backwards."""

import logging
from collections.abc import Iterable
from typing import Any

from femcilia.errors import InputError
from femcilia.limits import MAX_MODE
from femcilia.model import Case
from femcilia.model.flows.flow import PASSIVE_FLOWS
from femcilia.model.flows.normalization import SLIP, SPEED
from femcilia.studies.arguments import is_whole

_log = logging.getLogger(__name__)

MOST_MODES = 12


def parse_modes(text: str) -> list[int]:
    try:
        return [int(each) for each in text.split(",")]
    except ValueError:
        raise InputError(f'--modes: "{text}" is not a list of whole numbers. Write it like 1,2,3.') from None


def checked_modes(case: Case, modes: Iterable[int]) -> list[int]:
    if case.flow.kind in PASSIVE_FLOWS:
        raise InputError(
            f'flow.kind = "{case.flow.kind}" has no stroke, so it has no modes to compare. '
            'Make the cell "sessile" or "swimming", as --set flow.mode=1 does.'
        )
    if any(leg.strain not in (None, case.flow.strain) for leg in case.flow.schedule or ()):
        raise InputError(
            "flow.schedule: each mode takes the place of the whole schedule, and so would lose the strain of "
            "its legs. Give one flow.strain for all of them."
        )
    if isinstance(modes, str) or not isinstance(modes, Iterable):
        raise InputError(f"modes: {modes!r} is not a list. Give one such as [1, 2, 3].")
    checked: list[int] = []
    for mode in modes:
        if not is_whole(mode) or not 1 <= abs(mode) <= MAX_MODE:
            raise InputError(
                f"modes: there is no mode {mode!r}. Number them from 1 to {MAX_MODE}, "
                "with a minus sign for a reversed stroke."
            )
        if mode in checked:
            raise InputError(f"modes: {mode} is given twice. Remove one.")
        if len(checked) == MOST_MODES:
            raise InputError(f"modes: the limit is {MOST_MODES} modes at a time. List fewer.")
        checked.append(int(mode))
    if not checked:
        raise InputError("modes: the list is empty. Give some, such as 1, 2 and 3.")
    _tell_of_unit_power(case)
    return checked


def _tell_of_unit_power(case: Case) -> None:
    for name in (SPEED, SLIP):
        if any(leg.normalization == name for leg in case.flow.legs):
            # On a sphere only mode 1 swims, so the others have no unit speed.
            cure = " For that, use `sweep --vary flow.mode=1,2,3`." if name == SLIP else ""
            _log.warning(
                f"flow.normalize: the modes are compared at unit power, and not at unit {name}.{cure}"
            )


def stroke_table(mode: int) -> dict[str, Any]:
    """A pure mode at unit power, in the keys of a case file."""
    return {"mode": mode} if mode > 0 else {"modes": {str(-mode): -1.0}, "normalize": True}


def with_stroke(case: Case, table: dict[str, Any]) -> Case:
    """The same case, with another stroke or schedule. Its kind and its strain stay."""
    return case.replace(flow={"kind": case.flow.kind, "strain": case.flow.strain} | table)


def mode_name(mode: int) -> str:
    return f"mode {mode}" if mode > 0 else f"mode {-mode} reversed"
