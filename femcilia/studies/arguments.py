"""Checks of the arguments that several studies take."""

import os
from numbers import Integral
from typing import TypeGuard

from femcilia.errors import InputError
from femcilia.formats.data_file import DataFile


def is_whole(value: object) -> TypeGuard[int]:
    """NumPy's integers count, and True does not."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def read_file(argument: str, path: object) -> DataFile:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{argument}: expected a file's name, not a {type(path).__name__}. Give its path.")
    return DataFile.read(path)
