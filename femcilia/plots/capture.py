"""The chance of capture, a patch's uptake by place, and which stroke wins where."""

import textwrap
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.patches import Patch
from numpy.typing import NDArray

from femcilia.model import Case
from femcilia.plots.canvas import COLOUR_MAP, axes_or_new, colour_bar, literal
from femcilia.plots.field import Slice, time_label
from femcilia.plots.scene import draw_cell, draw_frame
from femcilia.plots.view import View
from femcilia.result import Field
from femcilia.result.field import require_field

_BANDS = 6  # to a decade
_WALL_STRIP = 0.1  # of a picture's radius: how much it shows below a wall
_LEGEND_WIDTH = 10  # characters: the legend stands in the room of a colour bar
_FINER = 8  # steps into which each step of a polar grid is cut, so that its contours are smooth
# Of the largest value: below it no stroke gets anything to speak of. And the least lead that counts as a win.
_NOTHING, _TIE = 1e-3, 1e-3
_DECADES = 4  # of w on the colour scale. Below that the default tolerance leaves no digit
_CONTOURS = np.array([1e-3, 1e-2, 0.1, 0.5])  # of the top of the scale


def plot_capture(chance: Field, ax: Axes | None = None, *, radius: float = 6.0, **style: Any) -> Axes:
    """Draw the chance of capture, on a logarithmic scale, with the streamlines on which molecules set out.

    Parameters
    ----------
    chance : Field
        From a capture map's `field(t)`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.
    radius : float or pint.Quantity
        Half the width of the picture, from 1 cell radius.
    **style
        Passed to matplotlib's `imshow`, such as `cmap`, `norm` or `vmin`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If `chance` or `ax` is of another type, or the radius is out of range.
    """
    require_field(chance)
    cut = Slice.of(chance, _view(chance.case, radius))
    # A slow surface catches so little that w stays far below 1.
    top = min(1.0, 10 ** np.ceil(np.log10(max(cut.limits[1], 1e-300)) - 1e-3))
    limits = style.pop("vmin", None), style.pop("vmax", None)
    ax, bottom = axes_or_new(ax), min(top / 10**_DECADES, limits[0] or np.inf)
    # Ripples below 0 would be holes on a logarithmic scale.
    cut = replace(cut, time=0.0, values=np.maximum(cut.values, bottom * np.finfo(np.float32).eps))
    image = cut.draw(ax, None, colorbar=False)
    image.set(**{"norm": LogNorm(bottom, top)} | style)
    image.set_clim(*limits)
    _draw_contours(ax, cut, top * _CONTOURS)
    colour_bar(ax, image, "chance of capture $w$")
    ax.set_title(by_when(chance.time, chance.case))
    return ax


def _draw_contours(ax: Axes, cut: Slice, levels: NDArray) -> None:
    h, v = cut.view.lines(len(cut.values))
    points, geometry = cut.view.plane.points(h, v), cut.view.geometry
    outside = ~geometry.in_fluid(points) | (np.linalg.norm(points, axis=0) > geometry.radius)
    values = np.ma.masked_where(outside, cut.values)
    if len(levels := levels[(values.min() < levels) & (levels < values.max())]):
        lines = ax.contour(h, v, values, levels, colors="white", linewidths=0.8, zorder=2.5)
        ax.clabel(lines, fmt="%g", fontsize="x-small", inline_spacing=2)


def plot_placement(case: Case, r: NDArray, theta: NDArray, Q: NDArray, ax: Axes, offset: float = 0.0) -> Axes:
    """Draw the uptake `Q[i, j]` of a patch at `r[i]` and `theta[j]` (0 to π) from the point z = offset."""
    units = case.physical
    Q = Q * (units.amount if units else 1)
    x, z, values = _on_disc(r, theta, Q)
    # Splines overshoot a little.
    values = np.clip(values, np.nanmin(Q), np.nanmax(Q))
    look: dict[str, Any] = {"levels": 3 * _BANDS, "cmap": COLOUR_MAP}
    if (most := np.nanmax(Q)) > -np.nanmin(Q):
        levels = np.geomspace(_NOTHING * most, most, 3 * _BANDS + 1)
        values, look = np.maximum(values, levels[0]), look | {"levels": levels, "norm": LogNorm()}
    bands = ax.contourf(x, z + offset, values, **look)
    scale = ScalarMappable(bands.norm, bands.cmap)
    colour_bar(ax, scale, "uptake $Q$" + (f" ({literal(units.amount_unit)})" if units else ""))
    _frame(ax, case, r[-1])
    return ax


def plot_winners(
    case: Case,
    r: NDArray,
    theta: NDArray,
    values: Mapping[str, NDArray],
    colours: Mapping[str, str],
    ax: Axes,
    offset: float = 0.0,
) -> Axes:
    """Colour each place by the name with the largest value there. White is a tie, or next to nothing."""
    fields = [_on_disc(r, theta, each) for each in values.values()]
    (x, z, _), heights = fields[0], np.array([height for _, _, height in fields])
    least, handles = _NOTHING * np.nanmax(np.abs(list(values.values()))), []
    for k, name in enumerate(values):
        runner_up = np.delete(heights, k, axis=0).max(axis=0, initial=-np.inf)
        margin = np.minimum(
            heights[k] - runner_up - _TIE * np.abs(heights[k]), np.abs(heights).max(axis=0) - least
        )
        if margin.max() > 0:
            ax.contourf(x, z + offset, margin, [0, np.inf], colors=[colours[name]])
        handles.append(Patch(color=colours[name], label=textwrap.fill(literal(name), _LEGEND_WIDTH)))
    ax.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize="small",
        handlelength=1,
    )
    _frame(ax, case, r[-1])
    return ax


def by_when(time: float, case: Case) -> str:
    return "in the end" if np.isinf(time) else f"by {time_label(time, case)}"


def _on_disc(r: NDArray, theta: NDArray, values: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """x, z and the values, by splines on a finer grid that goes round both sides of the axis."""
    from scipy.interpolate import CubicSpline

    radii, angles = (
        np.interp(np.arange(0, len(a) - 1 + 1e-9, 1 / _FINER), range(len(a)), a) for a in (r, theta)
    )
    # Splines follow values that fall over decades only on a scale that is nearly logarithmic.
    unit = _NOTHING * np.nanmax(np.abs(values)) or 1.0
    along = CubicSpline(r, _continued(np.arcsinh(values / unit)))(radii)
    fine = CubicSpline(theta, along, axis=1, bc_type="clamped")(angles)
    fine = unit * np.sinh(np.clip(fine, *np.arcsinh([-2 / _NOTHING, 2 / _NOTHING])))
    angles = np.concatenate([-angles[:0:-1], angles])
    return np.outer(radii, np.sin(angles)), np.outer(radii, np.cos(angles)), np.hstack([fine[:, :0:-1], fine])


def _continued(values: NDArray) -> NDArray:
    """With the NaN in the cell and beyond a wall filled in as smoothly as can be, so that no edge shows."""
    from scipy.sparse import diags, identity, kron
    from scipy.sparse.linalg import spsolve

    if not (missing := np.isnan(values).ravel()).any():
        return values
    rows, columns = (diags([1.0, -2.0, 1.0], [0, 1, 2], (n - 2, n)) for n in values.shape)
    bending = kron(rows.T @ rows, identity(values.shape[1])) + kron(
        identity(len(values)), columns.T @ columns
    )
    bending, filled = bending.tocsr()[missing], np.nan_to_num(values).ravel()
    filled[missing] = spsolve(bending[:, missing], -bending @ filled)
    return filled.reshape(values.shape)


def _view(case: Case, radius: float) -> View:
    view = View.of(case, "xz", radius)
    return replace(
        view, low=np.maximum(view.low, [-np.inf, -case.geometry.wall - _WALL_STRIP * view.high[0]])
    )


def _frame(ax: Axes, case: Case, radius: float) -> None:
    view = _view(case, max(radius, 1))
    draw_cell(ax, view, case)
    draw_frame(ax, view)
