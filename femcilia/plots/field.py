"""The concentration in a plane."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.image import AxesImage
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.plots.canvas import COLOUR_MAP, axes_or_new, colour_bar
from femcilia.plots.labels import over_concentration
from femcilia.plots.marks import outline_sources
from femcilia.plots.plume import draw_thresholds, mark_depletion, plume_bar, plume_norm, shows_plume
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

Scale = tuple[float, float] | LogNorm
"""The ends of a linear colour scale of c, or a logarithmic one of |c − level|."""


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

    If the cell or a source adds solute to a level background, or the case has `output.plume`, the
    colours show |c − level| on a logarithmic scale. Thresholds, sources, a cap or ring, and a band of
    cilia are marked.

    Parameters
    ----------
    field : Field
        From `result.field(t)`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.
    plane : str, optional
        "xz", "yz", "xy", "z=1.5", "phi=30" (degrees), "normal=1,1,0" or "normal=1,1,0@2" (at a distance). By
        default it holds the axis and the largest off-axis patch or source.
    radius : float or pint.Quantity, optional
        Half the width of the picture, from 1 cell radius. By default it frames the cell, patches and sources.
    limits : (float, float), optional
        The ends of a linear colour scale of c itself. By default the scale suits the values shown.
    streamlines, colorbar : bool
        False leaves them out.
    **style
        Passed to matplotlib's `imshow`, such as `cmap`. With `norm`, `vmin` or `vmax`, as with
        `limits`, the colours show c itself.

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
    is_scale_given = limits is not None or style.keys() & {"norm", "vmin", "vmax"}
    scale = limits if is_scale_given else common_scale([cut])
    draw_concentration(ax, cut, scale, streamlines=streamlines, colorbar=colorbar, **style)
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
    error: float

    @classmethod
    def of(cls, field: Field, view: View) -> "Slice":
        # The corners of a picture may lie beyond the reach. A circle marks that, and no notice.
        field._check_reach(view.farthest_side)
        values = field._unchecked(*view.fluid_points(_PIXELS))
        return cls(view, values, field.time, field.is_mean, field.case, field.reach, field.error or 0.0)

    @property
    def limits(self) -> tuple[float, float]:
        return float(self.values.min()), float(self.values.max())

    @property
    def excess(self) -> NDArray:
        """c − level."""
        return self.values - self.case.background.level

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
        draw_cell(ax, self.view, self.case, self.time)
        draw_frame(ax, self.view)
        ax.set_title(self.title)
        if colorbar:
            colour_bar(ax, image, "concentration $c$" + over_concentration(self.case))
        return image


def draw_concentration(
    ax: Axes, cut: Slice, scale: Scale | None, *, colorbar: bool = True, **style: Any
) -> None:
    """A slice of c, with its case's thresholds and sources."""
    case = cut.case
    if isinstance(scale, LogNorm):
        faintest = scale.vmin or 0.0
        # Zeros would be holes on a logarithmic scale.
        sizes = replace(cut, values=np.maximum(np.abs(cut.excess), faintest))
        image = sizes.draw(ax, None, colorbar=False, norm=scale, **style)
        mark_depletion(ax, cut, faintest)
        if colorbar:
            plume_bar(ax, image, case)
    else:
        cut.draw(ax, scale, colorbar=colorbar, **style)
    draw_thresholds(ax, cut)
    if not cut.is_mean:
        outline_sources(ax, cut.view, case)


def common_scale(slices: Sequence[Slice]) -> Scale:
    """One colour scale that takes in all the slices of a case."""
    if shows_plume(slices[0].case):
        return plume_norm(slices)
    return min(cut.limits[0] for cut in slices), max(cut.limits[1] for cut in slices)


def panel_scales(slices: Sequence[Slice]) -> list[Scale]:
    """The common scale for each slice, or each its own if some would be too faint to see on that."""
    scale = common_scale(slices)
    if all(_is_visible(cut, scale) for cut in slices):
        return [scale] * len(slices)
    return [common_scale([cut]) for cut in slices]


def _is_visible(cut: Slice, scale: Scale) -> bool:
    low, high = cut.limits
    if low == high:
        return True
    if isinstance(scale, LogNorm):
        return bool(scale(np.abs(cut.excess).max()) >= _VISIBLE_SHARE)
    bottom, top = scale
    return high - low >= _VISIBLE_SHARE * (top - bottom)


def time_label(time: float, case: Case) -> str:
    if np.isinf(time):
        return "steady"
    return f"$t$ = {time * case.physical.time:.3g} s" if case.physical else f"$t$ = {time:.4g}"
