"""The concentration in a plane."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.plots.canvas import COLOUR_MAP, axes_or_new, colour_bar, literal
from femcilia.plots.scene import draw_cell, draw_frame, draw_reach, draw_streamlines
from femcilia.plots.view import View
from femcilia.result import Field
from femcilia.result.field import require_field

_log = logging.getLogger("femcilia.plots")

_PIXELS = 440  # about one per dot of a panel
# On one colour scale, a picture with less than this share of the range would look blank.
_VISIBLE_SHARE = 0.2
# Grey shows on both the dark and the bright end of the colour map.
_STREAMLINE_COLOUR = "#b4b4b4"


def plot_field(
    field: Field,
    ax: Axes | None = None,
    *,
    plane: str | None = None,
    radius: float | None = None,
    limits: tuple[float, float] | None = None,
    streamlines: bool = True,
    colorbar: bool = True,
    **style: Any,
) -> Axes:
    """Draw c in a plane, with the cell and the streamlines of that moment.

    Parameters
    ----------
    field : Field
        From `result.field(t)`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.
    plane : str, optional
        "xz", "yz", "xy", "z=1.5", "phi=30" (degrees), "normal=1,1,0" or "normal=1,1,0@2" (at a distance). By
        default it holds the axis and the largest off-axis patch.
    radius : float or pint.Quantity, optional
        Half the width of the picture, from 1 cell radius. By default it frames the cell and the patches.
    limits : (float, float), optional
        The ends of the colour scale. By default those of the values shown.
    streamlines, colorbar : bool
        False leaves them out.
    **style
        Passed to matplotlib's `imshow`, such as `cmap`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If `field` or `ax` is of another type, `plane` names no plane, or the radius is out of range.
    """
    require_field(field)
    cut = Slice.of(field, View.of(field.case, plane, radius))
    ax = axes_or_new(ax)
    cut.draw(ax, limits, streamlines=streamlines, colorbar=colorbar, **style)
    return ax


@dataclass(frozen=True, eq=False)
class Slice:
    """A field's values in a view. It is small, so that many can be held while their fields are not."""

    view: View
    values: NDArray
    time: float
    is_mean: bool
    case: Case
    reach: float

    @classmethod
    def of(cls, field: Field, view: View) -> "Slice":
        # The corners of a picture may lie beyond the reach. A circle marks that, and no notice.
        field._check_reach(view.farthest_side)
        values = field._unchecked(*view.fluid_points(_PIXELS))
        return cls(view, values, field.time, field.is_mean, field.case, field.reach)

    @property
    def limits(self) -> tuple[float, float]:
        return float(self.values.min()), float(self.values.max())

    @property
    def title(self) -> str:
        parts = [
            time_label(self.time, self.case),
            self.view.plane.name,
            "azimuthal mean" if self.is_mean else "",
        ]
        return ", ".join(filter(None, parts))

    def draw(
        self,
        ax: Axes,
        limits: tuple[float, float] | None,
        *,
        streamlines: bool = True,
        colorbar: bool = True,
        **style: Any,
    ) -> AxesImage:
        (left, bottom), (right, top) = self.view.low, self.view.high
        look: dict[str, Any] = {"cmap": COLOUR_MAP, "interpolation": "bilinear"} | style
        image = ax.imshow(self.values, origin="lower", extent=(left, right, bottom, top), **look)
        if limits:
            image.set_clim(limits)
        if streamlines:
            try:
                draw_streamlines(ax, self.view, self.case.flow_at(self.time), _STREAMLINE_COLOUR)
            except InputError as problem:
                _log.warning("no streamlines are drawn: %s", problem)
        draw_reach(ax, self.view, self.reach)
        draw_cell(ax, self.view, self.case.surface.cap)
        draw_frame(ax, self.view)
        ax.set_title(self.title)
        if colorbar:
            unit = f" / ({literal(self.case.physical.concentration)})" if self.case.physical else ""
            colour_bar(ax, image, "concentration $c$" + unit.replace(" uM", " µM"))
        return image


def shared_limits(slices: Sequence[Slice]) -> tuple[float, float] | None:
    """One colour scale for all the slices, or None if some would be too faint to see on it."""
    lows, highs = np.array([cut.limits for cut in slices]).T
    visible = (highs - lows >= _VISIBLE_SHARE * (highs.max() - lows.min())) | (highs == lows)
    return (float(lows.min()), float(highs.max())) if visible.all() else None


def time_label(time: float, case: Case) -> str:
    if np.isinf(time):
        return "steady"
    return f"$t$ = {time * case.physical.time:.3g} s" if case.physical else f"$t$ = {time:.4g}"
