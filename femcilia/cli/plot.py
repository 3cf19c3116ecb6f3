"""`femcilia plot`."""

from pathlib import Path
from typing import Annotated

import typer

from femcilia.cli import console, options


def plot(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `femcilia run` wrote.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Write the figures here instead.")
    ] = None,
    format: options.FormatOption = options.Format.png,
    plane: options.PlaneOption = None,
    radius: options.RadiusOption = None,
    animate: options.AnimateOption = False,
) -> None:
    """Draw a saved result again."""
    with console.progress("loading") as progress:
        from femcilia.export.outputs import redraw

        files = redraw(
            directory,
            output,
            format=format.value,
            plane=plane,
            radius=radius,
            animate=animate,
            progress=progress,
        )
    console.print_written(files[0].parent, files)
