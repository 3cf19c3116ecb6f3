"""`femcilia sweep`."""

from __future__ import annotations

from collections import defaultdict
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from femcilia.cli import console, options
from femcilia.errors import InputError

if TYPE_CHECKING:
    from femcilia.model import Case
    from femcilia.model.case_source import CaseSource
    from femcilia.studies.sweep import Sweep
    from femcilia.studies.sweep.sweep_point import SweepPoint

# What fits on a screen. The CSV has the rest.
_MOST_ROWS, _MOST_REASONS = 40, 5

VaryOption = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="KEY=VALUES",
        help="`peclet=1,10,100`, `peclet=log:1:1000:20` or `patch.0.radius=lin:0.5:2:4`. May be repeated.",
    ),
]
CasesOption = Annotated[
    Path | None,
    typer.Option(
        "--cases", metavar="FILE", help="A table with a case in each row, and columns such as `length (um)`."
    ),
]
VerticalOption = Annotated[
    list[str] | None,
    typer.Option(
        "--y", metavar="COLUMN", help="What the figure shows, such as `clearance`. May be repeated."
    ),
]
HorizontalOption = Annotated[
    str | None, typer.Option("--x", metavar="COLUMN", help="What the figure shows it against.")
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Solve on this Dask cluster, not on local cores."),
]


def sweep(
    source: options.CaseArgument,
    vary: VaryOption = None,
    cases: CasesOption = None,
    vertical: VerticalOption = None,
    horizontal: HorizontalOption = None,
    method: options.MethodOption = options.Method.fem,
    scheduler: SchedulerOption = None,
    output: options.OutputOption = None,
    tolerance: options.ToleranceOption = None,
    settings: options.SetOption = None,
    as_json: options.JsonOption = False,
    format: options.FormatOption = options.Format.png,
) -> None:
    """Solve a table of cases, or every combination of some values, in parallel. Run it again to resume."""
    with console.progress("starting") as progress:
        from femcilia.studies.sweep import study
        from femcilia.studies.sweep.cluster import cluster_executor
        from femcilia.studies.sweep.values import parse_vary
        from femcilia.studies.sweep.variations import variations

        case = _base_case(options.case_source(source, settings, tolerance), may_be_unfinished=bool(cases))
        planned = variations(case, parse_vary(vary or [], Path(source).parent), cases)
        directory = options.output_directory("sweep", case, output, as_json)
        if directory is None and (vertical or horizontal):
            console.notify("--x and --y choose the figure, which --json draws only with -o.")
        try:
            with nullcontext() if scheduler is None else cluster_executor(scheduler) as executor:
                result = study.run_sweep(case, planned, method.value, executor, directory, progress)
        except KeyboardInterrupt:
            if directory is not None:
                console.notify(
                    f"interrupted. Finished cases are kept in {directory}: run it again to resume."
                )
            raise
        written = [] if directory is None else _save(result, directory, format.value, vertical, horizontal)
    console.print_study(result, as_json, _print_summary, directory, written)
    failed = defaultdict(list)
    for each in result._points:
        if each.reason:
            failed[each.reason].append(each.describe())
    failures = [
        f"{cases[0]} failed: {reason}" + (f" The same holds for {len(cases) - 1} more." if cases[1:] else "")
        for reason, cases in failed.items()
    ]
    console.finish(result.converged, failures[:_MOST_REASONS])


def _base_case(source: CaseSource, may_be_unfinished: bool) -> Case | CaseSource:
    """A case file need not give the keys that a table gives."""
    try:
        return source.case()
    except InputError:
        if may_be_unfinished:
            return source
        raise


def _save(result: Sweep, directory: Path, format: str, y: list[str] | None, x: str | None) -> list[Path]:
    """The columns are known only after the solves, so a wrong one must not cost the table."""
    try:
        for option, names in {"--y": y or [], "--x": [x] if x else []}.items():
            for name in names:
                result._column(option, name)
        return result.save(directory, format, quantity=y, against=x)
    except InputError as problem:
        result.save(directory, format)
        raise InputError(
            f"{problem} The table is in {directory}, and no case will be solved again."
        ) from None


def _print_summary(result: Sweep) -> None:
    """Each case's last row."""
    from femcilia.studies.sweep.sweep_point import main_quantities, plume_volumes, spell

    keys = list(result._points[0].given)
    numbers = ["t"] if "Q" in result.rows[0] else []
    numbers += main_quantities(result._points) + plume_volumes(result._points)
    numbers += ["outline_error"] if "outline_error" in result.rows[0] else []
    rows = [
        [
            *(
                "" if value is None and key not in each.varied else spell(value)
                for key, value in each.given.items()
            ),
            *(_number(each, name) for name in numbers),
            "failed" if each.answer is None else _error(each.answer["error"]),
            "" if each.converged or each.answer is None else "not converged",
        ]
        for each in result._points[:_MOST_ROWS]
    ]
    console.print_table([*keys, *numbers, "error", ""], rows, text_columns=len(keys))
    cases = result.cases
    if cases > len(rows):
        console.say(f"and {cases - len(rows)} more")
    solved = cases - result.reused - result.failed
    console.say(f"{cases} cases: {solved} solved, {result.reused} from earlier runs, {result.failed} failed.")


def _number(point: SweepPoint, name: str) -> str:
    """With no more digits than the scatter of an outline's points leaves."""
    from femcilia.result.summary import digits_of_outline
    from femcilia.studies.sweep.sweep_point import spell

    value, outline_error = point.last(name), point.last("outline_error")
    if value is None:
        return ""
    if name == "outline_error":
        return _error(value)
    if name == "t" or not outline_error:
        return spell(value)
    return f"{value:.{digits_of_outline(outline_error)}g}"


def _error(estimate: float | None) -> str:
    return "unknown" if estimate is None else f"{estimate:.1e}"
