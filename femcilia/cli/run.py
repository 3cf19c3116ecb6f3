"""`femcilia run`."""

from femcilia.cli import console
from femcilia.cli.options import (
    CaseArgument,
    JsonOption,
    Method,
    MethodOption,
    OutputOption,
    SetOption,
    ToleranceOption,
    load_case,
    output_directory,
)


def run(
    source: CaseArgument,
    output: OutputOption = None,
    method: MethodOption = Method.fem,
    tolerance: ToleranceOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Solve a case, and write its uptake, fields and figures."""
    with console.progress("solving") as progress:
        case = load_case(source, settings, tolerance)
        directory = output_directory(case, output, as_json)
        from femcilia.solver import solve

        result = solve(case, method.value, fields=directory is not None, progress=progress)
        if directory is not None:
            result.save(directory)
    console.print_json(result.to_dict())
    console.finish(result.converged, result.warnings)
