"""Where the food comes from: the chance of capture, a patch's yield by place, and which stroke wins where."""

import textwrap
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from femcilia.geometry import SPHERE
from femcilia.plots.canvas import COLOUR_MAP, COLOURS, axes_or_new, colour_bar, literal
from femcilia.plots.field import Slice
from femcilia.plots.scene import draw_cell, draw_frame
from femcilia.plots.view import Plane, View
from femcilia.result import Field

_BANDS = 20
_LEGEND_WIDTH = 10  # characters: the legend stands in the room of a colour bar
_FINER = 8  # steps into which each step of a polar grid is cut, so that its contours are smooth
# Of the largest value: below it no stroke gets anything to speak of. And the least lead that counts as a win.
_NOTHING, _TIE = 1e-3, 1e-3


def plot_capture(chance: Field, ax: Axes | None = None, *, radius: float = 6.0) -> Axes:
    """Draw the field of a capture map, `map.field(t)`, with the streamlines on which molecules set out."""
    ax = axes_or_new(ax)
    cut = Slice.of(chance, View.of(chance.case, "xz", radius))
    image = replace(cut, time=0.0).draw(ax, (0, min(1, cut.limits[1])), colorbar=False)
    colour_bar(ax, image, "chance of capture $w$")
    ax.set_title(by_when(chance.time))
    return ax


def plot_placement(r: NDArray, theta: NDArray, Q: NDArray, ax: Axes | None = None) -> Axes:
    """Draw the uptake `Q[i, j]` of a patch whose centre is at `r[i]` and `theta[j]` (0 to π)."""
    ax = axes_or_new(ax)
    x, z, values = _on_disc(r, theta, Q)
    # Splines overshoot a little where the uptake falls to nothing.
    bands = ax.contourf(x, z, np.clip(values, Q.min(), Q.max()), _BANDS, cmap=COLOUR_MAP)
    colour_bar(ax, bands, "uptake $Q$")
    _frame(ax, r[-1])
    return ax


def plot_winners(r: NDArray, theta: NDArray, values: Mapping[str, NDArray], ax: Axes | None = None) -> Axes:
    """Colour each place by the name with the largest value there. White is a tie, or next to nothing."""
    ax = axes_or_new(ax)
    fields = [_on_disc(r, theta, each) for each in values.values()]
    (x, z, _), heights = fields[0], np.array([height for _, _, height in fields])
    colours = [*COLOURS[:-1], *colormaps["Set2"].colors]  # type: ignore[attr-defined]
    least, handles = _NOTHING * np.abs(heights).max(), []
    for k, (name, colour) in enumerate(zip(values, colours, strict=False)):
        runner_up = np.delete(heights, k, axis=0).max(axis=0, initial=-np.inf)
        margin = np.minimum(
            heights[k] - runner_up - _TIE * np.abs(heights[k]), np.abs(heights).max(axis=0) - least
        )
        if margin.max() > 0:
            ax.contourf(x, z, margin, [0, np.inf], colors=[colour])
        handles.append(Patch(color=colour, label=textwrap.fill(literal(name), _LEGEND_WIDTH)))
    ax.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize="small",
        handlelength=1,
    )
    _frame(ax, r[-1])
    return ax


def by_when(time: float) -> str:
    return "in the end" if np.isinf(time) else f"by $t$ = {time:.4g}"


def _on_disc(r: NDArray, theta: NDArray, values: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """x, z and the values, by splines on a finer grid that goes round both sides of the axis."""
    from scipy.interpolate import CubicSpline

    radii, angles = (
        np.interp(np.arange(0, len(a) - 1 + 1e-9, 1 / _FINER), range(len(a)), a) for a in (r, theta)
    )
    fine = CubicSpline(theta, CubicSpline(r, values)(radii), axis=1, bc_type="clamped")(angles)
    angles = np.concatenate([-angles[:0:-1], angles])
    return np.outer(radii, np.sin(angles)), np.outer(radii, np.cos(angles)), np.hstack([fine[:, :0:-1], fine])


def _frame(ax: Axes, radius: float) -> None:
    view = View(Plane.across("y", 0), np.full(2, -radius), np.full(2, radius), SPHERE)
    draw_cell(ax, view)
    draw_frame(ax, view)
