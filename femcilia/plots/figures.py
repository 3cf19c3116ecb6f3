"""The whole figures that commands write."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case
from femcilia.plots.canvas import PANEL_SIZE, new_figure, picture_figure
from femcilia.plots.field import Slice, shared_limits
from femcilia.plots.flux import plot_flux, plot_flux_map
from femcilia.plots.labels import case_title
from femcilia.plots.mesh import draw_mesh, draw_patches, plot_mesh
from femcilia.plots.uptake import drawable, plot_uptake
from femcilia.plots.view import View, micrometres
from femcilia.result import Result
from femcilia.result.framing import useful_radius

_MOST_PANELS = 6
_MAP_SIZE = (3.6, 1.8)  # inches


def result_figures(result: Result, view: View | None) -> Iterator[tuple[str, Figure]]:
    """Each figure of a result with its name, one at a time. Without a view no field is pictured."""
    if result.t is not None:
        quantities = [name for name in drawable(result) if name != "J_h"]
        figure, panels = new_figure(len(quantities))
        for ax, quantity in zip(panels, quantities, strict=True):
            plot_uptake(result, ax, quantity=quantity)
        yield "uptake", titled(figure, result.case)
    if view and (times := spread(sorted(result.fields), _MOST_PANELS)):
        slices = [Slice.of(result.fields[time], view) for time in times]
        figure, panels = picture_figure(len(times))
        for ax, cut in zip(panels, slices, strict=True):
            cut.draw(ax, shared_limits(slices))
        yield "field", titled(figure, result.case)
    if times := spread(sorted(time for time in result.fields if time > 0), _MOST_PANELS):
        figure, (ax,) = new_figure()
        means = []
        for time in times:
            field = result.fields[time]
            plot_flux(field, ax)
            means.append(field.is_mean)
        yield "flux", titled(figure, result.case)
        if not (result.case.axisymmetric or all(means)):
            figure, panels = picture_figure(len(times), 2, _MAP_SIZE)
            for ax, time in zip(panels, times, strict=True):
                plot_flux_map(result.fields[time], ax)
            yield "flux-map", titled(figure, result.case)


def mesh_figure(mesh: PlaneMesh, case: Case, radius: float | None) -> Figure:
    figure = Figure(figsize=(2 * PANEL_SIZE[0], 1.2 * PANEL_SIZE[1]), layout="constrained")
    near, whole = figure.subplots(1, 2, width_ratios=[1, 3])
    draw_mesh(mesh, near, useful_radius(case) if radius is None else radius, micrometres(case)).set_title(
        "near the cell"
    )
    draw_patches(near, case)
    plot_mesh(mesh, whole, mapped=True).set_title("the whole mesh, as the solver sees it")
    return titled(figure, case)


def spread(times: Sequence[float], most: int) -> list[float]:
    """At most `most` of the times, evenly picked, with the first and the last."""
    return [times[k] for k in np.linspace(0, len(times) - 1, min(most, len(times))).round().astype(int)]


def titled(figure: Figure, case: Case) -> Figure:
    figure.suptitle(case_title(case))
    return figure
