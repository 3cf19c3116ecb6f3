"""A case as plain data: what TOML and JSON can hold, and the files that go with it."""

import hashlib
import json
from collections.abc import Mapping
from itertools import count
from typing import Any

from femcilia.formats.data_file import DataFile
from femcilia.model.base import Model
from femcilia.model.functions import PythonFunction
from femcilia.model.quantities import Measured


def tabulate(value: Any, scales: Mapping[str, float]) -> Any:
    """Models as dicts, without defaults. A quantity keeps its unit if it was read in these scales."""
    if isinstance(value, Model):
        value = value._stated()
    if isinstance(value, Mapping):
        return {str(key): tabulate(entry, scales) for key, entry in value.items()}
    if isinstance(value, tuple | list):
        return [tabulate(entry, scales) for entry in value]
    if isinstance(value, Measured):
        return value.text if scales.get(value.dimension) == value.scale else float(value)
    return value


def detach(value: Any, files: dict[str, bytes]) -> Any:
    """Tabulated data with markers for its functions and names for its files, which are added to `files`."""
    if isinstance(value, dict):
        return {key: detach(entry, files) for key, entry in value.items()}
    if isinstance(value, list):
        return [detach(entry, files) for entry in value]
    if isinstance(value, PythonFunction):
        return value.marker
    if isinstance(value, DataFile):
        return _store(value, files)
    return value


def _store(file: DataFile, files: dict[str, bytes]) -> str:
    # Some file systems do not tell letter case apart.
    taken = {name.lower() for name in files}
    names = map(file.portable_name, count(1))
    name = next(each for each in names if each.lower() not in taken or files.get(each) == file.content)
    files[name] = file.content
    return name


def hash_of(table: Mapping[str, Any]) -> str:
    """Of what `tabulate` gives. A file counts by its kind and its contents, and not by its name."""

    def identity(part: Any) -> str:
        if isinstance(part, DataFile):
            return part.suffix + hashlib.sha256(part.content).hexdigest()
        return part.marker

    text = json.dumps(table, sort_keys=True, default=identity)
    return hashlib.sha256(text.encode()).hexdigest()
