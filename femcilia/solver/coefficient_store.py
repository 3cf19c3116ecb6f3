"""The coefficients of fields in a temporary file, so that memory grows with neither times nor harmonics."""

import math
import tempfile
from types import TracebackType
from typing import Self

import numpy as np
from numpy.typing import NDArray

_BYTES = 8  # of a float


class CoefficientStore:
    """An array (waves, times, …) that is written piece by piece. What is never written reads as 0.

    The waves are 1, cos φ, sin φ, cos 2φ, …, as `Field.coefficients` has them.
    """

    def __init__(self, time_count: int, shape: tuple[int, ...]) -> None:
        self._time_count = time_count
        self._shape = shape
        self._wave_count = 0

    def __enter__(self) -> Self:
        self._file = tempfile.TemporaryFile()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._file.close()

    def write(self, wave: int, first_time: int, coefficients: NDArray) -> None:
        """Those of one wave at consecutive times."""
        position = (wave * self._time_count + first_time) * math.prod(self._shape)
        self._file.seek(_BYTES * position)
        self._file.write(coefficients.tobytes())
        self._wave_count = max(self._wave_count, wave + 1)

    def mapped(self) -> NDArray:
        """The whole array. It stays readable after the store is closed."""
        self._file.flush()
        return np.memmap(self._file, float, "r", shape=(self._wave_count, self._time_count, *self._shape))
