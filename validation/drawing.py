"""What the report's figures share."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from numpy.typing import NDArray

from femcilia import Case, Field
from femcilia.plots import plot_field
from femcilia.plots.canvas import COLOURS
from femcilia.plots.scene import draw_cell, draw_frame
from femcilia.plots.view import View

BOTH_METHODS = "Lines are finite elements, and circles the spectral method."
SIGNED_MAP = "RdBu_r"
_PIXELS = 240  # about one per dot of a panel
_CURVE_PANEL, _PICTURE_PANEL = (3.7, 3.2), (2.5, 2.3)  # inches


def curve_panels(columns: int, rows: int = 1, stretch: float = 1.0) -> tuple[Figure, NDArray]:
    size = (stretch * _CURVE_PANEL[0] * columns, _CURVE_PANEL[1] * rows)
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for ax in axes:
        ax.grid(color="0.92")
    return figure, axes


def picture_panels(columns: int, rows: int) -> tuple[Figure, NDArray]:
    size = (_PICTURE_PANEL[0] * columns + 0.8, _PICTURE_PANEL[1] * rows + 0.3)
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def draw_both(
    ax: Axes, x: Any, fem: Any, spectral: Any, colour: int, label: str | None, every: int = 2
) -> None:
    ax.plot(x, fem, color=COLOURS[colour], lw=1.4, label=label)
    ax.plot(x[::every], spectral[::every], "o", color=COLOURS[colour], ms=4, mfc="none", mew=0.8)


def draw_map(
    ax: Axes, case: Case, values: Callable[..., NDArray], radius: float, **style: Any
) -> tuple[AxesImage, View]:
    """values(x, y, z) in the plane y = 0, round the cell. `style` goes to `imshow`."""
    view = View.of(case, "xz", radius)
    grid = values(*view.fluid_points(_PIXELS))
    extent = (-radius, radius, -radius, radius)
    image = ax.imshow(grid, origin="lower", extent=extent, interpolation="bilinear", **style)
    draw_cell(ax, view)
    draw_frame(ax, view)
    return image, view


def draw_fields(
    row: NDArray,
    fields: Sequence[Field],
    radius: float,
    limits: tuple[float, float],
    label: str,
    **style: Any,
) -> None:
    """A row of concentration fields on one colour scale."""
    for ax, field in zip(row, fields, strict=True):
        plot_field(field, ax, radius=radius, limits=limits, colorbar=False, **style)
    finish_row(row, label)


def scale_to_peaks(row: NDArray, signed: bool = False) -> None:
    """Divide each picture by its largest size, which its title then gives."""
    for ax in row:
        [image] = ax.images
        peak = np.abs(image.get_array()).max()
        image.set(data=image.get_array() / peak, clim=(-1 if signed else 0, 1))
        ax.set_title(", ".join(filter(None, [ax.get_title(), f"peak {peak:.2g}"])), fontsize="medium")


def finish_row(row: NDArray, label: str | None = None, extend: str = "neither") -> None:
    """Label only the outer axes, and give the last picture a colour bar."""
    if label is not None:
        bar = row[-1].inset_axes((1.05, 0, 0.06, 1))
        row[-1].figure.colorbar(row[-1].images[0], cax=bar, label=label, extend=extend)
    for ax in row:
        ax.label_outer()
        ax.title.set_fontsize("medium")


def spherical(x: NDArray, y: NDArray, z: NDArray) -> tuple[NDArray, NDArray]:
    """r, never rounded into the cell, and θ."""
    rho = np.hypot(x, y)
    return np.maximum(np.hypot(rho, z), 1), np.arctan2(rho, z)
