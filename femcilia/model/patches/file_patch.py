"""What the patches from a file share: where the file's coordinates go."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from femcilia.errors import InputError
from femcilia.limits import MAX_LENGTH
from femcilia.model.file_units import AxisScales, Columns
from femcilia.model.files import FileOrArrays
from femcilia.model.patches.patch import Patch
from femcilia.model.quantities import Point

_FINEST = 1e-9
"""Relative to its distance from the origin, or to the cell: a thinner body is lost in rounding."""


class FilePatch(Patch):
    file: FileOrArrays
    scale: AxisScales | None = Field(
        default=None, description='One unit of the file, or a voxel: cell radii, or a length such as "1 um".'
    )
    center: Point | None = Field(
        default=None, description="Where the middle of the file's bounding box goes."
    )
    columns: Columns | None = Field(default=None, description='By name or number: { c = 5, x = "east" }.')

    def _shifted(self, dz: float) -> Self:
        x, y, z = self.center or self._middle
        return self.model_copy(update={"center": (x, y, z + dz)})

    @property
    def _middle(self) -> tuple[float, float, float]:
        """Of the file's bounding box, in cell radii."""
        raise self.file.refusal

    def _placed(self, axes: Sequence[NDArray], factors: Sequence[float]) -> tuple[NDArray, ...]:
        """The coordinates (x, y, z) or (ρ, z) in cell radii, and about `center`."""
        if len(axes) == 2 and len(factors) == 3:
            if factors[0] != factors[1]:
                raise InputError(f"{self.file.name} is axisymmetric. Give the same scale for x and y.")
            factors = factors[1:]
        placed = [axis * factor for axis, factor in zip(axes, factors, strict=True)]
        if self.center:
            if len(axes) == 2 and any(self.center[:2]):
                raise InputError(f"{self.file.name} is axisymmetric. Give a center on the axis, [0, 0, z].")
            for k in (-3, -2, -1) if len(axes) == 3 else (-1,):
                placed[k] = placed[k] - (placed[k].min() + placed[k].max()) / 2 + self.center[k]
        reach, width = max(np.abs(each).max() for each in placed), max(map(np.ptp, placed))
        if reach > MAX_LENGTH or ((self.scale or self.center) and width < _FINEST * max(reach, 1)):
            raise InputError(
                f"{self.file.name}: it would be {width:g} cell radii wide, and {reach:g} from the cell. "
                "Check scale and center."
            )
        return tuple(placed)


def box_middle(axes: Sequence[NDArray]) -> tuple[float, float, float]:
    """Of the coordinates (x, y, z), or on the axis for (ρ, z)."""
    middles = [float(axis.min() + axis.max()) / 2 for axis in axes]
    x, y = middles[:2] if len(axes) == 3 else (0.0, 0.0)
    return x, y, middles[-1]
