"""`femcilia example`."""

from typing import Annotated

import typer

from femcilia.cli import console
from femcilia.examples import example_names, example_summary, example_text


def example(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="The example to print.")] = None,
) -> None:
    """List the bundled cases, or print one to start from."""
    if name is not None:
        console.print_file(example_text(name))
        return
    console.print_table(None, [(each, example_summary(each)) for each in example_names()], text_columns=2)
    console.say("\nSolve one with `femcilia run NAME`, or copy it with `femcilia example NAME > case.toml`.")
