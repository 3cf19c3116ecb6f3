"""Changes to a case by dotted key, as `--set` gives them."""

import logging
import tomllib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from femcilia.errors import InputError, errors_at, shown
from femcilia.geometry import Geometry
from femcilia.model.base import Model, lower_keys
from femcilia.model.flows.flow import PASSIVE_FLOWS, STROKE_KEYS, Flow
from femcilia.model.flows.normalization import SLIP, SPEED
from femcilia.model.flows.stroke import stroke_of

_log = logging.getLogger(__name__)

_EXCLUSIVE = (
    {*STROKE_KEYS, "schedule"},
    {"at", "end"},
    {"peclet", "physical"},
    {"radius", "wall"},
    {"aspect", "length"},
    {"aspect", "width"},
    {"cap", "ring"},
    {"value", "damkohler", "max_uptake"},
    {"value", "saturation"},
    {"value", "release"},
)
"""Keys of one table that exclude each other."""

_LISTS = {"patch", "source", "schedule", "at", "snapshots", "probes", "plume", "ring"}
_SINGULARS = {"patches": "patch", "sources": "source"}
_DEEPEST_KEY = 8

Key = tuple[str, ...]
GeometryOf = Callable[[Mapping[str, Any]], Geometry]


def parse_setting(text: str) -> tuple[str, Any]:
    """Split "flow.mode=2" into its key and its value."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise InputError(f"the setting {shown(text)} is not key=value. Write it like flow.mode=2.")
    with errors_at(f"setting {shown(key)}"):
        return key, parse_value(value)


def parse_value(text: str) -> Any:
    """A TOML value. Bare words are text, and `null` is None, which removes a key."""
    text = text.strip()
    if text.lower() == "null":
        return None
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        if text.startswith(("[", "{", '"', "'")):
            raise InputError(
                f"{shown(text)} is not a TOML value. Write lists as [1, 2], tables as {{ 1 = 0.8 }}, "
                'and text inside them as "text".'
            ) from None
        return text
    return value


def split_key(key: str) -> Key:
    parts = tuple(part.strip() for part in str(key).lower().split("."))
    if not all(parts) or len(parts) > _DEEPEST_KEY:
        raise InputError(f"{shown(key)} is not a key. Write it like flow.mode or patch.0.radius.")
    return (_SINGULARS.get(parts[0], parts[0]), *parts[1:])


def apply_settings(
    table: Mapping[str, Any], settings: Mapping[str, Any], geometry_of: GeometryOf
) -> dict[str, Any]:
    """A copy of the table with the settings made. Each displaces the older keys that it excludes."""
    changes = [(split_key(key), value) for key, value in settings.items()]
    touched = {key[:length] for key, _ in changes for length in range(1, len(key) + 1)}
    changed = {_SINGULARS.get(key, key): value for key, value in lower_keys(table).items()}
    # An amplitude joins the stroke that the other settings leave.
    for key, value in sorted(changes, key=lambda change: "modes" in change[0][:-1]):
        with errors_at(f"setting {shown('.'.join(key))}"):
            changed = _set(changed, key, 0, value, touched, partial(geometry_of, changed))
    return changed


def _set(
    node: Any,
    key: Key,
    depth: int,
    value: Any,
    touched: set[Key],
    geometry: Callable[[], Geometry],
    kind: Any = None,
) -> Any:
    if depth == len(key):
        return value
    name = key[depth]
    if node is None:
        if value is None:
            return None
        node = [] if key[depth - 1] in _LISTS else {}
    if isinstance(node, list | tuple):
        if name not in map(str, range(len(node) + 1)):
            cure = f"Number its entries from 0 to {len(node) - 1}." if node else "Add entry 0 first."
            raise InputError(f'"{key[depth - 1]}" has no entry {shown(name)}. {cure}')
        index, whole = int(name), depth + 1 == len(key)
        if key[0] in _SINGULARS.values() and depth == 1 and index == len(node) and not whole:
            _require_shape(key[0], index, touched)
        entry = _set(
            node[index] if index < len(node) else None, key, depth + 1, value, touched, geometry, kind
        )
        return [*node[:index], *([] if entry is None else [entry]), *node[index + 1 :]]
    if not isinstance(node, Model | Mapping):
        raise InputError(f'"{key[depth - 1]}" is a single value, with no "{name}" in it. Set it as a whole.')
    table = lower_keys(node._stated() if isinstance(node, Model) else node)
    if value is None and name not in table and depth == len(key) - 1:
        # Validation still gets to see a misspelt key.
        return {**table, name: None}
    kind = table.get("kind") or kind
    entry_only = depth + 1 < len(key) and value is not None and table.get(name) is None
    if entry_only and name == "modes" and table.get("mode") is not None:
        table["modes"] = _amplitudes(table.pop("mode"), kind, _measured_scale(table), geometry())
    table[name] = _set(table.get(name), key, depth + 1, value, touched, geometry, kind)
    displaced = {name} if table[name] is None else _displaced(table, name)
    kept = {each for each in displaced - {name} if (*key[:depth], each) in touched}
    if entry_only and name in _EXCLUSIVE[0] | _EXCLUSIVE[1]:
        for each in sorted((displaced - kept) & table.keys() - {"kind", "normalize"}):
            _log.warning(
                'setting "%s": the case has no "%s", so this replaces its "%s".', ".".join(key), name, each
            )
    return {each: entry for each, entry in table.items() if each not in displaced - kept}


def _measured_scale(table: Mapping[str, Any]) -> str | None:
    """A `normalize` that says what U is. Unlike `true`, it holds for whichever stroke is set."""
    name = str(table.get("normalize")).strip().lower()
    return name if name in (SPEED, SLIP) else None


def _amplitudes(mode: Any, kind: Any, normalize: str | None, geometry: Geometry) -> dict[int, float]:
    """The `modes` that are the same stroke as `mode`, at the scale that it has."""
    flow = Flow(mode=mode, kind=kind, normalize=normalize)
    return dict(stroke_of(flow.legs[0].on(geometry).velocity).modes)


def _require_shape(kind: str, index: int, touched: set[Key]) -> None:
    """A new patch or source without a shape is more likely the last one, counted from 1."""
    if (kind, str(index), "shape") not in touched:
        cure = f"Settings count from 0, so the last is {kind}.{index - 1}. " if index else ""
        raise InputError(f"there is no {kind}.{index}. {cure}To add a {kind}, set {kind}.{index}.shape too.")


def _displaced(table: Mapping[str, Any], name: str) -> set[str]:
    passive = str(table.get("kind")).strip().lower() in PASSIVE_FLOWS
    if name == "kind":
        return {*_EXCLUSIVE[0], "normalize"} if passive else set()
    displaced = {other for group in _EXCLUSIVE if name in group for other in group - {name}}
    if name in _EXCLUSIVE[0]:
        displaced |= {"kind"} if passive else set()
        displaced |= set() if name in ("modes", "slip") or _measured_scale(table) else {"normalize"}
    return displaced
