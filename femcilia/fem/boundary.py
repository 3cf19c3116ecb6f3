"""The condition on each named boundary. A name that has none here is an error, never a default."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.integration import dot
from femcilia.fem.space import BoundaryEdges, Space
from femcilia.model import Surface

VelocityField = Callable[[NDArray, NDArray], tuple[NDArray, NDArray]]


@dataclass(frozen=True)
class Condition:
    """On `edges`, azimuthal harmonics from `fixed_from` up are held. The others add ∫ robin·c·v ds.

    Whatever part of a boundary is not among the edges lets nothing through. Fluid may cross an open one.
    """

    edges: BoundaryEdges
    robin: NDArray | float = 0.0
    fixed_from: float = np.inf
    is_open: bool = False


def conditions(
    space: Space, velocity: VelocityField, peclet: float, surface: Surface
) -> dict[str, Condition]:
    known = {
        "cell": lambda edges: _absorbing(edges, peclet, surface),
        "axis": lambda edges: Condition(edges, fixed_from=1),
        "outer": lambda edges: Condition(edges, fixed_from=0),
        "wall": Condition,
        "far": lambda edges: _far_field(edges, velocity, peclet),
    }
    if unknown := space.boundaries.keys() - known.keys():
        raise NotImplementedError(f"the boundary {unknown.pop()!r} has no condition")
    return {name: known[name](edges) for name, edges in space.boundaries.items()}


def _absorbing(cell: BoundaryEdges, peclet: float, surface: Surface) -> Condition:
    """c = 0, or ∂c/∂n = Da·c, on the whole cell or on its cap."""
    edge = cell.space.mesh.geometry.eta_at(np.radians(surface.cap or 180))
    edges = cell.where(cell.plane_points[1].mean(axis=1) < edge)
    if surface.damkohler is None:
        return Condition(edges, fixed_from=0)
    return Condition(edges, surface.damkohler / peclet * np.hypot(*edges.areas))


def _far_field(edges: BoundaryEdges, velocity: VelocityField, peclet: float) -> Condition:
    """The disturbance decays as 1/r, and the fluid that enters is undisturbed."""
    inflow = np.maximum(-dot(velocity(*edges.points), edges.areas), 0)
    return Condition(edges, inflow + np.maximum(edges.areas[0], 0) / (edges.points[0] * peclet), is_open=True)
