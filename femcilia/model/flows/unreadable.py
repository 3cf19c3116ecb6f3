"""What stands for a measured slip in a saved case that cannot use its table."""

from dataclasses import dataclass

from numpy.typing import ArrayLike, NDArray

from femcilia.geometry import Geometry
from femcilia.model.files import CaseFile
from femcilia.model.flows.velocity import Velocity


@dataclass(frozen=True)
class UnreadableFlow(Velocity):
    """Refuses whatever needs the velocity."""

    file: CaseFile

    is_rough = True  # as a table's slip may be, so that a capture map's estimates stay on the safe side

    def __call__(self, r: ArrayLike, theta: ArrayLike) -> tuple[NDArray, NDArray]:
        raise self.file.refusal

    def stream_function(self, r: ArrayLike, theta: ArrayLike) -> NDArray:
        raise self.file.refusal

    def check_impermeable(self, geometry: Geometry) -> None:
        """There is no velocity to check."""
