"""`femcilia optimize`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated

import typer

from femcilia.cli import console, options

if TYPE_CHECKING:
    from femcilia.studies.optimize import Optimum

ModesOption = Annotated[
    str, typer.Option("--modes", metavar="1,2,3", help="The modes to choose from. `-2` is mode 2 reversed.")
]
SwitchesOption = Annotated[
    int | None,
    typer.Option(
        "--switches",
        metavar="K",
        help="Find a schedule of pure modes with at most K switches.",
        show_default="a constant blend",
    ),
]


def optimize(
    source: options.CaseArgument,
    modes: ModesOption = "1,2,3",
    switches: SwitchesOption = None,
    output: options.OutputOption = None,
    tolerance: options.ToleranceOption = None,
    settings: options.SetOption = None,
    as_json: options.JsonOption = False,
    format: options.FormatOption = options.Format.png,
) -> None:
    """Find the stroke, or schedule of strokes, that feeds best, or releases most, at unit power."""
    with console.progress("starting") as progress:
        from femcilia.studies.modes import parse_modes
        from femcilia.studies.optimize import study

        case = options.load_case(source, settings, tolerance)
        directory = options.output_directory("optimize", case, output, as_json)
        optimum = study.optimize(case, parse_modes(modes), switches, progress=progress)
        written = [] if directory is None else optimum.save(directory, format.value)
    console.print_study(optimum, as_json, _print_summary, directory, written)
    console.finish(optimum.converged)


def _print_summary(optimum: Optimum) -> None:
    table, units = optimum.table(), optimum.case.physical
    gains = ["" if math.isnan(gain) else f"{100 * gain:+.3g} %" for gain in table["gain"][1:]]
    columns = {"stroke": table["stroke"].tolist(), optimum.quantity: [f"{x:.6g}" for x in table["objective"]]}
    if units:
        factor, per = (units.rate, "/s") if optimum.result.t is None else (units.amount, "")
        columns[f"in {units.amount_unit}{per}"] = [f"{factor * x:.6g}" for x in table["objective"]]
    columns |= {"error": [f"{x:.1e}" for x in table["error"]], "gain of the best": ["", *gains]}
    if optimum._sign < 0:
        console.say(
            f"The cell gives off more than it takes up, so its release {optimum.quantity} is maximised."
        )
    console.say(f"Best at unit power: {optimum.stroke}\n")
    console.print_table(list(columns), list(zip(*columns.values(), strict=True)), text_columns=1)
    console.say()
