"""A mesh, in true coordinates or in those of the solver."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from numpy.typing import NDArray

from femcilia.errors import require_kind
from femcilia.meshing.edges import element_edges
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case
from femcilia.model.arguments import in_case_units
from femcilia.plots.canvas import COLOURS, axes_or_new
from femcilia.plots.scene import draw_cell, draw_frame
from femcilia.plots.view import Plane, View, check_radius, micrometres
from femcilia.quadrature.rule import Resolution
from femcilia.result.framing import NEAR_CELL, centred

# Edges are straight in (ξ, η) and so curved in (ρ, z). A corner of one degree does not show.
_ANGLE_STEP = np.radians(1)
_MOST_POINTS = 2_000_000
# A patch is shaded box by box, and an amount needs few digits.
_PATCH_LINES, _PATCH_POINTS = 49, 2
_INNERMOST = 1e-3  # a rule cannot start at r = 0


def plot_mesh(
    mesh: PlaneMesh, ax: Axes | None = None, *, radius: float = NEAR_CELL, mapped: bool = False, **style: Any
) -> Axes:
    """Draw the edges of a mesh's elements in (ρ, z).

    Parameters
    ----------
    mesh : mesh
        From `mesh_for(case)`, or a field's `mesh`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.
    radius : float
        How far out to draw, from 1 cell radius.
    mapped : bool
        True draws the whole mesh in the computational plane (ξ, η), whatever the radius.
    **style
        Passed to matplotlib's `LineCollection`, such as `color` or `linewidth`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If `mesh` or `ax` is of another type, or the radius is out of range.
    """
    require_kind("mesh", mesh, PlaneMesh, "Pass mesh_for(case), or a field's mesh.")
    radius = float(*in_case_units("length", None, radius=radius))
    if not mapped:
        return draw_mesh(mesh, axes_or_new(ax), radius, None, **style)
    ax, (xi, eta) = axes_or_new(ax), _edges(mesh)
    angle = r"polar angle $\theta$" if mesh.geometry.is_spherical else r"$\eta$"
    ax.set(xlim=(0, xi.max()), ylim=(180, 0), yticks=range(0, 181, 30))
    ax.set(xlabel=mesh.geometry.xi_label, ylabel=f"{angle} (degrees)")
    return _with_lines(ax, np.stack([xi.T, np.degrees(eta.T)], axis=-1), style)


def draw_mesh(mesh: PlaneMesh, ax: Axes, radius: float, case: Case | None, **style: Any) -> Axes:
    check_radius(radius)
    ends = _edges(mesh)
    ends = ends[:, :, ends[0].min(axis=0) <= mesh.geometry.covering(2 * radius, 8)[0][-1]]
    steps = min(np.ptp(ends[1], axis=0).max() / _ANGLE_STEP, _MOST_POINTS / ends.shape[2])
    xi, eta = np.linspace(ends[:, 0], ends[:, 1], 2 + int(steps), axis=-1)
    plane = replace(Plane.meridional(0), labels=(r"$\rho$", "$z$"))
    centre = mesh.geometry.centre
    unit = micrometres(case) if case else None
    view = View(
        plane, np.array([0, centre - radius]), np.array([radius, centre + radius]), mesh.geometry, unit
    )
    draw_cell(ax, view, case)
    draw_frame(ax, view)
    return _with_lines(ax, np.moveaxis(mesh.geometry.meridional(xi, eta), 0, -1), style)


def _edges(mesh: PlaneMesh) -> NDArray:
    """(ξ, η) of each edge's ends, (2, 2, edges)."""
    return mesh.points[:, np.unique(np.sort(element_edges(mesh.elements), axis=0), axis=1)]


def _with_lines(ax: Axes, lines: NDArray, style: dict[str, Any]) -> Axes:
    collection = LineCollection(list(lines), colors=COLOURS[0], linewidths=0.5)
    collection.set(**style)
    ax.add_collection(collection, autolim=False)
    return ax


def draw_patches(ax: Axes, case: Case) -> None:
    """Shade the mean of each patch and source round the axis, and name it, on axes that show (ρ, z)."""
    (_, width), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    centre, case = case.geometry.centre, centred(case)
    for name, patch in case._named_shapes.items():
        extent = patch.extent
        outer = min(extent.r_max, np.hypot(width, (top - bottom) / 2))
        inner = max(extent.r_min, case.geometry.cell_radii[0], _INNERMOST)
        if outer <= inner or extent.theta_max <= extent.theta_min:
            continue
        radii = np.linspace(inner, outer, _PATCH_LINES)
        angles = np.linspace(extent.theta_min, extent.theta_max, _PATCH_LINES)
        # Unlike samples, a patch's own rule cannot miss a body that is small and far from the axis.
        rule = patch.rule(Resolution(radii, np.union1d([0, np.pi], angles), _PATCH_POINTS))
        amounts = np.abs(np.histogram2d(rule.r, rule.theta, (radii, angles), weights=rule.weights)[0])
        if not amounts.any():
            continue
        means = amounts / np.outer(np.diff(radii**3), -np.diff(np.cos(angles)))
        rho, z = np.outer(radii, np.sin(angles)), centre + np.outer(radii, np.cos(angles))
        shades = np.zeros((*means.shape, 4)) + to_rgba(
            COLOURS[2] if name.startswith("source") else COLOURS[1]
        )
        shades[..., 3] = np.sqrt(means / means.max())
        ax.pcolormesh(rho, z, shades, rasterized=True, antialiased=False, linewidth=0, zorder=1)
        peak = np.unravel_index(amounts.argmax(), amounts.shape)
        ax.annotate(
            name,
            (rho[peak], z[peak]),
            (14, 14),
            textcoords="offset points",
            fontsize="small",
            arrowprops={"arrowstyle": "-", "lw": 0.6},
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
            zorder=6,
        )
