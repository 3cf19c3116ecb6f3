"""The whole figures that commands write."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.textpath import TextToPath

from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case
from femcilia.plots.canvas import PANEL_SIZE, new_figure, picture_figure
from femcilia.plots.field import Slice, common_scale, draw_concentration, panel_scales
from femcilia.plots.flux import draw_surface_concentration, plot_flux, plot_flux_map
from femcilia.plots.labels import case_title
from femcilia.plots.mesh import draw_mesh, draw_patches, plot_mesh
from femcilia.plots.plume import whole_plume
from femcilia.plots.trace import draw_trace
from femcilia.plots.uptake import drawable, plot_uptake
from femcilia.plots.view import View
from femcilia.result import Field, Result
from femcilia.result.framing import useful_radius

_MOST_PANELS = 6
_MAP_SIZE = (3.6, 1.8)  # inches
_TITLE_SHARE = 0.94  # of the width of a figure: a longer title is set in smaller type
_POINTS_PER_INCH = 72


def result_figures(result: Result, view: View | None) -> Iterator[tuple[str, Figure]]:
    """Each figure of a result with its name, one at a time. Without a view no field is pictured."""
    case = result.case
    if result.t is not None:
        yield "uptake", titled(_uptake_figure(result), case)
    if view and result.fields:
        yield "field", titled(_field_figure(result, view), case)
    if times := spread(sorted(time for time in result.fields if time > 0), _MOST_PANELS):
        figure, panels = new_figure(1 if case.surface.release is None or not view else 2)
        means = []
        for time in times:
            field = result.fields[time]
            plot_flux(field, panels[0])
            for ax in panels[1:]:
                draw_surface_concentration(field, ax)
            means.append(field.is_mean)
        yield "flux", titled(figure, case)
        if not (case.axisymmetric or all(means) or case.surface._has_given_flux):
            figure, panels = picture_figure(len(times), 2, _MAP_SIZE)
            for ax, time in zip(panels, times, strict=True):
                plot_flux_map(result.fields[time], ax)
            yield "flux-map", titled(figure, case)


def _uptake_figure(result: Result) -> Figure:
    left_out = ["J_h", "J", "Q"] if result.case.surface._has_given_flux else ["J_h"]
    quantities = [name for name in drawable(result) if name not in left_out]
    figure, panels = new_figure(len(quantities))
    for ax, quantity in zip(panels, quantities, strict=True):
        plot_uptake(result, ax, quantity=quantity)
    return figure


def _field_figure(result: Result, view: View) -> Figure:
    if far_view := whole_plume(result, view):
        figure, (near, far) = picture_figure(2)
        _draw_plume(result.field(), view, far_view, near, far)
        return figure
    slices = [Slice.of(result.fields[time], view) for time in spread(sorted(result.fields), _MOST_PANELS)]
    figure, panels = picture_figure(len(slices))
    for ax, cut, scale in zip(panels, slices, panel_scales(slices), strict=True):
        draw_concentration(ax, cut, scale)
    return figure


def _draw_plume(field: Field, near_view: View, far_view: View, near: Axes, far: Axes) -> None:
    """A close-up and the whole plume, on one colour scale."""
    close_up, whole = Slice.of(field, near_view), Slice.of(field, far_view)
    scale = common_scale([close_up, whole])
    draw_concentration(near, close_up, scale)
    draw_concentration(far, whole, scale, streamlines=far_view.equal_scales)
    far.set_title("the whole plume" + ("" if far_view.equal_scales else " (unequal scales)"))


def mesh_figure(mesh: PlaneMesh, case: Case, radius: float | None) -> Figure:
    """The outline of a cell from a file comes first, so that a wrong placing is seen at once."""
    traced = case.cell._traced
    widths = [1, 3] if traced is None else [2, 1, 3]
    figure = Figure(figsize=(sum(widths) * PANEL_SIZE[0] / 2, 1.2 * PANEL_SIZE[1]), layout="constrained")
    *panels, near, whole = figure.subplots(1, len(widths), width_ratios=widths)
    if traced is not None:
        draw_trace(panels[0], case, traced)
        panels[0].set_title("the outline, in its file's coordinates")
    draw_mesh(mesh, near, useful_radius(case) if radius is None else radius, case).set_title("near the cell")
    draw_patches(near, case)
    plot_mesh(mesh, whole, mapped=True).set_title("the whole mesh, as the solver sees it")
    return titled(figure, case)


def spread(times: Sequence[float], most: int) -> list[float]:
    """At most `most` of the times, evenly picked, with the first and the last."""
    return [times[k] for k in np.linspace(0, len(times) - 1, min(most, len(times))).round().astype(int)]


def titled(figure: Figure, case: Case) -> Figure:
    title = figure.suptitle(case_title(case))
    font = title.get_fontproperties()
    width, _, _ = TextToPath().get_text_width_height_descent(title.get_text(), font, ismath=False)
    room = _TITLE_SHARE * figure.get_figwidth() * _POINTS_PER_INCH
    if width > room:
        title.set_fontsize(font.get_size_in_points() * room / width)
    return figure
