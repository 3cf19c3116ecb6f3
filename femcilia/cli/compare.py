"""`femcilia compare`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from femcilia.cli import console, options

if TYPE_CHECKING:
    from femcilia.studies.compare import Comparison

AgainstOption = Annotated[
    Path | None,
    typer.Option(
        "--against",
        metavar="FILE",
        help="Check this table of `t` and `J`, at its own times.",
        show_default="the spectral method",
    ),
]


def compare(
    source: options.CaseArgument,
    against: AgainstOption = None,
    output: options.OutputOption = None,
    tolerance: options.ToleranceOption = None,
    settings: options.SetOption = None,
    as_json: options.JsonOption = False,
    format: options.FormatOption = options.Format.png,
) -> None:
    """Solve by both methods, or check your own J(t), and say whether the two agree."""
    with console.progress("solving") as progress:
        case = options.load_case(source, settings, tolerance)
        directory = options.output_directory("compare", case, output, as_json)
        from femcilia.studies.compare import study

        result = study.compare(case, against, progress=progress)
        written = [] if directory is None else result.save(directory, format.value)
    if as_json:
        console.print_json(result.to_dict())
    elif directory is not None:
        _print_summary(result)
        console.print_written(directory, written)
    console.finish(result.agree)


def _print_summary(result: Comparison) -> None:
    """A few times, with the worst among them."""
    from femcilia.result.summary import representative_rows

    sides, t = (result.fem, result.other), result.t
    name = result.worst["quantity"]
    worst = int(result.differences[name].argmax())
    rows = [0] if t is None else sorted({*representative_rows(t), worst})
    columns = [] if t is None else [("t", [f"{time:.6g}" for time in t[rows]])]
    for quantity in dict.fromkeys(["J", name]):
        for side in sides:
            columns.append((f"{quantity}, {side.name}", [f"{x:#.9g}" for x in side.curves[quantity][rows]]))
        columns.append(("difference", [f"{x:.1e}" for x in result.differences[quantity][rows]]))
    header, cells = zip(*columns, strict=True)
    console.print_table(header, zip(*cells, strict=True))
    console.say()
    estimates = ", ".join(f"{side.name} {side.error:.1e}" for side in sides if side.error is not None)
    console.say(f"Compared {', '.join(result.differences)}. Estimated error: {estimates}.")
    console.say(result.verdict)
    for hint in result.hints:
        console.say(f"Hint: {hint}")
