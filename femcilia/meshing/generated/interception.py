"""The lengths that a flow sets where it passes through a surface of capture.

Where fluid enters the surface there is a layer 1/(Pe·|u·n|) thick, which `FlowScales.layer` measures like any
other. The uptake there is simply what the fluid brings. Diffusion decides only beside a grazing streamline,
which touches the surface between the fluid that enters it and the fluid that leaves.
"""

from typing import NamedTuple

import numpy as np

from femcilia.meshing.generated.grading import GRADING
from femcilia.meshing.generated.request import MeshRequest

_ANGLES, _STEP = np.linspace(0, np.pi, 1024, endpoint=False, retstep=True)
_ANGLES += _STEP / 2  # no sample falls on the equator, where a symmetric flow grazes


class Grazing(NamedTuple):
    """The η at which a streamline touches the surface, and the range of η in which diffusion crosses it."""

    eta: float
    width: float


def grazings(request: MeshRequest) -> list[Grazing]:
    """Those that are narrow enough to need columns of their own. There are none on the cell itself.

    At the distance s from one, fluid passes at the speed V and crosses the surface at α·s, so the streamline
    is α·s²/V away. Diffusion spreads by √(s/(Pe·V)), which is as much for s³ = V/(Pe·α²).
    """
    geometry = request.geometry
    if not geometry.outline.is_offset:
        return []
    _, (by_r, by_theta) = geometry.gradients(np.zeros_like(_ANGLES), _ANGLES)
    eta_per_length = np.hypot(by_r, by_theta)
    found = []
    for across, along in zip(*request.scales.components(0.0, _ANGLES), strict=True):
        for k in np.flatnonzero(across[:-1] * across[1:] < 0):
            slope = (across[k + 1] - across[k]) / _STEP
            length = np.cbrt(abs(along[k]) / (request.peclet * (slope * eta_per_length[k]) ** 2))
            found.append(Grazing(eta=_ANGLES[k] - across[k] / slope, width=length * eta_per_length[k]))
    return [grazing for grazing in found if grazing.width < GRADING.columns.widest_grazing]


def intercepted_tube(request: MeshRequest, radius: float) -> float:
    """About the half angle at this nominal radius of the stream tube that passes through the surface."""
    r, theta = request.geometry.to_space(np.zeros_like(_ANGLES), _ANGLES)
    largest_psi = max(np.abs(flow.stream_function(r, theta)).max() for flow in request.flows)
    return float(np.sqrt(2 * largest_psi / request.scales.inflow(radius)) / radius)
