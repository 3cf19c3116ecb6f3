"""`femcilia converge`."""

from __future__ import annotations

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from femcilia.cli import console, options

if TYPE_CHECKING:
    from femcilia.studies.converge.report import Convergence, Study


class Vary(StrEnum):
    mesh = "mesh"
    order = "order"
    time = "time"
    radius = "radius"


class Elements(StrEnum):
    quad = "quad"
    triangle = "triangle"


VaryOption = Annotated[
    list[Vary] | None,
    typer.Option("--vary", case_sensitive=False, help="What to refine. May be repeated.", show_default="all"),
]
ElementsOption = Annotated[
    Elements | None,
    typer.Option("--elements", case_sensitive=False, help="Cells of generated meshes.", show_default="quad"),
]
OrderOption = Annotated[int, typer.Option("--order", metavar="P", help="Element order of the mesh study.")]
SupgOption = Annotated[bool, typer.Option("--supg/--no-supg", help="Stabilise, or use plain Galerkin.")]
LevelsOption = Annotated[
    int | None, typer.Option("--levels", metavar="N", help="Runs in each study.", show_default="3 to 6")
]
MeshOption = Annotated[
    list[Path] | None,
    typer.Option("--mesh", metavar="FILE", help="A gmsh mesh to refine. Repeat it for a series of your own."),
]


def converge(
    source: options.CaseArgument,
    vary: VaryOption = None,
    elements: ElementsOption = None,
    order: OrderOption = 2,
    supg: SupgOption = True,
    levels: LevelsOption = None,
    meshes: MeshOption = None,
    output: options.OutputOption = None,
    settings: options.SetOption = None,
    as_json: options.JsonOption = False,
    format: options.FormatOption = options.Format.png,
) -> None:
    """Refine mesh, order, time and outer radius in turn: errors, observed orders, extrapolated value."""
    with console.progress("starting") as progress:
        case = options.load_case(source, settings)
        directory = options.output_directory("converge", case, output, as_json)
        from femcilia.studies.converge import study

        result = study.converge(
            case,
            [each.value for each in vary or []],
            elements=None if elements is None else elements.value,
            order=order,
            supg=supg,
            levels=levels,
            meshes=meshes or (),
            progress=progress,
        )
        written = [] if directory is None else result.save(directory, format.value)
    if as_json:
        console.print_json(result.to_dict())
    elif directory is not None:
        _print_summary(result)
        console.print_written(directory, written)


def _print_summary(result: Convergence) -> None:
    when = "steady" if result.time is None else f"at t = {result.time:.6g}"
    field = "the field" if result.case.axisymmetric else "the field's azimuthal mean"
    worst = "" if result.time is None else " J's error is the worst over all times."
    console.say(f"{result.case.name}: {result.elements}s {'with' if result.supg else 'without'} SUPG.")
    console.say(f"J and {field} in r < {result.shell:.3g}, {when}.{worst}")
    for study in result.studies.values():
        console.say()
        _print_study(study)
    console.say()


def _print_study(study: Study) -> None:
    from femcilia.studies.converge.report import PARAMETERS

    parameter = PARAMETERS[study.vary]
    console.say(f"{parameter.label[0].upper()}{parameter.label[1:]}, at {study.held}")
    header = [parameter.symbol, "unknowns", "J"]
    rows = [
        [f"{x:.5g}", f"{n:,}", f"{J:#.10g}"]
        for x, n, J in zip(study.values, study.dofs, study.J, strict=True)
    ]
    expected = ["expected", "", f"{study.reference:#.10g}"]
    for name, decay in study.decays.items():
        header += [f"error {name}", "rate" if decay.expected is None else "order"]
        expected += ["", "exp." if decay.expected is None else f"{decay.expected:g}"]
        for row, error, rate in zip(rows, decay.errors, decay.rates, strict=True):
            row += [f"{error:.1e}", "" if math.isnan(rate) else f"{rate:.2f}"]
    console.print_table(header, [*rows, expected])
    if (limit := study.richardson) is not None:
        basis = (
            "the expected order, unconfirmed"
            if limit.order is None
            else f"order {limit.order:.2f} in the runs"
        )
        console.say(
            f"Richardson: J = {limit.value:#.10g}, GCI {limit.gci:.1e} ({basis}, safety {limit.safety:g})."
        )
    if study.asymptotic:
        console.say("In the asymptotic range.")
    for note in study.notes:
        console.say(note)
