"""The arguments and options that mean the same on every command."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from femcilia.errors import InputError

if TYPE_CHECKING:
    from femcilia.model import Case
    from femcilia.model.case_source import CaseSource


class Format(StrEnum):
    png = "png"
    pdf = "pdf"
    svg = "svg"


class Method(StrEnum):
    fem = "fem"
    spectral = "spectral"


CaseArgument = Annotated[
    str,
    typer.Argument(metavar="CASE", help="A case file, or the name of a bundled example.", show_default=False),
]
OutputOption = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="DIR", help="Folder to write to.", show_default="results/NAME"),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change the case, as in `flow.mode=2`. May be repeated."),
]
JsonOption = Annotated[
    bool, typer.Option("--json", help="Print one JSON object, and write nothing unless `-o` is given.")
]
ToleranceOption = Annotated[
    float | None, typer.Option("--tolerance", metavar="T", help="Relative accuracy, in place of the case's.")
]
FormatOption = Annotated[Format, typer.Option("--format", case_sensitive=False, help="File type of figures.")]
MethodOption = Annotated[Method, typer.Option("--method", case_sensitive=False, help="Which solver to use.")]
PlaneOption = Annotated[
    str | None,
    typer.Option(
        "--plane",
        metavar="PLANE",
        help="Where to cut the field: `xz`, `yz`, `xy`, `z=1.5`, `phi=30` (degrees) or `normal=1,1,0`.",
        show_default="through the axis and the patch",
    ),
]
RadiusOption = Annotated[
    float | None,
    typer.Option(
        "--radius", metavar="R", help="Draw out to R cell radii.", show_default="the cell and the patches"
    ),
]
AnimateOption = Annotated[bool, typer.Option("--animate", help="Also write the field as an animated GIF.")]
VolumeOption = Annotated[
    bool, typer.Option("--3d", help="Write the 3D VTU series even if the field is axisymmetric.")
]


def load_case(source: str, settings: list[str] | None = None, tolerance: float | None = None) -> Case:
    """The case that CASE, `--set` and `--tolerance` describe."""
    return case_source(source, settings, tolerance).case()


def case_source(source: str, settings: list[str] | None, tolerance: float | None) -> CaseSource:
    """A file goes before an example of its name."""
    from femcilia.examples import example_names
    from femcilia.model.case_source import CaseSource
    from femcilia.model.casefile.reading import CaseText
    from femcilia.model.casefile.settings import parse_setting

    changes = dict(map(parse_setting, settings or []))
    if tolerance is not None:
        changes["solver.tolerance"] = tolerance
    path = Path(source)
    if path.exists() and not path.is_dir():
        return CaseSource(CaseText.of_file(path), changes)
    if source.lower() in example_names():
        return CaseSource(CaseText.of_example(source.lower()), changes)
    if (path / "case.toml").is_file():
        raise InputError(f'"{source}" is a folder. Did you mean "{path / "case.toml"}"?')
    from difflib import get_close_matches

    near = get_close_matches(source, [*example_names(), *map(str, path.parent.glob("*.toml"))], n=1)
    cure = f'Did you mean "{near[0]}"?' if near else "`femcilia example` lists the examples."
    raise InputError(f'"{source}" is neither a case file nor a bundled example. {cure}')


def output_directory(
    command: str, case: Case | CaseSource, output: Path | None, as_json: bool
) -> Path | None:
    """The folder for the command to write to, known to be writable, or None if nothing is to be written."""
    if as_json and output is None:
        return None
    from femcilia.storage.folder import check_writable

    directory = Path("results", case.name) if output is None else output.expanduser()
    check_writable(directory, command)
    return directory
