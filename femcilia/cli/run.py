"""`femcilia run`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from femcilia.cli import console, options
from femcilia.cli.start_up import importing
from femcilia.errors import InputError

if TYPE_CHECKING:
    from femcilia.result import Result


def run(
    source: options.CaseArgument,
    output: options.OutputOption = None,
    method: options.MethodOption = options.Method.fem,
    tolerance: options.ToleranceOption = None,
    settings: options.SetOption = None,
    as_json: options.JsonOption = False,
    format: options.FormatOption = options.Format.png,
    plane: options.PlaneOption = None,
    radius: options.RadiusOption = None,
    animate: options.AnimateOption = False,
    volume: options.VolumeOption = False,
    no_fields: Annotated[
        bool, typer.Option("--no-fields", help="Solve for the uptake and probes alone, which is quicker.")
    ] = False,
) -> None:
    """Solve a case, and write its uptake, fields and figures."""
    with console.progress("solving") as progress:
        with importing():
            case = options.load_case(source, settings, tolerance)
        directory = options.output_directory("run", case, output, as_json)
        pictures = animate or volume or plane is not None or radius is not None
        if pictures and directory is None:
            raise InputError("--json writes no files, so there is nothing to draw. Add -o DIR.")
        if pictures and no_fields:
            raise InputError(
                "--no-fields leaves no field to draw. Leave it out, or the options for pictures."
            )
        if animate and method is options.Method.spectral and not case.axisymmetric:
            raise InputError("the spectral method gives no 3D field to animate. Use --method fem.")
        # A film's own frames are for the GIF, unless the 3D series is asked for.
        exported = None if volume or not animate else case.snapshots
        if directory is not None:
            with importing():
                from femcilia.export import outputs
                from femcilia.plots.animation import with_frames

            case = with_frames(case) if animate else case
            outputs.check_outputs(case, directory, plane, radius)
        with importing():
            from femcilia.solver.solving import growing_results

        fields = directory is not None and not no_fields
        results = growing_results(case, method.value, None, None, fields, progress)
        result = next(results)
        unfinished = fields and method is options.Method.fem
        if directory is not None and unfinished:
            outputs.write_uptake(result, directory)
        if not as_json:
            with console.paused():
                _print_summary(result)
        if directory is not None:
            try:
                result = next(results, result)
                drawing = format.value, plane, radius, animate, volume
                files = outputs.write_all(result, directory, *drawing, exported, progress)
            except (KeyboardInterrupt, OSError):
                if unfinished:
                    console.notify(
                        f"interrupted. The new uptake is kept in {directory}, without fields or figures."
                    )
                raise
    if as_json:
        console.print_json(result.to_dict())
    elif directory is not None:
        console.print_written(directory, files)
    console.finish(result.converged, result.warnings)


def _print_summary(result: Result) -> None:
    from femcilia.result.summary import facts, notes, tables

    console.print_table(None, facts(result), text_columns=2)
    for table in tables(result):
        console.say()
        console.print_table(list(table), zip(*table.values(), strict=True))
    console.say()
    for note in notes(result):
        console.say(note)
