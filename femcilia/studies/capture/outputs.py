"""Everything that `femcilia capture` writes."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import meshio
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from femcilia.export.vtu import half_plane
from femcilia.plots.canvas import mode_colour, picture_figure, save_figure
from femcilia.plots.capture import by_when, plot_placement, plot_winners
from femcilia.plots.figures import spread, titled
from femcilia.solver.refinement import Progress
from femcilia.storage.folder import OutputFolder
from femcilia.studies.capture import archive
from femcilia.studies.capture.map import CaptureMap
from femcilia.studies.capture.placement import FINER, Placement, points_of
from femcilia.studies.modes import mode_name

_PICTURED = np.array([0.05, 0.25, 1])  # of the last time, unless the case names snapshots
_MOST_PANELS, _MOST_VTU_TIMES = 6, 20

Placements = Mapping[CaptureMap, Placement]


def write_outputs(
    own: CaptureMap,
    alternatives: Mapping[int, CaptureMap],
    directory: str | os.PathLike[str],
    format: str,
    progress: Progress,
) -> list[Path]:
    """Write the case's map, those of the modes that it is compared with, and their tables and figures."""
    maps, placements = dict.fromkeys([own, *alternatives.values()]), {}
    for number, each in enumerate(maps if own.case.patches else [], 1):
        progress(f"moving the patch over map {number} of {len(maps)}")
        placements[each] = each.placement()
    with OutputFolder(directory, archive.OWNER, case=own.case) as folder:
        progress("saving the map")
        archive.write(folder.path(archive.NAME), own)
        for mode, alternative in alternatives.items():
            archive.write(folder.path(f"modes/mode{mode}.npz"), alternative)
        _write_vtu(own, folder.path("capture.vtu"))
        if placements:
            folder.write_csv("placement.csv", _placement_table(own, alternatives, placements))
        progress("drawing the figures")
        for name, figure in _figures(own, alternatives, placements):
            save_figure(titled(figure, own.case), folder.path(f"{name}.{format}"))
    return folder.written


def _placement_table(
    own: CaptureMap, alternatives: Mapping[int, CaptureMap], placements: Placements
) -> dict[str, NDArray]:
    by_mode = {f"Q_mode{mode}": placements[each].table()["Q"] for mode, each in alternatives.items()}
    return placements[own].table() | by_mode


def _write_vtu(capture_map: CaptureMap, path: Path) -> None:
    last = capture_map.field()
    grid = half_plane(last.mesh, last.reach, last.reach)
    for time in [None] if capture_map.t is None else spread(capture_map.t.tolist(), _MOST_VTU_TIMES):
        name = "w" if time is None else f"w(t={time:.10g})"
        grid.point_data[name] = capture_map.field(time)._unchecked(*grid.points.T).astype(np.float32)
    meshio.vtu.write(path, grid)


def _pictured_times(capture_map: CaptureMap) -> list[float]:
    if capture_map.t is None:
        return [np.inf]
    wanted = [time for time in capture_map.case.snapshots if time > 0] or capture_map.t[-1] * _PICTURED
    nearest = np.abs(np.subtract.outer(wanted, capture_map.t)).argmin(axis=1)
    return spread(capture_map.t[np.union1d(nearest, [len(capture_map.t) - 1])].tolist(), _MOST_PANELS)


def _figures(
    own: CaptureMap, alternatives: Mapping[int, CaptureMap], placements: Placements
) -> Iterator[tuple[str, Figure]]:
    times = _pictured_times(own)
    figure, panels = picture_figure(len(times))
    for ax, time in zip(panels, times, strict=True):
        own.plot(ax, time)
    yield "capture", figure

    case, when = own.case, by_when(times[-1], own.case)
    if placed := placements.get(own):
        what = "the patch" if placed.patch == own.case.patches[0] else "an equal ball"
        figure, (ax,) = picture_figure()
        plot_placement(case, placed.r, placed.theta, placed.Q, ax, placed.offset).set_title(
            f"{what} put here, {when}"
        )
        yield "placement", figure
    if alternatives:
        figure, panels = picture_figure(2 if placed else 1)
        grid = own._polar_grid(FINER)
        named = {mode_name(mode): each for mode, each in alternatives.items()}
        colours = {mode_name(mode): mode_colour(mode) for mode in alternatives}
        values = {name: each(*points_of(*grid, own._offset)) for name, each in named.items()}
        plot_winners(case, *grid, values, colours, panels[0], own._offset).set_title(
            f"best for a molecule here, {when}"
        )
        if placed:
            yields = {name: placements[each].Q for name, each in named.items()}
            plot_winners(case, placed.r, placed.theta, yields, colours, panels[1], placed.offset)
            panels[1].set_title(f"best for {what} put here")
        yield "winners", figure
