"""What a sweep varies: its spelling on the command line, and the combinations it stands for."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from femcilia.errors import InputError, require_kind
from femcilia.limits import MAX_SWEEP_CASES
from femcilia.model.casefile.settings import parse_setting
from femcilia.model.units import split_quantity
from femcilia.studies.sweep.key_kinds import names_file
from femcilia.studies.table_values import int_if_whole

_RANGES: dict[str, Any] = {"lin": np.linspace, "log": np.geomspace}
_QUOTED_OR_MARK = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|[][{},]""")


def parse_vary(options: Iterable[str], folder: Path = Path()) -> dict[str, list[Any]]:
    """Read `key=1,2,3`, `key=[0,0,3],[3,0,0]`, `key=lin:FIRST:LAST:COUNT` and `key=log:FIRST:LAST:COUNT`.

    File names are relative to `folder`, as a case file's own are to where it lies.
    """
    vary: dict[str, list[Any]] = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        if not key or not text:
            raise InputError(f'--vary "{option}": give a key and its values, as in peclet=1,10,100.')
        if key in vary:
            raise InputError(f'--vary: "{key}" is given twice. List all its values in one --vary.')
        kind, colon, bounds = text.partition(":")
        if colon and kind.lower() in _RANGES:
            vary[key] = _range(option, kind.lower(), bounds)
        else:
            vary[key] = [parse_setting(f"{key}={piece}")[1] for piece in _split(option, text)]
        if names_file(key):
            vary[key] = [str(folder / name) if isinstance(name, str) else name for name in vary[key]]
    return vary


def combinations(vary: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """The settings of every case, with the last key changing fastest. Without keys there is one, empty."""
    require_kind("vary", vary, Mapping, 'Write it like {"peclet": [1, 10, 100]}.')
    listed = {key: _plain(values) for key, values in vary.items()}
    for key, values in listed.items():
        require_kind("a key of vary", key, str, 'Write it like "flow.mode".')
        if isinstance(values, str | Mapping) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f'the sweep has no list of values for "{key}". Give one, such as [1, 10, 100].')
    if len({key.lower() for key in vary}) < len(vary):
        raise InputError("the sweep names one key twice, in different letter case. List its values once.")
    check_size(math.prod(map(len, listed.values())))
    plain = [[_plain(value) for value in values] for values in listed.values()]
    return [dict(zip(vary, chosen, strict=True)) for chosen in itertools.product(*plain)]


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def check_size(cases: int) -> None:
    if cases > MAX_SWEEP_CASES:
        raise InputError(f"the sweep has {cases:,} cases, and the limit is {MAX_SWEEP_CASES:,}. Split it up.")


def _range(option: str, kind: str, bounds: str) -> list[float] | list[str]:
    try:
        start, stop, number = bounds.split(":")
        (first, unit), (last, last_unit), count = _end_of_range(start), _end_of_range(stop), int(number)
    except ValueError:
        raise InputError(
            f'--vary "{option}": write {kind}:FIRST:LAST:COUNT, as in {kind}:1:1000:20.'
        ) from None
    if unit != last_unit:
        raise InputError(f'--vary "{option}": give both ends in one unit, as in {kind}:0.1 um:5 um:20.')
    if count < 2 or not math.isfinite(last - first):
        raise InputError(f'--vary "{option}": a range needs finite ends and a count of 2 or more.')
    if kind == "log" and min(first, last) <= 0:
        raise InputError(f'--vary "{option}": a log range needs positive ends. Use lin, or list the values.')
    check_size(count)
    # Without its rounding noise, a value is the one that a user would type, and whole ones can be modes.
    values = (float(f"{value:.14g}") for value in _RANGES[kind](first, last, count))
    numbers = [int_if_whole(value) for value in values]
    return [f"{number:.6g} {unit}" for number in numbers] if unit else numbers


def _end_of_range(text: str) -> tuple[float, str]:
    """A number and its unit, which may be none."""
    try:
        return float(text), ""
    except ValueError:
        if quantity := split_quantity(text.strip()):
            return quantity
        raise


def _split(option: str, text: str) -> list[str]:
    """Cut at the commas that are outside brackets, braces and quotes."""
    pieces, start, depth = [], 0, 0
    for mark in _QUOTED_OR_MARK.finditer(text):
        depth += (mark[0] in ("[", "{")) - (mark[0] in ("]", "}"))
        if mark[0] == "," and depth == 0:
            pieces.append(text[start : mark.start()].strip())
            start = mark.end()
    pieces.append(text[start:].strip())
    if depth:
        raise InputError(f'--vary "{option}": its brackets do not match. Quote the option for your shell.')
    if "" in pieces:
        raise InputError(f'--vary "{option}": a value is empty. Remove the extra comma.')
    return pieces
