"""Results made from exact solutions of pure diffusion, so that output is tested without a solver."""

import math

import numpy as np
from scipy.special import erfc

from femcilia.geometry import SPHERE
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.series import fit_series
from femcilia.model import Case
from femcilia.result import Field, Result

GRID = PlaneMesh.from_grid(np.array([0, 0.1, 0.3, 0.6, 1, 1.5, 2, 3, 4]), np.linspace(0, np.pi, 5), SPHERE)
TRIANGLES = PlaneMesh.from_triangles(
    GRID.points, np.hstack([GRID.elements[[0, 1, 2]], GRID.elements[[0, 2, 3]]]), SPHERE
)
SUMMARY = {"method": "fem", "error": 3e-5, "converged": True, "dofs": 100, "seconds": 0.5, "tolerance": 1e-4}


def uniform_start(r, t):
    return 1 - erfc((r - 1) / (2 * np.sqrt(t))) / r


def transient(snapshots=(0, 1, 4), **keys):
    """Diffusion from c = 1. The keys change the case and leave the numbers as they are."""
    scale = {} if "physical" in keys else {"peclet": 1}
    time = {"at": [0.25, 1, 4], "snapshots": list(snapshots)}
    case = Case(**{**scale, "flow": {"kind": "none"}, "time": time, **keys})
    fields = {
        float(t): Field.from_function(case, float(t), GRID, 8, lambda r, _, t=t: uniform_start(r, t or 1))
        for t in snapshots
    }
    t = case.times
    r = np.linalg.norm(case.probes, axis=1)
    probes = uniform_start(r, t[:, None]) if len(r) else None
    J, Q = 1 + 1 / np.sqrt(np.pi * t), t + 2 * np.sqrt(t / np.pi)
    return Result(case=case, t=t, J=J, Q=Q, probes=probes, fields=fields, **SUMMARY)


def tilted_exact(x, y, z):
    r = np.sqrt(x**2 + y**2 + z**2)
    return 1 - 1 / r + (0.3 * x + 0.3 * math.sqrt(3) / 3 * z) * (1 - r**-3)


def tilted(mesh=GRID, order=10):
    """The steady state in a gradient at 60° to the axis."""
    background = {"gradient": 0.6 / math.sqrt(3), "tilt": 60}
    case = Case(peclet=1, flow={"kind": "none"}, background=background)
    along_x, _, along_z = case.background.slope
    mean = fit_series(mesh, order, lambda r, theta: -1 / r - along_z / r**2 * np.cos(theta))
    cosine = fit_series(mesh, order, lambda r, theta: -along_x / r**2 * np.sin(theta))
    field = Field(case=case, time=math.inf, mesh=mesh, coefficients=np.array([mean, cosine, 0 * cosine]))
    return Result(case=case, t=None, J=np.ones(1), Q=None, fields={math.inf: field}, **SUMMARY)


def contents(directory):
    """Every file that a user sees in the folder, with its bytes."""
    files = (path for path in directory.rglob("*") if path.is_file() and ".femcilia" not in path.parts)
    return {path.relative_to(directory).as_posix(): path.read_bytes() for path in files}
