"""The keys of a case and what each takes, from the schema of a case file."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

_FILE_KEYS = (".file", ".slip")
_QUANTITY = ["number", "string"]

_Node = Mapping[str, Any]
"""A part of the schema."""


@dataclass(frozen=True)
class KeyKind:
    takes_number: bool
    takes_unit: bool
    is_list: bool
    is_table: bool
    choices: tuple[str, ...]
    """The names that it takes, if they are fixed."""


def names_file(key: str) -> bool:
    return key.lower().endswith(_FILE_KEYS)


@cache
def kind_of(key: str) -> KeyKind | None:
    """Of a dotted key in lower case, or None if no case has it."""
    nodes = list(_alternatives([_schema()]))
    for part in key.split("."):
        nodes = list(_alternatives(child for node in nodes for child in _children(node, part)))
    if not nodes:
        return None
    types = [leaf.get("type") for node in nodes for leaf in _leaves(node)]
    takes_unit = _QUANTITY in types or key.startswith("physical.")
    return KeyKind(
        takes_number=takes_unit or "number" in types or "integer" in types,
        takes_unit=takes_unit,
        is_list=any(node.get("type") == "array" for node in nodes),
        is_table="object" in types,
        choices=tuple(name for node in nodes for name in _fixed_names(node)),
    )


def keys_of(stated: Mapping[str, Any]) -> list[str]:
    """Those of every table, and of each patch and source of the case that has these stated keys."""
    keys = ["peclet"]
    for table, node in _schema()["properties"].items():
        if "$ref" in node:
            [model] = _alternatives([node])
            keys += [f"{table}.{name}" for name in model["properties"]]
        elif "items" in node:
            models = {
                model["properties"]["shape"]["const"]: model for model in _alternatives([node["items"]])
            }
            entries = stated.get(table, [])
            for index, entry in enumerate(entries if isinstance(entries, list) else [entries]):
                # The case may be one that has not been checked yet.
                entry = entry if isinstance(entry, Mapping) else {}
                model = models.get(str(entry.get("shape")).lower(), {"properties": entry})
                keys += [f"{table}.{index}.{name}" for name in model["properties"]]
    return [key for key in keys if kind_of(key)]


@cache
def _schema() -> _Node:
    return json.loads(files("femcilia").joinpath("case.schema.json").read_text(encoding="utf-8"))


def _alternatives(nodes: Iterable[_Node]) -> Iterator[_Node]:
    for node in nodes:
        if "$ref" in node:
            yield _schema()["$defs"][node["$ref"].rpartition("/")[2]]
        elif "type" not in node and (options := node.get("anyOf") or node.get("oneOf")):
            yield from _alternatives(options)
        else:
            yield node


def _entries(node: _Node) -> list[_Node]:
    return [node["items"]] if "items" in node else node.get("prefixItems", [])


def _children(node: _Node, name: str) -> list[_Node]:
    if name in node.get("properties", ()):
        return [node["properties"][name]]
    if isinstance(other := node.get("additionalProperties"), dict):
        return [other]
    return _entries(node) if name.isdecimal() else []


def _leaves(node: _Node) -> Iterator[_Node]:
    """Itself, or of a list its innermost entries."""
    if node.get("type") != "array":
        yield node
    for entry in _alternatives(_entries(node)):
        yield from _leaves(entry)


def _fixed_names(node: _Node) -> list[str]:
    if node.get("type") == "boolean":
        return ["true", "false"]
    return [node["const"]] if "const" in node else node.get("enum", [])
