"""Validation errors in the user's words: the place, the cause and the cure."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from femcilia.errors import InputError, shown, suggestion

_MOST_PROBLEMS = 5
_EXPECTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text in quotes",
    "tuple": "a list in square brackets",
    "list": "a list in square brackets",
    "dict": "a table of keys and values",
    "model": "a table of keys and values",
}
"""By the first word of pydantic's error type."""


def input_error(error: ValidationError, *origin: str) -> InputError:
    """One line for each problem, each led by `origin`."""
    problems = error.errors(include_url=False)
    # A list whose entry failed is also reported as too short.
    problems = [each for each in problems if each["type"] != "too_short"] or problems
    lines = [": ".join([*origin, *_describe(problem)]) for problem in problems[:_MOST_PROBLEMS]]
    if len(problems) > _MOST_PROBLEMS:
        lines.append(f"… and {len(problems) - _MOST_PROBLEMS} more.")
    return InputError("\n".join(lines))


def _describe(problem: Mapping[str, Any]) -> list[str]:
    location = problem["loc"]
    if problem["type"] == "missing":
        if isinstance(location[-1], int):
            return [*_place(location[:-1]), f"{shown(problem['input'])} has too few entries. Add the rest."]
        return [*_place(location[:-1]), f'the key "{location[-1]}" is missing. Add it.']
    return [*_place(location), _cause(problem)]


def _place(location: Sequence[str | int]) -> list[str]:
    """("patch", 1, "ball", "radius") is "patch 2: radius", and ("flow", "mode") is "flow.mode"."""
    if location and location[0] in ("patch", "source"):
        location = [*location[:2], *location[3:]]
    place = ""
    for part in location:
        if isinstance(part, int):
            place += f"{' ' if place.endswith(('patch', 'source', 'schedule')) else ', entry '}{part + 1}"
        elif part != "[key]":
            place += part if not place else f": {part}" if place[-1].isdigit() else f".{part}"
    return [place] if place else []


def _cause(problem: Mapping[str, Any]) -> str:
    kind, context, given = problem["type"], problem.get("ctx", {}), problem["input"]
    if kind == "value_error":
        return str(context["error"])
    if kind == "union_tag_not_found":
        return 'the key "shape" is missing. Add one, such as shape = "ball".'
    if kind == "union_tag_invalid":
        shapes = [tag for tag in context["expected_tags"].replace("'", "").split(", ") if tag != "function"]
        return f"unknown shape {shown(context['tag'])}. {suggestion(context['tag'], shapes)}"
    if kind == "too_long":
        return f"has too many entries. Give at most {context['max_length']}."
    if kind == "too_short":
        return f"has too few entries. Give at least {context['min_length']}."
    if kind == "model_type" and isinstance(given, str) and len(problem["loc"]) == 1:
        return f"must be a table, not {shown(given)}. Give the value a key: {problem['loc'][0]}.KEY = …"
    if expected := _EXPECTED.get(kind.split("_")[0]):
        return f"must be {expected}, not {shown(given)}."
    return f"{problem['msg'].replace('Input should', 'must')}, not {shown(given)}."
