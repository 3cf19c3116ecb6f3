"""The text of a case file as a table of keys."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from femcilia.errors import InputError, shown
from femcilia.examples import example_text
from femcilia.formats.data_file import DataFile
from femcilia.formats.text import decode
from femcilia.limits import MAX_CASE_BYTES
from femcilia.model.files import FileSource

_NOT_IN_NAME = re.compile(r"[/\\\x00-\x1f\ud800-\udfff]|^\.*$")
"""A case's name becomes the name of a folder."""

_HINTS = (
    (r"[“”‘’„]", 'Use straight quotes (").'),
    (r'"[^"]*\\', "Write folders with / in place of \\."),
    (r"=\s*[+-]?\d+,\d", "Use a decimal point, and square brackets round a list."),
    (r"(?<![\w.])\.\d|\d\.(?!\d)", "Put a digit on both sides of a decimal point."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*(?!true|false)([^\W\d]|[\d.e+-]+ *[a-df-zµ])", "Put text, and numbers with units, in quotes."),
)
_GENERAL_HINT = "A case file is TOML, with lines such as peclet = 10 under headers such as [flow]."


class CaseText(NamedTuple):
    """A case's keys, parsed from a file or given in Python, but not checked."""

    table: Mapping[str, Any]
    files: FileSource
    """Where its data files are."""
    origin: str
    """What leads its errors."""
    name: str = "case"
    """That of the case, unless the table gives one."""

    @classmethod
    def of_file(cls, path: str | os.PathLike[str]) -> Self:
        path = Path(path)
        text = decode(DataFile.read(path, MAX_CASE_BYTES).content, str(path))
        return cls(parse_toml(text, str(path)), path.parent, str(path), _NOT_IN_NAME.sub("_", path.stem))

    @classmethod
    def of_example(cls, name: str) -> Self:
        return cls(parse_toml(example_text(name), name), Path(), name, name.lower())


def folder_name(name: str) -> str:
    if _NOT_IN_NAME.search(name):
        raise InputError(f"{shown(name)} cannot name a folder. Use letters, digits and dashes.")
    return name


def parse_toml(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}: {_explain(str(error), text)}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{name}: a value is too long or too deeply nested. {_GENERAL_HINT}") from None


def _explain(message: str, text: str) -> str:
    cause = message.rpartition(" (at ")[0]
    cause = cause[:1].lower() + cause[1:]
    if not (place := re.search(r"\(at line (\d+), column \d+\)$", message)):
        return f"at the end of the file: {cause}. Check its last value, and close every bracket and quote."
    line = text.split("\n")[int(place[1]) - 1].partition("#")[0].strip()[:1000]
    if "overwrite" in cause or "twice" in cause:
        hint = "Give each key and table once; each patch starts with [[patch]]."
    else:
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), _GENERAL_HINT)
    return f"line {place[1]}: {cause} in {shown(line)}. {hint}"
