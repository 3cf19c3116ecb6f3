"""A patch that is drawn in the user's mesh."""

from typing import ClassVar, Literal, NoReturn

from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.model.patches.patch import Patch
from femcilia.quadrature.rule import Extent, Resolution, Rule


class Region(Patch):
    """1 in the physical surface `name` of the case's mesh file, swept round the axis.

    It has no geometry of its own: solving a case replaces it by the outline that the mesh gives.
    """

    shape: Literal["region"] = "region"
    name: str
    axisymmetric: ClassVar[bool] = True
    inside_cell: ClassVar[bool] = False  # a mesh covers only the fluid

    @property
    def extent(self) -> Extent:
        self._refuse()

    def _profile(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        self._refuse()

    def rule(self, resolution: Resolution) -> Rule:
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise InputError(
            f'the region "{self.name}" has no shape apart from its mesh. Solve a case that has a mesh.file, '
            "where a snapshot at t = 0 shows it, or give the outline as a polygon."
        )
