"""`femcilia plot`."""

from pathlib import Path
from typing import Annotated

import typer

from femcilia.cli import console, options
from femcilia.errors import InputError


def plot(
    directories: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Folders that `femcilia run` wrote.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="DIR",
            help="Write the figures here.",
            show_default="DIR, or results/overlay",
        ),
    ] = None,
    format: options.FormatOption = options.Format.png,
    plane: options.PlaneOption = None,
    radius: options.RadiusOption = None,
    animate: options.AnimateOption = False,
) -> None:
    """Draw a saved result again, or several on the same axes."""
    with console.progress("loading") as progress:
        from femcilia.export.outputs import draw_together, redraw

        if len(directories) == 1:
            files = redraw(
                directories[0],
                output,
                format=format.value,
                plane=plane,
                radius=radius,
                animate=animate,
                progress=progress,
            )
        elif animate or plane is not None or radius is not None:
            raise InputError(
                "several results share their curves, but no field. Name one folder to draw its field."
            )
        else:
            files = draw_together(directories, output or Path("results", "overlay"), format.value, progress)
    console.print_written(files[0].parent, files)
