"""A mesh, in true coordinates or in those of the solver."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba

from femcilia.errors import require_kind
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.model.arguments import in_case_units
from femcilia.plots.canvas import COLOURS, axes_or_new
from femcilia.plots.scene import draw_cell, draw_frame
from femcilia.plots.view import Plane, View, check_radius
from femcilia.quadrature.rule import Resolution
from femcilia.result.framing import NEAR_CELL

# Edges are straight in (ξ, η) and so curved in (ρ, z). A corner of one degree does not show.
_ANGLE_STEP = np.radians(1)
_MOST_POINTS = 2_000_000
# A patch is shaded box by box, and an amount needs few digits.
_PATCH_LINES, _PATCH_POINTS = 49, 2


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


def draw_patches(ax: Axes, case: Case) -> None:
    """Shade each patch's mean round the axis, and number it, on axes that show (ρ, z)."""
    (_, width), (_, height) = ax.get_xlim(), ax.get_ylim()
    for number, patch in enumerate(resolve_regions(case).patches, 1):
        extent = patch.extent
        outer = min(extent.r_max, np.hypot(width, height))
        if outer <= extent.r_min or extent.theta_max <= extent.theta_min:
            continue
        radii = np.linspace(extent.r_min, outer, _PATCH_LINES)
        angles = np.linspace(extent.theta_min, extent.theta_max, _PATCH_LINES)
        # Unlike samples, a patch's own rule cannot miss a body that is small and far from the axis.
        rule = patch.rule(Resolution(np.union1d(1, radii), np.union1d([0, np.pi], angles), _PATCH_POINTS))
        amounts = np.abs(np.histogram2d(rule.r, rule.theta, (radii, angles), weights=rule.weights)[0])
        if not amounts.any():
            continue
        means = amounts / np.outer(np.diff(radii**3), -np.diff(np.cos(angles)))
        rho, z = np.outer(radii, np.sin(angles)), np.outer(radii, np.cos(angles))
        shades = np.zeros((*means.shape, 4)) + to_rgba(COLOURS[1])
        shades[..., 3] = np.sqrt(means / means.max())
        ax.pcolormesh(rho, z, shades, rasterized=True, antialiased=False, linewidth=0, zorder=1)
        peak = np.unravel_index(amounts.argmax(), amounts.shape)
        ax.annotate(
            f"patch {number}",
            (rho[peak], z[peak]),
            (14, 14),
            textcoords="offset points",
            fontsize="small",
            arrowprops={"arrowstyle": "-", "lw": 0.6},
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
            zorder=6,
        )
