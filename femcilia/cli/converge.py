"""`femcilia converge`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from femcilia.cli import console, options
from femcilia.cli.compare import memory_advice

if TYPE_CHECKING:
    from femcilia.studies.converge.report import Convergence
    from femcilia.studies.converge.results import Study


class Vary(StrEnum):
    mesh = "mesh"
    order = "order"
    time = "time"
    radius = "radius"


class Elements(StrEnum):
    quad = "quad"
    triangle = "triangle"
    unstructured = "unstructured"


VaryOption = Annotated[
    list[Vary] | None,
    typer.Option(
        "--vary", case_sensitive=False, help="What to refine. May be repeated.", show_default="all that apply"
    ),
]
ElementsOption = Annotated[
    list[Elements] | None,
    typer.Option(
        "--elements",
        case_sensitive=False,
        help="Elements of generated meshes. May be repeated.",
        show_default="quad",
    ),
]
OrderOption = Annotated[
    list[int] | None,
    typer.Option(
        "--order", metavar="P", help="Element order of the mesh study. May be repeated.", show_default="2"
    ),
]
SupgOption = Annotated[bool, typer.Option("--supg", help="Stabilise, as by default.")]
NoSupgOption = Annotated[bool, typer.Option("--no-supg", help="Use plain Galerkin. With `--supg`, run both.")]
AgainstOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--against", metavar="FILE", help="A table from your own code. Repeat it, from coarse to fine."
    ),
]
RatioOption = Annotated[
    list[float] | None,
    typer.Option(
        "--ratio",
        metavar="R",
        help="By which each of your runs refines the last. May be repeated.",
        show_default="2",
    ),
]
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
    order: OrderOption = None,
    supg: SupgOption = False,
    no_supg: NoSupgOption = False,
    levels: LevelsOption = None,
    meshes: MeshOption = None,
    against: AgainstOption = None,
    ratio: RatioOption = None,
    output: options.OutputOption = None,
    settings: options.SetOption = None,
    as_json: options.JsonOption = False,
    format: options.FormatOption = options.Format.png,
) -> None:
    """Refine mesh, order, time and outer radius in turn, or study your own runs: errors, orders, limit."""
    with console.progress("starting") as progress, memory_advice():
        case = options.load_case(source, settings)
        directory = options.output_directory("converge", case, output, as_json)
        from femcilia.studies.converge import study

        result = study.converge(
            case,
            [each.value for each in vary or []],
            elements=[each.value for each in elements or []],
            order=order,
            supg=[True] * supg + [False] * no_supg,
            levels=levels,
            meshes=meshes or (),
            against=against or None,
            ratio=ratio or None,
            progress=progress,
        )
        written = [] if directory is None else result.save(directory, format.value)
    console.print_study(result, as_json, _print_summary, directory, written)


def _print_summary(result: Convergence) -> None:
    from femcilia.studies.converge.layout import text_table
    from femcilia.studies.converge.results import PARAMETERS, Study, scheme_name

    console.say(f"{result.case.name}: {_what_is_measured(result)}")
    for group in result._groups.values():
        console.say()
        first = group[0]
        if isinstance(first, Study):
            label = PARAMETERS[first.vary].label
            shared = [scheme_name(first.vary, *(each.scheme for each in group if isinstance(each, Study)))]
            shared += [first.held] if len(group) == 1 and first.vary != "mesh" else []
            console.say(f"{label[0].upper()}{label[1:]}: {', '.join(shared)}".removesuffix(": "))
        table = text_table(group)
        console.print_table(table.header, table.rows, text_columns=table.text_columns)
        for study in group:
            if isinstance(study, Study) and len(group) > 1:
                console.say(f"On {scheme_name(study.vary, study.scheme)}:")
            for line in [*(_findings(study) if isinstance(study, Study) else []), *study.notes]:
                console.say("  " * (len(group) > 1) + line)
        if factors := result._si_factors(first):
            console.say()
            best = {"finest run": first.J[-1]} if len(group) == 1 else {}
            if len(group) == 1 and first.richardson is not None:
                best["extrapolated"] = first.richardson.value
            best["reference" if isinstance(first, Study) else "femcilia"] = first.reference
            rows = [[name, *(f"{factor * J:.6e}" for factor in factors.values())] for name, J in best.items()]
            console.print_table(["", *map(_si_title, factors)], rows, text_columns=1)
    console.say()


def _si_title(key: str) -> str:
    """ "uptake_mol_per_s" as "uptake (mol/s)"."""
    name, _, unit = key.replace("_per_", "/").replace("m3", "m³").rpartition("_")
    return f"{name.replace('_', ' ')} ({unit})"


def _what_is_measured(result: Convergence) -> str:
    when = "steady" if result.time is None else f"at t = {result.time:.6g}"
    if result.time is not None and result.case.physical:
        when += f" ({result.time * result.case.physical.time:.4g} s)"
    if result.shell is None:
        return f"your runs against femcilia, {when}. h is their relative step size, from --ratio."
    field = "the field" if result.case.axisymmetric else "the field's azimuthal mean"
    quantity = next(iter(result.studies.values())).quantity
    worst = "" if result.time is None else f" {quantity}'s error is the worst over all times."
    return f"{quantity}, and {field} to about {result.shell - 1:.2g} radii from the cell, {when}.{worst}"


def _findings(study: Study) -> list[str]:
    lines = []
    if (limit := study.richardson) is not None:
        basis = "expected order assumed" if limit.order is None else f"order {limit.order:.2f} in the runs"
        value = f"{study.quantity} = {limit.value:#.10g}"
        lines.append(f"Richardson: {value}, GCI {limit.gci:.1e} ({basis}, safety {limit.safety:g}).")
    return lines + ["In the asymptotic range."] * study.asymptotic
