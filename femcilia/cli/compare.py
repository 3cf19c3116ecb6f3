"""`femcilia compare`."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from femcilia.cli import console, options
from femcilia.errors import InputError, errors_at, shown

if TYPE_CHECKING:
    from femcilia.model import Case
    from femcilia.studies.compare import Comparison

AgainstOption = Annotated[
    Path | None,
    typer.Option(
        "--against",
        metavar="FILE",
        help="Check this table of uptake or of `c`, over `t` or over keys of the case such as `Pe`.",
        show_default="the spectral method",
    ),
]
FromOption = Annotated[
    str | None, typer.Option("--from", metavar="T", help="Leave out the table's rows before this time.")
]
ColumnsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--columns",
        metavar="NAME=COLUMN",
        help="Pick a column by name or number, as in `J=3`. May be repeated.",
    ),
]

_SHOWN_ROWS = 12


def compare(
    source: options.CaseArgument,
    against: AgainstOption = None,
    from_time: FromOption = None,
    columns: ColumnsOption = None,
    output: options.OutputOption = None,
    tolerance: options.ToleranceOption = None,
    settings: options.SetOption = None,
    as_json: options.JsonOption = False,
    format: options.FormatOption = options.Format.png,
) -> None:
    """Solve by both methods, or check your own table, and say whether the two agree and why not."""
    with console.progress("solving") as progress, memory_advice():
        case = options.load_case(source, settings, tolerance)
        directory = options.output_directory("compare", case, output, as_json)
        from femcilia.studies.compare import study

        result = study.compare(
            case, against, from_time=_time(from_time, case), columns=_choice(columns or []), progress=progress
        )
        written = [] if directory is None else result.save(directory, format.value)
    with memory_advice():
        if as_json or directory is None:
            # Piece by piece: the text of a large field would take as much memory again as its numbers.
            json.dump(result.to_dict(), sys.stdout)
            print(flush=True)
        else:
            _print_summary(result)
            console.print_written(directory, written)
    console.finish(result.agree)


@contextmanager
def memory_advice() -> Iterator[None]:
    """Say what takes memory in a study that keeps no fields."""
    try:
        yield
    except MemoryError:
        raise InputError(
            "out of memory. Loosen the tolerance, or ask for less: fewer rows of a table, or fewer runs."
        ) from None


def _time(text: str | None, case: Case) -> float | None:
    from femcilia.formats.text import parse_number
    from femcilia.model.quantities import in_case_units

    if text is None or (number := parse_number(text)) is not None:
        return None if text is None else number
    if case.physical is None:
        raise InputError(f"--from: {shown(text)} is no number. Give a time in a/U; a unit needs [physical].")
    with errors_at("--from"):
        return in_case_units(text, "time", case.physical.scales)


def _choice(given: list[str]) -> dict[str, str]:
    choice: dict[str, str] = {}
    for text in given:
        name, _, column = (part.strip() for part in text.partition("="))
        if not (name and column) or "=" in column:
            raise InputError(f"--columns {shown(text)}: give one name and its column, as in --columns J=3.")
        if name in choice:
            raise InputError(f"--columns: {shown(name)} is given twice. Remove one.")
        choice[name] = column
    return choice


def _print_summary(result: Comparison) -> None:
    """A few rows, with the worst among them."""
    from femcilia.studies.compare.rows import value_text

    sides, table = (result.fem, result.other), result.table()
    rows = _shown_rows(result)
    places = [name for name in (*result.settings, "t", "time_s", "x", "y", "z") if name in table]
    columns = [(name, [*map(value_text, table[name][rows].tolist())]) for name in places]
    for quantity in dict.fromkeys([result._main_quantity, result.worst["quantity"]]):
        for side in sides if quantity != "probes" else ():
            columns.append((f"{quantity}, {side.name}", [f"{x:#.9g}" for x in side.curves[quantity][rows]]))
        heading = "difference in probes" if quantity == "probes" else "difference"
        columns.append((heading, [f"{x:.1e}" for x in result.differences[quantity][rows]]))
    in_si = [name for name in result.physical if name.endswith("_fem")]
    of_main_quantity = [name for name in in_si if name.startswith(result._main_quantity + "_")]
    for name in (of_main_quantity or in_si)[:1]:
        columns.append((name.removesuffix("_fem") + ", fem", [f"{x:.6g}" for x in table[name][rows]]))
    header, cells = zip(*columns, strict=True)
    console.print_table(header, zip(*cells, strict=True))
    console.say()
    estimates = ", ".join(f"{side.name} {side.error:.1e}" for side in sides if side.error is not None)
    console.say(f"Compared {', '.join(result.differences)}. Estimated error: {estimates}.")
    console.say(result.verdict)
    for number, hint in enumerate(result.hints):
        label = "Note" if result.shares_code else "Cause" if result.causes and not number else "Hint"
        console.say(f"{label}: {hint}")


def _shown_rows(result: Comparison) -> list[int]:
    from femcilia.result.summary import representative_rows

    differences = result.differences[result.worst["quantity"]]
    if result.t is not None and result.points is None and not result.settings:
        some = set(representative_rows(result.t))
    else:
        some = set(range(0, len(differences), -(-len(differences) // _SHOWN_ROWS)))
    return sorted(some | {int(differences.argmax())})
