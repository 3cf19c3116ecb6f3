"""`femcilia sweep`."""

from __future__ import annotations

from collections import defaultdict
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from femcilia.cli import console, options

if TYPE_CHECKING:
    from femcilia.studies.sweep import Sweep

# What fits on a screen. The CSV has the rest.
_MOST_ROWS, _MOST_REASONS = 40, 5

VaryOption = Annotated[
    list[str],
    typer.Option(
        "--vary",
        metavar="KEY=VALUES",
        help="`peclet=1,10,100`, `peclet=log:1:1000:20` or `patch.0.radius=lin:0.5:2:4`. May be repeated.",
    ),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Solve on this Dask cluster, not on local cores."),
]


def sweep(
    source: options.CaseArgument,
    vary: VaryOption,
    method: options.MethodOption = options.Method.fem,
    scheduler: SchedulerOption = None,
    output: options.OutputOption = None,
    tolerance: options.ToleranceOption = None,
    settings: options.SetOption = None,
    as_json: options.JsonOption = False,
    format: options.FormatOption = options.Format.png,
) -> None:
    """Solve every combination of some values, in parallel, into one table. Run it again to resume."""
    with console.progress("starting") as progress:
        from femcilia.studies.sweep import study
        from femcilia.studies.sweep.cluster import cluster_executor
        from femcilia.studies.sweep.values import parse_vary

        case = options.load_case(source, settings, tolerance)
        values = parse_vary(vary, Path(source).parent)
        directory = options.output_directory("sweep", case, output, as_json)
        try:
            with nullcontext() if scheduler is None else cluster_executor(scheduler) as executor:
                result = study.sweep(
                    case, values, method=method.value, executor=executor, folder=directory, progress=progress
                )
        except KeyboardInterrupt:
            if directory is not None:
                console.notify(
                    f"interrupted. Finished cases are kept in {directory}: run it again to resume."
                )
            raise
        written = [] if directory is None else result.save(directory, format.value)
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


def _print_summary(result: Sweep) -> None:
    """Each case's last row."""
    from femcilia.studies.sweep.sweep_point import main_quantities, plume_volumes, spell

    keys = list(result._points[0].settings)
    numbers = ["t"] if "Q" in result.rows[0] else []
    numbers += main_quantities(result._points) + plume_volumes(result._points)
    rows = [
        [
            *map(spell, each.settings.values()),
            *("" if each.last(name) is None else spell(each.last(name)) for name in numbers),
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


def _error(estimate: float | None) -> str:
    return "unknown" if estimate is None else f"{estimate:.1e}"
