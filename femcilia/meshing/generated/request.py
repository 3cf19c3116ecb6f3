"""What a first mesh is asked to resolve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry import Geometry
from femcilia.meshing.generated.scales import FlowScales, Passage, measured_scales
from femcilia.model import Case, Patch, Surface
from femcilia.model.flows.velocity import Velocity
from femcilia.quadrature.rule import Extent

_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False, kw_only=True)
class MeshRequest:
    """The facts that grade a mesh. `for_case` reads them off a case, and a study may `replace` some."""

    geometry: Geometry
    peclet: float
    surface: Surface
    tolerance: float

    flows: tuple[Velocity, ...]
    """All that the mesh must serve: the legs of a schedule, or the strokes of a search."""

    times: NDArray | None
    """The first sets the thinnest layer and the last the size of the domain. None is the steady state."""

    patches: Sequence[Patch]
    """The patches and sources whose uptake is wanted. Fronts are resolved on their way to them."""

    has_gradient: bool
    """Whether the background slopes. Its uptake then depends on fronts far from the cell."""

    extents: Sequence[Extent]
    """The places where something must be resolved: patches, probes, or a view of the field."""

    decay: float = 0.0

    adds_solute: bool = False
    """Whether there is a release or a source."""

    forward: bool = False
    """Whether the mesh is for the field itself. The wakes of the capture probability lie the other way."""

    whole_wake: bool = False
    """Whether wakes must fade within the mesh. Otherwise it may end where a strain takes them for good."""

    outer_radius: float | None = None
    """Where a mesh of unbounded fluid ends. By default that follows from the tolerance."""

    @classmethod
    def for_case(cls, case: Case, tolerance: float) -> "MeshRequest":
        """For the case's uptake."""
        return cls(
            geometry=case.geometry,
            peclet=case.peclet,
            surface=case.surface,
            tolerance=tolerance,
            flows=tuple(leg.velocity for leg in case.legs),
            times=case.times,
            patches=case._shapes,
            has_gradient=bool(case.background.gradient),
            extents=[patch.extent for patch in case._shapes],
            decay=case.reaction.decay,
            adds_solute=case._adds_solute,
        )

    @property
    def scales(self) -> FlowScales:
        return measured_scales(self.geometry, self.flows, self.peclet)

    @property
    def last_time(self) -> float | None:
        return None if self.times is None else float(self.times[-1])

    @property
    def is_mirrored(self) -> bool:
        """Whether geometry, flows and surface are symmetric about the equator."""
        flows = all(flow.mirror_symmetric for flow in self.flows)
        surface = math.isclose(sum(self.surface._active), np.pi, rel_tol=_ROUNDING)
        return flows and surface and self.geometry.mirror_symmetric

    @property
    def active_edges(self) -> NDArray:
        """The rising η at which a cap or a ring ends."""
        return self.geometry.eta_at(np.array(self.surface._edges))

    @cached_property
    def kinks(self) -> NDArray:
        """The rising η at which the slope of a slip jumps."""
        angles = [angle for flow in self.flows for angle in flow.kinks]
        return np.unique(self.geometry.eta_at(np.array(angles)))

    @cached_property
    def spans(self) -> list[tuple[float, float]]:
        """The nearest and the farthest nominal radius of each extent."""
        return [self.geometry.nominal_radii(extent.r_min, extent.r_max) for extent in self.extents]

    @property
    def farthest(self) -> float:
        """The nominal radius out to which the extents reach."""
        return max([1.0, *(far for _, far in self.spans)])

    @cached_property
    def passages(self) -> list[Passage]:
        """Of the front of the capture probability through those patches that it meets."""
        if self.last_time is None:
            return []
        passages = (self.scales.passage(patch, self.last_time) for patch in self.patches)
        return [passage for passage in passages if passage is not None]
