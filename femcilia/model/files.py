"""The data files of a case, held in memory so that a case is complete in itself."""

import os
import re
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from pydantic_core import core_schema

from femcilia.errors import InputError
from femcilia.model.limits import MAX_FILE_BYTES

FileSource = Path | Mapping[str, bytes]
"""Where file names are looked up: a folder, or contents by name."""

_source: ContextVar[FileSource] = ContextVar("source", default=Path())
_LONGEST_STEM = 60
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.I)


@contextmanager
def files_from(source: FileSource) -> Iterator[None]:
    """Look up the file names of all models built in this block in `source`."""
    token = _source.set(source)
    try:
        yield
    finally:
        _source.reset(token)


@dataclass(frozen=True, eq=False)
class DataFile:
    """A file's base name and its bytes. Two files are equal when their type and bytes are."""

    name: str
    content: bytes = field(repr=False)

    @classmethod
    def read(cls, path: str | os.PathLike[str], limit: int = MAX_FILE_BYTES) -> "DataFile":
        path = Path(path)
        try:
            status = path.stat()
            if stat.S_ISDIR(status.st_mode):
                raise InputError(f'"{path}" is a folder. Name a file in it.')
            if status.st_size <= limit:
                with path.open("rb") as stream:
                    # A pipe or a device reports no size.
                    content = stream.read(-1 if stat.S_ISREG(status.st_mode) else limit + 1)
                if len(content) <= limit:
                    return cls(path.name, content)
        except InputError:
            raise
        except FileNotFoundError:
            raise InputError(f'there is no file "{path}". Check its name and its folder.') from None
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f'cannot read "{path}": {reason}. Check its name and permissions.') from None
        raise InputError(f'"{path}" is larger than the limit of {limit // 2**20} MB. Use a smaller file.')

    @property
    def suffix(self) -> str:
        return PurePath(self.name).suffix.lower()

    def portable_name(self, copy: int = 1) -> str:
        """A name without folders that every system can store; `copy` tells namesakes apart."""
        stem = re.sub(r"[^\w-]", "_", PurePath(self.name).stem, flags=re.A)[:_LONGEST_STEM] or "data"
        stem += "_" if _WINDOWS_DEVICE.fullmatch(stem) else ""
        suffix = re.sub(r"[^\w.]", "_", self.suffix, flags=re.A)[:_LONGEST_STEM]
        return f"{stem}{suffix}" if copy == 1 else f"{stem}-{copy}{suffix}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DataFile) and (self.suffix, self.content) == (other.suffix, other.content)

    def __hash__(self) -> int:
        return hash(self.content)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(_look_up)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> dict[str, Any]:
        return {"type": "string"}


def _look_up(value: Any) -> DataFile:
    if isinstance(value, DataFile):
        return value
    if not isinstance(value, str | PurePath) or not str(value).strip():
        raise InputError("must be the name of a file, in quotes.")
    source, name = _source.get(), str(value)
    if isinstance(source, Path):
        # A case written on Windows separates its folders with backslashes.
        spellings = [source / os.path.expanduser(each) for each in (name, name.replace("\\", "/"))]  # noqa: PTH111
        path = next(filter(os.path.exists, spellings), spellings[0])
        if not os.path.exists(path) and os.path.exists(name):  # noqa: PTH110 (Path.exists can raise)
            raise InputError(
                f'there is no file "{path}". Names are relative to the case file: '
                f'write "{Path(name).resolve()}".'
            )
        return DataFile.read(path)
    if name not in source:
        raise InputError(f'the file "{name}" is not among those that came with the case. Supply it too.')
    return DataFile(PurePath(name).name, bytes(source[name]))
