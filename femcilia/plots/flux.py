"""Where on its surface the cell takes up or releases solute."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes

from femcilia.errors import InputError
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.plots.canvas import (
    COLOUR_MAP,
    at_least,
    axes_or_new,
    colour_bar,
    draw_line,
    next_colour,
    show_at_least,
)
from femcilia.plots.field import time_label
from femcilia.plots.labels import over_concentration
from femcilia.result import Field
from femcilia.result.field import mean_flux, require_field
from femcilia.result.measure import strength

# By the sign with which the flux is drawn.
_LABELS = {1: r"local flux $\partial c/\partial n$", -1: r"local release $-\partial c/\partial n$"}
_SIGN_OF: WeakKeyDictionary[Axes, int] = WeakKeyDictionary()
# A flux that varies by less than this share of itself is drawn as nearly uniform.
_UNIFORM = 0.01


def plot_flux(field: Field, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw ∂c/∂n on the cell over θ, averaged round the axis.

    If the first field on these axes is of a cell that releases, they show the release −∂c/∂n.

    Parameters
    ----------
    field : Field
        From `result.field(t)`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.
    **style
        Passed to matplotlib's `plot`, such as `color` or `label`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If `field` or `ax` is of another type, or the time is 0, where the flux is unbounded.
    """
    _require_finite(field)
    ax, theta = axes_or_new(ax), _middles(0, 180, 360)
    flux = mean_flux(field, np.radians(theta))
    sign = _SIGN_OF.setdefault(ax, _sign(field.case))
    flux = sign * flux
    draw_line(ax, theta, flux, style, color=next_colour(ax), label=time_label(field.time, field.case))
    show_at_least(ax, flux, _least_span(field, flux))
    _label_meridian(ax, field, _LABELS[sign])
    return ax


def draw_surface_concentration(field: Field, ax: Axes) -> None:
    """c on the cell over θ, averaged round the axis."""
    theta, geometry = _middles(0, 180, 360), field.mesh.geometry
    rho, z = geometry.meridional(0 * theta, geometry.eta_at(np.radians(theta)))
    values = field.mean(rho, z)
    ax.plot(theta, values, color=next_colour(ax), label=time_label(field.time, field.case))
    show_at_least(ax, values, _UNIFORM * float(np.abs(values).max()))
    _label_meridian(ax, field, "$c$ on the cell" + over_concentration(field.case))


def _label_meridian(ax: Axes, field: Field, label: str) -> None:
    ax.set(xlim=(0, 180), xticks=range(0, 181, 30), xlabel=_angle_label(field))
    ax.set_ylabel(label + ("" if field.case.axisymmetric else ", azimuthal mean"))
    ax.grid(color="0.92")
    ax.legend(frameon=False, fontsize="small")


def _sign(case: Case) -> int:
    """−1 if the cell releases into fluid at the background's level, so that all its snapshots read alike."""
    flux_at_level = case.surface._law.flux(np.array(case.background.level))
    return -1 if case.surface._can_release and flux_at_level < 0 else 1


def plot_flux_map(field: Field, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw ∂c/∂n over the whole surface of the cell, unrolled in φ and θ.

    For a cell that releases it is the release −∂c/∂n.

    Parameters
    ----------
    field : Field
        From `result.field(t)`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.
    **style
        Passed to matplotlib's `imshow`, such as `cmap` or `vmin`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If `field` or `ax` is of another type, or the time is 0, where the flux is unbounded.
    """
    _require_finite(field)
    ax = axes_or_new(ax)
    flux = field.flux(np.radians(_middles(0, 180, 90))[:, None], np.radians(_middles(-180, 180, 180)))
    sign = _sign(field.case)
    flux = sign * flux
    look: dict[str, Any] = {"cmap": COLOUR_MAP, "interpolation": "bilinear"} | style
    image = ax.imshow(flux, origin="upper", extent=(-180, 180, 180, 0), **look)
    if not style.keys() & {"vmin", "vmax", "norm"}:
        image.set_clim(at_least(flux, _least_span(field, flux)))
    ax.set(xticks=range(-180, 181, 90), yticks=range(0, 181, 45), aspect="equal")
    ax.set(xlabel=r"azimuth $\varphi$ (degrees)", ylabel=_angle_label(field))
    ax.set_title(time_label(field.time, field.case) + (", azimuthal mean" if field.is_mean else ""))
    colour_bar(ax, image, _LABELS[sign])
    return ax


def _angle_label(field: Field) -> str:
    name = "polar angle" if field.case.cell.shape == "sphere" else "arc from the top pole"
    return rf"{name} $\theta$ (degrees)"


def _least_span(field: Field, flux: np.ndarray) -> float:
    """The error of c, spread over a cell radius or through the surface's finite rate, is no feature."""
    error = (
        field.case.tolerance * strength(resolve_regions(field.case)) if field.error is None else field.error
    )
    return max(error * min(field.case.surface._law.reactivity, 1), _UNIFORM * float(np.abs(flux).max()))


def _middles(low: float, high: float, count: int) -> np.ndarray:
    """Middles of strips, which miss the whole degrees at which a cap's singular edge usually lies."""
    return low + (high - low) * (np.arange(count) + 0.5) / count


def _require_finite(field: Field) -> None:
    require_field(field)
    if field.time == 0:
        raise InputError("the flux cannot be drawn at t = 0, where it is unbounded. Take a later snapshot.")
