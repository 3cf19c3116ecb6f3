"""Everything that `femcilia run` and `femcilia plot` write."""

import logging
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from femcilia.archive.saving import OWNER, check_replaceable, write_result
from femcilia.errors import InputError
from femcilia.export.tables import flux_columns, plume_columns
from femcilia.export.vtu import write_series
from femcilia.model import Case
from femcilia.model.arguments import one_in_case_units
from femcilia.plots import save_animation
from femcilia.plots.canvas import check_format, save_figure
from femcilia.plots.figures import result_figures
from femcilia.plots.overlay import overlay_figure
from femcilia.plots.view import View
from femcilia.result import Result
from femcilia.result.result import require_result
from femcilia.storage.folder import OutputFolder

_log = logging.getLogger("femcilia.result")

Views = dict[str, dict[str, Any]]
"""The `plane` and `radius` to draw with, by file type."""


def check_outputs(case: Case, directory: Path, plane: str | None, radius: float | None) -> None:
    """Raise before the solve what `write_outputs` would raise after it."""
    View.of(case, plane, radius)
    check_replaceable(directory)


def write_outputs(
    result: Result,
    directory: str | os.PathLike[str],
    *,
    format: str = "png",
    plane: str | None = None,
    radius: float | None = None,
    animate: bool = False,
    volume: bool = False,
    progress: Callable[[str], None] | None = None,
) -> list[Path]:
    """Write the saved result, its tables, its fields as VTU and its figures.

    They replace an earlier result's files all at once, and what `redraw` added to those is drawn again.

    Parameters
    ----------
    result
        What `solve` returned.
    directory
        The folder, which is made if need be.
    format
        Of the figures: "png", "pdf" or "svg".
    plane, radius
        The view of the fields, as in `plot_field`.
    animate
        Also write the snapshots as field.gif.
    volume
        Write the 3D series of an axisymmetric field. Other fields get it anyway.
    progress
        Called with a line of text as the work goes on.

    Returns
    -------
    list of Path
        The files written.

    Raises
    ------
    InputError
        If an argument is invalid, or the folder cannot be written.
    OSError
        If the disk fills. The folder then holds the earlier result or the new one, whole.
    """
    require_result(result)
    return write_all(result, directory, format, plane, radius, animate, volume, None, progress)


def write_uptake(result: Result, directory: Path) -> None:
    """Keep a result while its fields and figures are still to come."""
    with OutputFolder(directory, OWNER, case=result.case) as folder:
        _write_numbers(result, folder)
        folder.notes |= {"added": _added_views(folder), "undrawn": True}


def _write_numbers(result: Result, folder: OutputFolder) -> None:
    write_result(result, folder)
    folder.write_csv("uptake.csv", result.table())
    if flux := flux_columns(result):
        folder.write_csv("flux.csv", flux)
    if plume := plume_columns(result):
        folder.write_csv("plume.csv", plume)


def write_all(
    result: Result,
    directory: str | os.PathLike[str],
    format: str,
    plane: str | None,
    radius: float | None,
    animate: bool,
    volume: bool,
    exported: Sequence[float] | None,
    progress: Callable[[str], None] | None,
) -> list[Path]:
    """As `write_outputs`. `exported` are the times of the VTU files, if not all snapshots get one."""
    with OutputFolder(directory, OWNER, case=result.case) as folder:
        if progress:
            progress("saving the result")
        _write_numbers(result, folder)
        if times := sorted(result.fields if exported is None else set(exported) & set(result.fields)):
            solid = not result.case.axisymmetric and not _only_means(result)
            if not solid:
                write_series(result, times, folder, volume=False, progress=progress)
            if solid or (volume and result.case.axisymmetric):
                write_series(result, times, folder, volume=True, progress=progress)
        views = _views(result, format, plane, radius, animate)
        added = _added_views(folder)
        if "gif" in added and not animate and len(result.fields) < 2:
            _log.warning("field.gif is removed, as this result has too few snapshots. Run with --animate.")
            del added["gif"]
        folder.notes["added"] = {kind: views.get(kind, view) for kind, view in added.items()}
        _draw(result, folder, added | views, progress)
    return folder.written


def redraw(
    directory: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    format: str = "png",
    plane: str | None = None,
    radius: float | None = None,
    animate: bool = False,
    progress: Callable[[str], None] | None = None,
) -> list[Path]:
    """Draw the result saved in `directory` again.

    Parameters
    ----------
    directory
        The folder of a saved result.
    output
        Where the figures go. By default that is beside the result.
    format, plane, radius, animate, progress
        As in `write_outputs`.

    Returns
    -------
    list of Path
        The files written.

    Raises
    ------
    InputError
        If there is no result to load or nothing to draw, an argument is invalid, or the folder cannot be
        written.
    """
    result = Result.load(directory)
    if result.t is None and not result.fields:
        raise InputError(
            f'"{directory}" holds a steady result without its field, so there is nothing to draw. '
            "Run its case.toml again."
        )
    home = Path(directory).parent if Path(directory).is_file() else Path(directory)
    at_home = output is None or Path(output).resolve() == home.resolve()
    # Figures beside their result go when it is replaced. Elsewhere they are no part of a result.
    with OutputFolder(output or home, OWNER if at_home else "plot", keep=True, case=result.case) as folder:
        views = _views(result, format, plane, radius, animate)
        folder.notes["added"] = _added_views(folder) | views
        _draw(result, folder, views, progress)
    return folder.written


def draw_together(
    directories: Sequence[Path], output: Path, format: str, progress: Callable[[str], None]
) -> list[Path]:
    """Draw several saved results on the same axes."""
    check_format(format)
    results = [Result.load(directory) for directory in directories]
    progress("drawing the figure")
    with OutputFolder(output, "overlay") as folder:
        figure = overlay_figure(results, [str(directory) for directory in directories])
        save_figure(figure, folder.path(f"overlay.{format}"))
    return folder.written


def _only_means(result: Result) -> bool:
    later = [time for time in result.fields if time > 0]
    return bool(later) and all(result.fields[time].is_mean for time in later)


def _views(result: Result, format: str, plane: str | None, radius: float | None, animate: bool) -> Views:
    check_format(format)
    view = {"plane": plane, "radius": one_in_case_units("length", result.case.physical, radius=radius)}
    return dict.fromkeys(["gif", format] if animate else [format], view)


def _added_views(folder: OutputFolder) -> Views:
    """What `redraw` drew beside the earlier result, and the user has not deleted since."""
    kinds = {
        Path(name).suffix[1:] for name in folder.earlier if Path(name).stem.startswith(("uptake", "field"))
    }
    # A folder without notes does not tell who drew what, so all its vector figures count.
    added = folder.earlier_notes.get("added", {} if folder.earlier_notes else {"pdf": {}, "svg": {}})
    return {
        kind: view for kind, view in added.items() if kind in kinds or folder.earlier_notes.get("undrawn")
    }


def _draw(result: Result, folder: OutputFolder, views: Views, progress: Callable[[str], None] | None) -> None:
    for kind, view in views.items():
        if kind == "gif":
            save_animation(result, folder.path("field.gif"), **view, progress=progress)
            continue
        if progress:
            progress("drawing the figures")
        frame = View.of(result.case, **view) if result.case.cell._has_outline else None
        for name, figure in result_figures(result, frame):
            save_figure(figure, folder.path(f"{name}.{kind}"))
