"""The list of commands."""

from typing import Annotated

import typer

from femcilia.cli import console
from femcilia.cli.capture import capture
from femcilia.cli.compare import compare
from femcilia.cli.converge import converge
from femcilia.cli.example import example
from femcilia.cli.mesh import mesh
from femcilia.cli.optimize import optimize
from femcilia.cli.plot import plot
from femcilia.cli.run import run
from femcilia.cli.schema import schema
from femcilia.cli.sweep import sweep

app = typer.Typer(
    name="femcilia",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        console.say(f"femcilia {version('femcilia')}")
        raise typer.Exit


@app.callback()
def _start(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Nutrient uptake by a ciliated cell. Start with `femcilia example`.

    Exit status: 0 done; 1 tolerance not met or methods disagree; 2 bad input or output not written.
    """
    context.with_resource(console.reporting())


app.command()(example)
app.command()(run)
app.command()(compare)
app.command()(converge)
app.command()(mesh)
app.command()(capture)
app.command()(optimize)
app.command()(plot)
app.command()(schema)
app.command()(sweep)
