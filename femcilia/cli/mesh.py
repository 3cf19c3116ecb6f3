"""`femcilia mesh`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from femcilia.cli import console, options

if TYPE_CHECKING:
    from femcilia.meshing.plane import PlaneMesh
    from femcilia.model import Case


def mesh(
    source: options.CaseArgument,
    output: options.OutputOption = None,
    tolerance: options.ToleranceOption = None,
    settings: options.SetOption = None,
    as_json: options.JsonOption = False,
    format: options.FormatOption = options.Format.png,
    radius: options.RadiusOption = None,
) -> None:
    """Write, describe and draw the mesh on which a case meets its tolerance."""
    with console.progress("refining the mesh") as progress:
        case = options.load_case(source, settings, tolerance)
        directory = options.output_directory("mesh", case, output, as_json)
        from femcilia.meshing.description import describe
        from femcilia.solver import mesh_for

        plane_mesh = mesh_for(case, progress=progress).conforming()
        if directory is not None:
            progress("writing the mesh")
            files = _write(plane_mesh, case, directory, format, radius)
    figures = describe(plane_mesh)
    if as_json:
        console.print_json(figures)
    elif directory is not None:
        rows = [
            (name.replace("_", " "), f"{value:.4g}" if isinstance(value, float) else str(value))
            for name, value in figures.items()
        ]
        console.print_table(None, [("case", case.name), *_placing(case), *rows], text_columns=2)
        console.say()
        console.print_written(directory, files)


def _placing(case: Case) -> list[tuple[str, str]]:
    """How the cell's file was read."""
    if (traced := case.cell._traced) is None:
        return []
    top, bottom = traced.outline.samples[0][[0, -1]]
    return [
        ("outline", f"{'whole' if traced.is_whole else 'half'}, {len(traced.points):,} points"),
        ("top pole", traced.frame.place(top)),
        ("bottom pole", traced.frame.place(bottom)),
    ]


def _write(
    plane_mesh: PlaneMesh, case: Case, directory: Path, format: str, radius: float | None
) -> list[Path]:
    from femcilia.meshing.writing import write_mesh
    from femcilia.model import Region
    from femcilia.plots.canvas import save_figure
    from femcilia.plots.figures import mesh_figure
    from femcilia.storage.folder import OutputFolder

    # Only the user's own file has the named surfaces that the case needs.
    own = case.mesh.file if any(isinstance(patch, Region) for patch in case._shapes) else None
    with OutputFolder(directory, "mesh", case=case) as folder:
        if own:
            folder.write_bytes("mesh.msh", own.content)
        else:
            write_mesh(plane_mesh, folder.path("mesh.msh"))
        save_figure(mesh_figure(plane_mesh, case, radius), folder.path(f"mesh.{format}"))
    return folder.written
