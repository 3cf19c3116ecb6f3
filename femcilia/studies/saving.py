"""The files that a study leaves: a table and a figure, both named after its command."""

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from femcilia.model import Case
from femcilia.plots.canvas import save_figure
from femcilia.storage.folder import OutputFolder


def save_study(
    directory: str | PathLike[str],
    command: str,
    case: Case,
    columns: Mapping[str, Iterable[Any]],
    figure: Figure,
    format: str,
    write_more: Callable[[OutputFolder], object] = lambda _: None,
) -> list[Path]:
    """Replace the command's earlier files in the folder, and return the new ones."""
    with OutputFolder(directory, command, case=case) as folder:
        write_more(folder)
        folder.write_csv(f"{command}.csv", columns)
        save_figure(figure, folder.path(f"{command}.{format}"))
    return folder.written
