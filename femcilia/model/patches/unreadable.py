"""What stands for a patch in a saved case that cannot use its file."""

from typing import ClassVar, Self

from numpy.typing import NDArray

from femcilia.model.patches.file_patch import FilePatch
from femcilia.quadrature.rule import Extent, Resolution, Rule


class UnreadablePatch(FilePatch):
    """Keeps the keys and the file of a patch, and refuses whatever needs its values or its place."""

    # A saved field of one harmonic then counts as an azimuthal mean, which is true whatever the patch was.
    axisymmetric: ClassVar[bool] = False
    _has_values: ClassVar[bool] = False

    @property
    def extent(self) -> Extent:
        raise self.file.refusal

    def _shifted(self, dz: float) -> Self:
        return self

    def _profile(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        raise self.file.refusal

    def rule(self, resolution: Resolution) -> Rule:
        raise self.file.refusal
