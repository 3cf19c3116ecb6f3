"""`femcilia schema`."""

from femcilia.cli import console


def schema() -> None:
    """Print the JSON Schema of case files, for editors."""
    from importlib.resources import files

    console.print_file(files("femcilia").joinpath("case.schema.json").read_text(encoding="utf-8"))
