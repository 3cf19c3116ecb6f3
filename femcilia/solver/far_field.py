"""What ending the mesh does to the uptake."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.space import Space
from femcilia.meshing.generated.scales import flow_scales
from femcilia.model import Case
from femcilia.result.measure import gross_scales, released, supplied
from femcilia.solver.curves import Curves


def far_error(space: Space, cases: Sequence[Case], curves: Sequence[Curves], deficit: NDArray) -> float:
    """From the mean on the far boundary of the cell's last `deficit` in a uniform field.

    That mean is the chance that a molecule which starts there is caught. Before the steady state, the
    cell's deficit must first get there, with about the same chance, and so the two multiply. All that is
    released or supplied is exposed to that chance, which may be far more than is taken up.

    In strain the disturbance leaves through the boundary at full strength, but hardly any would return.
    """
    values, weights = space.far_values(deficit)
    chance = float(np.average(np.abs(values), weights=weights)) * _return_chance(space, cases)
    exposures = [
        (released(case) + supplied(case)) / gross_scales(case, own)[-1]
        for case, own in zip(cases, curves, strict=True)
    ]
    relative = float(min(chance * max(1.0, *exposures), 1.0))
    return relative if cases[0].time is None else relative**2


def _return_chance(space: Space, cases: Sequence[Case]) -> float:
    """From the end of the mesh to the cell, or to the farthest patch or source."""
    case, mesh = cases[0], space.mesh
    if "far" not in space.boundaries:
        return 1.0
    farthest = max((shape.extent.r_max for each in cases for shape in each._shapes), default=0.0)
    _, start = case.geometry.nominal_radii(0, farthest)
    end = case.geometry.radius_at(mesh.points[0, mesh.boundaries["far"]].min())
    return flow_scales(case).return_chance(float(end), start)
