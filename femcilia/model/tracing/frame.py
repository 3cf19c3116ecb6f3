"""Where a cell lies in its file."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

DIRECTIONS = {"y": 1 + 0j, "x": 1j, "-y": -1 + 0j, "-x": -1j}
"""Each value of `up`, as y + ix."""


@dataclass(frozen=True)
class Frame:
    """Takes the file's (x, y) to the cell's z + iρ, and back.

    `factors` are the cell radii in a unit of x and of y. `origin` and `direction` are those of the cell's
    axis, as y + ix in cell radii. In a picture, y runs downwards.
    """

    names: tuple[str, str]
    factors: tuple[float, float]
    is_picture: bool = False
    origin: complex = 0j
    direction: complex = 1 + 0j
    is_mirrored: bool = False

    def to_cell(self, x: NDArray, y: NDArray) -> NDArray:
        points = (y * self.factors[1] + 1j * (x * self.factors[0]) - self.origin) / self.direction
        return points.conj() if self.is_mirrored else points

    def to_file(self, points: ArrayLike) -> tuple[NDArray, NDArray]:
        in_file = self._unturned(points)
        return in_file.imag / self.factors[0], in_file.real / self.factors[1]

    def _unturned(self, points: ArrayLike) -> NDArray:
        return self.origin + self.direction * (np.conj(points) if self.is_mirrored else np.asarray(points))

    def moved(self, origin: complex, direction: complex = 1) -> "Frame":
        """With another axis, which is given in this frame. Its points are (points − origin) / direction."""
        turn = np.conj(direction) if self.is_mirrored else direction
        return replace(self, origin=complex(self._unturned(origin)), direction=complex(self.direction * turn))

    def mirrored(self) -> "Frame":
        return replace(self, is_mirrored=not self.is_mirrored)

    def pair(self, point: complex) -> str:
        """A point as the file would give it, to a thousandth of a cell radius."""
        decimals = (3 + int(np.ceil(np.log10(factor))) for factor in self.factors)
        x, y = (round(float(each), n) + 0 for each, n in zip(self.to_file(point), decimals, strict=True))
        return f"({x:.10g}, {y:.10g})"

    def place(self, point: complex) -> str:
        return f"near ({', '.join(self.names)}) = {self.pair(point)}"

    def nearest_ups(self, direction: complex) -> str:
        """The two values of `up` that lie nearest to a line of this frame."""
        in_file = self.moved(0, direction).direction
        name = "x" if abs(in_file.imag) > abs(in_file.real) else "y"
        return f'up = "{name}" or "-{name}"'
