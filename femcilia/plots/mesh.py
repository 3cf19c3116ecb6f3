"""A mesh, in true coordinates or in those of the solver."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from femcilia.errors import require_kind
from femcilia.meshing.plane import PlaneMesh
from femcilia.model.arguments import in_case_units
from femcilia.plots.canvas import COLOURS, axes_or_new
from femcilia.plots.scene import draw_cell, draw_frame
from femcilia.plots.view import Plane, View, check_radius
from femcilia.result.framing import NEAR_CELL

# Edges are straight in (ξ, η) and so curved in (ρ, z). A corner of one degree does not show.
_ANGLE_STEP = np.radians(1)
_MOST_POINTS = 2_000_000


def plot_mesh(
    mesh: PlaneMesh, ax: Axes | None = None, *, radius: float = NEAR_CELL, mapped: bool = False
) -> Axes:
    """Draw the mesh in (ρ, z) out to `radius`, or with `mapped` the whole of it in (ξ, η)."""
    require_kind("mesh", mesh, PlaneMesh, "Pass mesh_for(case), or a field's mesh.")
    radius = float(*in_case_units("length", None, radius=radius))
    check_radius(radius)
    ax = axes_or_new(ax)
    pairs = np.sort([mesh.cells.ravel(), np.roll(mesh.cells, 1, axis=0).ravel()], axis=0)
    ends = mesh.points[:, np.unique(pairs, axis=1)]
    if mapped:
        lines = np.stack([ends[0].T, np.degrees(ends[1].T)], axis=-1)
        ax.set(xlim=(0, mesh.points[0].max()), ylim=(180, 0), yticks=range(0, 181, 30))
        ax.set(xlabel=mesh.geometry.xi_label, ylabel=r"polar angle $\theta$ (degrees)")
    else:
        ends = ends[:, :, ends[0].min(axis=0) <= mesh.geometry.xi_at(2 * radius)]
        steps = min(np.ptp(ends[1], axis=0).max() / _ANGLE_STEP, _MOST_POINTS / ends.shape[2])
        xi, eta = np.linspace(ends[:, 0], ends[:, 1], 2 + int(steps), axis=-1)
        lines = np.moveaxis(mesh.geometry.meridional(xi, eta), 0, -1)
        view = View(Plane.meridional(0), np.array([0, -radius]), np.array([radius, radius]), mesh.geometry)
        draw_cell(ax, view)
        draw_frame(ax, view)
        ax.set_xlabel(r"$\rho\,/\,a$")
    ax.add_collection(LineCollection(list(lines), colors=COLOURS[0], linewidths=0.5), autolim=False)
    return ax
