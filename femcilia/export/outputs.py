"""Everything that `femcilia run` and `femcilia plot` write."""

import os
from collections.abc import Callable
from pathlib import Path

from femcilia.archive.saving import OWNER, check_replaceable, write_result
from femcilia.errors import InputError
from femcilia.export.tables import flux_columns, uptake_columns
from femcilia.export.vtu import write_series
from femcilia.model import Case
from femcilia.plots import save_animation
from femcilia.plots.canvas import save_figure
from femcilia.plots.figures import result_figures
from femcilia.plots.view import View
from femcilia.result import Result
from femcilia.result.result import require_result
from femcilia.storage.folder import OutputFolder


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
    """Write the saved result, its tables, its fields as VTU and its figures, and return the files.

    They replace an earlier result's files all at once. `plane` and `radius` are those of `plot_field`.
    `volume` asks for the 3D series of an axisymmetric field; other fields get it anyway.
    """
    require_result(result)
    with OutputFolder(directory, OWNER) as folder:
        if progress:
            progress("saving the result")
        write_result(folder, result.case, result.to_dict(), result.fields)
        folder.write_csv("uptake.csv", uptake_columns(result))
        if flux := flux_columns(result):
            folder.write_csv("flux.csv", flux)
        if result.fields:
            solid = not result.case.axisymmetric and not _only_means(result)
            if not solid:
                write_series(result, folder, volume=False, progress=progress)
            if solid or (volume and result.case.axisymmetric):
                write_series(result, folder, volume=True, progress=progress)
        _draw(result, folder, format, plane, radius, animate, progress)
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
    """Draw the result saved in `directory` again, there or in `output`, and return the files."""
    result = Result.load(directory)
    if result.t is None and not result.fields:
        raise InputError(
            f'"{directory}" holds a steady result without its field, so there is nothing to draw. '
            "Run its case.toml again."
        )
    home = Path(directory).parent if Path(directory).is_file() else Path(directory)
    at_home = output is None or Path(output).resolve() == home.resolve()
    # Figures beside their result go when it is replaced. Elsewhere they are no part of a result.
    with OutputFolder(output or home, OWNER if at_home else "plot", keep=True) as folder:
        _draw(result, folder, format, plane, radius, animate, progress)
    return folder.written


def _only_means(result: Result) -> bool:
    later = [time for time in result.fields if time > 0]
    return bool(later) and all(result.fields[time].is_mean for time in later)


def _draw(
    result: Result,
    folder: OutputFolder,
    format: str,
    plane: str | None,
    radius: float | None,
    animate: bool,
    progress: Callable[[str], None] | None,
) -> None:
    if animate:
        save_animation(result, folder.path("field.gif"), plane=plane, radius=radius, progress=progress)
    if progress:
        progress("drawing the figures")
    for name, figure in result_figures(result, View.of(result.case, plane, radius)):
        save_figure(figure, folder.path(f"{name}.{format}"))
