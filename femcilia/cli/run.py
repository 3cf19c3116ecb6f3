"""`femcilia run`."""

from __future__ import annotations

from typing import TYPE_CHECKING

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
) -> None:
    """Solve a case, and write its uptake, fields and figures."""
    with console.progress("solving") as progress:
        with importing():
            case = options.load_case(source, settings, tolerance)
        directory = options.output_directory("run", case, output, as_json)
        if directory is None and (animate or volume or plane is not None or radius is not None):
            raise InputError("--json writes no files, so there is nothing to draw. Add -o DIR.")
        if animate and method is options.Method.spectral and not case.axisymmetric:
            raise InputError("the spectral method gives no 3D field to animate. Use --method fem.")
        if directory is not None:
            with importing():
                from femcilia.export.outputs import check_outputs, write_outputs
                from femcilia.plots.animation import with_frames

            case = with_frames(case) if animate else case
            check_outputs(case, directory, plane, radius)
        with importing():
            from femcilia.solver import solve

        result = solve(case, method.value, fields=directory is not None, progress=progress)
        if directory is not None:
            files = write_outputs(
                result,
                directory,
                format=format.value,
                plane=plane,
                radius=radius,
                animate=animate,
                volume=volume,
                progress=progress,
            )
    if as_json:
        console.print_json(result.to_dict())
    elif directory is not None:
        _print_summary(result)
        console.print_written(directory, files)
    console.finish(result.converged, result.warnings)


def _print_summary(result: Result) -> None:
    from femcilia.result.summary import DIGITS_NOTE, facts, tables

    console.print_table(None, facts(result), text_columns=2)
    for table in tables(result):
        console.say()
        console.print_table(list(table), zip(*table.values(), strict=True))
    console.say(f"\n{DIGITS_NOTE}")
