"""The JSON Schema of a case file, for editors. femcilia/case.schema.json is a copy of it."""

import json
from typing import Any

from femcilia.model.case import Case

_NULL = {"type": "null"}
_PYTHON_ONLY = ("velocity", "stream_function", "FunctionPatch")
_NOISE = ("title", "discriminator")


def case_schema() -> str:
    """The schema as JSON text. It has the plain spelling: keys in lower case, numbers without quotes."""
    schema = _for_toml(Case.model_json_schema())
    schema |= {
        "title": "femcilia case",
        "description": "One problem: a cell, its flow, the nutrient round it, and what to report.",
        "oneOf": [{"required": ["peclet"]}, {"required": ["physical"]}],
    }
    return json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}, indent=1) + "\n"


def _for_toml(node: Any) -> Any:
    """The schema without what only Python can say: None and functions."""
    if isinstance(node, list):
        unusable = [_NULL, *({"$ref": f"#/$defs/{name}"} for name in _PYTHON_ONLY)]
        return [_for_toml(each) for each in node if each not in unusable]
    if not isinstance(node, dict):
        return node
    node = {
        key: _for_toml(value)
        for key, value in node.items()
        if value is not None and key not in (*_PYTHON_ONLY, *_NOISE)
    }
    if len(node.get("anyOf", ())) == 1:
        node = node.pop("anyOf")[0] | node
    if "const" in node.get("properties", {}).get("shape", ()):
        node["required"] = ["shape", *node.get("required", ())]
    return node
