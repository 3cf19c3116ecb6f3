"""Keeps the arrays of a frozen result as they were computed."""

from typing import TYPE_CHECKING

import numpy as np


class CopiesArrays:
    """Each array attribute is handed out as a copy.

    `result.J /= 2` divides in place before its assignment is refused. A read-only array would stop that too,
    but also programs that go on to work in `J = result.J`.
    """

    if not TYPE_CHECKING:  # a type checker would take any misspelt attribute for valid

        def __getattribute__(self, name: str) -> object:
            value = super().__getattribute__(name)
            return value.copy() if isinstance(value, np.ndarray) and not name.startswith("_") else value
