"""A case in the frame of its cell.

Meshes, quadratures and pictures are laid out in spheres about the origin. An outline may lie anywhere on the
axis, so everything is moved with it until its middle is there. That changes no uptake. An outer sphere
moves too, and so is no longer about the origin.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from femcilia.model.case import Case


def shifted(case: "Case", dz: float) -> "Case":
    """The same problem, moved along the axis. The cell must be an outline."""
    if not dz:
        return case
    file, wall, background = case.cell.file, case.domain.wall, case.background
    assert file is not None
    _, _, slope_along_z = background.slope
    probes = tuple((x, y, z + dz) for x, y, z in case.output.probes)
    moved = case.model_copy(
        update={
            "cell": case.cell.model_copy(update={"file": replace(file, shift=file.shift + dz)}),
            "domain": case.domain.model_copy(update={"wall": None if wall is None else wall - dz}),
            "background": background.model_copy(update={"level": background.level - slope_along_z * dz}),
            "patches": tuple(patch._shifted(dz) for patch in case.patches),
            "sources": tuple(source._shifted(dz) for source in case.sources),
            "output": case.output.model_copy(update={"probes": probes}),
        }
    )
    # A function is excused from having values within the unit sphere, where there may now be fluid.
    for place, patch in moved._named_shapes.items():
        if patch.shape == "function" and not patch._may_cross_sphere(moved.geometry):
            patch._check_missing(moved.geometry, place)
    return moved


def offset_of(case: "Case") -> float:
    """What to add to a z of this case, to get the z that its user means."""
    return 0.0 if case.cell.file is None else -case.cell.file.shift
