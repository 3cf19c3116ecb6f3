"""The small tables of a case: [background], [reaction], [solver], [mesh] and [output]."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field

from femcilia.limits import MAX_PROBES, MAX_THRESHOLDS, MAX_TOLERANCE, MIN_TOLERANCE
from femcilia.model.base import Model, listed
from femcilia.model.files import NamedFile
from femcilia.model.quantities import (
    Concentration,
    Gradient,
    Number,
    Point,
    PositiveLength,
    Rate,
    not_negative,
    positive,
    within,
)


class Background(Model):
    """The field that fills all space at the start: level + gradient·(e·x)."""

    level: Concentration = Field(default=1.0, description="The concentration at the origin.")
    gradient: Gradient = Field(default=0.0, description="Its rise per cell radius.")
    tilt: Annotated[Number, within(-360, 360, " degrees")] = Field(
        default=0.0, description="The direction of the gradient, in degrees from +z towards +x."
    )

    @property
    def slope(self) -> NDArray:
        """gradient·e, with exact zeros where the tilt is a multiple of 90°."""
        angle = math.radians(self.tilt)
        direction = np.array([math.sin(angle), 0.0, math.cos(angle)])
        return self.gradient * (direction.round() if self.tilt % 90 == 0 else direction) + 0.0


class Reaction(Model):
    """What happens to the solute in the fluid."""

    decay: Annotated[Rate, AfterValidator(not_negative)] = Field(
        default=0.0, description="Whatever differs from background.level relaxes at this rate."
    )


class Solver(Model):
    """How accurate the answer must be."""

    tolerance: Annotated[Number, within(MIN_TOLERANCE, MAX_TOLERANCE)] = Field(
        default=1e-4, description="The relative error allowed in the uptake."
    )


class Mesh(Model):
    """A user's mesh. Without one, a mesh is generated and refined to the tolerance."""

    file: NamedFile | None = Field(
        default=None, description="A gmsh mesh of the half-plane, x = ρ and y = z."
    )


def _one_or_more(points: Any) -> Any:
    """A single point needs no second pair of brackets."""
    flat = isinstance(points, list | tuple | np.ndarray) and getattr(points, "ndim", 1) == 1
    return [points] if flat and len(points) == 3 and all(map(np.isscalar, points)) else points


ProbePoints = Annotated[tuple[Point, ...], listed(MAX_PROBES), BeforeValidator(_one_or_more)]
Thresholds = Annotated[tuple[Annotated[Concentration, AfterValidator(positive)], ...], listed(MAX_THRESHOLDS)]


class Output(Model):
    """What is reported besides the uptake."""

    probes: ProbePoints = Field(default=(), description="Points [x, y, z] at which c is reported.")
    reach: PositiveLength | None = Field(default=None, description="Fields are accurate out to this radius.")
    plume: Thresholds = Field(
        default=(), description="For each of these, the region where |c − level| exceeds it is measured."
    )
    enhancement: bool = Field(default=False, description="Whether the gain over still fluid is reported.")
