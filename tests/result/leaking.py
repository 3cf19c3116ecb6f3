"""A sphere that releases into still fluid, from the exact solution c − level = release / r."""

import math

import numpy as np

from femcilia.geometry import SPHERE
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case
from femcilia.result import Field, Result
from tests.result.closed_forms import SUMMARY

GRID = PlaneMesh.from_grid(np.linspace(0, 6, 13), np.linspace(0, np.pi, 5), SPHERE)
PHYSICAL = {"radius": "10 um", "speed": "100 um/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}


def shell(threshold, radius):
    """The plume between the cell and this radius."""
    if radius <= 1:
        return {"threshold": threshold, "volume": 0.0, "z_min": None, "z_max": None, "rho_max": None}
    volume = 4 / 3 * math.pi * (radius**3 - 1)
    return {"threshold": threshold, "volume": volume, "z_min": -radius, "z_max": radius, "rho_max": radius}


def leaking(release=2.0, level=0.0, plume=(), reach=100.0, **keys):
    """The other keys change the case and leave the numbers as they are."""
    scale = {} if "physical" in keys else {"peclet": 1}
    tables = {
        "flow": {"kind": "none"},
        "surface": {"release": release},
        "background": {"level": level},
        "output": {"plume": list(plume)},
    }
    case = Case(**scale | tables | keys)
    exact = Field.from_function(case, math.inf, GRID, 8, lambda r, _: level + release / r)
    field = Field(case=case, time=math.inf, mesh=GRID, coefficients=exact.coefficients, reach=reach)
    return Result(
        case=case,
        t=None,
        J=np.array([-release]),
        Q=None,
        surface_concentration=np.array([level + release]),
        plume=tuple(shell(threshold, abs(release) / threshold) for threshold in plume) or None,
        fields={math.inf: field},
        **SUMMARY,
    )
