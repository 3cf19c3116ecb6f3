"""How the file names in a case are looked up."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path, PurePath
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from femcilia.errors import InputError
from femcilia.formats.data_file import DataFile

FileSource = Path | Mapping[str, bytes]
"""Where file names are looked up: a folder, or contents by name."""

_source: ContextVar[FileSource] = ContextVar("source", default=Path())


@contextmanager
def files_from(source: FileSource) -> Iterator[None]:
    """Look up the file names of all models built in this block in `source`."""
    token = _source.set(source)
    try:
        yield
    finally:
        _source.reset(token)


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


NamedFile = Annotated[DataFile, PlainValidator(_look_up), WithJsonSchema({"type": "string"})]
