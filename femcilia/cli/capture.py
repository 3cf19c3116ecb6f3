"""`femcilia capture`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from femcilia.cli import console, options

if TYPE_CHECKING:
    from femcilia.model import Case

ModesOption = Annotated[
    str | None,
    typer.Option(
        "--modes", metavar="1,2,3", help="Also draw which of these modes wins where. `-2` is 2 reversed."
    ),
]
RadiusOption = Annotated[
    float | None,
    typer.Option(
        "--radius",
        metavar="R",
        help="Make the map accurate, and draw it, out to R cell radii.",
        show_default="past the patches, or about 6",
    ),
]


def capture(
    source: options.CaseArgument,
    modes: ModesOption = None,
    radius: RadiusOption = None,
    output: options.OutputOption = None,
    tolerance: options.ToleranceOption = None,
    settings: options.SetOption = None,
    as_json: options.JsonOption = False,
    format: options.FormatOption = options.Format.png,
) -> None:
    """Map the chance that a molecule at each place is eaten: where the uptake comes from."""
    with console.progress("starting") as progress:
        from femcilia.studies.capture import study
        from femcilia.studies.modes import checked_modes, parse_modes, stroke_table, with_stroke

        case = options.load_case(source, settings, tolerance)
        listed = [] if modes is None else checked_modes(case, parse_modes(modes))
        directory = options.output_directory("capture", case, output, as_json)
        own, alternatives = study.capture(case, radius=radius, progress=progress), {}
        for mode in listed:
            alternative = with_stroke(case, stroke_table(mode))
            same = alternative.flow.legs == case.flow.legs
            alternatives[mode] = (
                own if same else study.capture(alternative, radius=own.radius, progress=progress)
            )
        if directory is not None:
            from femcilia.studies.capture.outputs import write_outputs

            written = write_outputs(own, alternatives, directory, format.value, progress)
        by_mode = [{"mode": mode} | each.to_dict() for mode, each in alternatives.items()]
        report = own.to_dict() | {"modes": by_mode}
    if as_json:
        console.print_json(report)
    elif directory is not None:
        _print_summary(report, case)
        console.print_written(directory, written)
    console.finish(all(each.converged for each in (own, *alternatives.values())))


def _print_summary(report: dict[str, Any], case: Case) -> None:
    from femcilia.studies.modes import mode_name

    units = case.physical
    flows = {"the case's": report} | {mode_name(each["mode"]): each for each in report["modes"]}
    columns = {
        "flow": list(flows),
        "map's error": [f"{each['error'] or math.inf:.1e}" for each in flows.values()],
    }
    when, within = "ever", f"r = {report['radius']:.4g}"
    if report["t"] is not None:
        last, eaten = report["t"][-1], [each["Q"][-1] for each in flows.values()]
        when = f"by times up to t = {last:g}" + (f" ({last * units.time:.4g} s)" if units else "")
        origin = "of the initial field" if case._only_absorbs else "in all"
        columns[f"Q({last:g}) {origin}"] = [f"{Q:.6g}" for Q in eaten]
        if units:
            columns[f"in {units.amount_unit}"] = [f"{Q * units.amount:.6g}" for Q in eaten]
    if case.reaction.decay:
        when = "before decaying" if report["t"] is None else f"before decaying and {when}"
    if units:
        within += f" ({report['radius'] * units.length * 1e6:.4g} µm)"
    console.say(f"The chance of being eaten {when}, for patches within {within}.\n")
    console.print_table(list(columns), list(zip(*columns.values(), strict=True)), text_columns=1)
    console.say()
