"""How the files of a case are found: by name, or made from arrays."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator, WithJsonSchema

from femcilia.errors import InputError, shown
from femcilia.formats.array_file import npz_bytes
from femcilia.formats.data_file import DataFile
from femcilia.formats.unpacking import check_unpacked
from femcilia.geometry import Outline
from femcilia.model.base import Model
from femcilia.model.quantities import current_scales

READER_VERSION = 3
"""Raise it in each release that reads some file otherwise than the release before did."""

FileSource = Path | Mapping[str, bytes]
"""Where file names are looked up: a folder, or contents by name."""

_source: ContextVar[FileSource] = ContextVar("source", default=Path())


@dataclass(frozen=True, eq=False)
class CaseFile(DataFile):
    """A file with the scales of its case, in which the units that it states are read."""

    scales: Mapping[str, float] | None = field(default=None, repr=False)
    reader_version: int = field(default=READER_VERSION, repr=False)
    """That of the release which solved the case. Only a saved case has an earlier one."""
    problem: str = field(default="", repr=False)
    """Why the file of a saved case no longer gives what was solved. Such a file is kept, but never read."""
    outline: Outline | None = field(default=None, repr=False)
    """Of a cell's file with a problem: the outline that was solved, if a field was saved with it."""
    shift: float = field(default=0.0, repr=False)
    """Of a cell's file: how far along the axis the solver has moved its outline."""
    holds_rates: bool = field(default=False, repr=False)
    """Of a source's file: its values are concentrations per time."""

    @property
    def refusal(self) -> InputError:
        """For whatever needs the values of a file with a problem."""
        return InputError(f'this needs "{self.name}", which the saved case cannot use: {self.problem}')


def is_unreadable(file: object) -> bool:
    """Whether this is a saved case's file with a problem."""
    return isinstance(file, CaseFile) and bool(file.problem)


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


def holds_arrays(value: Any) -> bool:
    """Whether this is a dict of arrays, a DataFrame or an array, and so no file's name."""
    return hasattr(value, "items") or isinstance(value, np.ndarray)


def file_from_arrays(arrays: Any, name: str = "arrays") -> DataFile:
    """A dict of arrays, a DataFrame or one array as an NPZ file in memory, which a case can save."""
    if isinstance(arrays, np.ndarray):
        arrays = {key: arrays[key] for key in arrays.dtype.names} if arrays.dtype.names else {"array": arrays}
    elif hasattr(arrays, "reset_index") and any(arrays.index.names):
        arrays = arrays.reset_index(allow_duplicates=True)
    packed: dict[str, NDArray] = {}
    for key, values in arrays.items():
        if hasattr(values, "magnitude"):
            key, values = f"{key} ({values.units:D})".replace(" ** ", "^"), values.magnitude
        if str(key) in packed:
            raise InputError(f"two columns are named {shown(key)}. Rename or remove one.")
        packed[str(key)] = _plain_array(str(key), values)
    check_unpacked(sum(each.nbytes for each in packed.values()))
    return DataFile(f"{PurePath(name).stem}.npz", npz_bytes(packed))


def _plain_array(name: str, values: Any) -> NDArray:
    """Numbers with NaN for those that are missing, or else text."""
    try:
        array = np.ma.asarray(values if np.ma.isMaskedArray(values) else np.asarray(values))
    except ValueError:
        raise InputError(f"{shown(name)} has rows of different lengths. Give an array.") from None
    try:
        return np.ma.filled(array.astype("<f8"), np.nan) if array.dtype.kind in "biufO" else array.data
    except (ValueError, TypeError, OverflowError):
        return array.data.astype(str)


def _in_case(value: Any) -> CaseFile:
    scales = current_scales()
    if isinstance(value, CaseFile):
        return value if value.scales == scales else replace(value, scales=scales)
    file = file_from_arrays(value) if holds_arrays(value) else _look_up(value)
    return CaseFile(file.name, file.content, scales)


def of_source(value: Any) -> CaseFile:
    """A file that is in a case already keeps that one's scales, which its patch may still need."""
    return replace(value if isinstance(value, CaseFile) else _in_case(value), holds_rates=True)


def reopened(part: Any, scales: Mapping[str, float] | None) -> Any:
    """A part of a case, with the models whose files were read in other scales as tables to build again."""
    if all(file.scales == scales for file in case_files(part)):
        return part
    if isinstance(part, list | tuple):
        return [reopened(each, scales) for each in part]
    if isinstance(part, CaseFile):
        return part
    table = part._stated() if isinstance(part, Model) else part
    return {key: reopened(each, scales) for key, each in table.items()}


def case_files(part: Any) -> Iterator[CaseFile]:
    """The files anywhere in a case, or in a part or a table of one."""
    if isinstance(part, CaseFile):
        yield part
    if isinstance(part, Model):
        part = [getattr(part, name) for name in type(part).model_fields]
    entries = part.values() if isinstance(part, dict) else part if isinstance(part, list | tuple) else ()
    for each in entries:
        if not isinstance(each, float):
            yield from case_files(each)


NamedFile = Annotated[DataFile, PlainValidator(_look_up), WithJsonSchema({"type": "string"})]
FileOrArrays = Annotated[CaseFile, PlainValidator(_in_case), WithJsonSchema({"type": ["string", "object"]})]
