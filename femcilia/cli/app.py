"""The list of commands."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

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


def _with_bare_flags(parameters: list[Any]) -> list[Any]:
    """Typer's help would put <bool> after a flag, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))

    def invoke(self, ctx: Any) -> Any:
        # Below Click 8.3, a context's `with_resource` is not told of exceptions.
        with console.reporting():
            return super().invoke(ctx)


app = typer.Typer(
    name="femcilia",
    cls=_Group,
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
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Nutrient uptake by a ciliated cell. Start with `femcilia example`.

    Exit status: 0 done; 1 tolerance not met or methods disagree; 2 bad input or output not written.
    """


for command in (example, run, plot, compare, converge, mesh, capture, optimize, sweep, schema):
    app.command(cls=_Command)(command)
